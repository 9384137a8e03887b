"""/metrics, read from the state at scrape time."""

from collections.abc import Iterable, Iterator
from itertools import chain

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from shm_daemon import __version__
from shm_daemon.ingest.samples import REFUSAL_REASONS
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.views.figures import figures
from shm_daemon.service.engine import Engine
from shm_daemon.service.turns import in_turns

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def _family(name: str, text: str, labels: list[str]) -> CounterMetricFamily | GaugeMetricFamily:
    return (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(f"shm_{name}", text, labels=labels)


class _Lines:
    """The figures of all screws, channels and WECs. A farm has 100,000 of them, and prometheus_client would
    take a second to format those; so it writes each metric's head, and the lines are made here."""

    def __init__(self) -> None:
        self._metrics: dict[tuple[str, str], list[str]] = {}

    def add(self, prefix: str, labels: dict[str, str], status: View) -> None:
        own = _pairs(labels.items())
        plain = ",".join(own)
        for name, more, value, text, _ in figures(status):
            if (lines := self._metrics.get((prefix, name))) is None:
                head = generate_latest(_Fixed([_family(f"{prefix}_{name}", text, [])])).decode()
                lines = self._metrics[prefix, name] = [head]
            lines.append(f"shm_{prefix}_{name}{{{','.join(own + _pairs(more)) if more else plain}}} {value!r}\n")

    def text(self) -> Iterator[bytes]:
        return ("".join(lines).encode() for lines in self._metrics.values())


def _pairs(labels: Iterable[tuple[str, str]]) -> list[str]:
    # Ids hold no backslash and no line break: the configuration refuses them.
    return [name + '="' + value.replace('"', '\\"') + '"' for name, value in labels]


class _Fixed(Collector):
    def __init__(self, families: Iterable[Metric]) -> None:
        self._families = families

    def collect(self) -> Iterable[Metric]:
        return self._families


async def scrape(engine: Engine) -> bytes:
    lines = _Lines()
    async for status in engine.wec_statuses():
        lines.add("wec", {"wec": status.id}, status)
        for family, parts in (("screw", status.screws), ("channel", status.channels)):
            for part in parts:
                lines.add(family, {"wec": status.id, family: part.id}, part)
    lines.add("farm", {}, await engine.farm_status())
    pieces = [piece async for piece in in_turns(lines.text())]
    rest = chain(_alarms(engine), _replacements(engine), _daemon(engine), ProcessCollector(registry=None).collect())
    return b"".join([*pieces, generate_latest(_Fixed(rest))])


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
