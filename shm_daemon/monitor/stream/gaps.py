"""A component's gaps in order. Memory knows where each one lies, and the disk what lay on either side of it."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import suppress

from shm_daemon.monitor.journal import JournalScope, StoredRecord, UnreadableError
from shm_daemon.monitor.series import Series
from shm_daemon.monitor.stream.jitter import GapEdge

ALWAYS = 2**62  # The first gap starts at minus this, and the last ends at it.
ROUNDING = 2000  # ns by which two spellings of one stamp may differ


class Gap(StoredRecord):
    """Time without samples. One with neither edge is a void: its samples came, but were unusable."""

    start: int
    end: int
    before: GapEdge | None = None
    after: GapEdge | None = None

    @property
    def bounded(self) -> bool:
        return self.start > -ALWAYS and self.end < ALWAYS

    @property
    def void(self) -> bool:
        return self.before is None and self.after is None and self.bounded


class Gaps:
    """All but the open future. What counts only once follows from memory alone, whatever the disk does."""

    __slots__ = ("_table", "ends", "starts", "voids")

    def __init__(self, scope: JournalScope, kind: str) -> None:
        self._table = Series(scope, kind, Gap, resident=2)  # by its end
        gaps = self._table.between().values()
        self.starts = array("q", [gap.start for gap in gaps])
        self.ends = self._table.indices
        self.voids = bytearray(gap.void for gap in gaps)
        scope.journal.before_rewrite.append(self._mend)

    def at(self, position: int) -> Gap:
        with suppress(UnreadableError):
            if (gap := self._table.get(self.ends[position])) and self._is_at(position, gap):
                return gap
        return self.outline(position)

    def outline(self, position: int) -> Gap:
        """It needs no disk. Its edges match no sample, so a batch that fills it goes by its stamps alone."""
        start, end = self.starts[position], self.ends[position]
        if self.voids[position]:
            return Gap(start, end)
        before, after = (GapEdge(stamp, 0, 1, [(math.inf, math.inf)]) for stamp in (start - 2 * ROUNDING, end))
        return Gap(start, end, None if start == -ALWAYS else before, after)

    def overlapping(self, start: int, end: int) -> range:
        """Their positions."""
        return range(bisect_right(self.ends, start), bisect_left(self.starts, end))

    def bounded(self, start: int = -ALWAYS, end: int = ALWAYS) -> Iterator[tuple[int, int]]:
        """The parts within this time of all but the first."""
        positions = self.overlapping(start, end)
        return ((max(self.starts[at], start), min(self.ends[at], end)) for at in positions if at)

    def insert(self, gap: Gap) -> None:
        position = bisect_left(self.ends, gap.end)
        self._table.put(gap.end, gap)
        self.starts.insert(position, gap.start)
        self.voids.insert(position, gap.void)

    def remove(self, gap: Gap) -> None:
        position = bisect_left(self.ends, gap.end)
        self._table.remove(gap.end)
        del self.starts[position], self.voids[position]

    def _is_at(self, position: int, gap: Gap) -> bool:
        return (gap.start, gap.void) == (self.starts[position], self.voids[position])

    def _mend(self) -> None:
        """A snapshot that is not the newest may lack a gap, or have it wider than it is now."""
        stored = self._table.between()
        for position, end in enumerate(self.ends):
            if end not in stored or not self._is_at(position, stored[end]):
                self._table.put(end, self.outline(position))
