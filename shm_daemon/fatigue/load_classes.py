"""Sorts a screw's samples into classes: by their signed force, and by their place along the shaft.

A class is a row of three numbers that says by itself where it lies. So rows of any origin can be put together and
sorted again, and a correction only multiplies their columns.
"""

import numpy as np
from numpy.typing import NDArray

from shm_daemon.fatigue.compilation import FLOAT, FLOAT_GRID, FLOATS, INTEGER, INTEGERS, SINGLE_ROWS, kernel
from shm_daemon.fatigue.kernels import Floats, Integers, wear_per_revolution

Rows = NDArray[np.float32]

FORCE, REVOLUTIONS, SECONDS = range(3)  # A class of force. Its force is the cubic mean over its revolutions.
CENTRE, LENGTH, WEAR = range(3)  # A stretch of the shaft, in revolutions, and the pseudo damage done there.

# A class of force spans a doubling of the cube, which is 26 %. However the samples lie in it, its cubic mean gives
# their wear at an exponent of 10/3 to within 0.75 %.
_CLASSES = 100  # for each sign, from 1 N to 10 GN
FORCE_ROWS = 24  # Beyond this many, the smallest forces share one class for each sign,
_NEGLIGIBLE = 0.01  # as far as they do no more than this share of the wear.
_AT_REST = 1e-9  # rev/s. It gives a class without revolutions the mean over its time.
_WEIGHT, _CUBES = 0, 3  # With REVOLUTIONS and SECONDS, the columns of the sums.

SHAFT_ROWS = 40  # The stretches double in length until there are no more than this,
_SHORTEST = 0.25  # from this many revolutions.
_LONGEST_STEP = 32.0  # revolutions. The position of a sample that lasts for more says nothing of its wear.
_FARTHEST = 1e6


@kernel(FLOAT_GRID, FLOAT, FLOAT, FLOAT)
def _add(sums: Floats, force: float, revolutions: float, seconds: float) -> None:
    cube, weight = abs(force * force * force), revolutions + _AT_REST * seconds
    exponent = int(np.float64(cube).view(np.int64) >> 52) - 1023  # Its own bits give its logarithm.
    index = 2 * min(max(exponent, 0), _CLASSES - 1) + (force < 0)
    sums[index, _WEIGHT] += weight
    sums[index, REVOLUTIONS] += revolutions
    sums[index, SECONDS] += seconds
    sums[index, _CUBES] += weight * cube


@kernel(FLOAT_GRID)
def _force_rows(sums: Floats) -> Rows:
    count, spare = 0, 0.0
    for index in range(len(sums)):
        count, spare = count + (sums[index, _WEIGHT] > 0), spare + _NEGLIGIBLE * sums[index, _CUBES]
    least = [-1, -1]  # by sign
    for index in range(len(sums) if count > FORCE_ROWS else 0):
        spare -= sums[index, _CUBES]
        if count <= FORCE_ROWS or spare < 0:
            break
        if sums[index, _WEIGHT] > 0 and least[index % 2] < 0:
            least[index % 2] = index
        elif sums[index, _WEIGHT] > 0:
            for column in range(4):
                sums[least[index % 2], column] += sums[index, column]
            sums[index, _WEIGHT], count = 0.0, count - 1
    rows, row = np.empty((count, 3), np.float32), 0
    for index in range(len(sums)):
        if sums[index, _WEIGHT] > 0:
            size = np.cbrt(sums[index, _CUBES] / sums[index, _WEIGHT])
            rows[row, FORCE] = -size if index % 2 else size
            rows[row, REVOLUTIONS], rows[row, SECONDS] = sums[index, REVOLUTIONS], sums[index, SECONDS]
            row += 1
    return rows


@kernel(SINGLE_ROWS)
def sort_by_force(rows: Rows) -> Rows:
    sums = np.zeros((2 * _CLASSES, 4))
    for row in range(len(rows)):
        _add(sums, rows[row, FORCE], rows[row, REVOLUTIONS], rows[row, SECONDS])
    return _force_rows(sums)


@kernel(SINGLE_ROWS)
def sort_along_shaft(rows: Rows) -> Rows:
    """Each row's wear is spread evenly over its length."""
    cells, wear, length, count = np.empty(SHAFT_ROWS), np.empty(SHAFT_ROWS), _SHORTEST / 2, SHAFT_ROWS + 1
    while count > SHAFT_ROWS:
        length, count, found = 2 * length, 0, 0
        for row in range(len(rows)):
            low = (np.float64(rows[row, CENTRE]) - rows[row, LENGTH] / 2) / length
            high = max(low + rows[row, LENGTH] / length, low + 1e-8)
            cell = np.floor(low)
            while cell < high and count <= SHAFT_ROWS:
                if not count or cells[found] != cell:
                    found = 0
                    while found < count and cells[found] != cell:
                        found += 1
                    count = max(count, found + 1) if found == SHAFT_ROWS else count
                    if found == count:
                        cells[found], wear[found], count = cell, 0.0, count + 1
                if count <= SHAFT_ROWS:
                    wear[found] += rows[row, WEAR] * (min(high, cell + 1) - max(low, cell)) / (high - low)
                cell += 1
    result = np.empty((count, 3), np.float32)
    for row in range(count):
        result[row, CENTRE], result[row, LENGTH], result[row, WEAR] = (cells[row] + 0.5) * length, length, wear[row]
    return result


@kernel(INTEGERS, FLOATS, FLOATS, FLOATS, FLOAT, INTEGER, INTEGER, INTEGER, INTEGER, FLOATS)
def classify(
    edges: Integers,
    force: Floats,
    speed: Floats,
    position: Floats,
    step: float,
    start: int,
    end: int,
    low: int,
    high: int,
    screening: Floats,
) -> tuple[Rows, Rows]:
    """The samples low..high-1 by force, and along the shaft unless `position` is empty.

    It takes each sample as `kernels.summarise` does.
    """
    exponent, _, _, _, usable_force, usable_speed, preload = screening
    sums = np.zeros((2 * _CLASSES, 4))
    steps, count = np.empty((high - low if len(position) else 0, 3), np.float32), 0
    force, speed, position = force[low:high], speed[low:high], position[low:high]
    starts, ends = edges[low:high], edges[low + 1 : high + 1]
    for i in range(high - low):
        if abs(force[i]) <= usable_force and abs(speed[i]) <= usable_speed:
            seconds = step if step > 0 else (min(ends[i], end) - max(starts[i], start)) * 1e-9
            revolutions = abs(speed[i]) * seconds
            _add(sums, force[i], revolutions, seconds)
            if len(position) and abs(position[i]) < _FARTHEST and 0 < revolutions <= _LONGEST_STEP:
                steps[count, CENTRE], steps[count, LENGTH] = position[i], revolutions
                steps[count, WEAR] = revolutions * wear_per_revolution(force[i], exponent, preload)
                count += 1
    return _force_rows(sums), sort_along_shaft(steps[:count]) if count else steps[:0]
