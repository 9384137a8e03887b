"""Rainflow counting of pieces that may come in any order.

Each unbroken stretch of time keeps its own residue, and stretches are joined once nothing more can come
between them. The totals always include the cycles that joining all of them would give.
"""

from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import msgspec
import numpy as np

from shm_daemon.fatigue import rainflow
from shm_daemon.fatigue.rainflow import NO_RESIDUE, Weighing
from shm_daemon.fatigue.summation import RunningSum
from shm_daemon.ingest.samples import Floats
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.clock import HOUR
from shm_daemon.monitor.components.outliers import OutlierState
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord
from shm_daemon.monitor.stream.coverage import ALWAYS, Coverage

REORDER_WINDOW = HOUR
MAX_STRETCHES = 256
_MAX_RESIDUE = 4096  # Only a signal that dies away without noise gets near it.
_MAX_UNSAVED_BINS = 64


class CycleSums(NamedTuple):
    cycles: float = 0.0
    wear: float = 0.0
    power: float = 0.0  # the sum of range^slope, whatever the knee

    def plus(self, other: tuple[float, float, float], sign: int = 1) -> "CycleSums":
        return CycleSums(self.cycles + sign * other[0], self.wear + sign * other[1], self.power + sign * other[2])


class ClosedCycles(NamedTuple):
    """What another counter needs of this one, besides the residues."""

    histogram: Floats
    power: float
    open: CycleSums
    late_segments: int


class SpanResidue(StoredRecord):
    start: int
    end: int
    residue: bytes  # little-endian float64

    @property
    def points(self) -> Floats:
        return np.frombuffer(self.residue, "<f8")


class Bins(StoredRecord):
    counts: dict[int, float]  # by flat index


class CountingState(StoredRecord):
    bin_width: float
    open: CycleSums = CycleSums()  # What the residues add to the closed cycles.
    late: SpanResidue | None = None
    floor: int = -ALWAYS  # Samples from before this can no longer be put in their place.
    late_segments: int = 0
    power: RunningSum = msgspec.field(default_factory=RunningSum)
    unsaved: dict[int, float] = {}  # noqa: RUF012 - Counts that are not in the histogram's row yet.
    outlier: OutlierState = msgspec.field(default_factory=OutlierState)


