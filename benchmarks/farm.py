"""1,000 WECs in real time on one daemon, while Prometheus scrapes it and its page is open. Five runs."""

import math
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from benchmarks.alarm_latency import latencies, percentile_99
from benchmarks.edge import peak_megabytes
from benchmarks.report import Figure
from benchmarks.stack import check_counted, farm_of, stack
from benchmarks.throughput import WARM_UP_SECONDS, bare_subscriber, microseconds_per_message
from benchmarks.traffic import Traffic, traffic
from tests.support.daemon import Daemon
from tests.support.servers import Mosquitto, Prometheus, request

_RUNS, _SECONDS, _PROBES = 5, 75, 100
_SCRAPE = """scrape_configs:
- {{job_name: shm, scrape_interval: 15s, static_configs: [{{targets: ["127.0.0.1:{}"]}}]}}
"""
# What the farm's view asks for, and the seconds between its requests.
_PAGE = {"/page/bar": 2, "/page/urgent": 2, "/page/farm": 2, "/api/v1/connections?limit=1": 20}


class Run(NamedTuple):
    microseconds: float
    backlogs: list[float]
    latencies: list[float]
    megabytes: float
    scrape_seconds: list[float]


def _poll(url: str, seconds: float, stopping: threading.Event) -> None:
    """Like the page, it rests longer after a slow answer."""
    took = 0.0
    while not stopping.wait(max(seconds, 10 * took)):
        began = time.monotonic()
        assert request(url)[0] == 200
        took = time.monotonic() - began


def _backlogs(daemon: Daemon, last: str, source: Traffic, stopping: threading.Event) -> list[float]:
    """By how many seconds the last WEC's samples are behind those that were sent."""
    found = []
    while not stopping.wait(2.0):
        sent, screws = source.seconds, daemon.get(f"/api/v1/status?wec={last}")["wecs"][0]["screws"]
        found.append(max(0.0, sent - screws[0]["observed_seconds"]))
    return found


def run(count: int) -> Run:
    wecs, configuration = farm_of(count)
    stopping = threading.Event()
    with stack() as (broker, daemon, influx), ExitStack() as later:
        daemon.configure(influx.settings(), wecs=configuration).start()
        prometheus = later.enter_context(Prometheus(daemon.directory, _SCRAPE.format(daemon.port)))
        with traffic(broker.port, wecs) as source, ThreadPoolExecutor(8) as pool:
            try:
                polls = [pool.submit(_poll, daemon.url + path, seconds, stopping) for path, seconds in _PAGE.items()]
                time.sleep(WARM_UP_SECONDS)
                began = time.monotonic()
                backlogs = pool.submit(_backlogs, daemon, wecs[-1], source, stopping)
                delays = pool.submit(latencies, broker, wecs[:_PROBES], 0.85 * _SECONDS / _PROBES)
                (cost,) = microseconds_per_message(_SECONDS, (daemon.process.pid, source))
                delays.result()
            finally:
                stopping.set()
            for poll in polls:
                poll.result()
        window = f"[{time.monotonic() - began:.0f}s]"
        scrapes = [float(value) for _, value in prometheus.query(f"scrape_duration_seconds{window}")[0]["values"]]
        if float(prometheus.query(f"min_over_time(up{window})")[0]["value"][1]) != 1:
            scrapes.append(math.inf)
        memory = peak_megabytes(daemon.process.pid)
        check_counted(daemon, influx, source, probes=_PROBES)
    return Run(cost, backlogs.result(), delays.result(), memory, scrapes)


def _peer(count: int) -> float:
    """It runs on its own, since two cores do not carry both."""
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name)) as broker, bare_subscriber(broker) as peer:
        with traffic(broker.port, farm_of(count)[0]) as source:
            time.sleep(WARM_UP_SECONDS / 2)
            return microseconds_per_message(15, (peer, source))[0]


def _growth(backlogs: list[float]) -> float:
    fifth = len(backlogs) // 5
    return statistics.median(backlogs[-fifth:]) - statistics.median(backlogs[:fifth])


def measure(count: int = 1000, ratio: float | None = 0.8) -> Iterator[Figure]:
    before, runs, after = _peer(count), [run(count) for _ in range(_RUNS)], _peer(count)
    own, delays = statistics.median(r.microseconds for r in runs), [delay for r in runs for delay in r.latencies]
    yield Figure(f"{count:,} WECs: CPU per message, with page and scrapes", own, "us")
    yield Figure("  against a bare JSON subscriber", 2 * own / (before + after), "x", at_most=ratio)
    yield Figure("  growth of the backlog, in the worst run", max(_growth(r.backlogs) for r in runs), "s", at_most=1)
    yield Figure("  peak memory", max(r.megabytes for r in runs), "MB", at_most=600)
    scrapes = [seconds for r in runs for seconds in r.scrape_seconds]
    yield Figure("  scrape, median", statistics.median(scrapes), "s")
    yield Figure("  longest scrape", max(scrapes), "s", at_most=1)
    yield Figure("  alarm latency, median", 1000 * statistics.median(delays), "ms")
    yield Figure("  alarm latency, 99th percentile", percentile_99(delays), "ms", at_most=100)
