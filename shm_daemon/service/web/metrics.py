"""/metrics, read from the state at scrape time. Alarms are always those of the moment."""

import asyncio
import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from aiohttp import web
from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from shm_daemon import __version__
from shm_daemon.ingest.samples import REFUSAL_REASONS
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.views.figures import figures
from shm_daemon.monitor.views.status import wec_status
from shm_daemon.monitor.wec import Wec
from shm_daemon.service.clock import now
from shm_daemon.service.engine import Engine
from shm_daemon.service.turns import in_turns
from shm_daemon.service.web.base import Handlers

_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_MANY_WECS = 250  # Of more, a scrape gives the figures that were prepared for it,
_OLDEST_SECONDS = 100.0  # unless those are this old.
_ROUND_SECONDS = 60  # in which all are prepared anew


def _family(name: str, text: str, labels: list[str]) -> CounterMetricFamily | GaugeMetricFamily:
    return (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(f"shm_{name}", text, labels=labels)


class MetricsHandlers(Handlers):
    """A farm has 100,000 figures. prometheus_client would take a second to format those, so it writes only each
    metric's head. And a large farm's figures are worked out between the scrapes."""

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._heads: dict[str, str] = {}  # by metric
        self._lines: dict[str, dict[str, str]] = {}  # by metric and WEC
        self._made = dict.fromkeys([*self.farm.wecs, ""], -math.inf)  # when each WEC's were, and the farm's
        self._is_large = len(self.farm.wecs) > _MANY_WECS

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/metrics", self.scrape)]

    async def prepare(self) -> None:
        """Renews a few WECs' figures at a time, for as long as the daemon runs."""
        owners = list(self._made)
        await self._renew(owners if self._is_large else [])
        while self._is_large:
            for second in range(_ROUND_SECONDS):
                await asyncio.gather(self._renew(owners[second::_ROUND_SECONDS]), asyncio.sleep(1))

    async def scrape(self, request: web.Request) -> web.Response:
        engine, oldest = self.engine, now().monotonic - _OLDEST_SECONDS * self._is_large
        await self._renew(owner for owner in list(self._made) if self._made[owner] <= oldest)
        names = in_turns(list(self._lines))
        texts = ["".join([self._heads[name], *self._lines[name].values()]).encode() async for name in names]
        rest = chain(_alarms(engine), _replacements(engine), _daemon(engine), ProcessCollector(registry=None).collect())
        body = b"".join([*texts, generate_latest(_Fixed(rest))])
        return web.Response(body=body, headers={"Content-Type": _CONTENT_TYPE})

    async def _renew(self, owners: Iterable[str]) -> None:
        async for owner in in_turns(owners):
            if owner:
                self._renew_wec(self.farm.wecs[owner], now())
            else:
                self._keep("", [("farm", {}, await self.engine.farm_status())])
            self._made[owner] = now().monotonic

    def _renew_wec(self, wec: Wec, moment: Now) -> None:
        """A WEC whose status fails is left out, and has an alarm instead."""
        views: list[tuple[str, dict[str, str], View]] = []
        if status := self.farm.attempt(wec, partial(wec_status, wec, moment, routine=self._is_large), moment):
            views.append(("wec", {"wec": wec.id}, status))
            for family, parts in (("screw", status.screws), ("channel", status.channels)):
                views += [(family, {"wec": wec.id, family: part.id}, part) for part in parts]
        self._keep(wec.id, views)

    def _keep(self, owner: str, views: Iterable[tuple[str, dict[str, str], View]]) -> None:
        """The figures of these take the place of all that their owner had."""
        for lines in self._lines.values():
            lines.pop(owner, None)
        for prefix, labels, view in views:
            own = _pairs(labels.items())
            plain = ",".join(own)
            for name, more, value, text, _ in figures(view):
                if (name := f"{prefix}_{name}") not in self._heads:
                    self._heads[name] = generate_latest(_Fixed([_family(name, text, [])])).decode()
                    self._lines[name] = {}
                line = f"shm_{name}{{{','.join(own + _pairs(more)) if more else plain}}} {value!r}\n"
                self._lines[name][owner] = self._lines[name].get(owner, "") + line


def _pairs(labels: Iterable[tuple[str, str]]) -> list[str]:
    # Ids hold no backslash and no line break: the configuration refuses them.
    return [name + '="' + value.replace('"', '\\"') + '"' for name, value in labels]


class _Fixed(Collector):
    def __init__(self, families: Iterable[Metric]) -> None:
        self._families = families

    def collect(self) -> Iterable[Metric]:
        return self._families


def _alarms(engine: Engine) -> Iterator[Metric]:
    labels = ["wec", "component", "kind", "severity"]
    active = _family("alarm_active", "1 while an alarm is active, 0 once it has returned unacknowledged.", labels)
    shelved = _family("alarm_shelved", "1 while an alarm is shelved.", labels)
    for alarm in engine.farm.describe_alarms():
        values = [alarm.wec or "", alarm.component, alarm.kind, alarm.severity]
        active.add_metric(values, alarm.active)
        shelved.add_metric(values, alarm.state == "shelved")
    yield from (active, shelved)


def _replacements(engine: Engine) -> Iterator[Metric]:
    fitted = _family("part_fitted_timestamp_seconds", "When a part was last replaced.", ["wec", "component"])
    for component in engine.farm.components():
        if (part := component.ledger.parts.current).serial is not None:
            fitted.add_metric([component.wec, component.name], part.since / SECOND)
    yield fitted


def _daemon(engine: Engine) -> Iterator[Metric]:
    farm, link, storage, influx = engine.farm, engine.link, engine.storage, engine.influx
    readings = [
        ("messages_total", "MQTT messages received.", farm.messages),
        ("mqtt_connected", "1 while subscribed.", link.client is not None),
        ("mqtt_connections_total", "Connections to the broker.", link.connections),
        ("mqtt_sessions_lost_total", "Reconnections that found the session gone.", link.sessions_lost),
        ("storage_writable", "1 while the state can be saved.", storage.failure is None),
        ("notifications_dropped_total", "Notifications that were refused or crowded out.", farm.notices.dropped),
        ("commits_total", "Transactions written.", storage.commits),
        ("outbox_points", "Points that wait for InfluxDB.", storage.outbox_points),
        ("outbox_bytes", "Their size.", storage.outbox_bytes),
        ("outbox_coarsened_points_total", "Points merged away at the outbox's limit.", storage.coarsened_points),
    ]
    if influx:
        readings += [
            ("influxdb_written_points_total", "Points that InfluxDB took.", influx.written),
            ("influxdb_refused_points_total", "Points that InfluxDB refused, and were set aside.", influx.refused),
            ("influxdb_failures_total", "Writes that had to be tried again.", influx.failures),
        ]
    for name, text, value in readings:
        family = _family(name, text, [])
        family.add_metric([], value)
        yield family
    refusals = {reason: farm.refusals[reason] for reason in REFUSAL_REASONS}
    for name, text, label, values in (
        ("messages_refused_total", "Messages refused in whole or in part.", "reason", refusals),
        ("notifications_sent_total", "Notifications that a route took.", "route", engine.notifier.sent),
        ("notification_failures_total", "Attempts that a route did not take.", "route", engine.notifier.failures),
        ("build_info", "The running version.", "version", {__version__: 1}),
    ):
        family = _family(name, text, [label])
        for key, count in values.items():
            family.add_metric([key], count)
        yield family
