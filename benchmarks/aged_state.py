"""States with five years of history that end at the present time: of one WEC, and of a farm of its copies."""

import asyncio
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.traffic import Traffic
from shm_daemon.monitor.farm import Farm
from shm_daemon.monitor.wear.ledger import Ledger
from shm_daemon.monitor.wear.loads import Loads, joined
from shm_daemon.monitor.wear.rulings import Judged
from shm_daemon.monitor.wear.tally import Tally
from shm_daemon.service.persistence.storage import Storage
from shm_daemon.store import database
from shm_daemon.store.directory import StateDirectory
from tests.support.daemon import Daemon
from tests.support.rig import Rig
from tests.support.streams import PTO_TOPIC, START
from tests.support.waiting import until

HOUR, DAY = 3600, 86400
DAYS = 1826


def _loads_of_waves() -> Loads:
    """An hour of a damper without pre-tension, whose forces of both signs make the largest load spectrum."""
    rig, motion = Rig(), np.random.default_rng(0).normal(size=3600)
    rig.send(
        {"time": START, "sample_rate_hz": 1, "force_kn": (70 * motion).tolist(), "speed_rps": (3 * motion).tolist()}
    )
    return joined(entry.loads for entry in rig.farm.wecs["wec-01"].screws[0].ledger.book.between() if entry.loads)


_WAVES = _loads_of_waves()


def _add_with_waves(ledger: Ledger, tally: Tally, loads: Loads, **how: Any) -> Judged:
    return Ledger.add(ledger, tally, _WAVES, **how)


class AgedWec(Rig):
    """The monitor of one WEC of four screws, on a real state directory."""

    def __init__(self, directory: StateDirectory) -> None:
        super().__init__(screws="1234", wall=time.time() + DAY, influxdb=None)
        self.origin = (int(time.time()) - START) // HOUR * HOUR - DAYS * DAY - 2 * HOUR  # in seconds from START
        self._directory, self._random = directory, np.random.default_rng(0)
        self.start()

    def start(self) -> None:
        self._storage = Storage(self._directory, self.settings)
        self.farm = Farm(self.settings, self._storage.journal)
        self.farm.wecs["wec-01"].refresh()
        for screw in self.farm.wecs["wec-01"].screws:
            screw.ledger.add = partial(_add_with_waves, screw.ledger)

    def stop(self) -> None:
        self.commit()
        asyncio.run(self._storage.close())

    def commit(self) -> None:
        asyncio.run(self._storage.commit(self.farm.journal.take()))
        self.farm.journal.committed()

    def report_seas(self, start: int, end: int) -> None:
        for hour in range(start, end, HOUR):
            hs = min(10.0, self._random.lognormal(0.7, 0.45))
            sea = {"time": START + hour, "hs_m": hs, "tp_s": 4 + 2 * hs**0.7 + self._random.gamma(4, 0.8)}
            self.send(sea, topic="shm/v1/wec-01/sea_state")

    def live(self, start: int, samples: int, step: int) -> None:
        random = self._random
        self.report_seas(start, start + samples * step)
        force, speed = random.normal(4e5, 1e4, samples).tolist(), random.normal(100, 9, samples).tolist()
        message = {"time": START + start, "sample_rate_hz": 1 / step, "force_n": force, "speed_rpm": speed}
        if refusal := self.send(message, topic=PTO_TOPIC):
            raise refusal
        self.farm.wecs["wec-01"].refresh()

    def age(self) -> None:
        """One sample stands for an hour, and one hour in each week is lost.

        The last hours come at 100 Hz from the simulator, so that the sensors' references have settled.
        """
        for day in range(DAYS):
            self.live(self.origin + day * DAY, 23 if day % 7 == 0 else 24, HOUR)
            if day % 100 == 0:
                self.commit()
        last, present = self.origin + DAYS * DAY, int(time.time()) - START
        self.report_seas(last, present)
        source = Traffic(0, ["wec-01"], packed=False)
        for second in range(last, present):
            for topic, payload in source.messages(0, second, float(START + second)):
                self.send(payload, topic=topic)
        self.farm.wecs["wec-01"].refresh()


def aged_wec(path: Path) -> Path:
    """Make its state in this directory, which takes a minute or two. Returns the file."""
    with StateDirectory(path) as directory:
        wec = AgedWec(directory)
        wec.age()
        wec.stop()
    return directory.file


def aged_farm(path: Path, wecs: list[str], original: Path | None = None) -> None:
    """Make a state in this directory, with the records of `original`, or of a new aged WEC, under each of these ids.

    It leaves out the ledger's hours but for the last two days. They would take 80 GB for 1,000 WECs, and only a
    correction, a replacement or a report reads them.
    """
    path.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, closing(database.create(StateDirectory(path).file)) as farm:
        farm.execute("ATTACH ? AS original", (str(original or aged_wec(Path(scratch))),))
        farm.execute(
            "CREATE TEMP TABLE own AS SELECT * FROM original.record "
            "WHERE wec = 'wec-01' AND (kind != 'ledger hours' OR entry > ?) ORDER BY component, kind, entry",
            (time.time_ns() - 3 * DAY * 10**9,),
        )
        with farm:
            farm.execute("BEGIN")
            insert = "INSERT INTO main.record SELECT ?, component, kind, entry, checksum, value FROM own"
            farm.executemany(insert, [(wec,) for wec in wecs])


def start_slowly(daemon: Daemon) -> float:
    """For a state that takes longer to check than the tests would wait. Returns the seconds until it was ready."""
    began = time.monotonic()
    with (daemon.directory / "log").open("ab") as log:
        daemon.process = process = daemon.launch(log)
    until(lambda: process.poll() is not None or daemon.is_subscribed(), "the daemon to be ready", timeout=1800)
    assert process.poll() is None, daemon.log()
    return time.monotonic() - began
