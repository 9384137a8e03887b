"""Seeded life tests whose true life is known. Each gives rows of damage, whether it failed, and initial damage."""

import math

import numpy as np

from shm_daemon.assess.calibration.fit import Life, Lives

L10, EXPONENT = 1.7, 2.2
SCALE = L10 / (-math.log(0.9)) ** (1 / EXPONENT)


def _lives(generator, count, initial=0.0):
    return (initial**EXPONENT + SCALE**EXPONENT * generator.exponential(size=count)) ** (1 / EXPONENT)


def _rows(lives, stops, initial=0.0):
    columns = np.minimum(lives, stops), lives <= stops, np.broadcast_to(initial, len(lives))
    return list(zip(*(column.tolist() for column in columns), strict=True))


def all_fail(generator, failures):
    return _rows(_lives(generator, failures), math.inf)


def stopped_at_a_failure(generator, failures):
    lives = _lives(generator, 3 * failures)
    return _rows(lives, np.sort(lives)[failures - 1])


def stopped_at_a_damage(generator, failures):
    """Half are expected to fail."""
    return _rows(_lives(generator, 2 * failures), SCALE * math.log(2) ** (1 / EXPONENT))


def removed_at_random(generator, failures):
    return _rows(_lives(generator, 2 * failures), _lives(generator, 2 * failures))


def fleet(generator, failures):
    """Parts of all ages, of which about a tenth have failed."""
    return _rows(_lives(generator, 10 * failures), generator.uniform(0, 1.75 * L10, 10 * failures))


def half_used(generator, failures):
    initial = generator.uniform(0, 0.7 * SCALE, 2 * failures) * (np.arange(2 * failures) % 2)
    return _rows(
        _lives(generator, 2 * failures, initial), initial + generator.uniform(0.3, 1.1, len(initial)) * SCALE, initial
    )


PLANS = (all_fail, stopped_at_a_failure, stopped_at_a_damage, removed_at_random, fleet, half_used)


def trials(plan, failures, count, least=3):
    """`failures` is exact in the first two plans, and expected in the others. Trials below `least` are left out."""
    generator = np.random.default_rng([PLANS.index(plan), failures])
    while count:
        rows = plan(generator, failures)
        if sum(failed for _, failed, _ in rows) >= least:
            count -= 1
            yield rows


def coverage(plan, failures, count):
    """How often the truth was in the interval: of the life with a known exponent, with a fitted one, and of that."""
    held = []
    for rows in trials(plan, failures, count):
        lives = Lives([Life(*row) for row in rows])
        intervals = *lives.life_intervals(EXPONENT), *lives.life_intervals(None), lives.exponent_interval()
        held.append([low < truth < high for (low, high), truth in zip(intervals, (L10, L10, EXPONENT), strict=True)])
    return np.mean(held, axis=0)
