"""Takes load and speed out of a series of periods, and tests what is left for a trend against damage.

Periods that follow each other are not independent. So the tests work on a dozen long blocks of them, and widen
their errors by as much as one block still resembles the next.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shm_daemon.ingest.samples import Floats
from shm_daemon.monitor.condition.indicators import BIN_RATIO

LEAST_PERIODS = 24
_BLOCKS = 12
_SLOPE_ERRORS, _BLOCK_ERRORS = 4.0, 10.0  # standard errors that a trend must pass
_MOST_OUT_OF_ORDER = 3  # of the 66 pairs of blocks
_MOST_CORRELATION = 0.8
_LEAST_VARIATION = 0.01  # of load or speed within a bin. Less says nothing of their effect.
_LEAST_OVERLAP = 0.01  # The share of the damage's variance that must lie within bins.

Index = NDArray[np.intp]


class Change(NamedTuple):
    size: float  # from the first damage to the last
    margin: float  # what chance could give

    @property
    def is_real(self) -> bool:
        return abs(self.size) > self.margin


class Bins:
    """Periods of like load and speed. The reference is those whose work is that of the median revolution."""

    def __init__(self, load: Floats, speed: Floats) -> None:
        logs = np.log([load, speed])
        places = np.array([1 << 16, 1]) @ np.rint(logs / math.log(BIN_RATIO)).astype(np.int64)
        _, self._index, counts = np.unique(places, return_inverse=True, return_counts=True)
        self.has_company = counts[self._index] > 1
        work = logs.sum(axis=0)
        order = np.argsort(work)
        middle = order[np.searchsorted(np.cumsum(speed[order]), speed.sum() / 2)]
        self.reference = np.abs(work - work[middle]) < math.log(BIN_RATIO) / 2
        self._within = np.array([one - self.means(one) for one in logs])

    def means(self, values: Floats) -> Floats:
        """Each period's bin's, of the values that are known."""
        known = ~np.isnan(values)
        counts = np.bincount(self._index, known)
        sums = np.bincount(self._index, np.where(known, values, 0.0))
        means: Floats = (sums / np.where(counts, counts, math.nan))[self._index]
        return means

    def residuals(self, values: Floats, gain: Floats) -> Floats:
        """Less their bin's mean, and less what their place within the bin accounts for."""
        within, values = self._within * gain, values - self.means(values)
        ridge = _LEAST_VARIATION**2 * (gain @ gain) * np.eye(2)
        left: Floats = values - np.linalg.solve(within @ within.T + ridge, within @ values) @ within
        return left

    def unexplained(self, values: Floats) -> float:
        """The sum of squares that is left when load and speed may have an effect of their own in each bin."""
        left = values - self.means(values)
        for within in self._within:
            left = left - within * self.means(within * left) / (self.means(within**2) + _LEAST_VARIATION**2)
        return float(left @ left)


class TrendFit:
    """Fits value = what is usual in its bin + gain x a curve over damage. The gain is 1 at the reference.

    Both are fitted at once, so a bin that is met only late in life does not take the trend for its own.
    """

    def __init__(self, bins: Bins, damage: Floats, values: Floats, gain: Floats) -> None:
        # Above the reference, the scatter grows with the gain, so those periods must not weigh more.
        scale = np.maximum(gain, 1.0)
        self._gain, self._damage = gain / scale, damage
        self._blocks = self.groups(_BLOCKS)
        self._y = bins.residuals(values / scale, self._gain)
        self._x = bins.residuals(damage * self._gain, self._gain)
        spread = self._gain * (damage - damage.mean())
        # If the load only ever changed along with the damage, the effects of the two cannot be told apart.
        self._is_separable = bins.unexplained(damage * self._gain) > _LEAST_OVERLAP * (spread @ spread) > 0
        self._slope = float(self._x @ self._y / (self._x @ self._x)) if self._is_separable else 0.0
        self._left = self._y - self._slope * self._x
        # The curve is that line, and a step for each block.
        block = np.searchsorted(self._blocks, np.arange(len(damage)), "right") - 1
        steps = np.array([bins.residuals(self._gain * (block == k), self._gain) for k in range(len(self._blocks))])
        ridge = _LEAST_OVERLAP * np.diag(np.bincount(block, self._gain**2))
        heights = np.linalg.solve(steps @ steps.T + ridge, steps @ self._left)
        curve = self._slope * damage + heights[block]
        curve += values[bins.reference].mean() - curve[bins.reference].mean()
        self._adjusted = self._gain * curve + self._left - heights @ steps

    def groups(self, count: int) -> Index:
        """Where each of at most so many runs of periods starts. They hold like amounts of evidence."""
        weights = self._gain**2
        starts = np.searchsorted(np.cumsum(weights) - weights / 2, np.arange(count) / count * weights.sum())
        return np.unique(starts.clip(0, len(weights) - 1))

    def points(self, groups: Index) -> tuple[Floats, Floats]:
        """Each group's damage, and its value at the reference load and speed."""
        return self._means(self._gain * self._damage, groups), self._means(self._adjusted, groups)

    def change(self) -> Change | None:
        """None if there is too little to tell by."""
        if len(self._y) < LEAST_PERIODS or len(self._blocks) < _BLOCKS or not self._is_separable:
            return None
        # Wear often shows only near the end, and running in only at the start. A line would miss both.
        means, half = self._means(self._adjusted, self._blocks), _BLOCKS // 2
        late = Change(float(means[-1] - means[:half].mean()), _margin(means[:half]))
        early = Change(float(means[half:].mean() - means[0]), _margin(means[half:]))
        # A strong curve is its own scatter to those tests, but it puts the blocks in order.
        whole = float(means[-1] - means[0])
        out_of_order = np.count_nonzero(np.triu(whole * (means - means[:, None]) <= 0, 1))
        ordered = Change(whole, 0.0 if out_of_order <= _MOST_OUT_OF_ORDER else math.inf)
        steady = self._steady_change()
        return next((change for change in (late, steady, early, ordered) if change.is_real), steady)

    def _means(self, values: Floats, groups: Index) -> Floats:
        means: Floats = np.add.reduceat(self._gain * values, groups) / np.add.reduceat(self._gain**2, groups)
        return means

    def _steady_change(self) -> Change:
        """A straight line, whose error is found by leaving out each block in turn: the jackknife."""
        xy, xx = (np.add.reduceat(self._x * other, self._blocks) for other in (self._y, self._x))
        slopes = (xy.sum() - xy) / np.maximum(xx.sum() - xx, 1e-9 * xx.sum())
        error = math.sqrt((_BLOCKS - 1) * slopes.var()) * _widening(self._means(self._left, self._blocks))
        span = float(np.ptp(self._damage))
        return Change(self._slope * span, _SLOPE_ERRORS * error * span)


def _margin(blocks: Floats) -> float:
    """How far another block may lie from the mean of these by chance."""
    return _BLOCK_ERRORS * float(blocks.std(ddof=1)) * _widening(blocks)


def _widening(series: Floats) -> float:
    """Of an error, for a series whose neighbours are correlated."""
    series = series - series.mean()
    correlation = min(max(series[1:] @ series[:-1] / (series @ series or 1.0), 0.0), _MOST_CORRELATION)
    return math.sqrt((1 + correlation) / (1 - correlation))
