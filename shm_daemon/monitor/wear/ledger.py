"""A component's wear: in total, by fitted part, over time and by sea state.

All of these are sums of the entries as the rulings judge them. A sample adds to the sums as it comes. After a
correction or a replacement they are counted anew from the entries, by the same path.
"""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from typing import NamedTuple

import msgspec

from shm_daemon.fatigue.site.sea_states import SeaMatrix
from shm_daemon.fatigue.summation import RunningSum
from shm_daemon.monitor.clock import DAY, MINUTE
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord, UnreadableError
from shm_daemon.monitor.stream.coverage import ALWAYS, Coverage
from shm_daemon.monitor.wear.doubts import Doubts
from shm_daemon.monitor.wear.entries import KEPT_BY_THE_MINUTE, BookState, Entry, EntryBook
from shm_daemon.monitor.wear.history import History, HistoryState
from shm_daemon.monitor.wear.loads import Loads, LoadSum
from shm_daemon.monitor.wear.periods import Period, holds, outside, union, whole_hours, within
from shm_daemon.monitor.wear.replacements import InstalledPart, InstalledParts, InstalledPartsState, Replacement
from shm_daemon.monitor.wear.rulings import Correction, Judged, Rulings, RulingsInForce
from shm_daemon.monitor.wear.sea import Cell, OpenCell, SeaStateChange, SeaTimeline, WearBySeaState
from shm_daemon.monitor.wear.tally import Tally, Totals
from shm_daemon.monitor.wear.upgrade import inherited_entries

_LINGERING_DOUBT = 3 * MINUTE  # A fault is judged some time after its samples, so the newest are doubted in advance.
(ALL_TIME,) = whole_hours([(-ALWAYS, ALWAYS)])


class Site(NamedTuple):
    timeline: SeaTimeline
    rulings: Rulings | None = None  # A recorded file has none. It keeps no entries, and is taken as it was measured.
    scatter: SeaMatrix | None = None
    design: SeaMatrix | None = None  # wear per second


class Wear(StoredRecord):
    seconds: RunningSum = msgspec.field(default_factory=RunningSum)
    wear: RunningSum = msgspec.field(default_factory=RunningSum)

    def add(self, tally: Tally, sign: int) -> None:
        self.seconds.add(sign * tally.seconds)
        self.wear.add(sign * tally.wear)
        if sign < 0 and self.seconds.value < 1e-6:  # All of it went, and what is left is rounding.
            self.seconds, self.wear = RunningSum(), RunningSum()


class LedgerState(StoredRecord):
    totals: Totals = msgspec.field(default_factory=Totals)  # of every part that has been in this place
    parts: InstalledPartsState = msgspec.field(default_factory=InstalledPartsState)
    history: HistoryState = msgspec.field(default_factory=HistoryState)
    cells: OpenCell = msgspec.field(default_factory=OpenCell)
    book: BookState | None = None  # Format 1 had none.
    trusted: Wear = msgspec.field(default_factory=Wear)  # of every part; the rates are learnt from this alone
    suspect: Wear = msgspec.field(default_factory=Wear)  # of the present part
    corrected: Totals | None = None  # what was measured, less what counts
    excluded: float = 0.0  # seconds that were measured and excluded, and that no backfill has filled
    lingering: Period | None = None  # time that is doubted in advance
    stale: list[Period] = []  # noqa: RUF012 - The whole hours whose estimates may have changed.


class InheritedCells(StoredRecord):
    cells: dict[int, Cell]


