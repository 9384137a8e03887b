import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shm_daemon.fatigue import BallScrew, equivalent_force, pseudo_damage
from shm_daemon.fatigue.kernels import screen
from shm_daemon.fatigue.summation import RunningSum
from tests.support.streams import exactly


def test_a_million_revolutions_at_the_rating_use_the_whole_life():
    wear = pseudo_damage([1360e3] * 1000, [-10.0] * 1000, step=100.0)
    assert BallScrew(dynamic_load_rating=1360e3).damage(wear) == exactly(1.0)
    assert equivalent_force(wear) == exactly(1360e3)


def test_factors_act_on_the_force_and_on_the_rating():
    screw = BallScrew(dynamic_load_rating=1000.0, load_factor=1.2, rating_factor=0.8)
    assert screw.damage(1e15) == exactly(1.5**3)


@given(
    st.lists(st.tuples(st.integers(-(10**6), 10**6), st.integers(-20, 20)), max_size=200), st.sampled_from([3, 10 / 3])
)
def test_the_kernel_sums_like_plain_python(samples, exponent):
    force, speed = [f for f, _ in samples], [w for _, w in samples]
    expected = math.fsum(abs(w) * 0.01 * abs(f) ** exponent for f, w in samples)
    assert pseudo_damage(force, speed, 0.01, exponent) == exactly(expected)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("index", [0, 500, 1002])
def test_fast_math_keeps_the_nan_check_in_every_lane(bad, index):
    good, spoilt = np.ones(1003), np.ones(1003)
    spoilt[index] = bad
    assert screen(spoilt, good, 3.0, 9.0, 9.0, 9.0)[2] == screen(good, spoilt, 3.0, 9.0, 9.0, 9.0)[2] == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(([1, 2], [1], 1.0), "one length"), (([1], [1], 0.0), "step"), (([math.nan], [1], 1.0), "not finite")],
)
def test_bad_series_are_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        pseudo_damage(*arguments)


def test_25_years_of_one_second_increments_lose_under_1e_12():
    # The sum is put at each of 25 years in turn, and takes a day's increments there. What it loses in
    # that day, times the days in a year, bounds the year's loss.
    increment, lost, plain_lost = 1.2345678912345e16, Fraction(0), Fraction(0)
    for year in range(1, 26):
        plain = start = increment * 31_536_000 * year
        total = RunningSum(start)
        for _ in range(86_400):
            total.add(increment)
            plain += increment
        truth = Fraction(start) + 86_400 * Fraction(increment)
        lost += 365 * abs(Fraction(total.rounded) + Fraction(total.error) - truth)
        plain_lost += 365 * abs(Fraction(plain) - truth)
    assert lost / truth < 1e-15
    assert plain_lost / truth > 1e-12


@pytest.mark.parametrize(("force", "speed"), [(2e5, 5.0), (-2e5, 5.0), (3e5, -8.0), (0.0, 3.0), (1e5, 0.0)])
def test_the_damage_rate_and_its_gradient(force, speed):
    screw = BallScrew(dynamic_load_rating=1e6, load_factor=1.1)
    assert screw.damage_rate([force], [speed]) == exactly([abs(speed) * abs(1.1 * force) ** 3 / 1e24])
    gradient = screw.damage_rate_gradient(force, speed)
    by_force = np.diff(screw.damage_rate([force - 1, force + 1], speed))[0] / 2
    by_speed = np.diff(screw.damage_rate(force, [speed - 1e-3, speed + 1e-3]))[0] / 2e-3
    assert (gradient.force, gradient.speed) == (exactly(by_force, 1e-8), exactly(by_speed, 1e-8))
