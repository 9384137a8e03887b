"""Estimates a component's wear in the time that was not measured, or not believably.

Each hour is estimated from the neighbouring screws if they were sound then, else from its sea state, else from
the long-term rate. Suspect time counts for the larger of what it measured and what is estimated.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import msgspec

from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.clock import DAY, HOUR, MINUTE
from shm_daemon.monitor.forecast.neighbours import Evidence, Share, borrow, learn_share
from shm_daemon.monitor.forecast.rates import Rates
from shm_daemon.monitor.journal import JournalScope, PagedTable, StoredRecord
from shm_daemon.monitor.wear.entries import KEPT_BY_THE_MINUTE
from shm_daemon.monitor.wear.ledger import ALL_TIME, Ledger
from shm_daemon.monitor.wear.periods import Period, holds, hours_in, outside, seconds_in, union, whole_hours, within
from shm_daemon.monitor.wear.tally import Tally

SILENT_AFTER = 2 * MINUTE  # A component that is this far behind the rest of its WEC is missing time.


class Basis(StoredRecord):
    """What is known of some time that needs an estimate. Rates are applied later, since they are still being learnt."""

    borrowed_seconds: float = 0.0  # in which neighbours were sound
    borrowed_wear: float = 0.0
    by_sea: dict[int, float] = {}  # noqa: RUF012 - The other seconds, where their sea state is known.
    out_of_service: float = 0.0  # seconds

    def add(self, other: "Basis", sign: int) -> None:
        _add(self, other, sign, "borrowed_seconds", "borrowed_wear", "out_of_service")
        for cell, seconds in other.by_sea.items():
            self.by_sea[cell] = self.by_sea.get(cell, 0.0) + sign * seconds
            if self.by_sea[cell] < 1e-6:
                del self.by_sea[cell]


class Estimate(StoredRecord):
    """Of one hour, or the sums of all."""

    missing: Basis = msgspec.field(default_factory=Basis)
    suspect: Basis = msgspec.field(default_factory=Basis)
    compared: float = 0.0  # suspect seconds that the next two stand for
    measured: float = 0.0
    surplus: float = 0.0  # by how much the estimate was above what was measured, at the rates of that day

    def add(self, other: "Estimate", sign: int) -> None:
        self.missing.add(other.missing, sign)
        self.suspect.add(other.suspect, sign)
        _add(self, other, sign, "compared", "measured", "surplus")


def _add(sums: StoredRecord, other: StoredRecord, sign: int, *names: str) -> None:
    for name in names:
        setattr(sums, name, max(0.0, getattr(sums, name) + sign * getattr(other, name)))


class Day(StoredRecord):
    hours: dict[int, Estimate]


class EstimatesState(StoredRecord):
    sums: Estimate = msgspec.field(default_factory=Estimate)
    shares: dict[str, Share] = {}  # noqa: RUF012
    first: int = 0  # The estimates run from here,
    horizon: int = 0  # to the newest sample of the whole WEC.
    last_day: int = 0  # that has a row


class Unmeasured(NamedTuple):
    """Of the present part."""

    seconds: float
    wear: float | None  # in those seconds, and the surplus of the suspect time. None if nothing is known.


class Estimates:
    def __init__(self, state: EstimatesState, scope: JournalScope, ledger: Ledger) -> None:
        self.state, self.ledger, self.name = state, ledger, scope.component
        self.rates = Rates(ledger)
        self._days: PagedTable[Day] = scope.paged_table("estimates", Day)

    def long_term_rate(self) -> float | None:
        """Wear per second. The loads belong to the place, so a new part inherits what is known of them."""
        if forecast := self.rates.forecast():
            return forecast.rate
        # Without the neighbours' word, a screw whose sensor died in summer would never learn of winter.
        trusted, missing, suspect = self.ledger.state.trusted, self.state.sums.missing, self.state.sums.suspect
        seconds = trusted.seconds.value + missing.borrowed_seconds + suspect.borrowed_seconds
        wear = trusted.wear.value + missing.borrowed_wear + suspect.borrowed_wear
        return max(0.0, wear) / seconds if seconds > 1e-9 else None

    def unmeasured(self, rate: float | None) -> Unmeasured:
        ledger, sums, suspect = self.ledger, self.state.sums, self.ledger.state.suspect
        seconds = ledger.unobserved_since(ledger.parts.current) + seconds_in(self._silence())
        if rate is None:
            return Unmeasured(seconds, None)
        wear = self._wear_in(seconds, sums.missing, rate)
        if doubted := suspect.seconds.value:
            # Hour by hour, so that one which read high does not pay for one which read low.
            rest, measured = doubted - sums.compared, max(0.0, suspect.wear.value - sums.measured)
            by_hours = sums.surplus + (max(0.0, rate * rest - measured) if rest > 1e-3 else 0.0)
            # And as a whole, since the rates may have risen after those hours were compared.
            wear += max(by_hours, self._wear_in(doubted, sums.suspect, rate) - suspect.wear.value)
        return Unmeasured(seconds, wear)

    def forget(self) -> None:
        """After a recount, until the hours are estimated anew."""
        self.state.sums, self.state.shares = Estimate(), {}

    def _wear_in(self, seconds: float, basis: Basis, rate: float) -> float:
        """What the basis does not account for goes at the long-term rate."""
        known, wear = basis.borrowed_seconds + basis.out_of_service, basis.borrowed_wear
        if by_sea := basis.by_sea:
            rates = self.rates.in_cells(by_sea)
            known += sum(by_sea.values())
            wear += sum([time * (rate if math.isnan(own := rates[cell]) else own) for cell, time in by_sea.items()])
        return wear * seconds / known if seconds < known else wear + rate * (seconds - known)

    def _silence(self) -> list[Period]:
        newest, horizon = self.ledger.coverage.newest, self.state.horizon
        if newest is None or horizon - newest < SILENT_AFTER:
            return []
        return within([(newest, horizon)], self.ledger.parts.current.since, horizon)

    def _gaps(self, start: int, end: int) -> list[Period]:
        return union([*self.ledger.coverage.gaps_within(start, end), *within(self._silence(), start, end)])

    def _lacking(self, start: int, end: int) -> list[Period]:
        """The time that may need an estimate."""
        ledger = self.ledger
        start, end = max(start, ledger.parts.current.since, self.state.first), min(end, self.state.horizon)
        if start >= end:
            return []
        return [*self._gaps(start, end), *within(ledger.rulings.excluded, start, end), *ledger.doubted(start, end)]

    def _plan(self, stale: list[Period]) -> dict[int, list[int]]:
        """The stale hours that need an estimate, by day. A day that has a row is in it, with or without any."""
        days: dict[int, list[int]] = {}
        for start, end in stale:
            if (first := start // DAY * DAY) <= self.state.last_day:
                days |= {day: [] for day in self._days.between(first, end)}
        for hour in hours_in(whole_hours(lacking for period in stale for lacking in self._lacking(*period))):
            days.setdefault(hour * HOUR // DAY * DAY, []).append(hour)
        return days

    def _update(
        self, day: int, stale: list[Period], hours: list[int], evidence: "_EvidenceOf", neighbours: list["Estimates"]
    ) -> None:
        state = self.state
        before = row.hours if day <= state.last_day and (row := self._days.get(day)) else {}
        for other in neighbours if hours else ():
            known = state.shares.get(other.name, Share())
            state.shares[other.name] = learn_share(known, evidence(self), evidence(other), hours)
        witnesses = {other.name: evidence(other) for other in neighbours if hours}
        fresh = {hour: self._of_hour(hour, evidence(self), witnesses, before.get(hour)) for hour in hours}
        kept = {hour: estimate for hour, estimate in before.items() if not holds(stale, hour * HOUR)}
        after = kept | {hour: estimate for hour, estimate in fresh.items() if estimate != Estimate()}
        for estimates, sign in ((after, 1), ({} if stale == [ALL_TIME] else before, -1)):  # Those were forgotten.
            for hour in estimates.keys() - kept.keys():
                state.sums.add(estimates[hour], sign)
        if after != before:
            self._days.put(day, Day(after))
            state.last_day = max(state.last_day, day)

    def _of_hour(self, hour: int, own: Evidence, witnesses: Mapping[str, Evidence], old: Estimate | None) -> Estimate:
        ledger, found = self.ledger, Estimate()
        start, end = max(hour * HOUR, ledger.parts.current.since), (hour + 1) * HOUR
        excluded: list[Tally] = []
        filled, suspect = 0.0, []
        for entry, (tally, trust) in own.by_hour[hour]:
            if tally is None and not entry.fills:
                excluded += filter(None, [entry.tally.between(start, end)])
            elif tally and (share := tally.between(start, end)):
                filled += share.seconds * bool(entry.fills)
                suspect += [share] * (trust == "suspect")
        gaps, unfilled = self._gaps(start, end), sum(tally.seconds for tally in excluded) - filled
        unfilled = unfilled if unfilled > 1e-6 else 0.0
        missing = union([*gaps, *((tally.start, tally.end) for tally in excluded if unfilled)])
        at_sea = [part for period in missing for part in outside(ledger.rulings.out_of_service, *period)]
        doubted = union((tally.start, tally.end) for tally in suspect)

        sea = ledger.site.timeline.at(sum((at_sea or doubted or [(start, end)])[0]) // 2)
        sea = sea or next((entry.sea for entry, _ in own.by_hour[hour] if entry.sea), None)
        # The timeline drops its oldest reports.
        cell = sea.cell if sea else next(iter(old.missing.by_sea), None) if old else None

        def basis_of(periods: list[Period], seconds: float) -> Basis:
            sound = {name: evidence.sound_within(hour, periods) for name, evidence in witnesses.items()}
            lent, wear = borrow(sound, self.state.shares, seconds)
            return Basis(lent, wear, {cell: seconds - lent} if cell is not None and seconds - lent > 1e-6 else {})

        if missing:
            seconds = seconds_in(gaps) + unfilled
            working = seconds * seconds_in(at_sea) / seconds_in(missing)
            found.missing = basis_of(at_sea, working)
            found.missing.out_of_service = seconds - working
        if seconds := sum(tally.seconds for tally in suspect):
            found.suspect = basis = basis_of(doubted, seconds)
            if (rate := self.long_term_rate()) is None and basis.borrowed_seconds:
                rate = basis.borrowed_wear / basis.borrowed_seconds
            if rate is not None:
                found.compared, found.measured = seconds, sum(tally.wear for tally in suspect)
                found.surplus = max(0.0, self._wear_in(seconds, basis, rate) - found.measured)
        return found


_EvidenceOf = Callable[[Estimates], Evidence]


def _evidence_of(hours: list[int], owner: Estimates) -> Evidence:
    return Evidence(owner.ledger, min(hours) * HOUR, (max(hours) + 1) * HOUR)


def refresh(screws: Sequence[Estimates], channels: Sequence[Estimates], horizon: int) -> None:
    """Bring one WEC's estimates up to its newest sample. If the disk fails meanwhile, the next call does it all."""
    everyone = [*screws, *channels]
    for one in everyone:
        state, first = one.state, one.ledger.coverage.first or horizon
        for period in outside(union([(state.first, state.horizon - SILENT_AFTER - SECOND)]), first, horizon):
            one.ledger.mark_stale(*period)
        state.first, state.horizon = first, horizon
    stale = union(period for one in everyone for period in one.ledger.state.stale)
    for one in everyone if stale == [ALL_TIME] else ():
        one.forget()
    plans = {one: one._plan(stale) for one in everyone}
    for day in sorted({day for plan in plans.values() for day in plan}):
        evidence = cache(partial(_evidence_of, [hour for plan in plans.values() for hour in plan.get(day, ())]))
        for one in (one for one in everyone if day in plans[one]):
            neighbours = [other for other in screws if other is not one] if one in screws else []
            one._update(day, stale, plans[one][day], evidence, neighbours)
    for one in everyone:
        one.ledger.state.stale = []
        one.ledger.book.fold(horizon - KEPT_BY_THE_MINUTE)  # Only now, so that the estimates have had the minutes.
