"""What five years add to one WEC's memory and state, as its roll-ups and sea states fill."""

import gc
import tracemalloc
from collections.abc import Iterator

import numpy as np

from benchmarks.report import Figure
from tests.support.rig import Rig
from tests.support.streams import PTO_TOPIC, START

_DAY = 86400
# Seconds in a message, and how many: ever finer, so that each tier of the roll-ups is full at the end.
_STAGES = ((_DAY, 1735), (3600, 2160), (60, 120))


def measure() -> Iterator[Figure]:
    rig, random = Rig(screws="1234", wall=START + 6 * 365 * _DAY, influxdb=None), np.random.default_rng(0)
    time = START

    def send(seconds: int) -> None:
        nonlocal time
        hs = min(10.0, random.lognormal(0.7, 0.45))
        sea = {"time": time, "hs_m": hs, "tp_s": 4 + 2 * hs**0.7 + random.gamma(4, 0.8)}
        loads = {"force_n": random.normal(4e5, 1e4, 12).tolist(), "speed_rpm": random.normal(100, 9, 12).tolist()}
        for topic, body in (("shm/v1/wec-01/sea_state", sea), (PTO_TOPIC, loads | {"sample_rate_hz": 12 / seconds})):
            if refusal := rig.send(body | {"time": time}, topic=topic):
                raise refusal
        rig.farm.journal.take()
        time += seconds

    send(_DAY)  # Loads the kernels.
    tracemalloc.start()
    for seconds, count in _STAGES:
        for _ in range(count):
            send(seconds)
    gc.collect()
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    rig.farm.journal.rewrite()
    stored = sum(len(value or b"") for value in rig.farm.journal.take().records.values())
    yield Figure("One WEC: memory that five years add", grown / 1e6, "MB")
    yield Figure("One WEC: records in its state after five years", stored / 1e6, "MB")
