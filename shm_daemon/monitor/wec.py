"""One WEC: its components, its sea, and what follows for it as a whole."""

import math
from zlib import crc32

from shm_daemon.config.settings import WecSettings
from shm_daemon.fatigue.ball_screw import mean_load
from shm_daemon.fatigue.weibull import Ageing
from shm_daemon.ingest.reports import OperatingReport, SeaReport
from shm_daemon.ingest.samples import RefusalError
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.alarms.life_cycle import Alarms
from shm_daemon.monitor.alarms.status import AlarmStatus
from shm_daemon.monitor.clock import DAY, EARLIEST, HOUR, MINUTE, Now
from shm_daemon.monitor.components.channel import Channel
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.components.state import Context
from shm_daemon.monitor.condition.heating import Heating
from shm_daemon.monitor.forecast import estimates, service
from shm_daemon.monitor.forecast.life import DamageBalance, Seasons
from shm_daemon.monitor.forecast.review import DEADBAND, Basis, review_damage, review_life, review_service
from shm_daemon.monitor.forecast.service import LatestService
from shm_daemon.monitor.journal import JournalScope
from shm_daemon.monitor.sensors.judge import SensorJudge
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.wear.ledger import Site
from shm_daemon.monitor.wear.rulings import Rulings
from shm_daemon.monitor.wear.sea import SeaTimeline
from shm_daemon.monitor.wording import percent

_LEAST_SECONDS_FOR_IMBALANCE = 600.0
_LEAST_LOAD_FOR_IMBALANCE = 0.02  # of the rating; below it, the sensors' offsets decide
REVIEW_SECONDS = 5.0
_LARGE_REVIEW_SECONDS = 15.0  # Longer than batches wait to be counted, or that would pass for a pause.
_LARGE_REFRESH_SECONDS = 300  # In the hour after a gap, each refresh reads a day of every screw's entries.


