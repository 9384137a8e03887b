"""What was measured, for a component's whole life: by the minute for the recent past, and by the hour before that.

The entries stay on disk. A correction never changes what they measured, so it can always be undone.
"""

from collections.abc import Callable, Hashable, Iterable
from itertools import groupby, pairwise

import msgspec

from shm_daemon.monitor.clock import DAY, HOUR, MINUTE
from shm_daemon.monitor.journal import JournalScope, PagedTable, StoredRecord, UnreadableError
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.wear.loads import Loads, joined
from shm_daemon.monitor.wear.sea import SeaState
from shm_daemon.monitor.wear.tally import Tally

KEPT_BY_THE_MINUTE = 2 * HOUR
_WIDEST = 30 * DAY  # of format 1's roll-ups

# Time is cut into sections wherever a correction, a change of operating state or a replacement starts or ends.
SectionOf = Callable[[Tally], Hashable]


class Entry(StoredRecord):
    """Samples of one minute or hour that are alike in all but their values."""

    tally: Tally
    sea: SeaState | None = None
    suspect: bool = False
    backfilled: int | None = None  # The id of the newest correction at that time. Only later ones apply to it.
    fills: int = 0  # the id of the exclusion whose place it takes
    width: int = MINUTE
    divided: bool = False  # It is a share of an entry by time, so where its samples lie is not known exactly.
    inherited: bool = False  # It was a roll-up of format 1, whose wear by sea state is known only in total.
    loads: Loads | None = None  # A screw's. Format 1 kept none.

    @property
    def span(self) -> tuple[int, int]:
        """A correction takes all of this time, or none of it."""
        start = self.tally.start // self.width * self.width
        if self.divided:
            return start, start + self.width
        return self.tally.start, min(self.tally.end, start + self.width)

    @property
    def origin(self) -> Hashable:
        return self.suspect, self.backfilled, self.fills, self.inherited

    def include(self, other: "Entry") -> None:
        mine, theirs = self.tally.seconds, other.tally.seconds
        if self.sea and other.sea and self.sea != other.sea and mine + theirs:
            self.sea = self.sea.mixed_with(other.sea, theirs / (mine + theirs))
        self.add_samples(other)
        self.divided |= other.divided

    def add_samples(self, other: "Entry") -> None:
        self.tally.add(other.tally)
        self.loads = self.loads.plus(other.loads) if self.loads and other.loads else self.loads or other.loads

    def divided_at(self, *times: int) -> list["Entry"]:
        """Into shares by time. What its last sample holds beyond its minute or hour stays with that sample."""
        tally = self.tally
        if not (cuts := [time for time in times if tally.start < time < min(tally.end, self.span[1])]):
            return [self]
        return [
            self.copy(
                tally=tally.between(start, end),
                divided=True,
                loads=self.loads and self.loads.share((end - start) / (tally.end - tally.start)),
            )
            for start, end in pairwise([tally.start, *cuts, tally.end])
        ]

    def copy(self, **changes: object) -> "Entry":
        return msgspec.structs.replace(self, **{"tally": self.tally.copy(), **changes})


class Page(StoredRecord):
    entries: list[Entry]


class BookState(StoredRecord):
    open: Entry | None = None  # It has no row of its own meanwhile, which spares the disk.
    oldest_minute: int = ALWAYS  # that has a row
    newest_minute: int = -ALWAYS
    inherited_until: int = -ALWAYS


