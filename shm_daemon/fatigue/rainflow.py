"""Rainflow counting by the four-point rule (textbook), which with its residue as half cycles equals ASTM E1049.

A residue is all that the rest of a record needs to know of the part before it. So counting one residue
on top of another joins two parts exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uintp
from numpy.typing import NDArray

from shm_daemon.fatigue.compilation import FLOAT, FLOAT_GRID, FLOAT_TRIPLE, FLOATS, INTEGER, WRITABLE_FLOATS, kernel

Floats = NDArray[np.float64]
# Cycles, wear and the sum of range^slope. Wear is Miner's sum without its 1/K (Han, Eq. 6).
Sums = tuple[float, float, float]

RANGE_BINS, MEAN_BINS = 64, 32
MEAN_BIN_RATIO = 4  # A bin of the mean is this many times as wide as one of the range.
NO_RESIDUE = np.empty(0)
_CHUNK = 4096  # samples whose reversals stay in the first-level cache
_PEELS, _FEW_POINTS = 4, 100  # One peel takes two thirds of noise's turning points.
_FLOOR = 3  # NaNs under the stack of turning points. They close no cycle, which spares a test of its height.


class Weighing(NamedTuple):
    """How a cycle is weighed, in the signal's own unit. Its wear is range^slope above the knee."""

    slope: float
    second_slope: float = 0.0
    knee: float = 0.0
    gate: float = 0.0  # Smaller ranges are noise, and are not counted.
    ultimate: float = math.inf  # for Goodman's correction (textbook): range / (1 - mean / ultimate)
    bin_width: float = 1.0


def new_histogram() -> Floats:
    """Ranges from zero, and means about zero. The outermost bins also take what lies beyond them."""
    return np.zeros((RANGE_BINS, MEAN_BINS))


@kernel(FLOATS, INTEGER)
def _new_stack(residue: Floats, room: int) -> tuple[Floats, int]:
    """A stack of turning points that holds the residue, and its size."""
    stack = np.empty(_FLOOR + len(residue) + room)
    stack[:_FLOOR] = math.nan
    for i in range(len(residue)):  # Assigning a slice would take seconds longer to compile.
        stack[_FLOOR + i] = residue[i]
    return stack, _FLOOR + len(residue)


@kernel(FLOATS, INTEGER, FLOATS)
def _turning_points(stack: Floats, size: int, values: Floats) -> tuple[Floats, int]:
    """The points that these values add to the stack, with the last value as one, and the size that they go on top of.

    The stack's top was such a last value. It is taken off, and comes back only if the signal turns there.
    """
    last = stack[size - 1] if size > _FLOOR else values[0]
    size = max(size - 1, _FLOOR)
    rising = last > stack[size - 1]
    if size == _FLOOR:  # A record's first point is a turn, whichever way the signal leaves it.
        for value in values:
            if value != last:
                rising = value < last
                break
    points, found = np.empty(len(values) + 1), 0
    for value in values:
        # No branch here: whether a sample is a turn is as good as random.
        rises = (value > last) | ((value >= last) & rising)
        points[uintp(found)] = last  # An unsigned index spares the test for a negative one.
        found += rises != rising
        last, rising = value, rises
    points[found] = last
    return points[: found + 1], size


@kernel(WRITABLE_FLOATS, INTEGER, FLOATS, WRITABLE_FLOATS, WRITABLE_FLOATS, INTEGER)
def _push(stack: Floats, size: int, points: Floats, ranges: Floats, means: Floats, closed: int) -> tuple[int, int]:
    """Put turning points on the stack, and append the cycles that they close. Returns the new `size` and `closed`."""
    first, second, third = stack[size - 3], stack[size - 2], stack[size - 1]
    for fourth in points:
        while abs(second - first) >= abs(third - second) <= abs(fourth - third):
            ranges[uintp(closed)], means[uintp(closed)] = abs(third - second), (third + second) / 2
            closed += 1
            size -= 2
            first, second, third = stack[uintp(size - 3)], stack[uintp(size - 2)], first
        stack[uintp(size)] = fourth
        size += 1
        first, second, third = second, third, fourth
    return size, closed


