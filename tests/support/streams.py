"""Made-up load histories whose totals are summed here, apart from the code under test."""

import itertools
import math
import random

import pytest

START = 1_767_225_600  # 2026-01-01
TOPIC = "shm/v1/wec-01/screw/1/samples"
PTO_TOPIC = "shm/v1/wec-01/pto/samples"


def exactly(value, tolerance=1e-12):
    """pytest's default also allows 1e-12 absolutely, which any small damage would pass."""
    return pytest.approx(value, rel=tolerance, abs=0)


def steady(seconds=1.0, start=0.0, force=100e3, rpm=600.0, rate=10, **more):
    count = round(seconds * rate)
    message = {"time": START + start, "sample_rate_hz": rate, "force_n": [force] * count, "speed_rpm": [rpm] * count}
    return message | more


class Stream:
    def __init__(self, samples, rate=100, seed=0, constant=False):
        generator = random.Random(seed)
        self.rate, self.samples = rate, samples
        self.force = [2e5 if constant else generator.uniform(-2.8e5, 4e5) for _ in range(samples)]
        self.rpm = [300.0 if constant else generator.uniform(-800, 800) for _ in range(samples)]

    def pseudo_damage(self, indices=None):
        indices = range(self.samples) if indices is None else indices
        return math.fsum(abs(self.rpm[i]) / 60 * abs(self.force[i]) ** 3 / self.rate for i in indices)

    def batch(self, low, high, shift=0.0):
        return {
            "time": START + low / self.rate + shift,
            "sample_rate_hz": self.rate,
            "force_n": self.force[low:high],
            "speed_rpm": self.rpm[low:high],
        }

    def stamped(self, low, high):
        times = [START + i / self.rate for i in range(low, high)]
        return {"time": times, "force_n": self.force[low:high], "speed_rpm": self.rpm[low:high]}

    def single(self, index):
        return {"time": START + index / self.rate, "force_n": self.force[index], "speed_rpm": self.rpm[index]}

    def cuts(self, size):
        return list(itertools.pairwise([*range(0, self.samples, size), self.samples]))

    def random_cuts(self, generator, longest):
        edges = [0]
        while edges[-1] < self.samples:
            edges.append(min(self.samples, edges[-1] + generator.randint(1, longest)))
        return list(itertools.pairwise(edges))

    def batches(self, size):
        return [self.batch(low, high) for low, high in self.cuts(size)]
