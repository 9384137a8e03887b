"""The monitor of all configured WECs: routes messages to their components."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from shm_daemon.config.settings import Settings
from shm_daemon.fatigue.weibull import failure_probability_within
from shm_daemon.ingest import topics
from shm_daemon.ingest.payload import decode_samples
from shm_daemon.ingest.samples import RefusalError, Samples
from shm_daemon.ingest.sea_state import SeaReport, decode_sea_state
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.alarms import Alarms, News
from shm_daemon.monitor.clock import DAY, EARLIEST, Now
from shm_daemon.monitor.component import Component, Context
from shm_daemon.monitor.journal import Journal, Shelf
from shm_daemon.monitor.life import Status, quantiles
from shm_daemon.monitor.notices import Notices
from shm_daemon.monitor.review import Reviewer
from shm_daemon.monitor.screw import Screw
from shm_daemon.monitor.wec import Wec

REFUSED_LOG = "refused"
REFUSED_POINTS_LOG = "refused_points"
_KEPT_PAYLOAD_BYTES = 16_384
_MANY_COMPONENTS = 100  # Beyond this, the page shows seconds of live samples and not a minute.
_WITNESS_BUDGET = 500_000  # For all components together: 8 MB.


class Route(NamedTuple):
    screws: list[Screw]  # that share the message's force
    lead: float


class Farm:
    def __init__(self, settings: Settings, journal: Journal) -> None:
        self.journal = journal
        self.alarmed: set[str] = set()  # The WECs whose alarms should be published; "" stands for the daemon.
        self._stirred: dict[Alarms, None] = {}  # Those that may have news.
        self.messages = 0
        self.refusals: Counter[str] = Counter()
        self._max_payload = settings.mqtt.max_payload
        count = sum(len(wec.screws) for wec in settings.wec)
        context = Context(
            journal=journal,
            alarms=settings.alarms,
            condition=settings.condition,
            point_interval=round(settings.influxdb.interval * SECOND) if settings.influxdb else None,
            witnesses=min(16_384, max(64, _WITNESS_BUDGET // count)),
            trace_length=60 * SECOND if count <= _MANY_COMPONENTS else 0,
            on_alarm=lambda alarms: self._stirred.setdefault(alarms),
        )
        self.alarms = context.alarms_for(Shelf(journal, "", "daemon"))
        self._horizon = settings.forecast.horizon
        self._reviewer = Reviewer(journal if settings.influxdb else None)
        self.wecs = {wec.id: Wec(context, wec) for wec in settings.wec}
        self._all_alarms = [self.alarms, *(alarms for wec in self.wecs.values() for alarms in wec.all_alarms())]
        self.notices = Notices(Shelf(journal, "", "daemon"), settings.notify)
        self.notices.resume([alarm for alarms in self._all_alarms for alarm in alarms.announced()])
        self._sea_routes = {topics.sea_state(wec.id): wec for wec in self.wecs.values()}
        self._routes: dict[str, Route] = {}
        for wec in self.wecs.values():
            lead = wec.settings.ball_screw.lead
            self._routes[topics.samples(wec.id, "pto")] = Route(wec.screws, lead)
            self._routes.update({topics.samples(wec.id, s.name): Route([s], lead) for s in wec.screws})

    def components(self) -> Iterator[Component]:
        for wec in self.wecs.values():
            yield from wec.components.values()

    def alarms_of(self, wec: str, component: str) -> Alarms | None:
        candidates = self.wecs[wec].all_alarms() if wec in self.wecs else [self.alarms] * (wec == "")
        return next((alarms for alarms in candidates if alarms.component == component), None)

    def receive(self, topic: str, payload: bytes, now: Now) -> RefusalError | None:
        """Count a message, or log and return why it was refused."""
        self.messages += 1
        refusal = None
        try:
            if topic in self._sea_routes:
                self._sea_routes[topic].report_sea(self._decode_sea(payload, now))
                return None
            screws, samples = self._decode(topic, payload)
        except RefusalError as error:
            refusal = error
        else:
            for screw in screws:
                try:
                    screw.receive(samples, now)
                except RefusalError as error:
                    refusal = error
        if refusal:
            self.refuse(topic, payload, refusal, now)
        if self._stirred:
            self.spread_news(now)
        return refusal

    def watch(self, topic: str, payload: bytes, now: Now) -> None:
        """Check a message's limits and nothing else. It will come again to be counted."""
        try:
            screws, samples = self._decode(topic, payload)
        except RefusalError:
            return
        for screw in screws:
            screw.preview(samples, now)

    def backfill(self, topic: str, payload: bytes, now: Now) -> dict[str, int]:
        """Count a message from a logger's record. Returns how many samples each component gained."""
        screws, samples = self._decode(topic, payload)
        gained = {}
        for screw in screws:
            before = screw.ledger.totals.samples
            screw.backfill(samples, now)
            gained[screw.name] = screw.ledger.totals.samples - before
        return gained

    def refuse(self, topic: str, payload: bytes, refusal: RefusalError, now: Now) -> None:
        self.refusals[refusal.reason] += 1
        entry = {
            "time": to_iso(now.wall),
            "topic": topic[:512],
            "reason": refusal.reason,
            "detail": str(refusal),
            "bytes": len(payload),
            "payload": payload[:_KEPT_PAYLOAD_BYTES].decode(errors="backslashreplace"),
        }
        self.journal.log(REFUSED_LOG, entry)

    def tick(self, now: Now) -> None:
        """Call about once a second."""
        for wec in self.wecs.values():
            for component in wec.components.values():
                component.tick(now)
            self._reviewer.review(wec, now)
        self._reviewer.review_farm(self.outlook, now)
        self._stirred.update({alarms: None for alarms in self._all_alarms if alarms.has_shelved})
        self.spread_news(now)
        self.notices.tick(now)

    def spread_news(self, now: Now) -> None:
        """Pass what has happened to the alarms on to the outbox. Call it before the journal is taken."""
        by_wec: dict[str, list[News]] = {}
        while self._stirred:
            alarms = next(iter(self._stirred))
            by_wec.setdefault(alarms.wec, []).extend(alarms.news(now))
            del self._stirred[alarms]
            if alarms.outdated:
                alarms.outdated = False
                self.alarmed.add(alarms.wec)
        for wec, news in by_wec.items():
            self.notices.add(wec, news, now)

    def outlook(self) -> Status:
        """Time to the first failure, and expected failures (D5.1, Eqs. 3.59, 3.62), of the WECs with a forecast."""
        known = [parts for wec in self.wecs.values() if (parts := wec.ageing())]
        expected = sum(failure_probability_within(parts, self._horizon) for parts in known)
        return {
            "wecs_with_forecast": len(known),
            "remaining_life_quantiles_seconds": quantiles([part for parts in known for part in parts]),
            "expected_failures": expected if known else None,
            "horizon_seconds": self._horizon,
        }

    def status(self, now: Now) -> Status:
        return {"farm": self.outlook(), "wecs": [wec.status(now) for wec in self.wecs.values()]}

    def describe_alarms(self) -> list[dict[str, Any]]:
        return self.alarms.describe() + [alarm for wec in self.wecs.values() for alarm in wec.describe_alarms()]

    def _decode(self, topic: str, payload: bytes) -> tuple[list[Screw], Samples]:
        route = self._routes.get(topic)
        if route is None:
            raise RefusalError("unknown_topic", "no configured component has this topic. Check its ids")
        self._check_size(payload)
        return route.screws, decode_samples(payload, route.lead, len(route.screws))

    def _decode_sea(self, payload: bytes, now: Now) -> SeaReport:
        self._check_size(payload)
        report = decode_sea_state(payload)
        if report.time < EARLIEST:
            raise RefusalError("too_old", f"The stamp {to_iso(report.time)} is too old to be right")
        if now.is_set and report.time > now.wall + 366 * DAY:
            raise RefusalError("in_future", f"The stamp {to_iso(report.time)} is in the future")
        return report

    def _check_size(self, payload: bytes) -> None:
        if len(payload) > self._max_payload:
            raise RefusalError(
                "too_large", f"{len(payload)} bytes are over mqtt.max_payload. Send shorter batches, or raise it"
            )
