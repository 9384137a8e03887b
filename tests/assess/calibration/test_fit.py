import math

import numpy as np
import pytest
from scipy import optimize, stats

from shm_daemon.assess.calibration.fit import Life, Lives, UndeterminedError
from tests.support import life_trials
from tests.support.life_trials import PLANS, coverage, trials
from tests.support.streams import exactly


def lives(rows):
    return Lives([Life(*row) for row in rows])


def scipy_fit(rows, **fixed):
    data = stats.CensoredData.right_censored([row[0] for row in rows], [not row[1] for row in rows])
    exponent, _, scale = stats.weibull_min.fit(data, floc=0, **fixed)
    return stats.weibull_min.ppf(0.1, exponent, scale=scale), exponent


@pytest.mark.slow
@pytest.mark.parametrize("plan", PLANS[:-1])
@pytest.mark.parametrize("failures", [3, 40])
def test_the_fit_is_scipys(plan, failures):
    (rows,) = trials(plan, failures, 1)
    ours = lives(rows)
    assert (ours.life(ours.exponent()), ours.exponent()) == exactly(scipy_fit(rows), 1e-3)
    assert ours.life(1.5) == exactly(scipy_fit(rows, fc=1.5)[0], 1e-3)


def test_a_used_part_counts_only_from_its_initial_damage():
    (rows,) = trials(life_trials.half_used, 10, 1)
    damage, failed, initial = np.array(rows).T

    def unlikelihood(logs):
        life = stats.weibull_min(math.exp(logs[0]), scale=math.exp(logs[1]))
        return -(np.where(failed, life.logpdf(damage), life.logsf(damage)) - life.logsf(initial)).sum()

    exponent, scale = np.exp(optimize.minimize(unlikelihood, [0.5, 1.5]).x)
    ours = lives(rows)
    expected = stats.weibull_min.ppf(0.1, exponent, scale=scale), exponent
    assert (ours.life(ours.exponent()), ours.exponent()) == exactly(expected, 1e-3)


@pytest.mark.parametrize("failures", [1, 3, 400])
@pytest.mark.parametrize(("survivor", "more_freedom"), [(2.0, 0), (3.0, 1)])
def test_with_a_known_exponent_the_interval_is_the_chi_square_one(failures, survivor, more_freedom):
    exposure = failures * 2**1.5 + survivor**1.5
    quantiles = stats.chi2.ppf([0.95, 0.05], 2 * failures + more_freedom)
    (found,) = lives([(2.0, True)] * failures + [(survivor, False)]).life_intervals(1.5)
    assert list(found) == exactly(list((-math.log(0.9) * 2 * exposure / quantiles) ** (1 / 1.5)), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("plan", PLANS)
def test_the_intervals_hold_about_90_percent_of_trials(plan):
    """The standard error of 450 trials is 1.4 %."""
    held = np.mean([coverage(plan, failures, count) for failures, count in ((3, 150), (10, 150), (40, 150))], axis=0)
    assert all(0.86 <= share <= 0.95 for share in held), held


def test_at_the_lower_bound_all_would_survive_one_time_in_ten():
    bound = lives([(1.0, False), (2.5, False, 0.5)]).lower_bound(1.5)
    life = stats.weibull_min(1.5, scale=bound / (-math.log(0.9)) ** (1 / 1.5))
    assert life.sf(1.0) * life.sf(2.5) / life.sf(0.5) == exactly(0.1, 1e-9)


@pytest.mark.parametrize("rows", [[(1, True), (2, False)], [(2, True), (2, True), (1, False)]])
def test_an_exponent_needs_two_different_failures(rows):
    with pytest.raises(UndeterminedError):
        lives(rows).exponent()


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_unit_of_damage_does_not_matter(scale):
    rows = [(1.0, True), (1.7, True), (2.0, False), (3.1, True)]
    plain, scaled = lives(rows), lives([(scale * damage, failed) for damage, failed in rows])
    assert scaled.exponent() == exactly(plain.exponent(), 1e-6)
    assert [end / scale for end in scaled.life_intervals(None)[0]] == exactly(list(plain.life_intervals(None)[0]), 1e-6)


def test_plotting_positions_count_the_parts_that_were_at_risk():
    rows = [(1, True), (1.5, False), (2, True), (2, True), (2, False), (4, True, 3), (5, False)]
    damage, hazard = lives(rows).plotting_positions()
    assert damage.tolist() == [1, 2, 2, 4]
    assert hazard.tolist() == exactly([1 / 12, 1 / 6 + 1 / 8, 1 / 6 + 1 / 4 + 1 / 6, 1 / 6 + 1 / 4 + 1 / 3 + 1 / 4])
