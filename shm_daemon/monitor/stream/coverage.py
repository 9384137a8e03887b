"""The time that a component has covered, kept as the gaps around it."""

from bisect import bisect_right
from operator import attrgetter

import numpy as np

from shm_daemon.ingest.samples import Floats, Mask, Stamps
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.journal import JournalScope, StoredRecord
from shm_daemon.monitor.stream import jitter
from shm_daemon.monitor.stream.block import Block, Piece
from shm_daemon.monitor.stream.gaps import ALWAYS as ALWAYS
from shm_daemon.monitor.stream.gaps import ROUNDING, Gaps
from shm_daemon.monitor.stream.gaps import Gap as Gap
from shm_daemon.monitor.stream.jitter import GapEdge

MAX_GAPS = 8192
MAX_VOIDS = 1024


class CoverageState(StoredRecord):
    last: Gap  # The open future. It changes with every batch, so it has no row of its own.
    sealed: int = 0  # ns that stay unobserved, in gaps that are no longer kept
    sealed_gaps: int = 0
    jittery: bool = False
    slack: float = 0.0  # the most that was ever allowed at a seam, in ns


class Coverage:
    """Admits each instant once."""

    def __init__(self, state: CoverageState, scope: JournalScope, kind: str = "gap") -> None:
        self._state = state
        self._gaps = Gaps(scope, kind)
        self._open = sum(end - start for start, end in self._gaps.bounded())
        self._open_before: dict[int, float] = {}
        self._voids = sum(self._gaps.voids)

    @property
    def first(self) -> int | None:
        return self._gaps.ends[0] if self._gaps.ends else None

    @property
    def newest(self) -> int | None:
        """When the newest sample ends."""
        return self._state.last.start if self._gaps.ends else None

    @property
    def jittery(self) -> bool:
        return self._state.jittery

    def gaps(self) -> list[Gap]:
        """Where they lie, without their edges."""
        return [self._gaps.outline(position) for position in range(1, len(self._gaps.ends))]

    def gaps_within(self, start: int, end: int) -> list[tuple[int, int]]:
        return list(self._gaps.bounded(start, end))

    def gap_after(self, stamp: int) -> Gap:
        """The gap that holds this stamp, or else the next one."""
        position = bisect_right(self._gaps.ends, stamp)
        return self._gaps.at(position) if position < len(self._gaps.ends) else self._state.last

    def is_missing(self, stamp: int) -> bool:
        return stamp >= self._state.last.start or bool(self._gaps.overlapping(stamp, stamp + 1))

    def open_seconds_before(self, time: int) -> float:
        """The length of the gaps that can still be filled, up to a time."""
        if time not in self._open_before:
            self._open_before[time] = sum(end - start for start, end in self._gaps.bounded(end=time)) / SECOND
        return self._open_before[time]

    def unobserved(self, observed_seconds: float) -> float:
        """Seconds between the first and the newest sample that no usable sample covers."""
        if not self._gaps.ends:
            return 0.0
        state = self._state
        span, known = state.last.start - self._gaps.ends[0], self._open + state.sealed
        # Jitter averages out, but a publisher that loses a little between batches does not.
        slip = span - known - observed_seconds * SECOND
        allowed = state.slack * (len(self._gaps.ends) - self._voids + state.sealed_gaps) + jitter.DRIFT * span
        return (known + (slip if slip > allowed else 0)) / SECOND

    def admit(self, block: Block) -> list[Piece]:
        """Cover the block's time, and return the parts of it that were not covered before."""
        start, end, last = block.start, block.end, self._state.last
        if start == last.start:
            last.start, last.before = end, GapEdge.of(block, len(block) - 1, -1)
            return [Piece(0, len(block), start, end)]

        pieces: list[Piece] = []
        for gap in [gap for gap in self._overlapping(start, end) if not gap.void]:
            # Finding jitter closes narrow gaps, so one in this list may be gone by now.
            if (present := self.gap_after(gap.start)).start == gap.start and present.end == gap.end:
                pieces += self._fill(gap, block, pieces[-1].high if pieces else 0)
        if self._voids:
            for piece in pieces:
                # Where jitter lays new samples over a void, their duplicates must not fill it.
                for gap in self._overlapping(block.edges.item(piece.low), block.edges.item(piece.high)):
                    if gap.void and block.step:
                        self._seal(gap)
            for gap in [gap for gap in self._overlapping(start, end) if gap.void]:
                pieces += self._fill(gap, block, 0)
            pieces.sort(key=attrgetter("start"))
        self._keep_bounded()
        return pieces

    def take_back(self, piece: Piece, edges: Stamps, holds: Floats, usable: Mask) -> None:
        """Make voids of the runs of unusable samples in a piece that was just admitted."""
        runs = np.flatnonzero(np.diff(usable, prepend=True, append=True)).reshape(-1, 2)
        if len(runs) > MAX_VOIDS:  # Only the widest would be kept, so the rest are sealed at once.
            order = np.argsort(np.diff(edges[runs]).ravel(), kind="stable")
            sums = edges if piece.refill else np.rint(np.cumsum(np.append(0, holds)) * SECOND).astype(np.int64)
            self._state.sealed += int(np.diff(sums[runs[order[:-MAX_VOIDS]]]).sum())
            runs = runs[np.sort(order[-MAX_VOIDS:])]
        for low, high in runs.tolist():
            start, end = edges.item(low), edges.item(high)
            duration = end - start if piece.refill else round(float(holds[low:high].sum()) * SECOND)
            # Samples that jitter pushed outside the piece have their point at its edge. Keep that instant.
            start += low > 0 and start == piece.start
            end -= high < len(usable) and end == piece.end
            self.add_void(start, end, duration)

    def add_void(self, start: int, end: int, duration: int) -> None:
        """Take back admitted time whose samples, lasting `duration` ns, were unusable."""
        self._state.sealed += max(0, duration - max(0, end - start))
        if end <= start:
            return
        before, after = self.gap_after(start - 1), self.gap_after(end)
        if before.void and before.end == start:
            self._remove(before)
            start = before.start
        if after.void and after.start == end:
            self._remove(after)
            end = after.end
        self._insert(Gap(start, end))
        self._keep_bounded()

    def _overlapping(self, start: int, end: int) -> list[Gap]:
        last = self._state.last
        return [*map(self._gaps.at, self._gaps.overlapping(start, end)), *[last] * (last.start < end)]

    def _fill(self, gap: Gap, block: Block, lowest: int) -> list[Piece]:
        low, high = self._at_rate(gap, block) if block.step else _stamped(gap, block)
        low = max(low, lowest) if block.step else low
        if high <= low:
            return []
        count, void = len(block), gap.void
        start = gap.start if low else max(gap.start, block.start)
        end = gap.end if high < count else min(gap.end, block.end)
        step = (block.edges.item(high) - block.edges.item(low)) / (high - low)
        # A sample with its own stamp may be waiting for any sliver that is left.
        rounding = min(step / 2, SECOND) if block.step else ROUNDING
        self._remove(gap)
        if start > gap.start + rounding:
            self._leave(Gap(gap.start, start, gap.before, None if void else GapEdge.of(block, 0, 1)), step)
        if end < gap.end - rounding:
            self._leave(Gap(end, gap.end, None if void else GapEdge.of(block, count - 1, -1), gap.after), step)
        overlap = max(start - block.edges.item(low), block.edges.item(high) - end)
        if block.step and overlap > step / 2 and not void:
            self._found_jitter()
        for edge in filter(None, (gap.before, gap.after)):
            reach = jitter.slack(block.end - block.start if block.step else 0, edge.length)
            self._state.slack = max(self._state.slack, reach, step)
        counted = gap.before.stamp + ROUNDING if gap.before else gap.start - ROUNDING
        return [Piece(low, high, start, end, void, not block.step and block.edges.item(low) <= counted)]

    def _at_rate(self, gap: Gap, block: Block) -> tuple[int, int]:
        force, motion, step, jittery = block.force, block.motion, block.step, self._state.jittery
        low = jitter.repeated_samples(force, motion, step, gap.start - block.start, gap.before, jittery)
        trimmed = jitter.repeated_samples(force[::-1], motion[::-1], step, block.end - gap.end, gap.after, jittery)
        return low, len(block) - trimmed

    def _leave(self, gap: Gap, step: float) -> None:
        """Keep what is left of a gap, unless drift or jitter explains it."""
        width = gap.end - gap.start
        if gap.before and gap.after:
            if width <= jitter.DRIFT * min(gap.before.length, gap.after.length):
                return
            # In a stream that has been exact so far, a gap of whole samples is real.
            if _within_jitter(gap) and (self._state.jittery or not jitter.on_grid(width, step)):
                self._found_jitter()
                return
        self._insert(gap)

    def _found_jitter(self) -> None:
        if not self._state.jittery:
            self._state.jittery = True
            for gap in [gap for gap in self._overlapping(-ALWAYS, ALWAYS) if _within_jitter(gap)]:
                self._remove(gap)

    def _keep_bounded(self) -> None:
        """Seal the narrowest gaps when there are too many."""
        others = len(self._gaps.ends) + 1 - self._voids
        for void, count, limit in ((True, self._voids, MAX_VOIDS), (False, others, MAX_GAPS)):
            if count > limit:
                candidates = [gap for gap in self.gaps() if gap.void == void]
                for gap in sorted(candidates, key=lambda gap: gap.end - gap.start)[: count - limit * 7 // 8]:
                    self._seal(gap)

    def _seal(self, gap: Gap) -> None:
        self._remove(gap)
        self._state.sealed += gap.end - gap.start
        self._state.sealed_gaps += not gap.void

    def _insert(self, gap: Gap) -> None:
        self._count(gap, 1)
        if gap.end == ALWAYS:
            self._state.last = gap
        else:
            self._gaps.insert(gap)

    def _remove(self, gap: Gap) -> None:
        self._count(gap, -1)
        if gap.end != ALWAYS:
            self._gaps.remove(gap)

    def _count(self, gap: Gap, sign: int) -> None:
        if gap.bounded:
            self._open_before.clear()
            self._open += sign * (gap.end - gap.start)
            self._voids += sign * gap.void


def _within_jitter(gap: Gap) -> bool:
    if gap.before is None or gap.after is None:
        return False
    return gap.end - gap.start <= jitter.slack(gap.before.length, gap.after.length)


def _stamped(gap: Gap, block: Block) -> tuple[int, int]:
    """The samples that hold for part of the gap."""
    low = np.searchsorted(block.edges[1:], gap.start + ROUNDING * (gap.start > block.start), side="right")
    high = np.searchsorted(block.edges[:-1], gap.end - ROUNDING * (gap.end < block.end), side="left")
    return int(low), int(high)
