"""A made-up year of four nuts in the sea, minute by minute, and a way to feed it to the condition monitor.

The thermal model is not the monitor's. Each nut has a quick and a slow thermal mass, neither at `thermal_time`. Part
of its heat is viscous, and so grows faster than the speed and falls as the sea warms. Its probe has an offset.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from shm_daemon.monitor.wear.tally import Tally
from tests.support.streams import START

DAY = 1440  # minutes
MONTH = 365 * DAY // 12
SHARES = np.array([1.12, 1.0, 0.96, 0.92])


class Year(NamedTuple):
    ambient: np.ndarray
    speed: np.ndarray  # rev/s
    load: np.ndarray  # N; this and the rest have a row for each screw
    temperature: np.ndarray
    vibration: np.ndarray


def lag(values, minutes):
    keep = math.exp(-1 / minutes)
    return lfilter([1 - keep], [1, -keep], values)


def doubling(start_month):
    """Friction, by the minute, that doubles evenly over six months."""
    return 1 + np.clip((np.arange(365 * DAY) / MONTH - start_month) / 6, 0, 1)


def year(seed, friction=(1, 1, 1, 1), first_month=0):
    """The sea swings by 8 K either way, and is coldest and roughest in month 0. Hs = 2 m warms a nut by about 8 K."""
    random, minutes = np.random.default_rng(seed), np.arange(365 * DAY)

    def wander(duration):
        return lag(random.standard_normal(len(minutes)), duration) * math.sqrt(2 * duration)

    winter = np.cos(math.tau * (minutes / MONTH + first_month) / 12)
    ambient = 12 - 8 * winter + 0.5 * wander(3 * DAY) + 0.4 * np.sin(math.tau * minutes / 745)
    hs = 1.7 * np.exp(0.35 * winter + 0.45 * lag(wander(1.5 * DAY), 120))
    speed = 4.0 * np.tanh(hs / 4 * np.exp(0.2 * random.standard_normal(len(minutes))))
    load = np.outer(SHARES, 5e4 + 5e4 * speed * np.exp(0.1 * wander(DAY / 2)))
    friction = np.array([np.broadcast_to(one, minutes.shape) for one in friction]) * random.uniform(0.85, 1.15, (4, 1))
    viscous = 0.6 * speed ** (5 / 3) * np.exp(-0.02 * (ambient - 12))
    heat = friction * (2.5e-5 * load * speed * np.exp(0.1 * random.standard_normal(len(minutes))) + viscous)
    around = ambient[0] + lag(ambient - ambient[0], 60)
    temperature = around + 0.7 * lag(heat, 15) + 0.3 * lag(heat, 120) + random.uniform(-1.5, 1.5, (4, 1))
    vibration = friction * (0.2 + 0.1 * speed) * (1 + 0.05 * random.standard_normal(load.shape))
    return Year(ambient, speed, load, np.round(temperature + 0.1 * random.standard_normal(load.shape), 1), vibration)


def feed(screw, minute, load, speed, **values):
    """One minute of steady work. The values are by the names of the monitor's sums."""
    start = (START + 60 * minute) * 10**9
    tally = Tally(start, start + 60 * 10**9, 60, 60.0, 60 * speed, 60 * speed * load**3, 0, load, load, speed, speed)
    screw.condition.add(tally, {name: (60 * value, 60.0) for name, value in values.items()})
    screw.changed()


def alarmed(rig, made, minutes, *, ambient, vibration=False):
    """By screw and kind, the minutes in which a drift alarm was on."""
    found, screws = {}, rig.farm.wecs["wec-01"].screws
    for minute in minutes:
        shared = {"ambient": made.ambient.item(minute)} if ambient else {}
        for index, screw in enumerate(screws):
            values = {"temperature": made.temperature.item(index, minute), **shared}
            if vibration:
                values["vibration"] = made.vibration.item(index, minute) ** 2
            feed(screw, minute, made.load.item(index, minute), made.speed.item(minute), **values)
            for kind in ("temperature_drift", "vibration_drift"):
                if screw.alarms.is_active(kind):
                    found.setdefault((screw.id, kind), []).append(minute)
    return found
