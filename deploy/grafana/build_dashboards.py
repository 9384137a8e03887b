"""Writes the dashboards beside this file: python deploy/grafana/build_dashboards.py [FOLDER]"""

import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

from grafana_foundation_sdk.builders import dashboard, stat, table, timeseries
from grafana_foundation_sdk.builders.common import ReduceDataOptions, VizLegendOptions, VizTooltipOptions
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models.dashboard import (
    AnnotationQuery,
    DataTransformerConfig,
    DynamicConfigValue,
    VariableRefresh,
)

PROMETHEUS = common.DataSourceRef(type_val="prometheus", uid="shm-prometheus")
INFLUXDB = common.DataSourceRef(type_val="influxdb", uid="shm-influxdb")
YEAR = 31_536_000
LIFE = "shm_screw_remaining_life_seconds or shm_channel_remaining_life_seconds"
WEC = 'wec="$wec"'
DATE = "time:YYYY-MM-DD"  # of milliseconds since 1970


class Panel(NamedTuple):
    kind: str
    title: str
    unit: str
    queries: dict[str, str]  # by legend


class Target(Builder[Dataquery]):
    """The SDK has no InfluxQL builder, so both kinds of query are given as they are stored."""

    def __init__(self, fields: dict[str, object]) -> None:
        self._fields = fields

    def build(self) -> Dataquery:
        return UnknownDataquery(self._fields)


def influxql(selection: str, measurement: str = "ball_screw", tag: str = "screw") -> str:
    where = "WHERE wec =~ /^${wec:regex}$/ AND $timeFilter"
    return f'SELECT {selection} FROM "{measurement}" {where} GROUP BY time($__interval), "{tag}" fill(null)'


def service_date(labels: str = "") -> str:
    """The daemon counts the time left from the newest sample, so the date must not move on while no data comes."""
    left = f"shm_wec_latest_service_seconds{{{labels}}}"
    age = f"shm_screw_data_age_seconds{{{labels}}} or shm_channel_data_age_seconds{{{labels}}}"
    return f"1000 * (min by (wec) (timestamp({left}) + {left}) - min by (wec) ({age}))"


class Mark(Builder[AnnotationQuery]):
    """An annotation on every graph. The SDK's builder lacks most of the fields of one from Prometheus."""

    def __init__(self, name: str, colour: str, query: str, title: str, *, value_is_time: bool = False) -> None:
        self._annotation = AnnotationQuery(name, PROMETHEUS, icon_color=colour, expr=query, step="60s")
        self._annotation.title_format, self._annotation.text_format = title, "{{wec}} {{component}}"
        self._annotation.use_value_for_time = value_is_time
        self._annotation.placement = None  # By default it hides the switch in a menu.

    def build(self) -> AnnotationQuery:
        return self._annotation


def alarm_marks(severity: str, colour: str, labels: str) -> Mark:
    """Only where an alarm begins. One that lasts for months would shade the whole graph."""
    active = f'shm_alarm_active{{severity="{severity}",{labels}}}[$__interval]'
    query = f"max_over_time({active}) > 0 unless max_over_time({active} offset $__interval) > 0"
    return Mark(f"{severity.capitalize()} alarms", colour, query, "{{kind}}")


def marks(labels: str, *, warnings: bool = True) -> list[Mark]:
    fitted = f"1000 * shm_part_fitted_timestamp_seconds{{{labels}}}"
    return [
        alarm_marks("critical", "red", labels),
        *[alarm_marks("warning", "orange", labels)] * warnings,
        Mark("Replacements", "blue", fitted, "Replaced", value_is_time=True),
    ]