@kernel(WRITABLE_FLOATS, WRITABLE_FLOATS, WRITABLE_FLOATS, INTEGER)
def _peel(points: Floats, ranges: Floats, means: Floats, closed: int) -> tuple[Floats, int]:
    """Append the cycles that four neighbours close among themselves. Returns the points left and the new `closed`.

    `_push` would find the same cycles in another order, but in noise the processor guesses its branch wrongly for most.
    """
    first, second, third = math.nan, points[0], points[1]
    kept, just_closed = 0, False
    for fourth in points[2:]:
        inner = abs(third - second)
        closes = (inner < abs(second - first)) & (inner < abs(fourth - third))
        ranges[uintp(closed)], means[uintp(closed)] = inner, (third + second) / 2
        closed += closes
        points[uintp(kept)] = second
        kept += not (closes | just_closed)
        first, second, third, just_closed = second, third, fourth, closes
    points[kept] = second
    kept += not just_closed
    points[kept] = third
    return points[: kept + 1], closed


@kernel(FLOATS, FLOATS)
def close_cycles(residue: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The new residue, and the ranges and means of the cycles that these finite values close."""
    stack, size = _new_stack(residue, len(values))
    ranges, means = np.empty(len(stack) // 2), np.empty(len(stack) // 2)
    closed = 0
    for start in range(0, len(values), _CHUNK):
        points, size = _turning_points(stack, size, values[start : start + _CHUNK])
        size, closed = _push(stack, size, points, ranges, means, closed)
    return stack[_FLOOR:size].copy(), ranges[:closed], means[:closed]


@kernel(FLOAT_TRIPLE, FLOATS, FLOATS, FLOAT, FLOATS, FLOAT_GRID)
def _add_cycles(sums: Sums, ranges: Floats, means: Floats, count: float, weighing: Floats, histogram: Floats) -> Sums:
    """Each cycle goes into the sums once, and into the histogram `count` times."""
    slope, second_slope, knee, gate, ultimate, width = weighing
    cycles, wear, power = sums
    per_range, per_mean, corrected = 1 / width, 1 / (width * MEAN_BIN_RATIO), ultimate < math.inf
    for i in range(len(ranges)):
        size, mean = ranges[i], means[i]
        if size < gate:
            continue
        row = uintp(int(min(size * per_range, RANGE_BINS - 1)))
        histogram[row, uintp(int(min(max(mean * per_mean + MEAN_BINS // 2, 0), MEAN_BINS - 1)))] += count
        if corrected and mean > 0:  # A compressive mean earns no credit.
            size /= max(1 - mean / ultimate, 0.01)  # The floor is our own, and keeps the damage finite.
        term = size * size * size if slope == 3 else size**slope
        cycles += 1
        power += term
        if size < knee:
            ratio = size / knee
            term *= ratio * ratio if second_slope - slope == 2 else ratio ** (second_slope - slope)
        wear += term
    return cycles, wear, power


def weigh(ranges: Floats, means: Floats, count: float, weighing: Floats, histogram: Floats) -> Sums:
    """The sums, with each entry as `count` cycles. Adds them to the histogram."""
    cycles, wear, power = _add_cycles((0.0, 0.0, 0.0), ranges, means, count, weighing, histogram)
    return count * cycles, count * wear, count * power


@kernel(FLOATS, FLOATS, FLOATS, FLOAT_GRID)
def close_and_weigh(residue: Floats, values: Floats, weighing: Floats, histogram: Floats) -> tuple[Floats, Sums]:
    """The residue and the sums of `close_cycles` and `weigh`, for a caller that needs no list of the cycles.

    Handing that list to Python costs more than counting a short block, and a long one's would not stay in the cache.
    """
    stack, size = _new_stack(residue, len(values))
    ranges, means = np.empty(len(stack) // 2), np.empty(len(stack) // 2)
    sums = (0.0, 0.0, 0.0)
    for start in range(0, len(values), _CHUNK):
        points, size = _turning_points(stack, size, values[start : start + _CHUNK])
        closed = 0
        for _ in range(_PEELS):
            if len(points) > _FEW_POINTS:
                points, closed = _peel(points, ranges, means, closed)
        size, closed = _push(stack, size, points, ranges, means, closed)
        sums = _add_cycles(sums, ranges[:closed], means[:closed], 1.0, weighing, histogram)
    return stack[_FLOOR:size].copy(), sums


def half_cycles(residue: Floats) -> tuple[Floats, Floats]:
    """The ranges and the means of a residue's half cycles."""
    return np.abs(residue[1:] - residue[:-1]), (residue[1:] + residue[:-1]) / 2
