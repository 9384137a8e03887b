"""A simulation as MQTT messages."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from shm_simulators.response import Model, Response

SCREWS = ("1", "2", "3", "4")
LINE = "line-1"
_SEA_REPORT_SECONDS = 60.0


class Message(NamedTuple):
    due: float  # Seconds since the start at which its last sample is over.
    topic: str
    payload: bytes


def batches(model: Model, seconds: float, batch_seconds: float) -> Iterator[tuple[float, float, Response]]:
    """Each batch's start and end, in seconds, and its response."""
    size = max(1, round(batch_seconds * model.sample_rate))
    total = seconds if math.isinf(seconds) else round(seconds * model.sample_rate)
    for first in itertools.takewhile(lambda first: first < total, itertools.count(0, size)):
        count = int(min(size, total - first))
        yield first / model.sample_rate, (first + count) / model.sample_rate, model.advance(count)


def messages(
    wec: str,
    model: Model,
    start: float,
    seconds: float,
    batch_seconds: float = 1.0,
    screws: Sequence[str] = SCREWS,
) -> Iterator[Message]:
    """One WEC's messages in order of time. `start` is in epoch seconds."""
    reported, in_service = -math.inf, True
    for begin, end, response in batches(model, seconds, batch_seconds):
        if response.sea and begin - reported >= _SEA_REPORT_SECONDS:
            reported = begin
            sea = {"time": start + begin, "hs_m": round(response.sea.hs, 3), "tp_s": round(response.sea.tp, 3)}
            yield Message(end, f"shm/v1/{wec}/sea_state", msgspec.json.encode(sea))
        if response.in_service != in_service:
            in_service = response.in_service
            state = {"time": start + begin, "state": "in_service" if in_service else "out_of_service"}
            yield Message(end, f"shm/v1/{wec}/operating_state", msgspec.json.encode(state))
        clock = {"time": start + begin, "sample_rate_hz": model.sample_rate}
        if response.speed is None:
            tension = {"values": np.round(response.force[0] / 1000, 3).tolist()}  # kN
            if not response.silent:
                yield Message(end, f"shm/v1/{wec}/channel/{LINE}/samples", msgspec.json.encode(clock | tension))
            continue
        position = {} if response.position is None else {"position_m": np.round(response.position, 4).tolist()}
        for row, screw in enumerate(screws):
            body = {
                **clock,
                "force_n": np.round(response.force[row], response.decimals).tolist(),
                "speed_rpm": np.round(60 * response.speed_of(row), response.decimals).tolist(),
                **position,
                **{key: round(float(values[row].mean()), 3) for key, values in response.signals.items()},
            }
            if row not in response.silent:
                yield Message(end, f"shm/v1/{wec}/screw/{screw}/samples", msgspec.json.encode(body))
