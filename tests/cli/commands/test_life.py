import math

import numpy as np
import pytest

from shm_daemon.fatigue import design
from tests.support.daemon import command, result
from tests.support.streams import exactly

YEAR = 365 * 86400
TOUGH = ("--ball-screw", "infinitywec-full-tough")


def test_table_5_1_and_four_tough_screws_meet_the_five_year_target():
    life = result(
        "life", *TOUGH, "--screws", 4, "--annual-equivalent-force", "3000kN", "--wecs", 100, "--reliability", 0.99
    )
    years = {
        (row["ball_screw"][17:], row["screws"]): row["system_l10_life_seconds"] / YEAR for row in life["comparison"]
    }
    expected = {("normal", 1): 0.09317, ("normal", 4): 2.3662, ("tough", 1): 0.20538, ("tough", 4): 5.2163}
    assert {key: years[key] for key in expected} == exactly(expected, 1e-4)
    assert (life["system_l10_life_seconds"] / YEAR, life["meets_design_life"]) == (exactly(5.2163, 1e-5), True)
    assert life["farm_l10_life_seconds"] / YEAR == exactly(5.2163 / 21.5443, 2e-5)
    assert life["required_rating_newtons"] == exactly(5130e3 / 4 ** (7 / 9), 1e-4)  # Eqs. 5.11 and 5.12
    assert life["life_intervals_seconds"]["0.9"] == exactly([0.6189 * 5.2163 * YEAR, 9.3157 * 5.2163 * YEAR], 1e-4)
    assert life["life_at_reliability_seconds"]["0.99"] == exactly(0.2088 * 5.2163 * YEAR, 3e-4)


def test_table_3_4s_ratings():
    assert [design.system_rating_factor(n, 3, 1.5) for n in range(2, 7)] == pytest.approx(
        [1.71, 2.35, 2.94, 3.50, 4.03], abs=5e-3
    )


def test_a_pseudo_damage_over_200_seconds():
    life = result("life", "--ball-screw", "infinitywec-full-normal", "--pseudo-damage", 4.3e19, "--over", 200)
    assert (life["system_l10_life_seconds"] / YEAR, life["design_life_equivalent_force_newtons"]) == (
        exactly(0.3710, 2e-4),
        exactly(3236.5e3, 2e-5),
    )


def test_a_duty_cycle(tmp_path):
    (tmp_path / "duty.csv").write_text("force_kn;speed_rpm;share (%)\n177;600;25\n-354;60;50\n0;0;25\n")
    life = result("life", *TOUGH, "--duty-cycle", tmp_path / "duty.csv")
    assert life["system_l10_life_seconds"] == exactly(1e6 / (0.25 * 10 * 0.001 + 0.5 * 0.008))
    (tmp_path / "duty.csv").write_text("force_kn;speed_rpm;share (%)\n177;600;25\n354;60;50\n")
    assert "add up to 75" in command("life", *TOUGH, "--duty-cycle", tmp_path / "duty.csv").stderr


@pytest.mark.slow
def test_a_duty_cycles_shares_may_carry_a_sign_and_its_mistakes_are_named(tmp_path):
    path = tmp_path / "duty.csv"
    path.write_text("force_kn,speed_rpm,share\n177,600,25%\n0,0,75 %\n")
    assert result("life", *TOUGH, "--duty-cycle", path)["system_l10_life_seconds"] == exactly(1e6 / 0.0025)
    path.write_text("force_kn,speed_rpm,share\n177,600,25\n0,,75\n")
    assert "line 3 needs a force" in command("life", *TOUGH, "--duty-cycle", path).stderr
    path.write_text("force_kn,speed_rpm\n177,600\n")
    assert "'share [%]'" in command("life", *TOUGH, "--duty-cycle", path).stderr


def test_the_cost_agrees_with_simulated_service_and_is_least_at_the_best_interval():
    costs = design.Costs(1.0, 8.0)
    lives = np.random.default_rng(0).weibull(1.5, 1_000_000) * (-math.log(0.9)) ** (-1 / 1.5)

    def simulated(interval):
        return np.where(lives < interval, 8.0, 1.0).sum() / np.minimum(lives, interval).sum()

    best = design.best_interval(1.0, 1.5, costs)
    for interval in (1.0, best, math.inf):
        assert design.cost_rate(interval, 1.0, 1.5, costs) == exactly(simulated(interval), 5e-3)
    assert simulated(0.7 * best) > simulated(best) < simulated(1.4 * best)
    assert design.best_interval(1.0, 1.5, design.Costs(1.0, 1.0)) == math.inf


def test_froude_scaling_both_ways_and_a_test_plan():
    down = result("scale", "--annual-equivalent-force", "1000kN", "--test-force", "14.45kN", "--test-speed", "600rpm")
    assert (down["pseudo_damage_factor"], down["equivalent_force_factor"]) == (
        exactly(2.86102e-6, 2e-6),
        exactly(0.0141963, 5e-6),
    )
    assert down["rig"]["annual_equivalent_force_newtons"] == exactly(14196.3, 5e-6)
    test = down["test"]  # Half the rating gives 8 million revolutions.
    assert ([test["expected_seconds"], *test["interval_seconds"]], test["within_limits"]) == (
        exactly([8e5 * 4.0468, 8e5 * 0.6189, 8e5 * 9.3157], 1e-4),
        True,
    )
    up = result(
        "scale",
        "--annual-equivalent-force",
        "14196.3N",
        "--given-at",
        "rig",
        "--test-force",
        "28.9kN",
        "--test-speed",
        "0.8m/s",
        "--sinusoidal",
    )
    assert up["full"]["annual_equivalent_force_newtons"] == exactly(1e6, 5e-6)
    assert (up["test"]["l10_seconds"], [check["kind"] for check in up["test"]["limits"] if not check["within"]]) == (
        exactly(1e5 * 8 / 3),
        ["tensile_force"],
    )
