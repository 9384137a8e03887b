"""The worked example of INFINITY D5.1, Appendix A: a small buoy under a sinusoidal force."""

import math

import numpy as np

from shm_simulators.response import Response

SECONDS = 60.0
_STEP = 0.1
_SCREWS = 4
_LEAD = 0.12
_WAVE_FORCE, _WAVE_FREQUENCY = 1000.0, 0.2
_BODY = (7000.0, 500.0, 10_000.0)  # mass with added mass, radiation damping, hydrostatic stiffness
_PTO = (1000.0, 300.0, 5000.0)  # moving mass, damping, stiffness


class AppendixA:
    sample_rate = 1 / _STEP

    def __init__(self) -> None:
        self._steps = 0
        self._motion = (0.0, 0.0, 0.0)  # acceleration, velocity, heave

    def advance(self, samples: int) -> Response:
        motion = np.array([self._step() for _ in range(samples)])
        return Response(force=np.tile(motion @ _PTO / _SCREWS, (_SCREWS, 1)), speed=motion[:, 1] / _LEAD, decimals=12)

    def _step(self) -> tuple[float, float, float]:
        # The report's result needs semi-implicit Euler. Its Eq. A.3 as printed gives 745 times the damage.
        present = _, velocity, heave = self._motion
        mass, damping, stiffness = _BODY
        wave = _WAVE_FORCE * math.sin(math.tau * _WAVE_FREQUENCY * self._steps * _STEP)
        acceleration = (wave - damping * velocity - stiffness * heave) / mass
        velocity += acceleration * _STEP
        self._motion = (acceleration, velocity, heave + velocity * _STEP)
        self._steps += 1
        return present
