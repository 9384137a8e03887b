"""A broker, InfluxDB and a daemon that is yet to be started."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.traffic import Traffic
from tests.support.daemon import Daemon
from tests.support.servers import Database, InfluxDB, Mosquitto
from tests.support.waiting import until


@contextmanager
def stack() -> Iterator[tuple[Mosquitto, Daemon, Database]]:
    # Not under /tmp, which may be in memory, where a commit costs nothing.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:
        with Mosquitto(Path(name)) as broker, InfluxDB(Path(name)) as influx, Daemon(Path(name), broker.url) as daemon:
            daemon.cold = True  # A forked one would start at once, and share its parent's memory.
            yield broker, daemon, influx.new_database()


def farm_of(count: int) -> tuple[list[str], str]:
    """The WECs' ids, and their configuration."""
    wecs = [f"wec-{number:02d}" for number in range(1, count + 1)]
    return wecs, "".join(f'[[wec]]\nid = "{wec}"\nball_screw = "infinitywec-full-tough"\n' for wec in wecs)


def check_counted(daemon: Daemon, influx: Database, source: Traffic, probes: int = 0) -> None:
    """Every sample that was sent is in the totals, and in InfluxDB."""

    def counted() -> int:
        return sum(screw["samples"] for wec in daemon.get("/api/v1/status")["wecs"] for screw in wec["screws"])

    until(lambda: counted() == 100 * source.sent + probes, "all samples to be counted")
    stored = partial(influx.total, "observed_seconds_increment", "screw =~ /./")
    until(lambda: round(100 * stored()) == 100 * source.sent + probes, "all points to be written")
