"""1,000 WECs in real time on one daemon, while Prometheus scrapes it and its page is open."""

import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime
from typing import NamedTuple

from benchmarks.alarm_latency import latencies, percentile_99
from benchmarks.edge import peak_megabytes
from benchmarks.report import Figure
from benchmarks.stack import check_counted, farm_of, stack
from benchmarks.throughput import WARM_UP_SECONDS, microseconds_per_message
from benchmarks.traffic import traffic
from tests.support.daemon import Daemon
from tests.support.servers import Prometheus, request

_SCRAPE = """scrape_configs:
- {{job_name: shm, scrape_interval: 15s, static_configs: [{{targets: ["127.0.0.1:{}"]}}]}}
"""


class Run(NamedTuple):
    microseconds: float
    lags: list[float]
    latencies: list[float]
    megabytes: float
    scrape_seconds: float


def _watch(daemon: Daemon, wec: str, stopping: threading.Event) -> list[float]:
    """Ask what an open page asks for. Returns the age of the WEC's newest sample each time."""
    lags, took = [], 0.0
    while not stopping.wait(max(2.0, 10 * took)):  # at the page's own pace
        began = time.monotonic()
        request(f"{daemon.url}/page/farm")
        took = time.monotonic() - began
        for path in ("bar", "urgent", f"samples?wec={wec}&component=screw/1"):
            request(f"{daemon.url}/page/{path}")
        if newest := daemon.get(f"/api/v1/status?wec={wec}")["wecs"][0]["screws"][0]["observed_until"]:
            lags.append(time.time() - datetime.fromisoformat(newest).timestamp())
    return lags


def run(count: int, seconds: int) -> Run:
    wecs, configuration = farm_of(count)
    stopping = threading.Event()
    with stack() as (broker, daemon, influx), ExitStack() as later:
        daemon.configure(influx.settings(), wecs=configuration).start()
        prometheus = later.enter_context(Prometheus(daemon.directory, _SCRAPE.format(daemon.port)))
        with traffic(broker.port, wecs) as source, ThreadPoolExecutor() as pool:
            try:
                lags = pool.submit(_watch, daemon, wecs[0], stopping)
                time.sleep(WARM_UP_SECONDS)
                probed = wecs[: seconds // 2]
                delays = pool.submit(latencies, broker, probed, 0.9 * seconds / len(probed))
                (cost,) = microseconds_per_message(seconds, (daemon.process.pid, source))
                delays.result()
            finally:
                stopping.set()
        if float(prometheus.query("min_over_time(up[1h])")[0]["value"][1]) != 1:
            raise AssertionError("a scrape failed")
        slowest = float(prometheus.query("max_over_time(scrape_duration_seconds[1h])")[0]["value"][1])
        memory = peak_megabytes(daemon.process.pid)
        check_counted(daemon, influx, source, probes=len(probed))
    return Run(cost, lags.result(), delays.result(), memory, slowest)


def measure() -> Iterator[Figure]:
    small, large = run(100, 120), run(1000, 300)
    fifth = len(large.lags) // 5
    growth = statistics.median(large.lags[-fifth:]) - statistics.median(large.lags[:fifth])
    yield Figure("1,000 WECs: CPU per message, with page and scrapes", large.microseconds, "us")
    yield Figure("1,000 WECs: that cost against 100 WECs'", large.microseconds / small.microseconds, "x", at_most=1.2)
    yield Figure("1,000 WECs: growth of the backlog in five minutes", growth, "s", at_most=1)
    yield Figure("1,000 WECs: oldest that a newest sample was", max(large.lags), "s")
    yield Figure("1,000 WECs: peak memory", large.megabytes, "MB", at_most=600)
    yield Figure("1,000 WECs: longest scrape", large.scrape_seconds, "s")
    yield Figure("1,000 WECs: alarm latency, median", 1000 * statistics.median(large.latencies), "ms")
    yield Figure("1,000 WECs: alarm latency, 99th percentile", percentile_99(large.latencies), "ms")
    # If a scrape held up alarms, the slowest would wait for about the whole of one.
    waited = max(large.latencies) / large.scrape_seconds
    yield Figure("1,000 WECs: slowest alarm against the longest scrape", waited, "x", at_most=0.25)