class Wec:
    def __init__(self, context: Context, settings: WecSettings) -> None:
        self.id = settings.id
        self.settings = settings
        self._context = context
        scope = JournalScope(context.journal, self.id, "pto")
        self.alarms = context.alarms_for(scope)
        self.incidents = context.incidents[self.id]
        self.timeline = SeaTimeline(scope)
        self.rulings = Rulings(scope)
        site = Site(self.timeline, self.rulings, settings.scatter_diagram, settings.design_matrix)
        self.screws = [Screw(context, self.id, screw, settings.screw, site) for screw in settings.screws]
        SensorJudge.join([screw.sensors for screw in self.screws])
        Heating.join([screw.condition.heating for screw in self.screws])
        for screw in self.screws:
            screw.neighbours = [other.estimates for other in self.screws]
        self.channels = [Channel(context, self.id, channel, site) for channel in settings.channel]
        self.components: dict[str, Component] = {part.name: part for part in (*self.screws, *self.channels)}
        self._reviewed_at = -math.inf
        self._reviewed = self._refreshed = 0  # The newest sample at the last review, and at the last refresh.
        self._reviewed_changes = -1
        self._refresh_at: float | None = None

    def tick(self, now: Now) -> bool:
        """Call about once a second. True if it was time for a review."""
        for component in self.components.values():
            component.tick(now)
        if (newest := self.newest) is None:
            return False
        due = now.monotonic - self._reviewed_at >= (_LARGE_REVIEW_SECONDS if self.is_one_of_many else REVIEW_SECONDS)
        has_paused = due and newest == self._reviewed and self.id not in self._context.waiting
        if self._is_time_to_refresh(newest, now) or has_paused:
            self.refresh()
        if not due:
            return False
        self._reviewed_at, self._reviewed = now.monotonic, newest
        if self._reviewed_changes != self.changes:
            self.review()
            self._reviewed_changes = self.changes
        return True

    def _is_time_to_refresh(self, newest: int, now: Now) -> bool:
        if not self.is_one_of_many:
            return newest - self._refreshed >= MINUTE
        if self._refresh_at is None:  # The WECs take turns.
            self._refresh_at = now.monotonic + crc32(self.id.encode()) % _LARGE_REFRESH_SECONDS
        if is_time := now.monotonic >= self._refresh_at:
            self._refresh_at = now.monotonic + _LARGE_REFRESH_SECONDS
        return is_time

    def count_waiting(self) -> None:
        for component in self.components.values():
            component.intake.count_waiting()

    @property
    def changes(self) -> int:
        """What was worked out from its components holds for as long as this stays."""
        return sum([component.changes for component in self.components.values()])

    @property
    def newest(self) -> int | None:
        return max(filter(None, (part.coverage.newest for part in self.components.values())), default=None)

    def refresh(self) -> None:
        """Bring the estimates up to date."""
        newest, components = self.newest or 0, self.components.values()
        if newest != self._refreshed or any(component.ledger.state.stale for component in components):
            estimates.refresh([s.estimates for s in self.screws], [c.estimates for c in self.channels], newest)
            self._refreshed = newest
            for component in components:
                component.changed()

    @property
    def is_one_of_many(self) -> bool:
        return self._context.large

    def in_service(self, now: Now) -> bool:
        time = now.wall if now.is_set else self.newest or ALWAYS - 1
        return any(component.ledger.in_service(time) for component in self.components.values())

    def all_alarms(self) -> list[Alarms]:
        return [self.alarms, *(component.alarms for component in self.components.values())]

    def take_report(self, report: SeaReport | OperatingReport, now: Now) -> RefusalError | None:
        if report.time < EARLIEST:
            return RefusalError("too_old", f"The stamp {to_iso(report.time)} is too old to be right")
        if now.is_set and report.time > now.wall + 366 * DAY:
            return RefusalError("in_future", f"The stamp {to_iso(report.time)} is in the future")
        if isinstance(report, OperatingReport):
            if self.rulings.report(report.time, in_service=report.in_service):
                for component in self.components.values():
                    component.ledger.follow_operating_state()
                    component.changed()
            return None
        for change in self.timeline.add(report):
            for component in self.components.values():
                component.reassign(change)
        return None

    def next_service(self) -> int | None:
        """As configured, or else when the first screw has been in for its design life."""
        if self.settings.next_service:
            return round(self.settings.next_service.timestamp()) * SECOND
        starts = [
            screw.coverage.first if (since := screw.ledger.parts.current.since) == -ALWAYS else since
            for screw in self.screws
        ]
        start = min(filter(None, starts), default=None)
        return None if start is None else start + round(self.settings.screw.design_life) * SECOND

    def seconds_to_service(self) -> float | None:
        """From the newest sample. It is below zero once the service is overdue."""
        due, newest = self.next_service(), self.newest
        return (due - newest) / SECOND if due and newest else None

    def seconds_to_last(self) -> float | None:
        """How long its parts must last."""
        seconds = self.seconds_to_service()
        return seconds if seconds is None or seconds > 0 else service.OVERDUE_SECONDS

    def seasons(self) -> Seasons:
        """Those of the screw that wears fastest."""
        fastest = max(self.screws, key=lambda screw: screw.estimates.long_term_rate() or 0.0, default=None)
        return Seasons((self.newest or 0) / SECOND, fastest.seasons().calendar if fastest else None)

    def is_provisional(self) -> bool:
        return any(component.is_provisional() for component in self.components.values())

    def latest_service(self) -> LatestService:
        """By the parts whose rate is known."""
        dates = [LatestService(service.channel_seconds(c.balance(), c.seasons()), c.name) for c in self.channels]
        if balances := [screw.balance() for screw in self.screws]:
            exponent, risk = self.settings.screw.weibull_exponent, self._context.accepted_risk
            dates.append(LatestService(service.pto_seconds(balances, exponent, risk, self.seasons()), "pto"))
        return min(dates)

    def allowed_rates(self, balances: list[DamageBalance], seconds: float) -> list[float]:
        """Of its screws, given their balances."""
        exponent, risk = self.settings.screw.weibull_exponent, self._context.accepted_risk
        return service.allowed_rates(balances, exponent, risk, self.seasons(), seconds)

    def ageing(self) -> list[Ageing] | None:
        """None while any screw's rate is unknown: the others alone would promise too much."""
        parts = [screw.ageing() for screw in self.screws]
        known = [part for part in parts if part]
        return known if known and len(known) == len(parts) else None

    def load_imbalance(self) -> float | None:
        """How far the most loaded screw was above the mean in the last hour, as a share of the mean."""
        hours = [hour for screw in self.screws if (hour := screw.ledger.history.recent(HOUR)) and hour.cycles]
        if len(hours) < max(2, len(self.screws)):
            return None
        seconds, ends = [hour.seconds for hour in hours], [hour.end for hour in hours]
        if min(seconds) < max(_LEAST_SECONDS_FOR_IMBALANCE, 0.95 * max(seconds)) or max(ends) - min(ends) > HOUR / 20:
            return None  # They did not see the same waves.
        screw = self.settings.screw
        loads = [mean_load(hour.wear, hour.cycles, screw.exponent) for hour in hours]
        if max(loads) < _LEAST_LOAD_FOR_IMBALANCE * screw.dynamic_load_rating:
            return None
        return max(0.0, max(loads) * len(loads) / sum(loads) - 1)

    def review(self) -> None:
        """Raise or clear the alarms that rest on totals and forecasts."""
        newest, to_service, settings = self.newest, self.seconds_to_service(), self._context.alarms
        if newest is None:
            return
        bases = []
        for component in self.components.values():
            balance, seconds = component.balance(), component.ledger.totals.seconds.value
            bases.append(basis := Basis(seconds >= settings.forecast_after, component.is_provisional()))
            review_damage(component.alarms, balance.used, settings, newest)
            review_life(component.alarms, component.remaining_life(balance), to_service, newest, basis)
        basis = Basis(any(one.mature for one in bases), any(one.provisional for one in bases))
        risk = self._context.accepted_risk
        review_service(self.alarms, self.latest_service(), self.next_service(), newest, risk, basis)
        imbalance, allowed = self.load_imbalance(), self._context.condition.load_imbalance
        if imbalance is not None and imbalance > allowed:
            detail = f"One screw carried {percent(imbalance)} more than the mean in the last hour."
            self.alarms.set("load_imbalance", newest, detail)
        elif imbalance is not None and imbalance < DEADBAND * allowed:
            self.alarms.clear("load_imbalance")

    def describe_alarms(self) -> list[AlarmStatus]:
        return [alarm for alarms in self.all_alarms() for alarm in alarms.describe()]
