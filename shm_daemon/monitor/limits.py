"""Checks samples against a screw's operating limits and against what is physically possible."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.ingest.samples import Floats, Mask, Stamps
from shm_daemon.monitor.alarms import Excursion

# A value at the limit is allowed, also when converting its unit has rounded it up.
ROUNDING = 1 + 1e-12
_TEMPERATURES = (-80.0, 500.0)  # degC. Broken probes read -127, -999 or 850.


class Check(NamedTuple):
    kind: str
    signal: str
    scale: float  # from the signal to the limited quantity
    either_way: bool
    limit: float


class Range(NamedTuple):
    least: float
    most: float
    unit: str

    def holds(self, values: Floats) -> Mask:
        return (values >= self.least) & (values <= self.most)


class Rules:
    """What one type of component's signals are checked against."""

    def __init__(self, checks: list[Check], plausible: Mapping[str, Range]) -> None:
        self._checks = checks
        self.plausible = plausible
        self.quiet = {signal: self._quiet_range(signal) for signal in plausible}

    def _quiet_range(self, signal: str) -> Range:
        """The values that call for no closer look."""
        least, most, unit = self.plausible[signal]
        for check in self._checks:
            if check.signal == signal:
                bound = check.limit / abs(check.scale)
                most = min(most, bound) if check.either_way or check.scale > 0 else most
                least = max(least, -bound) if check.either_way or check.scale < 0 else least
        return Range(least, most, unit)

    def excursions(
        self, signals: Mapping[str, Floats], edges: Stamps, holds: Floats
    ) -> Iterator[tuple[str, Excursion]]:
        """Each signal is checked by itself: an overload counts even if its speed is missing."""
        usable = {}
        for name, values in signals.items():
            least, most, unit = plausible = self.plausible[name]
            usable[name] = plausible.holds(values)
            absurd = np.isfinite(values) & ~usable[name]
            if absurd.any():
                found = _excursion(absurd, np.abs(values), edges, holds)
                value = values[absurd][np.argmax(np.abs(values[absurd]))]
                detail = f"{name} of {value:.4g} {unit} is outside {least:.4g} to {most:.4g}, and was set aside."
                yield "implausible_value", found._replace(detail=detail)
        for check in self._checks:
            if check.signal in signals:
                values = np.where(usable[check.signal], signals[check.signal], math.nan) * check.scale
                values = np.abs(values) if check.either_way else values
                past = values > check.limit * ROUNDING
                if past.any():
                    yield check.kind, _excursion(past, values, edges, holds)._replace(limit=check.limit)


@cache  # A farm has many screws of one type.
def screw_rules(screw: ScrewSettings) -> Rules:
    limits, force, speed = screw.limits, screw.usable_force, screw.usable_speed
    checks = [
        Check(kind, signal, scale, either_way, limit)
        for kind, signal, scale, either_way in (
            ("tensile_force", "force", 1.0, False),
            ("buckling_force", "force", -1.0, False),
            ("rotational_speed", "speed", 1.0, True),
            ("axial_speed", "speed", screw.lead, True),
            ("temperature", "temperature", 1.0, False),
            ("radial_force", "radial_force", 1.0, True),
            ("bending_moment", "bending_moment", 1.0, True),
        )
        if (limit := getattr(limits, kind)) is not None
    ]
    plausible = {
        "force": Range(-force, force, "N"),
        "speed": Range(-speed, speed, "rev/s"),
        "temperature": Range(*_TEMPERATURES, "degC"),
        "radial_force": Range(-force, force, "N"),
        "bending_moment": Range(-force, force, "Nm"),  # The largest force on a lever of one metre.
        "vibration": Range(0.0, 1e5, "m/s2"),
        "current": Range(-1e6, 1e6, "A"),
        "power": Range(-1e9, 1e9, "W"),
    }
    return Rules(checks, plausible)


def _excursion(past: Mask, values: Floats, edges: Stamps, holds: Floats) -> Excursion:
    where = np.flatnonzero(past)
    worst = where[np.argmax(values[where])]
    return Excursion(
        start=edges.item(where[0]),
        end=edges.item(where[-1] + 1),
        peak=values.item(worst),
        peak_time=edges.item(worst),
        duration=float(holds[where].sum()),
        runs=1 + int(np.count_nonzero(np.diff(where) > 1)),
    )
