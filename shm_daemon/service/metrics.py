"""/metrics, read from the state at scrape time."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from shm_daemon import __version__
from shm_daemon.ingest.samples import REFUSAL_REASONS
from shm_daemon.service.engine import Engine

# The metric's name after "shm_screw_", its status field, and its help text.
_SCREW = (
    ("samples_total", "samples", "Samples counted."),
    ("skipped_samples_total", "skipped_samples", "Samples with a missing or implausible force or speed."),
    ("observed_seconds_total", "observed_seconds", "Time that counted samples cover."),
    ("unobserved_seconds", "unobserved_seconds", "Uncovered time between the first and the newest sample."),
    ("revolutions_total", "revolutions", "Revolutions in either direction."),
    ("pseudo_damage_total", "pseudo_damage", "Sum of revolutions times force to the exponent."),
    ("damage_ratio", "damage", "Measured damage; 1 is the L10 life."),
    ("estimated_unobserved_damage_ratio", "estimated_unobserved_damage", "Estimated damage in unobserved time."),
    ("damage_intensity_per_second", "damage_intensity_per_second", "Damage rate in the newest minute of samples."),
    ("equivalent_force_newtons", "equivalent_force_newtons", "Equivalent force so far, Feq,T."),
    ("equivalent_force_margin_newtons", "equivalent_force_margin_newtons", "Load rating less Feq,T."),
    ("l10_life_seconds", "l10_life_seconds", "L10 life at the mean rate so far."),
    ("remaining_life_seconds", "remaining_life_seconds", "Time until the L10 life is reached."),
)


def _family(name: str, text: str, labels: list[str]) -> CounterMetricFamily | GaugeMetricFamily:
    return (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(f"shm_{name}", text, labels=labels)


class _Collector(Collector):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def collect(self) -> Iterator[Metric]:
        yield from self._screws()
        yield self._alarms()
        yield from self._daemon()

    def _screws(self) -> Iterator[Metric]:
        statuses = [([wec.id, s.id], s.status()) for wec in self._engine.farm.wecs.values() for s in wec.screws]
        for name, field, text in _SCREW:
            family = _family(f"screw_{name}", text, ["wec", "screw"])
            for labels, status in statuses:
                if status[field] is not None:
                    family.add_metric(labels, status[field])
            yield family

    def _alarms(self) -> Metric:
        labels = ["wec", "component", "kind", "severity"]
        family = _family("alarm_active", "1 while an alarm is active, 0 once it has returned unacknowledged.", labels)
        for alarm in self._engine.farm.describe_alarms():
            family.add_metric([alarm[label] or "" for label in labels], alarm["active"])
        return family

    def _daemon(self) -> Iterator[Metric]:
        engine = self._engine
        farm, link, storage, influx = engine.farm, engine.link, engine.storage, engine.influx
        figures = [
            ("messages_total", "MQTT messages received.", farm.messages),
            ("mqtt_connected", "1 while subscribed.", link.client is not None),
            ("mqtt_connections_total", "Connections to the broker.", link.connections),
            ("mqtt_sessions_lost_total", "Reconnections that found the session gone.", link.sessions_lost),
            ("storage_writable", "1 while the state can be saved.", storage.failure is None),
            ("commits_total", "Transactions written.", storage.commits),
            ("outbox_points", "Points that wait for InfluxDB.", storage.outbox_points),
            ("outbox_bytes", "Their size.", storage.outbox_bytes),
            ("outbox_coarsened_points_total", "Points merged away at the outbox's limit.", storage.coarsened_points),
        ]
        if influx:
            figures += [
                ("influxdb_written_points_total", "Points that InfluxDB took.", influx.written),
                ("influxdb_refused_points_total", "Points that InfluxDB refused, and were set aside.", influx.refused),
                ("influxdb_failures_total", "Writes that had to be tried again.", influx.failures),
            ]
        for name, text, value in figures:
            family = _family(name, text, [])
            family.add_metric([], value)
            yield family
        refused = _family("messages_refused_total", "Messages refused in whole or in part.", ["reason"])
        for reason in REFUSAL_REASONS:
            refused.add_metric([reason], farm.refusals[reason])
        yield refused
        build = _family("build_info", "The running version.", ["version"])
        build.add_metric([__version__], 1)
        yield build


def build_registry(engine: Engine) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Collector(engine))
    ProcessCollector(registry=registry)
    return registry