class RainflowCounter:
    def __init__(self, scope: JournalScope, coverage: Coverage, weighing: Weighing) -> None:
        self._table: RecordTable[int, CountingState] = scope.table("counting", CountingState)
        self.state = state = self._table.rows.setdefault(0, CountingState(weighing.bin_width))
        self._stretches: RecordTable[int, SpanResidue] = scope.table("stretch", SpanResidue)
        self._order = sorted(self._stretches.rows)
        self._bins: RecordTable[int, Bins] = scope.table("histogram", Bins)
        self._coverage = coverage
        self._weighing = np.array(weighing._replace(bin_width=state.bin_width))
        self._fresh, self._ignored = rainflow.new_histogram(), rainflow.new_histogram()
        self.on_cycles: Callable[[Floats, Floats], None] | None = None  # Gets the ranges and means of closed cycles.

    def add(self, start: int, end: int, values: Floats, *, last: bool) -> CycleSums:
        """Count the usable samples of a piece of time. Returns what they add to the totals.

        `last` says that the coverage has admitted nothing that is still to be counted.
        """
        state, index = self.state, bisect_right(self._order, start)
        before = self._stretches.rows[self._order[index - 1]] if index else None
        if start < state.floor or (before and before.end > start):
            added = self._add_late(start, end, values)
        else:
            if before and before.end == start:
                stretch = before
            else:
                stretch = SpanResidue(start, end, b"")
                self._order.insert(index, start)
            added = self._extend(stretch, values, end)
            self._stretches.put(stretch.start, stretch)
            added = added.plus(self._join() if last else CycleSums()).plus(state.open, -1)
            state.open = self._open(self._ignored)
            added = added.plus(state.open)
        state.power.add(added.power)
        self._save_bins(self._fresh)
        return added

    def finish(self) -> None:
        """At the end of a record, close the cycles that span its gaps. The totals have them already."""
        if self._order:
            self._join(window=0)
            self.state.open = self._open(self._ignored)
            self._save_bins(self._fresh)

    def close(self, time: int) -> None:
        """A new part starts with no residue, if it went in after all that has been counted."""
        if not self._order or self._stretches.rows[self._order[-1]].end <= time + SECOND:
            self._open(self._fresh)
            self._save_bins(self._fresh)
            for start in self._order:
                self._stretches.remove(start)
            self.state.outlier.largest = 0.0
            self._order, self.state.open, self.state.floor = [], CycleSums(), max(self.state.floor, time)

    def closed(self) -> ClosedCycles:
        state = self.state
        return ClosedCycles(self.histogram(), state.power.value - state.open.power, state.open, state.late_segments)

    def include(self, closed: ClosedCycles) -> None:
        self.state.power.add(closed.power)
        self.state.late_segments += closed.late_segments
        self._save_bins(closed.histogram.copy())

    def residues(self) -> Floats:
        """Those of all stretches, one after the other."""
        return np.frombuffer(b"".join(self._stretches.rows[start].residue for start in self._order), "<f8")

    def histogram(self) -> Floats:
        """The closed cycles. What is in it stays as it is, whatever comes later."""
        histogram = rainflow.new_histogram()
        for counts in (self.state.unsaved, *(bins.counts for bins in self._bins.rows.values())):
            histogram.ravel()[list(counts)] += list(counts.values())
        return histogram

    def _extend(self, stretch: SpanResidue, values: Floats, end: int) -> CycleSums:
        if self.on_cycles:
            residue, ranges, means = rainflow.close_cycles(stretch.points, values)
            sums = rainflow.weigh(ranges, means, 1.0, self._weighing, self._fresh)
            self.on_cycles(ranges, means)
        else:
            residue, sums = rainflow.close_and_weigh(stretch.points, values, self._weighing, self._fresh)
        added = CycleSums(*sums)
        if len(residue) > _MAX_RESIDUE:
            added = added.plus(self._halves(residue[: -_MAX_RESIDUE // 2 + 1], self._fresh))
            residue = residue[-_MAX_RESIDUE // 2 :]
        stretch.residue, stretch.end = residue.astype("<f8").tobytes(), end
        return added

    def _halves(self, residue: Floats, histogram: Floats) -> tuple[float, float, float]:
        return rainflow.weigh(*rainflow.half_cycles(residue), 0.5, self._weighing, histogram)

    def _open(self, histogram: Floats) -> CycleSums:
        residue, sums = rainflow.close_and_weigh(NO_RESIDUE, self.residues(), self._weighing, histogram)
        return CycleSums(*sums).plus(self._halves(residue, histogram))

    def _join(self, window: int = REORDER_WINDOW) -> CycleSums:
        """Join neighbours that have no gap between them, or one that has been open for too long."""
        added, rows = CycleSums(), self._stretches.rows
        oldest, crowded = rows[self._order[-1]].end - window, len(self._order) - MAX_STRETCHES
        for number, (first, second) in reversed(list(enumerate(pairwise(self._order)))):
            earlier, later = rows[first], rows[second]
            if self._coverage.gap_after(earlier.end).start >= second or second < oldest or number < crowded:
                added = added.plus(self._extend(earlier, later.points, later.end))
                self._stretches.touch(first)
                self._stretches.remove(second)
                del self._order[number + 1]
        return added

    def _add_late(self, start: int, end: int, values: Floats) -> CycleSums:
        """A segment of its own, which goes on for as long as its pieces follow one another."""
        state = self.state
        if state.late is None or abs(start - state.late.end) > (end - start) // 4:
            if state.late:
                self._halves(state.late.points, self._fresh)
            state.late = SpanResidue(start, end, b"")
            state.late_segments += 1
        was_open = self._halves(state.late.points, self._ignored)
        return (
            self._extend(state.late, values, end)
            .plus(self._halves(state.late.points, self._ignored))
            .plus(was_open, -1)
        )

    def _save_bins(self, fresh: Floats) -> None:
        unsaved, flat = self.state.unsaved, fresh.ravel()
        for index in np.flatnonzero(flat).tolist():
            unsaved[index] = unsaved.get(index, 0.0) + flat.item(index)
            flat[index] = 0
        if len(unsaved) > _MAX_UNSAVED_BINS:
            counts = self.histogram().ravel()
            self._bins.put(0, Bins({index: counts.item(index) for index in np.flatnonzero(counts).tolist()}))
            unsaved.clear()
        self._table.touch(0)
