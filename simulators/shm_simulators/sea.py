"""Sea states, and how they follow one another."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class SeaState(NamedTuple):
    hs: float  # significant wave height, m
    tp: float  # peak period, s


Weather = Callable[[float], SeaState]  # Of the seconds since the start.

SITE = Path(__file__).with_name("site.csv")
_STORM = SeaState(7.5, 10.5)


def steady(sea: SeaState) -> Weather:
    return lambda seconds: sea


def storms(calm: SeaState, peak: float, length: float, period: float = math.inf) -> Weather:
    """A storm that lasts `length` seconds around `peak`, and comes back every `period`."""

    def weather(seconds: float) -> SeaState:
        from_peak = seconds - peak if seconds < peak else math.remainder(seconds - peak, period)
        share = math.cos(math.pi * from_peak / length) ** 2 if abs(from_peak) < length / 2 else 0.0
        return SeaState(calm.hs + share * (_STORM.hs - calm.hs), calm.tp + share * (_STORM.tp - calm.tp))

    return weather
