"""Fits a Weibull life to failures and survivors, by maximum likelihood.

With the exponent c, a part that went in at the damage a and came out at D has had the exposure D^c - a^c. Failures
come at a constant rate in exposure, so the rate times the sum of the exposures is a gamma variable, whose shape is the
number of failures r. If c is fitted too, each c is weighted by c^(r - 2) prod(D^c of the failures) / exposure^r. This
is conditional inference on a location and a scale, and it is exact for tests that end at a failure, however few fail.
Where survivors outlast the last failure, the next one was partly due, and half a failure is added to r.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from shm_daemon.ingest.samples import Floats

CONFIDENCE = 0.9
HAZARD_AT_L10 = -math.log(0.9)
_TAILS = ((1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2)
_EXPONENTS = (0.02, 500.0)  # The search's bounds. Real lives are far inside.
_LARGEST_LOG = 700.0  # that a float holds


class Life(NamedTuple):
    damage: float  # at the failure, or so far
    failed: bool
    initial_damage: float = 0.0  # It is known to have survived this before it was watched.


class Interval(NamedTuple):
    low: float
    high: float


class UndeterminedError(ValueError):
    """The lives do not determine an exponent."""


class Lives:
    """Each must have more damage than it started with."""

    def __init__(self, lives: Sequence[Life]) -> None:
        self._damage, failed, self._initial = np.array(lives, dtype=np.float64).T
        self._failures = np.sort(self._damage[failed > 0])
        self.failures = len(self._failures)
        self.survivors: Floats = np.sort(self._damage[failed == 0])  # their damage
        # Damage is taken as a share of the largest, so that no power of it overflows.
        self._log_largest = math.log(self._damage.max())
        self._logs = np.log(self._damage) - self._log_largest
        self._initial_logs = np.log(self._initial[self._initial > 0]) - self._log_largest
        self._failure_logs = float(self._logs[failed > 0].sum())
        self._count = self.failures + 0.5 * (self._damage.max() > self._failures.max(initial=0.0))

    def life(self, exponent: float) -> float:
        """The likeliest L10 life. It takes a failure."""
        return self._life_at(self.failures, exponent)

    def lower_bound(self, exponent: float) -> float:
        """If none has failed: the L10 life at which that had a chance of 1 - CONFIDENCE."""
        return self._life_at(-math.log(1 - CONFIDENCE), exponent)

    def exponent(self) -> float:
        """The likeliest. The profile likelihood is concave in it, so its slope has one root at most."""

        def falls(log_exponent: float) -> float:
            c = math.exp(log_exponent)
            ends, starts = np.exp(c * self._logs), np.exp(c * self._initial_logs)
            mean_log = (ends @ self._logs - starts @ self._initial_logs) / (ends.sum() - starts.sum())
            return float(mean_log - 1 / c - self._failure_logs / self.failures)

        low, high = map(math.log, _EXPONENTS)
        if self.failures < 2 or not falls(low) < 0 < falls(high):
            raise UndeterminedError
        return math.exp(_root(falls, low, high))

    def exponent_interval(self) -> Interval:
        logs, weights = self._exponent_weights()
        return Interval(*np.exp(np.interp(_TAILS, np.cumsum(weights) - weights / 2, logs)).tolist())

    def life_intervals(self, exponent: float | None, hazards: Sequence[float] = (HAZARD_AT_L10,)) -> list[Interval]:
        """Of the damage at which each cumulative hazard is reached. An exponent of None is not known."""
        logs, weights = self._exponent_weights() if exponent is None else (np.log([exponent]), np.ones(1))
        exponents = np.exp(logs)
        exposures, (gamma_logs, gamma_shares) = self._log_exposures(exponents), _log_gamma_distribution(self._count)

        def end(hazard: float, share: float) -> float:
            def excess(log_life: float) -> float:
                expected = math.log(hazard) + exposures - exponents * (log_life - self._log_largest)
                return 1 - float(weights @ np.interp(expected, gamma_logs, gamma_shares)) - share

            return math.exp(_root(excess, -_LARGEST_LOG, _LARGEST_LOG))

        return [Interval(*(end(hazard, share) for share in _TAILS)) for hazard in hazards]

    def plotting_positions(self) -> tuple[Floats, Floats]:
        """Each failure's damage, and the cumulative hazard at the middle of its step (Nelson and Aalen's estimate)."""
        failures = self._failures
        entered, left = (np.searchsorted(np.sort(edge), failures) for edge in (self._initial, self._damage))
        tied_before = np.arange(len(failures)) - np.searchsorted(failures, failures)
        steps = 1 / (entered - left - tied_before)
        return failures, np.cumsum(steps) - steps / 2

    def _life_at(self, expected_failures: float, exponent: float) -> float:
        exposure = float(self._log_exposures(np.array([exponent]))[0])
        log_life = self._log_largest + (math.log(HAZARD_AT_L10 / expected_failures) + exposure) / exponent
        return math.exp(min(max(log_life, -_LARGEST_LOG), _LARGEST_LOG))

    def _log_exposures(self, exponents: Floats) -> Floats:
        ends, starts = (np.exp(np.outer(exponents, logs)).sum(axis=1) for logs in (self._logs, self._initial_logs))
        logs: Floats = np.log(ends - starts)
        return logs

    def _exponent_weights(self) -> tuple[Floats, Floats]:
        """Evenly spaced logarithms of exponents, and the share of the confidence that each has."""
        low, high = map(math.log, _EXPONENTS)
        for _ in range(2):  # The second grid covers only where the first found any weight.
            logs, step = np.linspace(low, high, 200, retstep=True)
            exponents = np.exp(logs)
            density = exponents * self._failure_logs - self.failures * self._log_exposures(exponents)
            density += (self._count - 1) * logs
            kept = logs[density > density.max() - 12]
            low, high = max(low, kept[0] - step), min(high, kept[-1] + step)
        weights = np.exp(density - density.max())
        return logs, weights / weights.sum()


def _log_gamma_distribution(shape: float) -> tuple[Floats, Floats]:
    """Logarithms of a gamma variable, and the chance that it is below each."""
    logs = np.linspace(-14, 7, 2000) / math.sqrt(shape)
    density = np.exp(shape * (logs - np.expm1(logs)))
    return logs + math.log(shape), (np.cumsum(density) - density / 2) / density.sum()


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (low, middle) if rising(middle) > 0 else (middle, high)
    return (low + high) / 2
