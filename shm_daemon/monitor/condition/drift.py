"""Holds each minute's indicators against their baselines at like load and speed, and raises the drift alarms."""

import math

import msgspec

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.settings import ConditionSettings
from shm_daemon.fatigue.ball_screw import mean_load
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.alarms.life_cycle import Alarms
from shm_daemon.monitor.clock import HOUR
from shm_daemon.monitor.condition.baselines import (
    CLEARS_AT,
    Allowance,
    Baselines,
    BaselinesState,
    Drift,
    Observation,
    bin_of,
)
from shm_daemon.monitor.condition.heating import Heating, HeatingState
from shm_daemon.monitor.condition.indicators import (
    INDICATORS,
    LEAST_LOAD,
    LEAST_SPEED,
    WARM_UP,
    Sums,
    add_sums,
    values_of,
)
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord
from shm_daemon.monitor.wear.replacements import InstalledParts
from shm_daemon.monitor.wear.tally import Tally
from shm_daemon.monitor.wording import quantity

_WINDOW_SECONDS = 60.0
_EITHER_WAY = ("current_per_force", "power_ratio")  # Friction lowers those of a generator, and raises a motor's.


class Reading(StoredRecord):
    value: float
    baseline: float | None = None
    drift: float | None = None  # 1 is as much as is allowed


class ConditionState(StoredRecord):
    window: Tally | None = None
    sums: Sums = {}  # noqa: RUF012
    readings: dict[str, Reading] = {}  # noqa: RUF012
    heating_load: float = 0.0  # Load and speed as the nut's temperature feels them.
    heating_speed: float = 0.0
    heated_seconds: float = 0.0
    end: int = 0


class DriftState(StoredRecord):
    """What changes once a minute, and not with each batch."""

    baselines: BaselinesState = msgspec.field(default_factory=BaselinesState)
    heating: HeatingState = msgspec.field(default_factory=HeatingState)


class Condition:
    def __init__(
        self,
        state: ConditionState,
        scope: JournalScope,
        alarms: Alarms,
        parts: InstalledParts,
        settings: ConditionSettings,
        screw: ScrewSettings,
    ) -> None:
        self._state, self._alarms, self.settings = state, alarms, settings
        self._least_load, self._exponent = LEAST_LOAD * screw.dynamic_load_rating, screw.exponent
        self._table: RecordTable[int, DriftState] = scope.table("drift", DriftState)
        slow = self._table.rows.setdefault(0, DriftState())
        self._baselines = Baselines(slow.baselines, scope)
        self.heating = Heating(slow.heating, scope.component, self._baselines, parts, settings, self._least_load)
        self._compared = 0  # the end of the last window that had a temperature
        for name, reading in state.readings.items() if not self._baselines.drifts else ():  # Format 1 kept only these.
            falls = name in _EITHER_WAY and reading.value < (reading.baseline or -math.inf)
            self._baselines.drifts[name] = Drift(reading.drift and (-reading.drift if falls else reading.drift))

    def add(self, tally: Tally, sums: Sums) -> None:
        """Take the newest tally, with the sums of its optional signals."""
        state = self._state
        if abs(tally.start - state.end) > _WINDOW_SECONDS * SECOND:
            self._restart()
        state.end = tally.end
        add_sums(state.sums, sums)
        if state.window:
            state.window.add(tally)
        else:
            state.window = tally.copy()
        if state.window.seconds >= _WINDOW_SECONDS - 1e-6:
            self._close(state.window, values_of(state.sums))
            state.window, state.sums = None, {}

    def unlearn(self, start: int, end: int) -> None:
        """What was measured in this time is not to be trusted."""
        self._baselines.unlearn(start, end)
        if start < self._state.end < end + HOUR:
            self._restart()
        self._table.touch(0)

    def refit(self, *, undone: bool) -> None:
        self._baselines.refit(undone=undone)
        self._state.readings = {}
        self._restart()
        self._table.touch(0)
        for indicator in INDICATORS.values():
            self._alarms.clear(indicator.alarm)

    def _restart(self) -> None:
        self._state.window, self._state.sums, self._state.heated_seconds = None, {}, 0.0
        self.heating.restart()

    def _close(self, window: Tally, values: dict[str, float]) -> None:
        state, thermal_time = self._state, self.settings.thermal_time
        self._table.touch(0)
        speed = window.cycles / window.seconds
        load = mean_load(window.wear, window.cycles, self._exponent) if window.cycles else 0.0
        state.heated_seconds += window.seconds
        share = max(-math.expm1(-window.seconds / thermal_time), window.seconds / state.heated_seconds)
        state.heating_load += share * (load - state.heating_load)
        state.heating_speed += share * (speed - state.heating_speed)
        if (ambient := values.pop("ambient", None)) is not None:
            self.heating.note_ambient(window.end, ambient)
        for name, value in values.items():
            reading = state.readings.setdefault(name, Reading(value))
            reading.value, reading.baseline = value, None
            if name == "temperature":
                if state.heated_seconds >= WARM_UP * thermal_time:
                    self._compare_temperature(reading, window)
            elif load >= self._least_load and speed >= LEAST_SPEED:
                self._compare(name, reading, Observation(window.start, window.end, bin_of(load, speed), value, value))

    def _compare(self, name: str, reading: Reading, seen: Observation) -> None:
        alarm, unit, _ = INDICATORS[name]
        drift = self._baselines.compare(name, seen, Allowance(getattr(self.settings, alarm)))
        if drift.share is not None and drift.excess is not None:
            reading.drift = abs(drift.share) if name in _EITHER_WAY else drift.share
            reading.baseline = baseline = seen.value - drift.excess
            self._judge(name, reading, f"It is {quantity(seen.value, unit)}, and was {quantity(baseline, unit)}")

    def _compare_temperature(self, reading: Reading, window: Tally) -> None:
        state = self._state
        # A slow probe has no value in some windows.
        seconds = min((window.end - self._compared) / SECOND, state.heated_seconds) if self._compared else 0.0
        self._compared, load, speed = window.end, state.heating_load, state.heating_speed
        found = self.heating.compare(window.start, window.end, max(seconds, window.seconds), reading.value, load, speed)
        reading.drift = reading.drift if found.drift is None else found.drift
        if found.excess is not None:
            reading.baseline = reading.value - found.excess
            words = f"At {reading.value:.1f} °C it is {found.excess:.1f} K warmer{found.basis} than it was"
            self._judge("temperature", reading, words, "" if found.basis else " A warmer sea would do that too.")

    def _judge(self, name: str, reading: Reading, words: str, caveat: str = "") -> None:
        alarm, drift = INDICATORS[name].alarm, reading.drift or 0.0
        if drift > 1:
            self._alarms.set(alarm, self._state.end, f"{words} at like load and speed.{caveat}")
        elif drift < CLEARS_AT:
            self._alarms.clear(alarm)
