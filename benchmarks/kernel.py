"""The damage kernel, with its limit and NaN checks, on long arrays."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.report import Figure, best_cpu_seconds
from shm_daemon.fatigue.kernels import screen

_SAMPLES = 10_000_000
_TENSION, _COMPRESSION, _SPEED = 500e3, 325e3, 1000 / 60


def measure() -> Iterator[Figure]:
    random = np.random.default_rng(0)
    force, speed = random.normal(5e4, 1e5, _SAMPLES), random.normal(0, 4, _SAMPLES)

    def ours() -> tuple[float, float, int]:
        return screen(force, speed, 3.0, _TENSION, _COMPRESSION, _SPEED)

    def plain() -> tuple[float, float, int]:
        turning = np.abs(speed)
        within = (force <= _TENSION) & (force >= -_COMPRESSION) & (turning <= _SPEED)
        return (
            float((turning * np.abs(force * force * force)).sum()),
            float(turning.sum()),
            int(np.count_nonzero(~within)),
        )

    if not all(math.isclose(a, b, rel_tol=1e-10) for a, b in zip(ours(), plain(), strict=True)):
        raise AssertionError(f"the kernel gives {ours()}, and NumPy {plain()}")
    kernel, numpy, dot = best_cpu_seconds(ours, plain, lambda: np.dot(force, speed))
    yield Figure("Damage kernel: speed against plain NumPy", numpy / kernel, "x", at_least=8)
    yield Figure("Damage kernel: bandwidth against np.dot", 100 * dot / kernel, "%")
