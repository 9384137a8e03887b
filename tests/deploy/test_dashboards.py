import json
import re
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path

import pytest

from tests.support.daemon import LINE, ONE_WEC, command
from tests.support.servers import Prometheus
from tests.support.streams import START, TOPIC, steady
from tests.support.waiting import until

DASHBOARDS = Path("deploy/grafana/dashboards")
GRAFANA = {
    "${wec:regex}": "wec-01",
    "$wec": "wec-01",
    "$__rate_interval": "1m",
    "$__interval": "1m",
    "$timeFilter": "time > now() - 6h",
}


def test_the_dashboards_are_what_their_script_writes(tmp_path):
    subprocess.run([sys.executable, "deploy/grafana/build_dashboards.py", tmp_path], check=True)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {p.name: p.read_text() for p in DASHBOARDS.iterdir()}


def boards():
    return [json.loads(path.read_text()) for path in DASHBOARDS.iterdir()]


def filled_in(query):
    for variable, value in GRAFANA.items():
        query = query.replace(variable, value)
    return query


def test_every_graph_shows_a_legend_that_tells_its_series_apart():
    graphs = [panel for board in boards() for panel in board["panels"] if panel["type"] == "timeseries"]
    assert graphs
    for graph in graphs:
        assert graph["options"]["legend"]["showLegend"], graph["title"]
        for target in graph["targets"]:
            query, legend = target.get("expr") or target["query"], target.get("legendFormat") or target["alias"]
            if part := re.search(r'^shm_(screw|channel)_|, "(screw|channel)" fill', query):
                assert re.search(rf"(\{{\{{|\$tag_){part[1] or part[2]}", legend), graph["title"]


def test_every_query_and_rule_finds_data_that_the_daemon_gave(daemon, broker, influx, tmp_path):
    daemon.configure(
        influx.settings() + '[notify]\nwebhook_url = "' + influx.url + '/ping"', wecs=ONE_WEC + LINE
    ).start()
    broker.publish(TOPIC, [steady(force=6e5) | {"time": time.time() - 3100}])
    command("simulate", "--config", daemon.config, "--duration", "50min", "--speed", 0, "--sample-rate", 5, "--hs", 7)
    command("simulate", "--config", daemon.config, "--duration", "5min", "--speed", 0, "--model", "mooring")
    scrape = Path("deploy/prometheus/prometheus.yml").read_text().partition("scrape_configs:")[2]
    configuration = "global: {scrape_interval: 1s}\nscrape_configs:" + scrape.replace("9464", str(daemon.port))

    queries = [t.get("expr") or t["query"] for board in boards() for panel in board["panels"] for t in panel["targets"]]
    queries += [re.search(r"\((\w+),", v["query"])[1] for b in boards() for v in b["templating"].get("list", [])]
    queries += set(re.findall(r"shm_\w+", Path("deploy/prometheus/rules.yml").read_text()))
    assert len(queries) > 40
    with Prometheus(tmp_path, configuration) as prometheus:

        def has_data(query):
            if not query.startswith("SELECT"):
                return prometheus.query(query.removesuffix(" or vector(0)"))
            rows = [
                {k: v for k, v in row.items() if k not in ("time", "wec", "screw", "channel")}
                for row in influx.query(query)
            ]
            return any(None not in row.values() for row in rows)

        for query in map(filled_in, queries):
            until(lambda query=query: has_data(query), query)

        def values(query):
            return [float(series["value"][1]) for series in prometheus.query(filled_in(query))]

        (board,) = (board for board in boards() if board["uid"] == "shm-wec")
        date = next(panel for panel in board["panels"] if panel["title"] == "Service at the latest")["targets"][0][
            "expr"
        ]
        latest = 1000 * datetime.fromisoformat(daemon.wec()["latest_service_time"]).timestamp()
        until(lambda: values(date) == [pytest.approx(latest, abs=60_000)], "the daemon's own date")


def test_alarms_are_marked_where_they_begin_and_replacements_at_their_time(daemon, broker, tmp_path):
    daemon.configure(wecs=ONE_WEC + LINE + 'limits = { maximum_load = "100 kN" }\n').start()
    broker.publish(TOPIC, [steady(force=6e5, temperature_c=66)])
    loads = {"time": START, "sample_rate_hz": 1, "values": [0, 200, 1e9]}
    broker.publish("shm/v1/wec-01/channel/line-1/samples", [loads])
    for part in ("screw/1", "channel/line-1"):
        body = {"wec": "wec-01", "component": part, "serial": "B", "time": START + 5}
        assert daemon.post("/api/v1/replacements", body)[0] == 200
    targets = f"[{{job_name: shm, static_configs: [{{targets: ['127.0.0.1:{daemon.port}']}}]}}]"
    with Prometheus(tmp_path, f"global: {{scrape_interval: 200ms}}\nscrape_configs: {targets}") as prometheus:
        marks = [(board["uid"], mark) for board in boards() for mark in board["annotations"].get("list", [])]
        assert len(marks) == 8
        for board, mark in marks:
            found = until(lambda mark=mark: prometheus.query(filled_in(mark["expr"])), mark["expr"])
            for series in found:
                assert set(re.findall(r"\{\{(\w+)", mark["titleFormat"] + mark["textFormat"])) <= set(series["metric"])
                assert float(series["value"][1]) == (1000 * (START + 5) if mark["useValueForTime"] else 1)
                is_channel = series["metric"]["component"].startswith("channel/")
                assert board == "shm-farm" or is_channel == (board == "shm-channels")
        lasting = marks[0][1]["expr"].replace("$__interval", "1s")
        until(lambda: not prometheus.query(filled_in(lasting)), "the mark to end while the alarm lasts")
        assert prometheus.query('shm_alarm_active{severity="critical"} == 1')
