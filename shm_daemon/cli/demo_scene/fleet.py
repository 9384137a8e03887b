"""The demo's WECs, and what happens to each."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from shm_simulators import sea
from shm_simulators.buoy import Buoy
from shm_simulators.faults import OF_SCREW, Faulty
from shm_simulators.messages import LINE, Message, messages
from shm_simulators.mooring import MooringLine
from shm_simulators.response import Model
from shm_simulators.seasons import sea_temperature

RECENT_SECONDS = 1200  # before the start, whose every sample is simulated. The checks of the sensors learn from them.
_RECENT_BATCH = 60.0
_SAMPLE_RATE, _LINE_RATE = 10.0, 4.0
_FAULT_SECONDS = 420  # before the start
_FAULTY_ROW = 2
_CHAIN = {"id": LINE, "unit": "kN", "sn_curve": "dnv-e301-studless-chain", "chain_diameter": "100 mm"}
_USUAL_SEA = sea.SeaState(2.25, 9.0)
_STORMS = sea.storms(_USUAL_SEA, peak=RECENT_SECONDS + 30, length=1800.0, period=3600.0)


@dataclass(frozen=True)
class DemoWec:
    number: int
    days: int  # at sea
    story: str = ""
    steel: str = "tough"
    shock_factor: float = 1.0
    friction: float = 1.0  # that of its first screw today. It was 1 when that was new.
    meets_storms: bool = False
    fault: str | None = None
    has_line: bool = False

    @property
    def id(self) -> str:
        return f"wec-{self.number:02d}"

    def settings(self) -> dict[str, Any]:
        screw = {"preset": f"infinitywec-full-{self.steel}", "load_factors": {"shock": self.shock_factor}}
        return {"id": self.id, "ball_screw": screw, "channel": [_CHAIN] * self.has_line}

    def weather(self, seconds: float) -> sea.SeaState:
        """Of the seconds since the recent past began."""
        hs, tp = _STORMS(seconds) if self.meets_storms else _USUAL_SEA
        return sea.SeaState(hs + 0.4 * math.sin(seconds / 1500 + self.number), tp + math.sin(seconds / 2300))

    def buoy(self, weather: sea.Weather, seed: tuple[int, ...], sample_rate: float, ambient: float) -> Buoy:
        buoy = Buoy(weather, seed, sample_rate)
        buoy.friction[0], buoy.ambient = self.friction, ambient
        buoy.reports_position = buoy.starts_warm = True
        return buoy


_FIRST = (
    DemoWec(1, 700, "meets a storm", meets_storms=True, has_line=True),
    DemoWec(2, 610, "has a failing load cell", fault="half-gain"),
    DemoWec(3, 660, "needs an early service", steel="normal", shock_factor=1.25, friction=1.2),
)


def fleet(count: int) -> list[DemoWec]:
    others = (DemoWec(number, 370 + number * 137 % 330) for number in range(len(_FIRST) + 1, count + 1))
    return [*_FIRST[:count], *others]


class Publisher:
    """One WEC's messages: first those of its recent past, and then those from the start on."""

    def __init__(self, wec: DemoWec, start: int) -> None:
        self._wec, self._start = wec, start
        buoy: Model = wec.buoy(wec.weather, (wec.number,), _SAMPLE_RATE, sea_temperature(start))
        if wec.fault:
            buoy = Faulty(buoy, OF_SCREW[wec.fault], RECENT_SECONDS - _FAULT_SECONDS, _FAULTY_ROW)
        self._models = [buoy, *([MooringLine(wec.weather, wec.number, _LINE_RATE)] if wec.has_line else [])]

    def recent(self) -> Iterator[Message]:
        return self._messages(self._start - RECENT_SECONDS, RECENT_SECONDS, _RECENT_BATCH)

    def live(self) -> Iterator[Message]:
        return self._messages(self._start, math.inf, 1.0)

    def _messages(self, start: int, seconds: float, batch: float) -> Iterator[Message]:
        streams = (messages(self._wec.id, model, start, seconds, batch) for model in self._models)
        return iter(heapq.merge(*streams, key=lambda message: message.due))
