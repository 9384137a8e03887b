"""Whether a nut runs warmer than it did at like load and speed, with the sea's own warmth taken out.

It is compared with the ambient temperature if that is sent, or else with the neighbouring nuts. A nut that has
neither is compared with its own past alone.
"""

import math
from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

from shm_daemon.config.settings import ConditionSettings
from shm_daemon.monitor.clock import HOUR, MINUTE
from shm_daemon.monitor.condition.baselines import CLEARS_AT, Allowance, Baselines, Drift, Observation, bin_of
from shm_daemon.monitor.condition.indicators import BIN_RATIO, LEAST_SPEED
from shm_daemon.monitor.journal import StoredRecord
from shm_daemon.monitor.wear.replacements import InstalledParts

_SLOW = 3.0  # thermal time constants. Over this long, a wrong `thermal_time` hardly matters.
_LEAST_RISE = 1.5  # K; less may be the probes
_BESIDE = 0.6  # of the allowed share. Neighbours share the waves and the season, so their difference is steadier.
_AMBIENT_HOLDS = 3600.0  # seconds
_REFERENCE_HOLDS = 7 * 86400.0  # seconds of samples without it, before a reference counts as gone for good
_SEA_WARMS = 0.15 / 86400  # K/s; as fast as a sea that swings by 8 K either way
_SHARE_RATIO = 1.15  # between neighbouring bins of one screw's work over another's
_COLD_WINDOWS = 120
_KEPT_MINUTES = 180  # for a neighbour whose messages are behind
_MOST_NEIGHBOURS = 4
_OWN, _AMBIENT = "temperature", "rise"


class HeatingState(StoredRecord):
    """The first five are smoothed alike, so they keep in step."""

    temperature: float = 0.0
    ambient: float = 0.0
    load: float = 0.0
    speed: float = 0.0
    heat: float = 0.0  # load times speed, which friction turns into heat
    seconds: float = 0.0  # that they rest on
    coolest: float = math.inf  # of late, which stands in for the ambient where only the rise's rough size matters
    without_ambient: float = math.inf  # seconds of samples
    without_neighbours: float = math.inf


class Comparison(NamedTuple):
    drift: float | None
    excess: float | None  # K, if the present load has a baseline
    basis: str  # in words


class _Minute(NamedTuple):
    start: int
    end: int
    temperature: float
    rise: float
    heat: float


