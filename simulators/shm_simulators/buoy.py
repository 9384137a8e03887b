"""A heaving buoy with a four-screw power take-off, sized for the full-scale InfinityWEC screw.

It gives plausible loads for trying the monitor. It is not a model of any real device.
"""

import math
from functools import lru_cache

import numpy as np

from shm_daemon.fatigue.compilation import FLOAT, FLOATS, INTEGER, kernel
from shm_daemon.fatigue.site.waves import jonswap
from shm_simulators.response import Floats, Response
from shm_simulators.sea import SeaState, Weather

SHARES = np.array([0.28, 0.25, 0.24, 0.23])  # of the total force
LEAD = 0.12  # m
_MASS = 3.0e5  # kg, with added mass
_STIFFNESS = 6.4e5  # N/m: a waterplane 9 m across
_RADIATION = 5.0e4  # N s/m
_DRAG = 3.0e4  # N s^2/m^2
_DRAUGHT = 3.0  # m; waves lose their grip with depth
_DAMPING = 7.0e5  # N s/m; about what gives the most energy
_PRE_TENSION = 2.0e5  # N
_FORCE_LIMITS = (-1.1e6, 1.85e6)  # N. At the upper one, the most loaded screw is past its 500 kN.
_FRICTION = 0.02  # Share of a screw's power that heats its nut.
_AMBIENT, _KELVIN_PER_WATT, _COOLING_SECONDS = 15.0, 0.004, 600.0
_AMPERES_PER_NEWTON = 1e-3
_FORCE_NOISE = 100.0  # N
_LONGEST_STEP = 0.05  # s
_BAND, _WAVES = (0.03, 0.5), 200  # Hz


@kernel(FLOATS, FLOATS, FLOATS, FLOATS, FLOAT, FLOAT, INTEGER, INTEGER)
def _heave(
    amplitude: Floats,
    phase: Floats,
    turn: Floats,
    start: Floats,
    damping: float,
    step: float,
    steps: int,
    samples: int,
) -> Floats:
    """Rows of velocity, force and heave. The last is the state that the next call starts from."""
    real, imaginary = amplitude * np.cos(phase), amplitude * np.sin(phase)
    cosine, sine = np.cos(turn), np.sin(turn)
    velocity, heave = start[0], start[2]
    rows = np.empty((samples + 1, 3))
    for sample in range(samples + 1):
        for substep in range(steps):
            force = min(max(_PRE_TENSION + damping * velocity, _FORCE_LIMITS[0]), _FORCE_LIMITS[1])
            if substep == 0:
                rows[sample, 0], rows[sample, 1], rows[sample, 2] = velocity, force, heave
            wave = 0.0
            for k in range(len(real)):
                wave += real[k]
                real[k], imaginary[k] = (
                    real[k] * cosine[k] - imaginary[k] * sine[k],
                    real[k] * sine[k] + imaginary[k] * cosine[k],
                )
            resistance = (_RADIATION + _DRAG * abs(velocity)) * velocity + force - _PRE_TENSION
            velocity += step * (wave - resistance - _STIFFNESS * heave) / _MASS
            heave += step * velocity
    return rows


@kernel(FLOATS, FLOAT, FLOAT)
def _lag(target: Floats, start: float, share: float) -> Floats:
    values = np.empty(len(target))
    for i in range(len(target)):
        start += share * (target[i] - start)
        values[i] = start
    return values


@lru_cache(maxsize=8)
def _wave_forces(sea: SeaState) -> Floats:
    """Amplitudes in N, one for each band of frequency."""
    edges, width = np.linspace(*_BAND, _WAVES + 1, retstep=True)
    frequency = edges[:-1] + width / 2
    grip = np.exp(-((math.tau * frequency) ** 2) / 9.81 * _DRAUGHT)
    amplitude: Floats = np.sqrt(2 * jonswap(frequency, sea.hs, sea.tp) * width) * _STIFFNESS * grip
    return amplitude


class Buoy:
    def __init__(self, weather: Weather, seed: int | tuple[int, ...], sample_rate: float) -> None:
        self.sample_rate = sample_rate
        self.damping_share = 1.0  # A controller backs off by lowering this.
        self.friction = np.ones(len(SHARES))  # A fault raises this, for each screw.
        self.ambient: float | None = None  # degC. If it is set, it is reported too.
        self.reports_position = False
        self.starts_warm = False  # The nuts are then as warm from the start as the first batch would keep them.
        self._weather = weather
        self._random = np.random.default_rng(seed)
        # A frequency anywhere in its band keeps the sea from repeating itself.
        frequency = _BAND[0] + (np.arange(_WAVES) + self._random.random(_WAVES)) * (_BAND[1] - _BAND[0]) / _WAVES
        self._angular = math.tau * frequency
        self._phase = self._random.uniform(0, math.tau, _WAVES)
        self._samples = 0
        self._state = np.zeros(3)
        self._heat = np.zeros(len(SHARES))

    def advance(self, samples: int) -> Response:
        seconds = self._samples / self.sample_rate
        sea = self._weather(seconds)
        steps = math.ceil(1 / self.sample_rate / _LONGEST_STEP)
        step = 1 / self.sample_rate / steps
        phase, damping = self._phase + self._angular * seconds, _DAMPING * self.damping_share
        rows = _heave(_wave_forces(sea), phase, self._angular * step, self._state, damping, step, steps, samples)
        self._state = rows[-1]
        self._samples += samples

        velocity, force = rows[:-1, 0], np.outer(SHARES, rows[:-1, 1])
        speed, friction = velocity / LEAD, self.friction[:, None]
        losses = _FRICTION * friction * np.abs(force * velocity)
        share = 1 - math.exp(-1 / self.sample_rate / _COOLING_SECONDS)
        if self.starts_warm and not seconds:
            self._heat = losses.mean(axis=1)
        heat = np.array([_lag(loss, start, share) for loss, start in zip(losses, self._heat, strict=True)])
        self._heat = heat[:, -1]
        noise = self._random.standard_normal((samples, len(SHARES), 4)).T  # So that batch size changes nothing.
        ambient = _AMBIENT if self.ambient is None else self.ambient
        signals = {
            "temperature_c": ambient + _KELVIN_PER_WATT * heat + 0.05 * noise[1],
            "vibration_rms_m_s2": friction
            * (0.2 + 0.1 * np.abs(speed))
            * (1 + np.abs(force) / 1e6)
            * (1 + 0.05 * noise[2]),
            "current_a": _AMPERES_PER_NEWTON * np.abs(force) * (1 - _FRICTION * friction) * (1 + 0.01 * noise[3]),
            "power_w": (force - _PRE_TENSION * SHARES[:, None]) * velocity - losses,
        }
        if self.ambient is not None:
            signals["ambient_temperature_c"] = np.full_like(force, ambient)
        position = rows[:-1, 2] if self.reports_position else None
        return Response(force + _FORCE_NOISE * noise[0], speed, signals, sea, position=position)
