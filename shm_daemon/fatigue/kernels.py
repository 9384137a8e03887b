"""The ball screw's per-sample loops."""

import numpy as np
from numpy.typing import NDArray

from shm_daemon.fatigue.compilation import FLOAT, FLOATS, INTEGER, INTEGER_ROWS, INTEGERS, kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@kernel(FLOATS, FLOATS, FLOAT, FLOAT, FLOAT, FLOAT)
def screen(
    force: Floats, speed: Floats, exponent: float, tension: float, compression: float, top_speed: float
) -> tuple[float, float, int]:
    """Sums of |w||F|^b and of |w|, and how many samples are past a bound or NaN.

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
    model: Floats,
) -> tuple[Integers, Floats, int]:
    """Reduce samples to one row for each `width` ns of the clock that holds a usable sample.

    Sample i lasts from edges[i] to edges[i + 1], cut to the time from `start` to `end`. A positive
    `step` is every sample's duration in seconds, whatever the edges say.

    `model` is: exponent; tension, compression and speed bounds; largest usable force and speed.
    Integer columns: start, end, samples. Float columns: seconds, revolutions, pseudo damage,
    peak pseudo damage intensity, least and greatest force, least and greatest speed.
    The last result counts the samples that are past a bound or unusable.
    """
    exponent, usable_force, usable_speed = model[0], model[4], model[5]
    count = len(force)
    most = min(count, (end - start) // width + 2)
    times = np.empty((most, 3), np.int64)
    values = np.empty((most, 8), np.float64)
    rows = suspects = low = 0
    while low < count:
        boundary = (min(max(edges[low], start), end - 1) // width + 1) * width
        high = count if boundary >= end else low + 1
        while high < count and edges[high] < boundary:
            high += 1
        intensity, turning, outside = screen(force[low:high], speed[low:high], exponent, model[1], model[2], model[3])
        suspects += outside
        summed = step > 0 and outside == 0
        revolutions = damage = peak = 0.0
        least_force = least_speed = np.inf
        most_force = most_speed = -np.inf
        used = duration = first = last = 0
        for i in range(low, high):
            f, w = force[i], speed[i]
            if not (abs(f) <= usable_force and abs(w) <= usable_speed):
                continue
            if used == 0:
                first = i
            last = i
            used += 1
            rate = abs(w * f * f * f) if exponent == 3.0 else abs(w) * abs(f) ** exponent
            peak = max(peak, rate)
            least_force, most_force = min(least_force, f), max(most_force, f)
            least_speed, most_speed = min(least_speed, w), max(most_speed, w)
            if not summed:
                nanoseconds = min(edges[i + 1], end) - max(edges[i], start)
                hold = step if step > 0 else nanoseconds / 1e9
                duration += nanoseconds
                revolutions += abs(w) * hold
                damage += rate * hold
        if summed:
            revolutions, damage = turning * step, intensity * step
        if used:
            times[rows, 0] = min(max(edges[first], start), end - 1)
            times[rows, 1] = max(min(edges[last + 1], end), times[rows, 0] + 1)
            times[rows, 2] = used
            row, seconds = values[rows], used * step if step > 0 else duration / 1e9
            row[0], row[1], row[2], row[3] = seconds, revolutions, damage, peak
            row[4], row[5], row[6], row[7] = least_force, most_force, least_speed, most_speed
            rows += 1
        low = high
    return times[:rows], values[:rows], suspects


@kernel(FLOATS, INTEGERS, INTEGER_ROWS, FLOAT, FLOAT, FLOAT, FLOAT)
def summarise_signal(
    values: Floats, edges: Integers, times: Integers, least: float, most: float, quiet_least: float, quiet_most: float
) -> tuple[Floats, int]:
    """For each row of `summarise`: the least, greatest, mean, mean size and mean square of a signal.

    Values outside least..most are left out. Also counts the values that are outside the quiet range.
    """
    rows = np.empty((len(times), 5))
    outside = i = 0
    for value in values:
        outside += (value < quiet_least) | (value > quiet_most)
    for row in range(len(times)):
        low, high, total, size, square, count = np.inf, -np.inf, 0.0, 0.0, 0.0, 0
        while i < len(values) and (row == len(times) - 1 or edges[i] < times[row + 1, 0]):
            value = values[i]
            i += 1
            if least <= value <= most:
                low, high = min(low, value), max(high, value)
                total, size, square, count = total + value, size + abs(value), square + value * value, count + 1
        rows[row, 0], rows[row, 1] = low, high
        rows[row, 2], rows[row, 3], rows[row, 4] = total / count, size / count, square / count
    return rows, outside
