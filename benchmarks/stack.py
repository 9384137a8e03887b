"""A broker, InfluxDB and a daemon that is yet to be started."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.support.daemon import Daemon
from tests.support.servers import Database, InfluxDB, Mosquitto


@contextmanager
def stack() -> Iterator[tuple[Mosquitto, Daemon, Database]]:
    # Not under /tmp, which may be in memory, where a commit costs nothing.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:
        with Mosquitto(Path(name)) as broker, InfluxDB(Path(name)) as influx, Daemon(Path(name), broker.url) as daemon:
            yield broker, daemon, influx.new_database()


def farm_of(count: int) -> tuple[list[str], str]:
    """The WECs' ids, and their configuration."""
    wecs = [f"wec-{number:02d}" for number in range(1, count + 1)]
    return wecs, "".join(f'[[wec]]\nid = "{wec}"\nball_screw = "infinitywec-full-tough"\n' for wec in wecs)
