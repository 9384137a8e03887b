"""The whole daemon's CPU per message for 400 screws in real time, beside a subscriber that only parses JSON."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from benchmarks.report import Figure
from benchmarks.stack import check_counted, farm_of, stack
from benchmarks.traffic import Traffic, traffic
from tests.support.servers import Mosquitto

WARM_UP_SECONDS = 10
_SECONDS = 60  # The forecasts' points come once a minute.


def microseconds_per_message(seconds: float, *runs: tuple[int, Traffic]) -> list[float]:
    """For each process id and the traffic that it gets."""

    def read() -> list[tuple[float, int]]:
        return [(sum(psutil.Process(pid).cpu_times()[:2]), source.sent) for pid, source in runs]

    before = read()
    time.sleep(seconds)
    return [1e6 * (new[0] - old[0]) / (new[1] - old[1]) for old, new in zip(before, read(), strict=True)]


@contextmanager
def bare_subscriber(broker: Mosquitto) -> Iterator[int]:
    """Yields its process id."""
    with subprocess.Popen([sys.executable, "-m", "benchmarks.bare_subscriber", str(broker.port)]) as peer:
        try:
            yield peer.pid
        finally:
            peer.terminate()


def beside_the_peer(*, packed: bool) -> tuple[float, float]:
    """Each has a broker of its own, and both run at the same time."""
    wecs, configuration = farm_of(100)
    with stack() as (broker, daemon, influx), Mosquitto(daemon.directory) as other:
        daemon.configure(influx.settings(), wecs=configuration).start()
        with bare_subscriber(other) as peer:
            with traffic(broker.port, wecs, packed=packed) as ours, traffic(other.port, wecs) as theirs:
                time.sleep(WARM_UP_SECONDS)
                own, bare = microseconds_per_message(_SECONDS, (daemon.process.pid, ours), (peer, theirs))
        check_counted(daemon, influx, ours)
    return own, bare


def measure() -> Iterator[Figure]:
    for name in ("JSON", "MessagePack"):
        own, bare = beside_the_peer(packed=name == "MessagePack")
        yield Figure(f"400 screws, {name}: CPU per message", own, "us")
        yield Figure(f"400 screws, {name}: against a bare JSON subscriber", own / bare, "x", at_most=0.7)
