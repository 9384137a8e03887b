"""What five years add to one WEC of four screws: to its memory and its disk, and to the work that reads them all."""

import asyncio
import gc
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.report import Figure
from shm_daemon.monitor.farm import Farm
from shm_daemon.monitor.views.loads import loads_of
from shm_daemon.monitor.wear.ledger import Ledger
from shm_daemon.monitor.wear.loads import Loads, joined
from shm_daemon.monitor.wear.rulings import Judged
from shm_daemon.monitor.wear.tally import Tally
from shm_daemon.service.persistence.storage import Storage
from shm_daemon.store.directory import StateDirectory
from tests.support.rig import Rig
from tests.support.streams import PTO_TOPIC, START

_HOUR, _DAY = 3600, 86400
_DAYS = 1826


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


class _Daemon(Rig):
    """The monitor on a real state directory."""

    def __init__(self, directory: StateDirectory) -> None:
        super().__init__(screws="1234", wall=START + 6 * 365 * _DAY, influxdb=None)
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

    def live(self, start: int, samples: int, step: int) -> None:
        """With a sea state for each hour."""
        random = self._random
        for hour in range(start, start + samples * step, _HOUR):
            hs = min(10.0, random.lognormal(0.7, 0.45))
            sea = {"time": START + hour, "hs_m": hs, "tp_s": 4 + 2 * hs**0.7 + random.gamma(4, 0.8)}
            self.send(sea, topic="shm/v1/wec-01/sea_state")
        force, speed = random.normal(4e5, 1e4, samples).tolist(), random.normal(100, 9, samples).tolist()
        message = {"time": START + start, "sample_rate_hz": 1 / step, "force_n": force, "speed_rpm": speed}
        if refusal := self.send(message, topic=PTO_TOPIC):
            raise refusal
        self.farm.wecs["wec-01"].refresh()

    def age(self) -> None:
        """One sample stands for an hour, and one hour in each week is lost. The last two hours come by the minute."""
        for day in range(_DAYS):
            self.live(day * _DAY, 23 if day % 7 == 0 else 24, _HOUR)
            if day % 100 == 0:
                self.commit()
        self.live(_DAYS * _DAY, 120, 60)

    def memory(self) -> int:
        """That it holds after a start."""
        self.stop()
        tracemalloc.start()
        self.start()
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return held


def _cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch, StateDirectory(Path(scratch)) as directory:
        daemon = _Daemon(directory)
        young = daemon.memory()
        daemon.age()
        yield Figure("One WEC: memory that five years add", (daemon.memory() - young) / 1e6, "MB")
        daemon.stop()
        yield Figure("One WEC: its state file after five years", directory.file.stat().st_size / 1e6, "MB")
        yield Figure("  each snapshot", directory.snapshots()[-1].stat().st_size / 1e6, "MB")
        yield Figure("  CPU to check and load it at a start", _cpu_seconds(daemon.start), "s")
        for name, work in {
            "gather a load spectrum": lambda: loads_of(daemon.farm.wecs["wec-01"].screws[0]),
            "correct a day of one screw": lambda: daemon.correct("force_factor", _DAY, 2 * _DAY, 0.5),
            "exclude a day of all four": lambda: daemon.correct("exclude", _DAY, 2 * _DAY, component=None),
            "replace a screw": lambda: (daemon.replace("B", START + _DAYS * _DAY), daemon.wec()),
        }.items():
            yield Figure(f"  CPU to {name}", _cpu_seconds(work), "s")
        daemon.stop()
