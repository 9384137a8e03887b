"""The ball screw's per-sample loops."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shm_daemon.fatigue.compilation import FLOAT, FLOATS, INTEGER, INTEGER_ROWS, INTEGERS, kernel
from shm_daemon.fatigue.preload import LIFT_OFF

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# The columns of the rows that `summarise` gives: its integers, and its floats.
START, END, SAMPLES = range(3)
SECONDS, REVOLUTIONS, WEAR, PEAK_RATE, LEAST_FORCE, MOST_FORCE, LEAST_SPEED, MOST_SPEED = range(8)
# And those of `summarise_signal`.
LEAST, MOST, MEAN, MEAN_SIZE, MEAN_SQUARE = range(5)


class Screening(NamedTuple):
    """What `summarise` must know of a screw. It takes these as an array, which is quicker to pass."""

    exponent: float
    tension: float  # A sample past one of these three calls for a closer look.
    compression: float
    top_speed: float
    usable_force: float  # One past either of these two is left out.
    usable_speed: float
    preload: float = 0.0


@kernel(FLOAT, FLOAT, FLOAT)
def wear_per_revolution(force: float, exponent: float, preload: float) -> float:
    """|F|^b, with `preload.effective_force` for |F|."""
    size = abs(force)
    if size < LIFT_OFF * preload:
        squeeze = 1 + size / (LIFT_OFF * preload)
        size = preload * squeeze * math.sqrt(squeeze)
    return size * size * size if exponent == 3.0 else math.pow(size, exponent)


@kernel(FLOATS, FLOATS, FLOAT, FLOAT, FLOAT, FLOAT)
def screen(
    force: Floats, speed: Floats, exponent: float, tension: float, compression: float, top_speed: float
) -> tuple[float, float, int]:
    """Sums of |w||F|^b (D5.1, Eqs. 3.13, 3.15) and of |w|, and how many samples are past a bound or NaN.

    One SIMD pass. Tracking extremes in it as well would halve its speed.
    """
    intensity = 0.0
    turning = 0.0
    within = 0
    if exponent == 3.0:
        for i in range(len(force)):
            f, w = force[i], abs(speed[i])
            intensity += w * abs(f * f * f)
            turning += w
            within += (f <= tension) & (f >= -compression) & (w <= top_speed)
    else:
        for i in range(len(force)):
            f, w = force[i], abs(speed[i])
            intensity += w * abs(f) ** exponent
            turning += w
            within += (f <= tension) & (f >= -compression) & (w <= top_speed)
    return intensity, turning, len(force) - within


@kernel(INTEGERS, FLOATS, FLOATS, FLOAT, INTEGER, INTEGER, INTEGER, FLOATS)
def summarise(
    edges: Integers,
    force: Floats,
    speed: Floats,
    step: float,
    start: int,
    end: int,
    width: int,
    screening: Floats,
) -> tuple[Integers, Floats, int]:
    """Reduce samples to one row for each `width` ns of the clock that holds a usable sample.

    Sample i lasts from edges[i] to edges[i + 1], cut to the time from `start` to `end`. A positive
    `step` is every sample's duration in seconds, whatever the edges say.

    The last result counts the samples that are past a bound or unusable.
    """
    exponent, tension, compression, top_speed, usable_force, usable_speed, preload = screening
    count = len(force)
    most = min(count, (end - start) // width + 2)
    times = np.empty((most, SAMPLES + 1), np.int64)
    values = np.empty((most, MOST_SPEED + 1), np.float64)
    rows = suspects = low = 0
    while low < count:
        boundary = (min(max(edges[low], start), end - 1) // width + 1) * width
        high = count if boundary >= end else low + 1
        while high < count and edges[high] < boundary:
            high += 1
        intensity, turning, outside = screen(
            force[low:high], speed[low:high], exponent, tension, compression, top_speed
        )
        suspects += outside
        summed = step > 0 and outside == 0 and not preload
        revolutions = damage = peak = 0.0
        least_force = least_speed = np.inf
        most_force = most_speed = -np.inf
        used = duration = first = last = 0
        forces, speeds, starts, ends = force[low:high], speed[low:high], edges[low:high], edges[low + 1 : high + 1]
        for i in range(high - low):  # An index that counts from zero needs no check for a sign, which halves the time.
            f, w = forces[i], speeds[i]
            if not (abs(f) <= usable_force and abs(w) <= usable_speed):
                continue
            if used == 0:
                first = low + i
            last = low + i
            used += 1
            rate = abs(w) * wear_per_revolution(f, exponent, preload)
            peak = max(peak, rate)
            least_force, most_force = min(least_force, f), max(most_force, f)
            least_speed, most_speed = min(least_speed, w), max(most_speed, w)
            if not summed:
                nanoseconds = min(ends[i], end) - max(starts[i], start)
                hold = 1.0 if step > 0 else float(nanoseconds)
                duration += nanoseconds
                revolutions += abs(w) * hold
                damage += rate * hold
        if summed:
            revolutions, damage = turning, intensity
        revolutions, damage = (revolutions * step, damage * step) if step > 0 else (revolutions / 1e9, damage / 1e9)
        if used:
            times[rows, START] = min(max(edges[first], start), end - 1)
            times[rows, END] = max(min(edges[last + 1], end), times[rows, START] + 1)
            times[rows, SAMPLES] = used
            row, seconds = values[rows], used * step if step > 0 else duration / 1e9
            row[SECONDS], row[REVOLUTIONS], row[WEAR], row[PEAK_RATE] = seconds, revolutions, damage, peak
            row[LEAST_FORCE], row[MOST_FORCE] = least_force, most_force
            row[LEAST_SPEED], row[MOST_SPEED] = least_speed, most_speed
            rows += 1
        low = high
    return times[:rows], values[:rows], suspects


@kernel(FLOATS, FLOAT, FLOAT)
def count_outside(values: Floats, least: float, most: float) -> int:
    """A missing value is not outside."""
    outside = 0
    for value in values:
        outside += (value < least) | (value > most)
    return outside


@kernel(FLOATS, FLOATS)
def count_outside_each(values: Floats, bounds: Floats) -> int:
    """Of series of one length that follow one another. `bounds` has the least and the greatest for each."""
    series = len(bounds) // 2
    length, outside = len(values) // series, 0
    for i in range(series):
        outside += count_outside(values[i * length : (i + 1) * length], bounds[2 * i], bounds[2 * i + 1])
    return outside


@kernel(FLOATS, INTEGERS, INTEGER_ROWS, FLOAT, FLOAT, FLOAT, FLOAT)
def summarise_signal(
    values: Floats, edges: Integers, times: Integers, least: float, most: float, quiet_least: float, quiet_most: float
) -> tuple[Floats, int]:
    """For each row of `summarise`: the least, greatest, mean, mean size and mean square of a signal.

    Values outside least..most are left out. Also counts the values that are outside the quiet range.
    """
    rows = np.empty((len(times), MEAN_SQUARE + 1))
    i = 0
    for row in range(len(times)):
        low, high, total, size, square, count = np.inf, -np.inf, 0.0, 0.0, 0.0, 0
        while i < len(values) and (row == len(times) - 1 or edges[i] < times[row + 1, START]):
            value = values[i]
            i += 1
            if least <= value <= most:
                low, high = min(low, value), max(high, value)
                total, size, square, count = total + value, size + abs(value), square + value * value, count + 1
        rows[row, LEAST], rows[row, MOST] = low, high
        rows[row, MEAN], rows[row, MEAN_SIZE], rows[row, MEAN_SQUARE] = total / count, size / count, square / count
    return rows, count_outside(values, quiet_least, quiet_most)
