"""Signals on stamps of their own as step functions, and their values on common stamps.

Live sources and files are both aligned by these rules.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shm_daemon.ingest.cadence import gaps_after
from shm_daemon.ingest.mapping import Series
from shm_daemon.ingest.samples import POSITION, Floats, Stamps
from shm_daemon.ingest.stamps import SECOND

_MOST_RUNS = 1024


class Hold(NamedTuple):
    """How long a reading holds, in ns."""

    longest: int  # until the next one; a longer step is a gap
    before_gap: int
    at_end: int  # if it is the newest


def in_order(readings: Series) -> Series:
    """Of two values for one stamp, the first that is known stays."""
    stamps, values = readings
    order = np.lexsort((np.isnan(values), stamps))
    order = order[np.append(True, np.diff(stamps[order]) > 0)]
    return Series(stamps[order], values[order])


def step_function(readings: Series, hold: Hold) -> Series:
    """It is NaN where the signal has a gap, and after its end."""
    times, values = readings
    gaps = gaps_after(times, hold.longest)
    ends, places = np.append(times[gaps] + hold.before_gap, times[-1] + hold.at_end), np.append(gaps + 1, len(times))
    return Series(np.insert(times, places, ends), np.insert(values, places, math.nan))


def speeds_of(times: Stamps, travel: Floats, longest: int, lone: float = math.nan) -> Floats:
    """From each position to the next. The last keeps the speed before it, which is `lone` if it is the only one."""
    with np.errstate(all="ignore"):
        speeds = travel / (np.diff(times) / SECOND)
    speeds[gaps_after(times, longest)] = math.nan
    return np.append(speeds, speeds[-1] if len(speeds) else lone)


def common_stamps(steps: Sequence[Series], start: int, end: int) -> Stamps:
    """Each instant at which one of the signals changes."""
    stamps = np.sort(np.concatenate([times for times, _ in steps]), kind="stable")  # np.unique is far slower.
    kept: Stamps = stamps[(stamps >= start) & (stamps < end) & (np.diff(stamps, prepend=start - 1) != 0)]
    return kept


def held_at(step: Series, stamps: Stamps) -> Floats:
    return np.append(step.values, math.nan)[np.searchsorted(step.stamps, stamps, side="right") - 1]


def optional_hold(name: str) -> int:
    """For how long the value of a signal that the count does not need is still of use."""
    return SECOND if name == POSITION else 600 * SECOND


def latest_at(readings: Series, stamps: Stamps, hold: int) -> Floats:
    times, values = readings
    index = np.searchsorted(times, stamps, side="right") - 1
    return np.where((index >= 0) & (stamps - times[index] <= hold), values[index], math.nan)


def known_runs(held: Sequence[Floats]) -> list[tuple[int, int]]:
    """Time in which no signal is known is a plain gap, with no skipped sample in it. These are the runs between."""
    known = np.any([~np.isnan(values) for values in held], axis=0)
    runs = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
    # Very many runs are quicker as one, whose unknown samples are then taken back.
    return [(low, high) for low, high in runs.tolist()] if len(runs) <= _MOST_RUNS else [(runs.item(0), runs.item(-1))]
