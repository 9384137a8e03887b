"""/metrics, read from the state at scrape time."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from shm_daemon import __version__
from shm_daemon.ingest.samples import REFUSAL_REASONS
from shm_daemon.monitor import figures
from shm_daemon.monitor.life import Status
from shm_daemon.service.clock import now
from shm_daemon.service.engine import Engine


def _family(name: str, text: str, labels: list[str]) -> CounterMetricFamily | GaugeMetricFamily:
    return (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(f"shm_{name}", text, labels=labels)


def _families(
    prefix: str, wanted: tuple[figures.Figure, ...], statuses: list[tuple[dict[str, str], Status]]
) -> Iterator[Metric]:
    for metric, variants in groupby(wanted, key=attrgetter("metric")):
        family = None
        for figure in variants:
            name = f"{prefix}_{metric}"
            family = family or _family(name, figure.text, [])
            for labels, status in statuses:
                if (value := figure.of(status)) is not None:
                    family.add_sample(f"shm_{name}", labels | dict(figure.labels), value)
        if family and family.samples:
            yield family


class _Collector(Collector):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def collect(self) -> Iterator[Metric]:
        yield from self._figures()
        yield from self._alarms()
        yield from self._daemon()

    def _figures(self) -> Iterator[Metric]:
        status = self._engine.farm.status(now())
        wecs = status["wecs"]
        for family, wanted in (("screw", figures.SCREW), ("channel", figures.CHANNEL)):
            parts = [({"wec": wec["id"], family: part["id"]}, part) for wec in wecs for part in wec[f"{family}s"]]
            yield from _families(family, wanted, parts)
        yield from _families("wec", figures.WEC, [({"wec": wec["id"]}, wec) for wec in wecs])
        yield from _families("farm", figures.FARM, [({}, status["farm"])])

    def _alarms(self) -> Iterator[Metric]:
        labels = ["wec", "component", "kind", "severity"]
        active = _family("alarm_active", "1 while an alarm is active, 0 once it has returned unacknowledged.", labels)
        shelved = _family("alarm_shelved", "1 while an alarm is shelved.", labels)
        for alarm in self._engine.farm.describe_alarms():
            values = [alarm[label] or "" for label in labels]
            active.add_metric(values, alarm["active"])
            shelved.add_metric(values, alarm["state"] == "shelved")
        yield from (active, shelved)

    def _daemon(self) -> Iterator[Metric]:
        engine = self._engine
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


def build_registry(engine: Engine) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Collector(engine))
    ProcessCollector(registry=registry)
    return registry
