"""Bounded roll-ups of a component's past: fine for the last hour, coarse for its whole life."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.clock import DAY
from shm_daemon.monitor.journal import JournalScope, StoredRecord, UnreadableError
from shm_daemon.monitor.series import Series
from shm_daemon.monitor.wear.tally import Tally, merged


class Tier(NamedTuple):
    name: str
    width: int  # ns; a multiple of the tier before
    bins: int


TIERS = (
    Tier("minute", 60 * SECOND, 120),
    Tier("hour", 3600 * SECOND, 72),
    Tier("day", 86400 * SECOND, 90),
    Tier("month", 30 * 86400 * SECOND, 1600),  # More than there are until the year 2100.
)
_RESIDENT = {"day": 4, "month": 1}  # Bins of these tiers that `recent` and a new minute need. Older ones are on disk.
PRESENT_WIDTH = 10 * SECOND
_PRESENT_BINS = 7  # So that a whole minute is always among them.


class HistoryState(StoredRecord):
    minute: Tally | None = None  # Not yet in the tiers, which so change once a minute, not with every batch.
    present: dict[int, tuple[float, float]] = {}  # noqa: RUF012 - Seconds and wear, by bin.
    newest: int = 0
    unfiled: tuple[Tally, ...] = ()  # Late minutes whose bins the disk has failed to give.


class History:
    def __init__(self, state: HistoryState, scope: JournalScope) -> None:
        self._state = state
        self._tables = {tier: Series(scope, tier.name, Tally, _RESIDENT.get(tier.name)) for tier in TIERS}
        self._recent: dict[int, Tally | None] = {}

    def add(self, tally: Tally) -> None:
        """Add a tally whose samples all start within one bin of PRESENT_WIDTH."""
        state, width = self._state, TIERS[0].width
        state.newest = max(state.newest, tally.start)
        if state.minute and state.minute.start // width == tally.start // width:
            state.minute.add(tally)
        else:
            self._close_minute()
            state.minute = tally.copy()

        index = tally.start // PRESENT_WIDTH
        seconds, wear = state.present.get(index, (0.0, 0.0))
        state.present[index] = (seconds + tally.seconds, wear + tally.wear)
        if not seconds:
            oldest = state.newest // PRESENT_WIDTH - _PRESENT_BINS
            state.present = {index: sums for index, sums in state.present.items() if index > oldest}

    def rebuild(self, tallies: Iterable[Tally]) -> None:
        """Make the tiers anew. The newest minute's rate stays only if its wear does."""
        state, before = self._state, self.bins(TIERS[0])[-2:]
        fresh: dict[Tier, dict[int, Tally]] = {tier: {} for tier in TIERS}
        tiers = [(tier.width, self.kept_from(tier), fresh[tier]) for tier in reversed(TIERS)]
        for tally in tallies:
            for width, oldest, bins in tiers:
                if tally.start < oldest:
                    break
                if known := bins.get(tally.start // width):
                    known.add(tally)
                else:
                    bins[tally.start // width] = tally.copy()
        for tier, table in self._tables.items():
            for index in set(table.indices) - fresh[tier].keys():
                table.remove(index)
            for index, tally in fresh[tier].items():
                table.put(index, tally)
        state.minute, state.unfiled, self._recent = None, (), {}
        after = [fresh[TIERS[0]].get(tally.start // TIERS[0].width) for tally in before]
        if not all(new and math.isclose(new.wear, old.wear) for old, new in zip(before, after, strict=True)):
            state.present = {}

    def set_present(self, *parts: dict[int, tuple[float, float]]) -> None:
        """After coarser tallies were added: the sums of these parts stand for the newest minute."""
        indices = sorted({index for part in parts for index in part})
        self._state.present = {
            index: (
                sum(part.get(index, (0, 0))[0] for part in parts),
                sum(part.get(index, (0, 0))[1] for part in parts),
            )
            for index in indices
            if index > indices[-1] - _PRESENT_BINS
        }

    def present_rate(self) -> float | None:
        """Wear per second over the newest minute of samples."""
        seconds = wear = 0.0
        for sums in self._state.present.values():
            seconds, wear = seconds + sums[0], wear + sums[1]
        return wear / seconds if seconds else None

    def recent(self, duration: int) -> Tally | None:
        """The sums over this many ns up to the newest sample, to the minute."""
        if duration not in self._recent:
            end = (self._state.newest // TIERS[0].width + 1) * TIERS[0].width
            self._recent[duration] = merged(self._closed_between(end - duration, end + TIERS[-1].width))
        minute = self._state.minute
        current = minute if minute and minute.end > self._state.newest - duration else None
        return merged(filter(None, (self._recent[duration], current)))

    def whole(self) -> Tally | None:
        return merged(self.bins(TIERS[-1]))

    def bins(self, tier: Tier) -> list[Tally]:
        """The tier's bins in order of time."""
        bins = self._tables[tier].between()
        if minute := self._state.minute:
            index, latest = minute.start // tier.width, minute.copy()
            if index in bins:
                latest.add(bins[index])
            bins[index] = latest
        return [bins[index] for index in sorted(bins)]

    def kept_from(self, tier: Tier) -> int:
        return (self._state.newest // tier.width - tier.bins + 1) * tier.width

    def between(self, start: int, end: int) -> Iterator[Tally]:
        """The parts of the past within a stretch of time, each from the finest tier that still has it."""
        yield from self._closed_between(start, end)
        if self._state.minute and (part := self._state.minute.between(start, end)):
            yield part

    def _closed_between(self, start: int, end: int) -> Iterator[Tally]:
        boundaries = [self._complete_from(tier, coarser) for tier, coarser in pairwise(TIERS)]
        upper = 2**62
        for tier, lower in zip(TIERS, [*boundaries, -(2**62)], strict=True):
            if upper + tier.width > start:
                earliest = max(lower, start - max(tier.width, DAY))  # A slow sample holds for long after its bin.
                for tally in self._tables[tier].between(earliest // tier.width, -(-upper // tier.width)).values():
                    if start <= tally.start < tally.end <= end:
                        yield tally
                    elif tally.end > start and (part := tally.between(start, end)):
                        yield part
            upper = lower

    def _complete_from(self, tier: Tier, coarser: Tier) -> int:
        """The first boundary of the coarser tier after which this one has dropped nothing."""
        return -(-self.kept_from(tier) // coarser.width) * coarser.width

    def _close_minute(self) -> None:
        self._recent.clear()
        state = self._state
        if state.minute:
            state.unfiled = tuple(minute for minute in (*state.unfiled, state.minute) if not self._file(minute))

    def _file(self, minute: Tally) -> bool:
        """Add it to every tier, or to none if the disk fails."""
        try:
            bins = [table.get(minute.start // tier.width) for tier, table in self._tables.items()]
        except UnreadableError:
            return False
        for (tier, table), known in zip(self._tables.items(), bins, strict=True):
            index, oldest = minute.start // tier.width, self._state.newest // tier.width - tier.bins
            if known:
                known.add(minute)
                table.put(index, known)
            elif index > oldest:
                table.put(index, minute)
                while table.indices[0] <= oldest:
                    table.remove(table.indices[0])
        return True
