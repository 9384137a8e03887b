"""Sums up how signals would be read: their units, ranges and rates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files import columns, names, numbers
from shm_daemon.ingest.files.columns import Found
from shm_daemon.ingest.files.file_reader import role_of
from shm_daemon.ingest.files.series import tags
from shm_daemon.ingest.files.series.labels import LabelWatch
from shm_daemon.ingest.files.series.selecting import Selection, open_signals
from shm_daemon.ingest.files.table import Column, ReadOptions, Table
from shm_daemon.ingest.files.timing.clocks import Clock, Clocks, EvenSteps, stamps_of
from shm_daemon.ingest.files.timing.times import NO_TIME, TIME
from shm_daemon.ingest.samples import Floats, Stamps
from shm_daemon.ingest.stamps import SECOND, to_iso


@dataclass
class Spread:
    """Of one signal."""

    count: int = 0
    missing: int = 0
    least: float = math.inf
    most: float = -math.inf
    first: int | None = None
    last: int | None = None
    step: float | None = None  # the usual one, in ns

    def add_values(self, values: Floats) -> None:
        finite = values[np.isfinite(values)]
        self.count, self.missing = self.count + len(values), self.missing + len(values) - len(finite)
        self.least, self.most = float(finite.min(initial=self.least)), float(finite.max(initial=self.most))

    def add_stamps(self, stamps: Stamps) -> None:
        known = np.unique([*stamps.tolist(), *([] if self.last is None else [self.last])])
        if len(known) > 1:
            self.step = float(np.median(np.diff(known)))
        if len(known):
            self.first, self.last = (
                min(known.item(0), known.item(0) if self.first is None else self.first),
                known.item(-1),
            )

    def describe(self, *, dated: bool = True) -> dict[str, Any]:
        def time(stamp: int | None) -> str | float | None:
            return None if stamp is None else to_iso(stamp) if dated else stamp / SECOND

        known = self.count > self.missing
        return {
            "values": self.count - self.missing,
            "missing": self.missing,
            "least": self.least if known else None,
            "most": self.most if known else None,
            "rate_hz": SECOND / self.step if self.step else None,
            "first": time(self.first),
            "last": time(self.last),
        }


def inspect_file(path: Path, options: ReadOptions, select: Selection) -> dict[str, Any]:
    """Every column as it stands in the file. What stops a command from reading it is a note here."""
    notes: list[str] = []

    def tolerant(table: Table) -> Mapping[str, Found]:
        try:
            return select(table)
        except InputError as error:
            if not isinstance(table, tags.TagTable) and tags.layout_of(table, options):
                raise
            notes.append(f"For a ball screw: {error}")
            return {}

    with open_signals(path, options, tolerant) as (table, left, found):
        notes += [doubt for signal in found.values() for doubt in signal.doubts]
        clocks = _clocks(table, left, found, notes)
        signals = _inspect(table, left, found, clocks, notes)
    return {"signals": signals, "notes": list(dict.fromkeys([*notes, *table.remarks]))}


def _clocks(
    table: Table, options: ReadOptions, found: Mapping[str, Found], notes: list[str]
) -> dict[Column, Clock | None]:
    """Of each column that is not itself a time."""
    clocks: dict[Column, Clock | None] = dict.fromkeys(table.columns)
    try:
        finder = Clocks(table, options)
        clocks |= {found[name].column: clock for name, clock in finder.of_signals(found).items()}
        notes += finder.doubts
    except InputError as error:
        notes.append(str(error))
        return clocks
    times = {position for column in table.columns for position in column.clock}
    for column in sorted(table.columns, key=lambda column: column.position in times or columns.naming(column, TIME)):
        if column not in clocks:
            continue
        try:
            clocks[column] = clock = clocks[column] or finder.of(column)
            for time in clock.columns:
                clocks.pop(time, None)
        except InputError as error:
            notes.append(str(error))
    return clocks


def _inspect(
    table: Table, options: ReadOptions, found: Mapping[str, Found], clocks: dict[Column, Clock | None], notes: list[str]
) -> list[dict[str, Any]]:
    spreads, failed = {column: Spread() for column in clocks}, dict[object, str]()
    spans = {clock: Spread() for clock in clocks.values() if clock and clock.columns}
    times = {column: clock for clock in spans for column in clock.columns}
    positions = [column.position for column in table.columns]
    watch = _watch(table, options, found, [*times], notes)
    for chunk in table.read(positions):
        cells, stamps = dict(zip(positions, chunk.cells, strict=True)), {}
        for clock in [clock for clock in spans if clock not in failed]:
            try:
                stamps[clock] = stamps_of(clock, cells, chunk, 0)
                spans[clock].add_stamps(stamps[clock][stamps[clock] != NO_TIME])
            except InputError as error:
                failed[clock] = str(error)
        for column, spread in spreads.items():
            try:
                values = numbers.to_floats(table, column, cells[column.position], chunk.of(column))
            except InputError as error:
                failed.setdefault(column, str(error))
                continue
            spread.add_values(numbers.without_marks(values, options.missing))
            own = stamps.get(clocks[column] or EvenSteps(1), np.empty(0, np.int64))
            if len(own) == len(values) and np.isnan(values).any():  # It may be a slower signal.
                spread.add_stamps(own[(own != NO_TIME) & ~np.isnan(values)])
        if watch and (main := clocks[found["force"].column]) and main in stamps:
            try:
                watch.check(cells, stamps[main])
            except InputError as error:
                failed[watch], watch = str(error), None
    notes += [*failed.values(), *(watch.remarks() if watch else ())]
    if any(clock.assumed_utc for clock in spans):
        notes.append("The times name no zone, and are read as UTC. --time-zone changes that.")
    roles = {signal.column: f"{role_of(name, signal)} in {signal.unit}" for name, signal in found.items()}

    def describe(column: Column) -> dict[str, Any]:
        clock, own = times.get(column) or clocks.get(column), spreads.get(column, Spread()).describe()
        when = spans.get(clock or EvenSteps(1), Spread()).describe(dated=bool(clock and clock.dated))
        rate = clock.rate if isinstance(clock, EvenSteps) else own["rate_hz"] or when["rate_hz"]
        unit = names.any_unit(column, TIME.dimensions if column in times else units.DIMENSIONS)
        return {
            "name": f"{column.position + 1} {column.header}".strip(),
            "read_as": "time" if column in times else roles.get(column, ""),
            "unit": unit or (clock.unit if clock and column in times and clock not in failed else ""),
            **own,
            **{"rate_hz": rate, "first": when["first"], "last": when["last"]},
        }

    hidden = {column for column, spread in spreads.items() if not column.header and spread.count == spread.missing}
    hidden |= set(times) if isinstance(table, tags.TagTable) else set()
    return [describe(column) for column in table.columns if column not in hidden]


def _watch(
    table: Table, options: ReadOptions, found: Mapping[str, Found], times: list[Column], notes: list[str]
) -> LabelWatch | None:
    try:
        return LabelWatch(table, options, [found["force"].column], times) if found else None
    except InputError as error:
        notes.append(str(error))
        return None