FARM = [
    Panel("stat", "Critical alarms", "none", {"": 'sum(shm_alarm_active{severity="critical"}) or vector(0)'}),
    Panel("stat", "First service, at the latest", DATE, {"": f"min({service_date()})"}),
    Panel("stat", "Failures expected within the horizon", "none", {"": "sum(shm_farm_expected_failures)"}),
    Panel("stat", "Oldest data", "s", {"": "max(shm_screw_data_age_seconds)"}),
    Panel("table", "Service at the latest", DATE, {"": f"sort({service_date()})"}),
    Panel(
        "table",
        "Suspect time",
        "s",
        {"": "sort_desc(max by (wec) (shm_screw_suspect_seconds or shm_channel_suspect_seconds))"},
    ),
    Panel(
        "table",
        "Least life left, years",
        "none",
        {"": f"sort(min by (wec) ({LIFE}) / {YEAR})"},
    ),
    Panel("table", "Active alarms", "none", {"": "max by (wec, component, kind, severity) (shm_alarm_active) == 1"}),
    Panel(
        "graph", "Life used, worst ten", "percentunit", {"{{wec}}": "topk(10, max by (wec) (shm_screw_damage_ratio))"}
    ),
    Panel(
        "graph",
        "Chance of a failure before the service",
        "percentunit",
        {"{{wec}}": "topk(10, shm_wec_failure_before_service_ratio)"},
    ),
]
ONE_WEC = [
    Panel("stat", "Service at the latest", DATE, {"": service_date(WEC)}),
    Panel("stat", "The forecast is provisional", "bool_yes_no", {"": f"shm_wec_forecast_provisional{{{WEC}}}"}),
    Panel("stat", "Failure before the service", "percentunit", {"": f"shm_wec_failure_before_service_ratio{{{WEC}}}"}),
    Panel("stat", "Failure by now", "percentunit", {"": f"shm_wec_failure_probability_ratio{{{WEC}}}"}),
    Panel("stat", "Life used", "percentunit", {"screw {{screw}}": f"shm_screw_damage_ratio{{{WEC}}}"}),
    Panel(
        "stat", "Life left", "suffix: years", {"screw {{screw}}": f"shm_screw_remaining_life_seconds{{{WEC}}} / {YEAR}"}
    ),
    Panel("stat", "Suspect time", "s", {"screw {{screw}}": f"shm_screw_suspect_seconds{{{WEC}}}"}),
    Panel("stat", "Age of the data", "s", {"": f"max(shm_screw_data_age_seconds{{{WEC}}})"}),
    Panel(
        "graph",
        "Force",
        "suffix: kN",
        {"screw $tag_screw $col": influxql('max(force_max) / 1000 AS "max", min(force_min) / 1000 AS "min"')},
    ),
    Panel(
        "graph",
        "Speed",
        "rotrpm",
        {"screw $tag_screw $col": influxql('max(speed_max) * 60 AS "max", min(speed_min) * 60 AS "min"')},
    ),
    Panel(
        "graph",
        "Damage intensity, share of the life a year",
        "percentunit",
        {"screw $tag_screw": influxql(f"mean(damage_intensity_per_second) * {YEAR}")},
    ),
    Panel("graph", "Life used", "percentunit", {"screw $tag_screw": influxql("last(damage)")}),
    Panel("graph", "Nut temperature", "celsius", {"screw $tag_screw": influxql("max(temperature_max)")}),
    Panel("graph", "Feq,T", "suffix: kN", {"screw $tag_screw": influxql("last(equivalent_force_newtons) / 1000")}),
    Panel(
        "graph",
        "Life left",
        "suffix: years",
        {"screw $tag_screw": influxql(f"last(remaining_life_seconds) / {YEAR}", "ball_screw_forecast")},
    ),
    Panel(
        "graph",
        "Time to the latest service",
        "suffix: years",
        {"time left": influxql(f"last(latest_service_seconds) / {YEAR}", "wec", "wec")},
    ),
    Panel(
        "graph",
        "Chance that a screw fails",
        "percentunit",
        {
            "$col": influxql(
                'last(failure_probability_ratio) AS "by now", '
                'last(failure_before_service_ratio) AS "before the service"',
                "wec",
                "wec",
            )
        },
    ),
    Panel("graph", "Suspect time", "s", {"screw $tag_screw": influxql("last(suspect_seconds)", "ball_screw_forecast")}),
    Panel("graph", "Unobserved time", "s", {"screw {{screw}}": f"shm_screw_unobserved_seconds{{{WEC}}}"}),
    Panel("graph", "Significant wave height", "lengthm", {"Hs": f"shm_wec_wave_height_meters{{{WEC}}}"}),
    Panel(
        "graph", "Drift; above 1 alarms", "none", {"screw {{screw}} {{indicator}}": f"shm_screw_drift_ratio{{{WEC}}}"}
    ),
]
CHANNELS = [
    Panel("stat", "Life used", "percentunit", {"{{channel}}": f"shm_channel_damage_ratio{{{WEC}}}"}),
    Panel(
        "stat", "Life left", "suffix: years", {"{{channel}}": f"shm_channel_remaining_life_seconds{{{WEC}}} / {YEAR}"}
    ),
    Panel("stat", "Cycles", "short", {"{{channel}}": f"shm_channel_cycles{{{WEC}}}"}),
    Panel("stat", "Age of the data", "s", {"": f"max(shm_channel_data_age_seconds{{{WEC}}})"}),
    Panel(
        "graph",
        "Load, in N, N m or Pa",
        "sishort",
        {"$tag_channel $col": influxql('max(load_max) AS "max", min(load_min) AS "min"', "channel", "channel")},
    ),
    Panel("graph", "Life used", "percentunit", {"$tag_channel": influxql("last(damage)", "channel", "channel")}),
    Panel(
        "graph",
        "Damage intensity by method, share of the life a year",
        "percentunit",
        {
            "{{channel}} {{method}}": "shm_channel_window_damage_intensity_per_second"
            f'{{{WEC},method=~"rainflow|dirlik|narrow_band"}} * {YEAR}'
        },
    ),
    Panel(
        "graph",
        "Life left",
        "suffix: years",
        {"$tag_channel": influxql(f"last(remaining_life_seconds) / {YEAR}", "channel_forecast", "channel")},
    ),
    Panel("graph", "Suspect time", "s", {"{{channel}}": f"shm_channel_suspect_seconds{{{WEC}}}"}),
]
DAEMON = [
    Panel("stat", "Up", "bool_yes_no", {"{{instance}}": 'up{job="shm-daemon"}'}),
    Panel("stat", "Subscribed", "bool_yes_no", {"{{instance}}": "shm_mqtt_connected"}),
    Panel("stat", "Able to store", "bool_yes_no", {"{{instance}}": "shm_storage_writable"}),
    Panel("stat", "Points waiting", "short", {"{{instance}}": "shm_outbox_points"}),
    Panel(
        "graph",
        "Messages and commits a second",
        "short",
        {
            "{{instance}} messages": "rate(shm_messages_total[$__rate_interval])",
            "{{instance}} commits": "rate(shm_commits_total[$__rate_interval])",
        },
    ),
    Panel(
        "graph",
        "Refused messages a second",
        "short",
        {"{{reason}}": "sum by (reason) (rate(shm_messages_refused_total[$__rate_interval]))"},
    ),
    Panel(
        "graph",
        "InfluxDB",
        "short",
        {
            "{{instance}} points a second": "rate(shm_influxdb_written_points_total[$__rate_interval])",
            "{{instance}} failures a second": "rate(shm_influxdb_failures_total[$__rate_interval])",
        },
    ),
    Panel("graph", "Outbox", "decbytes", {"{{instance}}": "shm_outbox_bytes"}),
    Panel(
        "graph",
        "CPU",
        "percentunit",
        {"{{instance}}": 'rate(process_cpu_seconds_total{job="shm-daemon"}[$__rate_interval])'},
    ),
    Panel("graph", "Memory", "decbytes", {"{{instance}}": 'process_resident_memory_bytes{job="shm-daemon"}'}),
]


