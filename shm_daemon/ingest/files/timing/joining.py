"""Aligns signals that have times of their own, by the rules of live sources.

A file may hold all of one signal before the first of the other, so the readings wait on the disk.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from shm_daemon.config import units
from shm_daemon.ingest import holding
from shm_daemon.ingest.cadence import longest_hold, median_step
from shm_daemon.ingest.files.columns import Found
from shm_daemon.ingest.files.rows import Rows
from shm_daemon.ingest.mapping import Series
from shm_daemon.ingest.samples import POSITION, Stamps

WINDOW = 100_000  # readings of one signal that are aligned at once
_CONTEXT = 16  # readings before and after a window, which help to show the usual step


class Spool:
    """One signal's readings on the disk."""

    def __init__(self, path: Path) -> None:
        self._paths = path.with_suffix(".stamps"), path.with_suffix(".values")
        self.count = 0
        self._last: Stamps = np.empty(0, np.int64)
        self._rises = self._falls = True

    def add(self, series: Series) -> None:
        stamps = np.append(self._last, series.stamps)
        self._rises &= bool((stamps[1:] > stamps[:-1]).all())
        self._falls &= bool((stamps[1:] < stamps[:-1]).all())
        self._last, self.count = stamps[-1:].copy(), self.count + len(series.stamps)
        for path, values in zip(self._paths, series, strict=True):
            with path.open("ab") as file:
                values.tofile(file)

    def in_order(self) -> Series:
        """Of two values for one stamp, the first that is known stays. Only readings in no order are held in memory."""
        stamps, values = np.memmap(self._paths[0], np.int64, "r"), np.memmap(self._paths[1], np.float64, "r")
        if self._rises or self._falls:
            return Series(stamps, values) if self._rises else Series(stamps[::-1], values[::-1])
        return holding.in_order(Series(stamps, values))


def join(signals: Mapping[str, Series], found: Mapping[str, Found]) -> Iterator[Rows]:
    main = {name: series for name, series in signals.items() if not found[name].optional}
    first = next(iter(main.values())).stamps
    starts = range(0, len(first), WINDOW)
    together = all(
        len(stamps) == len(first)
        and all(np.array_equal(stamps[at : at + WINDOW], first[at : at + WINDOW]) for at in starts)
        for stamps, _ in main.values()
    )
    for rows in _side_by_side(main, found) if together else _aligned(main, found):
        for name in signals.keys() - main.keys():
            near = _around(signals[name], rows.stamps.item(0), rows.stamps.item(-1))
            rows.signals[name] = holding.latest_at(near, rows.stamps, holding.optional_hold(name))
        yield rows


def _side_by_side(main: Mapping[str, Series], found: Mapping[str, Found]) -> Iterator[Rows]:
    stamps = next(iter(main.values())).stamps
    for at in range(0, len(stamps), WINDOW):
        part = slice(at, at + WINDOW)
        yield Rows(np.array(stamps[part]), 0.0, {name: np.array(one.values[part]) for name, one in main.items()}, found)


def _aligned(main: Mapping[str, Series], found: Mapping[str, Found]) -> Iterator[Rows]:
    by_position = "motion" in main and found["motion"].dimension is units.LENGTH
    if by_position:
        found = {**found, "motion": found["motion"]._replace(dimension=units.AXIAL_SPEED)}
    start = min(series.stamps.item(0) for series in main.values())
    last_steps = [_usual_step(series.stamps[-_CONTEXT:]) for series in main.values()]
    finish = max(series.stamps.item(-1) for series in main.values()) + min(filter(None, last_steps), default=0)
    while start < finish:
        ahead = [(stamps, _index(stamps, start) + WINDOW) for stamps, _ in main.values()]
        end = min((stamps.item(index) for stamps, index in ahead if index < len(stamps)), default=finish)
        near = {name: _around(series, start, end) for name, series in main.items()}
        steps = [_steps(series, by_position and name == "motion") for name, series in near.items()]
        stamps = np.append(start, holding.common_stamps(steps, start + 1, end))
        held = {name: holding.held_at(step, stamps) for name, step in zip(main, steps, strict=True)}
        runs, edges = holding.known_runs(list(held.values())), np.append(stamps, end)
        if by_position:
            held[POSITION] = holding.held_at(near["motion"], stamps)
        for low, high in runs:
            signals = {name: values[low:high] for name, values in held.items()}
            yield Rows(stamps[low:high], 0.0, signals, found, edges.item(high))
        start = end


def _steps(series: Series, is_position: bool) -> Series:
    usual = max(1, _usual_step(series.stamps))
    if is_position:
        series = Series(series.stamps, holding.speeds_of(series.stamps, np.diff(series.values), longest_hold(usual)))
    return holding.step_function(series, holding.Hold(longest_hold(usual), usual, usual))


def _usual_step(stamps: Stamps) -> int:
    return median_step(np.diff(stamps)) if len(stamps) > 1 else 0


def _index(stamps: Stamps, stamp: int) -> int:
    """NumPy's search would copy a reversed array."""
    return bisect_left(stamps, stamp)


def _around(series: Series, start: int, end: int) -> Series:
    part = slice(max(0, _index(series.stamps, start) - _CONTEXT), _index(series.stamps, end) + _CONTEXT)
    return Series(np.array(series.stamps[part]), np.array(series.values[part]))