class Ledger:
    def __init__(
        self, state: LedgerState, scope: JournalScope, coverage: Coverage, site: Site, exponent: float
    ) -> None:
        self.state, self.site, self.coverage = state, site, coverage
        self.parts = InstalledParts(state.parts, scope)
        self.history = History(state.history, scope)
        self.cells = WearBySeaState(state.cells, scope)
        self.unbooked_loads = LoadSum()  # A recorded file's, which keeps no entries.
        self.revision = 0  # It changes when what was learnt does, other than by growing.
        self._name, self._exponent = scope.component, exponent
        self._doubts = Doubts(scope)
        self._inherited: RecordTable[int, InheritedCells] = scope.table("inherited cells", InheritedCells)
        self.rulings = self.rulings_with()
        self.upgraded = state.book is None and state.totals.samples > 0
        state.book = state.book or BookState()
        self.book = EntryBook(state.book, scope, lambda tally: self.rulings.section_of(tally))
        if self.upgraded:
            self.book.inherit(inherited_entries(self.history, self.parts, site.timeline))
            self._inherited.put(0, InheritedCells({index: cell.copy() for index, cell in self.cells.all().items()}))
            state.trusted = Wear(copy(self.totals.seconds), copy(self.totals.wear))

    @property
    def totals(self) -> Totals:
        return self.state.totals

    @property
    def has_measured(self) -> bool:
        """What was excluded may count again."""
        return bool(self.totals.samples or self.state.corrected)

    def doubted(self, start: int, end: int) -> list[Period]:
        return union(within(self._doubts.periods, start, end) + within([self.state.lingering or (0, 0)], start, end))

    def in_service(self, time: int) -> bool:
        return not holds(self.rulings.out_of_service, time)

    def rulings_with(self, proposed: Correction | None = None, without: Correction | None = None) -> RulingsInForce:
        rulings, fitted = self.site.rulings, [part.since for part, _ in self.parts.periods()]
        corrections = [*(rulings.in_force(self._name) if rulings else ()), *filter(None, [proposed])]
        corrections = [one for one in corrections if one is not without]
        return RulingsInForce(corrections, rulings.reported_out_of_service() if rulings else [], fitted, self._exponent)

    def add(self, tally: Tally, loads: Loads | None = None, *, backfilled: bool = False, fills: int = 0) -> Judged:
        """Book what was measured. Returns what it counts for."""
        state, entry = self.state, Entry(tally, self.site.timeline.at(tally.start), fills=fills, loads=loads)
        if self.site.rulings:
            entry.backfilled = self.site.rulings.newest_id if backfilled else None
            # A logger may have shared the faulty sensor, unless an engineer has ruled on that time before sending it.
            if self._doubts.periods and self.doubted(tally.start, tally.start + 1):
                entry.suspect = not (backfilled and self.rulings.at(tally.start))
            with suppress(UnreadableError):  # These can wait, and the sample must count.
                if state.lingering and tally.start >= state.lingering[1]:
                    self._end_lingering_doubt(state.lingering)
                self.book.fold(tally.start - DAY - KEPT_BY_THE_MINUTE)  # As a rule, the estimates have done it sooner.
            self.book.add(entry)
            self.mark_stale(tally.start, tally.end)
        elif loads:
            self.unbooked_loads.add(loads)
        judged = self._count(entry)
        if judged.tally:
            self.history.add(judged.tally)
        return judged

    def doubt(self, start: int, end: int) -> None:
        """Mark time as suspect, until an engineer rules on it. What format 1 counted is too coarse for that."""
        if not self.site.rulings:
            return
        state, newest = self.state, self.coverage.newest or 0
        lingers = end + _LINGERING_DOUBT > newest
        for low, high in outside(self.doubted(start, ALWAYS), start, max(end, newest) if lingers else end):
            self._revise(low, high, lambda entry: [entry.copy(suspect=not entry.inherited)])
        self._doubts.add(start, end)
        self.mark_stale(start, end + DAY)  # The neighbours' shares for the next day were learnt from it.
        if lingers:
            since, until = state.lingering or (end, end)
            state.lingering = (min(since, end), max(until, end + _LINGERING_DOUBT))

    def reassign(self, change: SeaStateChange) -> None:
        """Move wear to a sea state that was reported after its samples."""

        def move(entry: Entry) -> list[Entry]:
            shares = entry.divided_at(change.start, change.end)
            if any(self.rulings.at(share.tally.start) != self.rulings.at(entry.tally.start) for share in shares):
                shares = [entry]  # A correction takes all of it or none, and a sea state must not change the totals.
            return [s.copy(sea=change.new) if change.start <= s.tally.start < change.end else s for s in shares]

        self._revise(change.start, change.end, lambda entry: [entry] if entry.inherited else move(entry))

    def follow_operating_state(self) -> None:
        """After a report that may be late."""
        before, after = self.rulings, self.rulings_with()
        old, new = before.out_of_service, after.out_of_service
        changed = union(
            gap for one, other in ((old, new), (new, old)) for period in one for gap in outside(other, *period)
        )
        entries = [
            entry for start, end in changed for entry in self.book.between(start, end) if entry.tally.start >= start
        ]
        if any(entry.inherited for entry in entries):
            self.recount()
            return
        self.rulings = after
        for entry in entries:
            self._learn(entry, before.judge(entry), -1)
            self._learn(entry, after.judge(entry), 1)
        for period in changed:
            self.mark_stale(*period)
            self.revision += 1

    def mark_stale(self, start: int, end: int) -> None:
        stale = self.state.stale
        if not (stale and stale[-1][0] <= start and end <= stale[-1][1]):
            self.state.stale = whole_hours([*stale, (start, end)])

    def replace(self, request: Replacement, now: int) -> bool:
        """False if this is on record already."""
        if self.parts.is_recorded(request):
            return False
        since = now if request.time is None else request.time
        closed = self._uncovered() - self.coverage.open_seconds_before(ALWAYS)
        self.parts.replace(InstalledPart(since, request.serial, request.note, request.initial_damage, closed))
        self.recount()
        return True

    def recount(self) -> None:
        """Make all sums anew, from the entries and the rulings that are now in force."""
        state, entries = self.state, self._all_entries()
        self.rulings = self.rulings_with()
        state.totals, state.trusted, state.suspect = Totals(), Wear(), Wear()
        state.corrected, state.excluded = None, 0.0
        self.parts.reset()
        # Format 1's wear by sea state cannot be taken apart, so it goes once a correction has reached into it.
        intact = all(self.rulings.judge(entry) == (entry.tally, "trusted") for entry in entries if entry.inherited)
        self.cells.reset(self._inherited.rows[0].cells if intact and self._inherited.rows else {})
        counted = [self._count(entry if intact else entry.copy(inherited=False)).tally for entry in entries]
        self.history.rebuild(filter(None, counted))
        state.stale = [ALL_TIME]
        self.revision += 1

    def unobserved_since(self, part: InstalledPart) -> float:
        """Seconds between its first and its newest sample that nothing covers, since a part was fitted."""
        total = self._uncovered()
        if part.since == -ALWAYS:
            return max(0.0, total + self.state.excluded)
        excluded = sum(later.excluded for later, _ in self.parts.periods() if later.since >= part.since)
        return max(0.0, total - part.earlier_unobserved - self.coverage.open_seconds_before(part.since) + excluded)

    def _uncovered(self) -> float:
        return self.coverage.unobserved(self.totals.seconds.value + self.state.excluded)

    def _count(self, entry: Entry) -> Judged:
        state, judged = self.state, self.rulings.judge(entry)
        if judged.tally:
            state.totals.add(judged.tally)
            self.parts.add(judged.tally)
            self._learn(entry, judged, 1)
        if judged.tally is not entry.tally:
            state.corrected = state.corrected or Totals()
            state.corrected.add(entry.tally)
            if judged.tally:
                state.corrected.add(judged.tally.negated())
        if (judged.tally is None) != bool(entry.fills):  # It is excluded, or it fills what was.
            seconds = -entry.tally.seconds if entry.fills else entry.tally.seconds
            state.excluded += seconds
            self.parts.exclude(entry.tally, seconds)
        return judged

    def _learn(self, entry: Entry, judged: Judged, sign: int) -> None:
        tally, trust = judged
        if tally and trust == "trusted":
            self.state.trusted.add(tally, sign)
            if entry.sea and not entry.inherited:
                self.cells.add(tally, entry.sea, sign)
        elif tally and trust == "suspect" and (share := tally.between(self.parts.current.since, ALWAYS)):
            self.state.suspect.add(share, sign)

    def _revise(self, start: int, end: int, revision: Callable[[Entry], list[Entry]]) -> None:
        def relearn(entry: Entry) -> list[Entry]:
            if (revised := revision(entry)) != [entry]:
                for one, sign in ((entry, -1), *((new, 1) for new in revised)):
                    self._learn(one, self.rulings.judge(one), sign)
                self.revision += 1
            return revised

        self.mark_stale(start, end)
        if start < (self.coverage.newest or 0):
            self.book.revise(start, end, relearn)

    def _end_lingering_doubt(self, period: Period) -> None:
        doubts = self._doubts.periods
        for start, end in outside(doubts, *period):
            self._revise(start, end, lambda e: [e if within(doubts, *e.span) else e.copy(suspect=False)])
        self.state.lingering = None

    def _all_entries(self) -> list[Entry]:
        """If the state file fell back on a snapshot while we ran, it lacks some. One entry then stands for those."""
        entries, measured, found = self.book.between(), Totals(), Totals()
        for totals in filter(None, (self.totals, self.state.corrected)):
            measured.include(totals, 1)
        for entry in entries:
            found.add(entry.tally)
        if measured.samples > found.samples:
            measured.include(found, -1)
            end, seconds, cycles = self.coverage.newest or 0, measured.seconds.value, measured.cycles.value
            lost = Tally(end - 1, end, measured.samples, seconds, cycles, measured.wear.value, 0, 0, 0, 0, 0)
            self.book.close()
            self.book.add(Entry(lost))
            return self.book.between()
        return entries
