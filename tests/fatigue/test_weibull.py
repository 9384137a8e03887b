import math

import numpy as np
import pytest

from shm_daemon.fatigue import weibull
from shm_daemon.fatigue.weibull import Ageing
from tests.support.streams import exactly


def test_table_3_3():
    quantiles = [weibull.life_quantile(p, 1.5) for p in (0.5, 0.9, 1 - 1 / math.e)]
    figures = [*quantiles, weibull.mean_life(1.5), weibull.life_deviation(1.5)]
    assert figures == pytest.approx([3.5110, 7.8167, 4.4828, 4.0468, 2.7477], abs=5e-5)


@pytest.mark.parametrize(
    ("level", "interval"),
    [(0.9, [0.6189, 9.3157]), (0.95, [0.3865, 10.7023]), (0.98, [0.2088, 12.4083]), (0.99, [0.1313, 13.6241])],
)
def test_table_4_3(level, interval):
    assert [weibull.life_quantile((1 + side * level) / 2, 1.5) for side in (-1, 1)] == pytest.approx(interval, abs=5e-5)


def test_the_exponent_from_isos_reliability_factor():
    assert weibull.exponent_from_factor(0.99, 0.21) == pytest.approx(1.5056, abs=5e-5)


@pytest.mark.parametrize(("screws", "life"), [(2, 5.04), (3, 12.98), (4, 25.40), (5, 42.75), (6, 65.42)])
def test_table_3_4_screws_that_share_a_load(screws, life):
    assert weibull.remaining_life([Ageing(0, screws**-3, 1.5)] * screws, 0.1) == pytest.approx(life, abs=5e-3)


@pytest.mark.parametrize(("screws", "failures"), [(1, 34.063), (2, 3.6142), (4, 0.32484), (6, 0.078684)])
def test_failures_of_100_wecs_in_25_years(screws, failures):
    wec = [Ageing(0, 0.1 / screws**3, 1.5)] * screws
    assert 100 * weibull.failure_probability_within(wec, 25) == exactly(failures, 2e-5)


def test_a_half_worn_screw():
    screw = [Ageing(0.5, 1, 1.5)]
    assert weibull.failure_probability(screw) == pytest.approx(0.036565, abs=5e-7)
    assert [weibull.remaining_life(screw, p) for p in (0.1, 0.5)] == pytest.approx([0.72363, 3.13570], abs=5e-6)


def test_unequally_worn_screws():
    wec = [Ageing(damage, damage / 5, 1.5) for damage in (0.5, 0.5, 0.3, 0.1)]
    assert weibull.failure_probability(wec) == pytest.approx(0.090759, abs=5e-7)
    assert weibull.remaining_life(wec, 0.1) == pytest.approx(3.21857, abs=5e-6)


def test_idle_screws_add_no_risk():
    assert weibull.remaining_life([Ageing(0.5, 0, 1.5)] * 2, 0.1) == math.inf
    assert weibull.remaining_life([Ageing(3, 0, 1.5), Ageing(0, 0.5, 1.5)], 0.1) == exactly(2)


@pytest.mark.parametrize("age", [0, 0.5, 1, 3, 8])
@pytest.mark.parametrize("probability", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("loads", [[1.0], [1.0, 0.7, 0.5, 0.2]], ids=["screws", "WECs"])
def test_quantiles_cover_their_share_of_a_fleets_survivors(age, probability, loads):
    scale = (-math.log(0.9)) ** (-1 / 1.5)
    lives = (scale * np.random.default_rng(4).weibull(1.5, (10_000, len(loads))) / loads).min(axis=1)
    survivors = lives[lives > age] - age
    forecast = weibull.remaining_life([Ageing(age * load, load, 1.5) for load in loads], probability)
    error = math.sqrt(probability * (1 - probability) / len(survivors))
    assert abs(np.mean(survivors <= forecast) - probability) < 3 * error


@pytest.mark.parametrize("damage", [0.0, 0.3])
@pytest.mark.parametrize("count", [4, 4000])
def test_the_first_failure_among_equal_parts_has_a_closed_form(count, damage):
    expected = ((damage**1.5 + 1 / count) ** (1 / 1.5) - damage) / 1e-8
    assert weibull.remaining_life([weibull.Ageing(damage, 1e-8, 1.5)] * count, 0.1) == pytest.approx(expected, rel=1e-9)
