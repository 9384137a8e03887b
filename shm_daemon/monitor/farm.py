"""The monitor of all configured WECs."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby
from typing import TypeVar

from shm_daemon.config.settings import Settings
from shm_daemon.config.sources import SourceSettings
from shm_daemon.fatigue.weibull import Ageing
from shm_daemon.ingest import topics
from shm_daemon.ingest.reports import OperatingReport, SeaReport
from shm_daemon.ingest.samples import KEPT_PAYLOAD_BYTES, RefusalError, Samples
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.alarms.incidents import Incident
from shm_daemon.monitor.alarms.life_cycle import Alarms, News
from shm_daemon.monitor.alarms.notices import Notices
from shm_daemon.monitor.alarms.status import AlarmStatus
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.state import Context
from shm_daemon.monitor.journal import Journal, JournalScope
from shm_daemon.monitor.routing.deliveries import Delivery
from shm_daemon.monitor.routing.dispatcher import Dispatcher, plan_for
from shm_daemon.monitor.routing.router import Router, scale_of
from shm_daemon.monitor.routing.shortcuts import Shortcut, shortcut_after
from shm_daemon.monitor.routing.wiring import Hearing, Wiring
from shm_daemon.monitor.views.forecast_points import ForecastPoints
from shm_daemon.monitor.views.points import PointWriter
from shm_daemon.monitor.views.status import farm_status
from shm_daemon.monitor.views.status_types import FarmStatus
from shm_daemon.monitor.wec import Wec

T = TypeVar("T")

REFUSED_LOG = "refused"
REFUSED_POINTS_LOG = "refused_points"
_MANY_COMPONENTS = 100  # Beyond this, batches wait to be counted together, and the page shows seconds of them.
_LARGE_REST_SECONDS = 2.5  # So a large farm's WECs get every third tick.
_RECOVERY_SECONDS = 120.0  # Longer than between any two runs of a WEC's periodic work.
_WITNESS_BUDGET = 500_000  # For all components together: 8 MB.


class RefusedMessage(View):
    time: str
    topic: str
    reason: str
    detail: str
    bytes: int
    payload: str


class RefusedPoint(View):
    time: str
    detail: str
    line: str


class Farm:
    def __init__(self, settings: Settings, journal: Journal) -> None:
        self.journal = journal
        self.alarmed: set[str] = set()  # The WECs whose alarms should be published; "" stands for the daemon.
        self._stirred: dict[Alarms, None] = {}  # Those that may have news.
        self.on_defect: Callable[[str], None] = lambda wec: None  # Called while the exception is being handled.
        self._failed_at: dict[str, float] = {}
        self.messages = 0
        self.refusals: Counter[str] = Counter()
        count = sum(len(wec.screws) + len(wec.channel) for wec in settings.wec)
        context = Context(
            journal=journal,
            alarms=settings.alarms,
            condition=settings.condition,
            accepted_risk=settings.forecast.accepted_risk,
            witnesses=min(16_384, max(64, _WITNESS_BUDGET // count)),
            trace_length=60 * SECOND if count <= _MANY_COMPONENTS else 0,
            large=count > _MANY_COMPONENTS,
            on_alarm=lambda alarms: self._stirred.setdefault(alarms),
        )
        self.alarms = context.alarms_for(JournalScope(journal, "", "daemon"))
        self.wecs = {wec.id: Wec(context, wec) for wec in settings.wec}
        self._incidents = context.incidents
        self._unreviewed = set(self._incidents)  # The WECs whose incidents may have changed.
        self._waiting = context.waiting
        self._rest = _LARGE_REST_SECONDS if context.large else 0.0
        self._rests_until: dict[str, float] = {}
        self._horizon = settings.forecast.horizon
        self._forecast_points = ForecastPoints(journal) if settings.influxdb else None
        if settings.influxdb:
            for part in self.components():
                part.points, part.row_width = PointWriter(part, round(settings.influxdb.interval * SECOND)), SECOND
        self._all_alarms = [self.alarms, *(alarms for wec in self.wecs.values() for alarms in wec.all_alarms())]
        self._shelving = {alarms: None for alarms in self._all_alarms if alarms.has_shelved}  # It ends by the clock.
        self.notices = Notices(JournalScope(journal, "", "daemon"), settings.notify)
        self.notices.resume([alarm for alarms in self._all_alarms for alarm in alarms.announced()])

        self.router = Router(settings, journal)
        self._shortcuts: dict[str, Shortcut | None] = {}
        self._max_payload = settings.mqtt.max_payload
        self.wiring = Wiring(settings, self.router)
        for part in self.components():
            part.intake.cause_of_silence = partial(self._cause_of_silence, part)
        for node in self.router.nodes.values():
            node.on_refusal = self.refuse
        self._dispatchers = {(wec.id, "pto"): Dispatcher(wec.screws) for wec in self.wecs.values()}
        self._dispatchers |= {(part.wec, part.name): Dispatcher([part]) for part in self.components()}
        self._mapped: dict[str, list[Dispatcher]] = {}
        for target, group in groupby(sorted(settings.source, key=_target), key=_target):
            sources = list(group)
            self._mapped.setdefault(target[0], []).append(self._dispatchers[target])
            self._dispatchers[target].prepare(
                JournalScope(journal, *target), plan_for(sources, scale_of(settings, sources[0]))
            )

    def components(self) -> Iterator[Component]:
        for wec in self.wecs.values():
            yield from wec.components.values()

    def alarms_of(self, wec: str, component: str) -> Alarms | None:
        candidates = self.wecs[wec].all_alarms() if wec in self.wecs else [self.alarms] * (wec == "")
        return next((alarms for alarms in candidates if alarms.component == component), None)

    def receive(self, topic: str, payload: bytes, now: Now, *, retained: bool = False) -> RefusalError | None:
        """Count a message. If any of it is refused, log and return why."""
        self.messages += 1
        shortcut, refusal = self._shortcuts.get(topic), None
        if shortcut and len(payload) <= self._max_payload and shortcut.takes(payload, now):
            self.wiring.note_accepted(now)
        elif refusal := self._route(topic, payload, now, retained=retained):
            self.refuse(topic, payload, refusal, now)
        if self._stirred:
            self.spread_news(now)
        return refusal

    def take_waiting(self) -> list[Wec]:
        """The WECs whose `count_waiting` must be called before the messages so far are acknowledged."""
        wecs = [self.wecs[wec] for wec in self._waiting]
        self._waiting.clear()
        return wecs

    def watch(self, topic: str, payload: bytes, now: Now, *, retained: bool = False) -> None:
        """Check a message's limits and nothing else. It will come again to be counted."""
        for wec, component, content in self.router.decode(topic, payload, now, retained=retained)[0]:
            if not isinstance(content, SeaReport | OperatingReport):
                self._dispatchers[wec, component].preview(content, now)

    def backfill(self, wec: str, component: str, payload: bytes, now: Now) -> dict[str, int]:
        """Count a message from a logger's record. Returns how many samples each component gained."""
        samples, gained = self.router.own_way(topics.samples(wec, component))[0](payload), {}
        for part in self._dispatchers[wec, component].components:
            before = part.ledger.totals.samples
            part.backfill(samples, now)
            gained[part.name] = part.ledger.totals.samples - before
        self.wecs[wec].refresh()
        return gained

    def link_changed(self, now: Now, *, connected: bool) -> None:
        """Sparkplug's messages are not queued for us, so whatever changed while we were away is unknown."""
        for node in self.router.nodes.values():
            for delivery in node.release(now, at_once=True) + node.interrupt():
                self._deliver(delivery, now)
            if connected:
                node.ask_for_rebirth(now)

    def refuse(self, topic: str, payload: bytes, refusal: RefusalError, now: Now, size: int = 0) -> None:
        """`size` is that of the whole payload, if only its start is at hand."""
        self.refusals[refusal.reason] += 1
        self.wiring.note_refusal(topic, refusal, now)
        entry = RefusedMessage(
            time=to_iso(now.wall),
            topic=topic[:512],
            reason=refusal.reason,
            detail=str(refusal).encode(errors="replace").decode(),
            bytes=size or len(payload),
            payload=payload[:KEPT_PAYLOAD_BYTES].decode(errors="backslashreplace"),
        )
        self.journal.log(REFUSED_LOG, entry)

    def tick_wec(self, wec: Wec, now: Now) -> None:
        """Call about once a second for each WEC, and then `finish_tick`."""
        if now.monotonic < self._rests_until.get(wec.id, -math.inf):
            return
        self._rests_until[wec.id] = now.monotonic + self._rest
        self.attempt(wec, lambda: self._tick_wec(wec, now), now)
        if now.monotonic - self._failed_at.setdefault(wec.id, now.monotonic) > _RECOVERY_SECONDS:
            wec.alarms.clear("internal_error")

    def attempt(self, wec: Wec, work: Callable[[], T], now: Now) -> T | None:
        """Work on one WEC. If it fails, that WEC gets an alarm, and the others go on."""
        try:
            return work()
        except Exception as error:  # noqa: BLE001 - It is a defect of ours, of any kind.
            self._failed_at[wec.id] = now.monotonic
            wec.alarms.set("internal_error", now.wall, f"{error!r:.200}.")
            self.on_defect(wec.id)
            return None

    def _tick_wec(self, wec: Wec, now: Now) -> None:
        for dispatcher in self._mapped.get(wec.id, ()):
            dispatcher.tick(now)
        if wec.tick(now) and self._forecast_points:
            self._forecast_points.write_wec(wec, now)

    def finish_tick(self, now: Now) -> None:
        for node in self.router.nodes.values():
            for delivery in node.release(now):
                self.attempt(self.wecs[delivery.wec], partial(self._deliver, delivery, now), now)
        if self._forecast_points:
            self._forecast_points.write_farm(self.status, now)
        self._stirred.update(self._shelving)
        self.spread_news(now)
        self.notices.tick(now)

    def spread_news(self, now: Now) -> None:
        """Pass what has happened to the alarms on to the outbox. Call it before the journal is taken."""
        by_wec: dict[str, list[News]] = {}
        while self._stirred:
            alarms = next(iter(self._stirred))
            by_wec.setdefault(alarms.wec, []).extend(alarms.news(now))
            del self._stirred[alarms]
            if alarms.has_shelved:
                self._shelving[alarms] = None
            else:
                self._shelving.pop(alarms, None)
            if alarms.outdated:
                alarms.outdated = False
                self.alarmed.add(alarms.wec)
                self._unreviewed.add(alarms.wec)
        while self._unreviewed:
            self._incidents[self._unreviewed.pop()].review(now.wall)
        for wec, news in by_wec.items():
            self.notices.add(wec, news, now)

    def ageing(self, now: Now) -> Iterator[list[Ageing] | None]:
        return (self.attempt(wec, wec.ageing, now) for wec in self.wecs.values())

    def status(self, ageing: Iterable[list[Ageing] | None]) -> FarmStatus:
        """It takes the result of `ageing`, so that a caller can gather that in turns."""
        return farm_status(ageing, self._horizon)

    def describe_alarms(self) -> list[AlarmStatus]:
        return [alarm for alarms in self._all_alarms for alarm in alarms.describe()]

    def incidents(self) -> list[Incident]:
        return [incident for incidents in self._incidents.values() for incident in incidents.open()]

    def _cause_of_silence(self, part: Component, now: Now) -> str:
        return self.wiring.cause_of_silence(hearing_of(part), now)

    def _route(self, topic: str, payload: bytes, now: Now, *, retained: bool) -> RefusalError | None:
        deliveries, refusal = self.router.decode(topic, payload, now, retained=retained)
        self._shortcuts.pop(topic, None)
        for delivery in deliveries:
            fault = self._deliver(delivery, now)
            self.wiring.note_delivery(topic, delivery, fault, now)
            refusal = fault or refusal
            if self._waiting:
                self._find_shortcut(topic, payload, delivery)
        return refusal

    def _find_shortcut(self, topic: str, payload: bytes, delivery: Delivery) -> None:
        wec, component, content = delivery
        if isinstance(content, Samples) and self.router.is_plain(topic):
            part = self._dispatchers[wec, component].sole
            if part and part.intake.is_waiting:
                self._shortcuts[topic] = shortcut_after(payload, content, *self.router.own_way(topic), part)

    def _deliver(self, delivery: Delivery, now: Now) -> RefusalError | None:
        wec, component, content = delivery
        if isinstance(content, SeaReport | OperatingReport):
            return self.wecs[wec].take_report(content, now)
        return self._dispatchers[wec, component].deliver(content, now)


def hearing_of(part: Component) -> Hearing:
    return Hearing(part.wec, part.name, part.intake.heard, part.alarms.is_active("no_data"))


def _target(source: SourceSettings) -> tuple[str, str]:
    return source.wec, source.component