def build_panel(number: int, panel: Panel) -> stat.Panel | table.Panel | timeseries.Panel:
    builder: stat.Panel | table.Panel | timeseries.Panel
    if panel.kind == "stat":
        builder = stat.Panel().span(6).height(5).color_mode(common.BigValueColorMode.NONE)
        builder.reduce_options(ReduceDataOptions().calcs(["lastNotNull"]))
    elif panel.kind == "table":
        hide_time = DataTransformerConfig(id_val="organize", options={"excludeByName": {"Time": True}})
        builder = table.Panel().span(12).height(9).with_transformation(hide_time)
        # As the default, the unit of a date would be applied to the WEC's id too.
        builder.override_by_name("Value", [DynamicConfigValue("unit", panel.unit)])
    else:
        builder = timeseries.Panel().span(12).height(8)
        builder.legend(VizLegendOptions().show_legend(True))
        builder.tooltip(VizTooltipOptions().mode(common.TooltipDisplayMode.MULTI).sort(common.SortOrder.DESCENDING))
    for index, (legend, query) in enumerate(panel.queries.items()):
        if query.startswith("SELECT"):
            source, fields = (
                INFLUXDB,
                {"query": query, "rawQuery": True, "resultFormat": "time_series", "alias": legend},
            )
        else:
            instant, form = panel.kind != "graph", "table" if panel.kind == "table" else "time_series"
            source = PROMETHEUS
            fields = {"expr": query, "legendFormat": legend, "instant": instant, "range": not instant, "format": form}
        builder.datasource(source).with_target(Target({"refId": "ABC"[index], **fields}))
    if source is INFLUXDB:
        builder.interval("1m" if re.search(r'FROM "(wec|\w+_forecast)"', query) else "1s")
    return builder.id(number).title(panel.title).unit("none" if panel.kind == "table" else panel.unit)


def build(name: str, title: str, panels: list[Panel], annotations: list[Mark]) -> str:
    board = dashboard.Dashboard(title).uid(f"shm-{name}").tags(["shm-daemon"]).timezone("utc")
    board.refresh("30s").time("now-6h", "now").annotations([*annotations])
    if any("$wec" in query for panel in panels for query in panel.queries.values()):
        variable = dashboard.QueryVariable("wec").label("WEC").datasource(PROMETHEUS)
        metric = "shm_channel_damage_ratio" if name == "channels" else "shm_screw_damage_ratio"
        board.with_variable(variable.query(f"label_values({metric}, wec)").refresh(VariableRefresh.ON_DASHBOARD_LOAD))
    for number, panel in enumerate(panels, 1):
        board.with_panel(build_panel(number, panel))
    return json.dumps(board.build(), cls=JSONEncoder, indent=1, sort_keys=True) + "\n"


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("dashboards")
    for name, title, panels, annotations in (
        ("farm", "Farm", FARM, marks('wec!=""', warnings=False)),
        ("wec", "WEC", ONE_WEC, marks(f'{WEC},component!~"channel/.*"')),
        ("channels", "Moorings and hot spots", CHANNELS, marks(f'{WEC},component=~"channel/.*"')),
        ("daemon", "Daemon health", DAEMON, []),
    ):
        (folder / f"{name}.json").write_text(build(name, title, panels, annotations))