class Heating:
    def __init__(
        self,
        state: HeatingState,
        component: str,
        baselines: Baselines,
        parts: InstalledParts,
        settings: ConditionSettings,
        least_load: float,
    ) -> None:
        self._state, self._component, self._baselines, self._parts = state, component, baselines, parts
        self._settings, self._least_load = settings, least_load
        self._neighbours: Sequence[Heating] = ()
        self._minutes: dict[int, _Minute] = {}  # Those that a neighbour has yet to reach.
        self._newest = 0
        self._measured: tuple[int, float] | None = None  # the newest ambient temperature, and its time

    @staticmethod
    def join(nuts: Sequence["Heating"]) -> None:
        """Make the nuts of one PTO each other's neighbours: in a ring, if they are many."""
        for index, nut in enumerate(nuts):
            others = [*nuts[index + 1 :], *nuts[:index]]
            del others[_MOST_NEIGHBOURS // 2 : -_MOST_NEIGHBOURS // 2]
            nut._neighbours = others

    def restart(self) -> None:
        """After time whose load is not known."""
        self._minutes.clear()
        self._state.seconds = 0.0

    def note_ambient(self, time: int, temperature: float) -> None:
        self._measured = (time, temperature)

    def compare(
        self, start: int, end: int, seconds: float, temperature: float, load: float, speed: float
    ) -> Comparison:
        """Take a window's temperature, with the load and speed that it feels, and the seconds since the last."""
        state, has_ambient = self._state, self._smooth(end, seconds, temperature, load, speed)
        rise = state.temperature - (state.ambient if has_ambient else state.coolest)
        self._meet_neighbours(_Minute(start, end, state.temperature, rise, state.heat))
        if has_ambient and self._is_working(state.load, state.speed):
            # A housing that starts cold takes hours to warm. What is learnt meanwhile serves only until then.
            known = self._baselines.drifts.get(_AMBIENT)
            place = bin_of(state.load, state.speed) + " cold" * (not known or known.sound < _COLD_WINDOWS)
            seen = Observation(start, end, place, rise, rise, state.heat)
            self._compare(_AMBIENT, seen, 1.0)
        if self._is_working(load, speed):
            allowed = self._settings.temperature_drift
            if min(state.without_ambient, state.without_neighbours) < _REFERENCE_HOLDS:
                # All that is left to find here is that all nuts heat together, which the season must not pass for.
                allowed = 2 * allowed + self._settings.temperature_rise_drift * max(rise, 0.0)
            seen = Observation(start, end, bin_of(load, speed), temperature, 2 * self._settings.temperature_drift)
            self._baselines.compare(_OWN, seen, Allowance(0.0, allowed))
        return self._conclude(end, has_ambient=has_ambient)

    @property
    def _series(self) -> str:
        """The name under which its neighbours know this part, so that a new part starts afresh."""
        return f"beside {self._component} {self._parts.current.since}"

    def _is_working(self, load: float, speed: float) -> bool:
        return load >= self._least_load and speed >= LEAST_SPEED

    def _smooth(self, end: int, seconds: float, temperature: float, load: float, speed: float) -> bool:
        """True if the ambient temperature is known. One probe serves a whole PTO."""
        state = self._state
        state.seconds += seconds
        share = max(-math.expm1(-seconds / (_SLOW * self._settings.thermal_time)), seconds / state.seconds)
        state.temperature += share * (temperature - state.temperature)
        state.load += share * (load - state.load)
        state.speed += share * (speed - state.speed)
        state.heat += share * (load * speed - state.heat)
        state.coolest = min(state.temperature, state.coolest + _SEA_WARMS * seconds)
        state.without_neighbours += seconds
        probes = (nut._measured for nut in (self, *self._neighbours))
        ambient = next((probe[1] for probe in probes if probe and abs(end - probe[0]) <= _AMBIENT_HOLDS * 1e9), None)
        if ambient is None:
            state.without_ambient += seconds
        else:
            state.ambient += (1.0 if state.without_ambient else share) * (ambient - state.ambient)
            state.without_ambient = 0.0
        return ambient is not None

    def _meet_neighbours(self, minute: _Minute) -> None:
        """Whichever of two nuts reaches a minute last compares it for both."""
        if (index := minute.end // MINUTE) <= self._newest or not self._neighbours:
            return
        self._newest, self._minutes[index] = index, minute
        for other in self._neighbours:
            if theirs := other._minutes.get(index):
                self._beside(other, minute, theirs)
                other._beside(self, theirs, minute)
        for nut in (self, *self._neighbours):
            reached = max(min(other._newest for other in nut._neighbours), nut._newest - _KEPT_MINUTES)
            while nut._minutes and (oldest := next(iter(nut._minutes))) <= reached:
                del nut._minutes[oldest]

    def _beside(self, other: "Heating", own: _Minute, theirs: _Minute) -> None:
        if own.temperature != theirs.temperature:  # Otherwise one probe's value is sent for both.
            self._state.without_neighbours = 0.0
        if min(own.heat, theirs.heat) >= self._least_load * LEAST_SPEED:
            place = f"{round(math.log(own.heat, BIN_RATIO))} {round(math.log(theirs.heat / own.heat, _SHARE_RATIO))}"
            seen = Observation(own.start, own.end, place, own.temperature - theirs.temperature, own.rise)
            self._compare(other._series, seen, _BESIDE)

    def _compare(self, series: str, seen: Observation, factor: float) -> None:
        drifts = self._baselines.drifts
        if series not in drifts:  # A new reference takes over what the others have shown of this nut.
            known = [drifts[_AMBIENT]] if _AMBIENT in drifts else self._against_neighbours()
            middle = median_low([(drift.level, drift.share or 0.0) for drift in known] or [(0.0, 0.0)])
            drifts[series] = Drift(middle[1], middle[0]) if middle[0] > 0 else Drift()
        share, most = self._settings.temperature_rise_drift, self._settings.temperature_drift
        self._baselines.compare(series, seen, Allowance(factor * share, _LEAST_RISE, most, slow=True))

    def _against_neighbours(self) -> list[Drift]:
        """Those that were heard last."""
        found = [drift for other in self._neighbours if (drift := self._baselines.drifts.get(other._series))]
        newest = max((drift.time for drift in found), default=0)
        return [drift for drift in found if drift.share is not None and drift.time > newest - 3 * HOUR]

    def _conclude(self, end: int, *, has_ambient: bool) -> Comparison:
        state, drifts = self._state, self._baselines.drifts
        found = []
        if state.without_ambient < _REFERENCE_HOLDS:
            found.append((drifts.get(_AMBIENT), ", against the ambient temperature,"))
        if not has_ambient:
            if state.without_neighbours < _REFERENCE_HOLDS and (others := self._against_neighbours()):
                # The middle one, so that one neighbour's fault changes nothing.
                others.sort(key=lambda drift: drift.share or 0.0)
                found.append((others[(len(others) - 1) // 2], ", against the other nuts,"))
            found.append((drifts.get(_OWN), ""))
        known = [(drift, basis) for drift, basis in found if drift and drift.share is not None]
        if not known:
            return Comparison(None, None, "")
        # The best reference speaks, unless another is nearer to an alarm.
        drift, basis = max(known, key=lambda one: max(one[0].share or 0.0, CLEARS_AT))
        return Comparison(drift.share, drift.excess if drift.time > end - HOUR else None, basis)