class EntryBook:
    def __init__(self, state: BookState, scope: JournalScope, section_of: SectionOf) -> None:
        self._state = state
        self._section_of = section_of
        self._minutes: PagedTable[Page] = scope.paged_table("minutes", Page)
        self._days: PagedTable[Page] = scope.paged_table("hours", Page)  # A row holds one day's.

    def add(self, entry: Entry) -> None:
        """It keeps a copy."""
        opened = self._state.open
        if (
            opened
            and opened.tally.start // MINUTE == entry.tally.start // MINUTE
            and (opened.sea, opened.origin) == (entry.sea, entry.origin)
            and self._section_of(opened.tally) == self._section_of(entry.tally)
        ):
            opened.add_samples(entry)
        else:
            self.close()
            self._state.open = entry.copy()

    def close(self) -> None:
        state = self._state
        if entry := state.open:
            state.open, minute = None, entry.tally.start // MINUTE * MINUTE
            try:
                row = minute
                known = self._minutes.get(row) if state.oldest_minute <= minute <= state.newest_minute else None
            except UnreadableError:  # It gets a row of its own, within its minute.
                row = max(minute + 1, entry.tally.start)
                known = self._minutes.rows.get(row)
            self._minutes.put(row, Page(self._merged([*(known.entries if known else ()), entry], MINUTE)))
            state.oldest_minute, state.newest_minute = (
                min(state.oldest_minute, minute),
                max(state.newest_minute, minute),
            )

    def inherit(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self._state.inherited_until = max(self._state.inherited_until, entry.tally.end)
            if entry.width == MINUTE:
                self._state.open = entry
                self.close()
            else:
                known = self._days.rows.get(day := entry.tally.start // DAY * DAY)  # The disk has none yet.
                self._days.put(day, Page([*(known.entries if known else ()), entry]))

    def between(self, start: int = -ALWAYS, end: int = ALWAYS) -> list[Entry]:
        """Those that reach into this time, in order."""
        entries = [entry for _, _, page in self._pages(start, end) for entry in page.entries]
        entries += filter(None, [self._state.open])
        return sorted((e for e in entries if e.tally.start < end and e.tally.end > start), key=_start)

    def revise(self, start: int, end: int, revision: Callable[[Entry], list[Entry]]) -> None:
        """Put what `revision` makes of it in the place of each entry that reaches into this time."""
        if (opened := self._state.open) and opened.span[0] < end and opened.span[1] > start:
            self.close()
        for table, index, page in self._pages(start, end):
            inside = [e.span[0] < end and e.span[1] > start for e in page.entries]
            entries = [
                new for e, hit in zip(page.entries, inside, strict=True) for new in (revision(e) if hit else [e])
            ]
            if entries != page.entries:
                table.put(index, Page(entries))

    def fold(self, before: int) -> None:
        """Merge the minutes of the hours that ended before this time."""
        limit = before // HOUR * HOUR
        if self._state.oldest_minute >= limit:
            return
        if self._state.open and self._state.open.tally.start < limit:
            self.close()
        minutes = sorted(self._minutes.between(-ALWAYS, limit).items())
        for day, group in groupby(minutes, key=lambda row: row[0] // DAY * DAY):
            known, rows = self._days.get(day), dict(group)  # If this fails, no minute may be in both places.
            entries = [*(known.entries if known else ()), *(entry for page in rows.values() for entry in page.entries)]
            self._days.put(day, Page(self._merged(entries, HOUR)))
            for minute in rows:
                self._minutes.remove(minute)
        self._state.oldest_minute = limit

    def _pages(self, start: int, end: int) -> list[tuple[PagedTable[Page], int, Page]]:
        found = []
        if start < self._state.newest_minute + DAY and end > self._state.oldest_minute:
            # A slow sample can hold for long after its minute.
            rows = self._minutes.between(start - HOUR, -(-end // MINUTE) * MINUTE)
            found += [(self._minutes, *row) for row in rows.items()]
        reach = _WIDEST if start < self._state.inherited_until else DAY + HOUR
        return found + [(self._days, *row) for row in self._days.between(start - reach, end).items()]

    def _merged(self, entries: list[Entry], width: int) -> list[Entry]:
        """Each run of suspect time stays apart from the sound time on either side, so that it can be corrected."""
        merged: dict[Hashable, Entry] = {}
        for run, (_, alike) in enumerate(groupby(sorted(entries, key=_start), key=lambda entry: entry.suspect)):
            for entry in alike:
                size, cell = max(width, entry.width), entry.sea and entry.sea.cell
                key = (run, size, entry.tally.start // size, cell, entry.origin, self._section_of(entry.tally))
                if key in merged:
                    merged[key].include(entry)
                else:
                    merged[key] = entry.copy(width=size)
        for entry in merged.values():
            entry.loads = entry.loads and joined([entry.loads])
        return list(merged.values())


def _start(entry: Entry) -> int:
    return entry.tally.start
