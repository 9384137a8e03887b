import json
import re
import subprocess
import sys
import time
from pathlib import Path

from tests.support.daemon import LINE, ONE_WEC, command
from tests.support.servers import Prometheus
from tests.support.streams import TOPIC, steady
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


def test_every_query_and_rule_finds_data_that_the_daemon_gave(daemon, broker, influx, tmp_path):
    daemon.configure(
        influx.settings() + '[notify]\nwebhook_url = "' + influx.url + '/ping"', wecs=ONE_WEC + LINE
    ).start()
    broker.publish(TOPIC, [steady(force=6e5) | {"time": time.time() - 3100}])
    command("simulate", "--config", daemon.config, "--duration", "50min", "--speed", 0, "--sample-rate", 5, "--hs", 7)
    command("simulate", "--config", daemon.config, "--duration", "5min", "--speed", 0, "--model", "mooring")
    scrape = Path("deploy/prometheus/prometheus.yml").read_text().partition("scrape_configs:")[2]
    configuration = "global: {scrape_interval: 1s}\nscrape_configs:" + scrape.replace("9464", str(daemon.port))

    boards = [json.loads(path.read_text()) for path in DASHBOARDS.iterdir()]
    queries = [t.get("expr") or t["query"] for board in boards for panel in board["panels"] for t in panel["targets"]]
    queries += [re.search(r"\((\w+),", v["query"])[1] for board in boards for v in board["templating"].get("list", [])]
    queries += set(re.findall(r"shm_\w+", Path("deploy/prometheus/rules.yml").read_text()))
    assert len(queries) > 40
    with Prometheus(tmp_path, configuration) as prometheus:

        def has_data(query):
            if not query.startswith("SELECT"):
                return prometheus.query(query.removesuffix(" or vector(0)"))
            rows = [
                {k: v for k, v in row.items() if k not in ("time", "screw", "channel")} for row in influx.query(query)
            ]
            return any(None not in row.values() for row in rows)

        for query in queries:
            for variable, value in GRAFANA.items():
                query = query.replace(variable, value)
            until(lambda query=query: has_data(query), query)
