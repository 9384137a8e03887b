import math
import random
import statistics
from dataclasses import replace

import pytest

from shm_daemon.assess.studies.energy_cost import Economics, service_plan
from tests.support.daemon import command, result
from tests.support.streams import exactly

YEAR = 365 * 86400
ECONOMICS = Economics(8000, 20_000, 150_000, 0, 600, 0.08, 25 * YEAR)
LOAD = ("--ball-screw", "infinitywec-full-tough", "--screws", 4, "--annual-equivalent-force", "3000kN")
FLAGS = {
    "--screw-price": 8000,
    "--planned-visit-price": 20_000,
    "--unplanned-visit-price": 400_000,
    "--downtime": "146d",
    "--annual-energy": "0.6GWh",
    "--discount-rate": "8%",
}


def arguments(flags):
    return [f"{flag}={value}" for flag, value in flags.items() if value is not None]


def monte_carlo(rating, screws, price, interval, projects=20_000):
    """Lives through 20 years at the prices of FLAGS, screw by screw. Times are in years and forces in kN.

    Returns the cost per MWh, the services and the failures, each with its standard error.
    """
    draw, scale = random.Random(1), (rating * screws / 3000) ** 3 / (-math.log(0.9)) ** (1 / 1.5)

    def energy(start, end):
        return 600 * (1.08**-start - 1.08 ** -min(end, 20)) / math.log(1.08)

    def project():
        now, cost, delivered, services, failures = 0, screws * price, 0, 0, 0
        while now < 20:
            life = min(draw.weibullvariate(scale, 1.5) for _ in range(screws))
            start, now = now, now + min(life, interval)
            delivered += energy(start, now)
            if now < 20 and life < interval:
                cost += (screws * price + 400_000) * 1.08**-now + 150 * energy(now, now + 0.4)
                now, failures = now + 0.4, failures + 1
            elif now < 20:
                cost, services = cost + (screws * price + 20_000) * 1.08**-now, services + 1
        return cost, delivered, services, failures

    def mean(values):
        return statistics.fmean(values), statistics.stdev(values) / math.sqrt(projects)

    costs, energies, services, failures = zip(*(project() for _ in range(projects)), strict=True)
    ratio, usual = sum(costs) / sum(energies), statistics.fmean(energies)
    levelised = [ratio + (cost - ratio * energy) / usual for cost, energy in zip(costs, energies, strict=True)]
    return mean(levelised), mean(services), mean(failures)


@pytest.fixture(scope="module")
def costed():
    more = {"--project-life": "20y", "--energy-price": 150, "--other-steel-price": 6000}
    return result("life", *LOAD, *arguments(FLAGS | more))["cost_of_energy"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("steel", "screws", "key", "projects"),
    [
        ("tough", 4, "at_design_life", 20_000),
        ("tough", 6, "cheapest", 20_000),
        ("normal", 3, "cheapest", 8000),
        ("normal", 1, "at_design_life", 3000),
    ],
)
def test_the_cost_of_energy_agrees_with_simulated_projects(costed, steel, screws, key, projects):
    (row,) = (row for row in costed["comparison"] if (row["ball_screw"][17:], row["screws"]) == (steel, screws))
    plan, (rating, price) = row[key], {"normal": (1360, 6000), "tough": (1770, 8000)}[steel]
    simulated = monte_carlo(rating, screws, price, (plan["interval_seconds"] or math.inf) / YEAR, projects)
    assert [plan["cost_per_megawatt_hour"], plan["expected_services"], plan["expected_failures"]] == [
        pytest.approx(mean, abs=3.5 * error + 1e-6) for mean, error in simulated
    ]


def test_the_cheapest_interval_is_cheaper_than_the_others_in_simulated_projects_too(costed):
    best = costed["cheapest"]
    assert best == min(costed["intervals"], key=lambda plan: plan["cost_per_megawatt_hour"])
    years = best["interval_seconds"] / YEAR
    sooner, chosen, never = (monte_carlo(1770, 4, 8000, interval, 10_000)[0][0] for interval in (3, years, math.inf))
    assert sooner > chosen < never


@pytest.mark.parametrize(("interval", "services"), [(5, (5, 10, 15, 20)), (12, (12, 24)), (25, ()), (40, ())])
def test_screws_that_never_fail_cost_their_discounted_services_and_none_is_made_at_the_end(interval, services):
    plan = service_plan(1e9 * YEAR, 1.5, 32_000, interval * YEAR, ECONOMICS)
    cost = 32_000 + sum(52_000 / 1.08**year for year in services)
    assert plan.cost_per_megawatt_hour == exactly(cost / (600 * (1 - 1.08**-25) / math.log(1.08)), 1e-6)
    assert plan.expected_services == pytest.approx(len(services))


@pytest.mark.parametrize("rate", [0, 0.08])
@pytest.mark.parametrize(("mean_life", "downtime"), [(10, 0), (2, 0.5), (0.1, 0.3)])
def test_failures_at_a_constant_rate_cost_the_same_for_each_megawatt_hour(rate, mean_life, downtime):
    """With a constant rate of failure, the failures are the time in operation over the mean life, at any downtime."""
    economics = replace(ECONOMICS, discount_rate=rate, downtime=downtime * YEAR)
    plan = service_plan(-math.log(0.9) * mean_life * YEAR, 1, 0, None, economics)
    assert plan.cost_per_megawatt_hour == exactly(150_000 / mean_life / 600, 2e-3)
    cycle = mean_life + downtime
    assert plan.expected_failures == exactly(25 / cycle + downtime**2 / (2 * cycle**2), 1e-3)


def test_over_many_lives_the_failures_reach_the_renewal_theorems_line():
    mean, deviation = 4.0468 * 0.25, 2.7477 * 0.25  # D5.1, Table 3-3
    plan = service_plan(0.25 * YEAR, 1.5, 32_000, None, ECONOMICS)
    assert plan.expected_failures == exactly(25 / mean + ((deviation / mean) ** 2 - 1) / 2, 1e-4)


@pytest.mark.slow
def test_the_table_and_the_report_state_the_choices_and_leave_out_a_steel_with_no_price(tmp_path):
    yearly = ("--planned-cost", 1, "--unplanned-cost", 9)
    shown = command("life", *LOAD, *yearly, *arguments(FLAGS), "--report", tmp_path / "life.html").stdout
    for text in (shown, (tmp_path / "life.html").read_text()):
        for words in ("per MWh if renewed every 5 y", "over 25 y at a discount rate of 8 %", "Pass --energy-price"):
            assert words in text
        assert "pass --other-steel-price" in text
        assert "full-normal" not in text[text.index("Services in 25 y") :]


@pytest.mark.slow
def test_a_design_that_lasts_only_days_gets_no_figure():
    load = ("--ball-screw", "infinitywec-full-tough", "--screws", 6, "--annual-equivalent-force", "12000kN")
    rows = result("life", *load, *arguments(FLAGS | {"--project-life": "20y"}))["cost_of_energy"]["comparison"]
    assert [row["cheapest"] is None for row in rows] == [True] + [False] * 5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"--downtime": None, "--discount-rate": None}, "also pass --downtime (like 30d), --discount-rate (like 8%)"),
        (dict.fromkeys(FLAGS) | {"--project-life": "20y"}, "also pass --screw-price"),
        ({"--discount-rate": 8}, "like 8% or 0.08"),
        ({"--downtime": 30}, "--downtime: give a time with its unit"),
        ({"--downtime": "30y"}, "shorter than the project"),
        ({"--annual-energy": 600}, '"600 MWh"'),
        ({"--screw-price": "nan"}, "--screw-price: give a price"),
        ({"--energy-price": -1}, "--energy-price: give a price"),
        ({"--project-life": "25d"}, "from 1y to 100y"),
        ({"--design-life": 5}, "like 5y"),
        ({"--annual-equivalent-force": "300MN"}, "Check the load and --screws"),
    ],
)
def test_a_mistake_says_what_to_pass(change, words):
    finished = command("life", *LOAD, *arguments(FLAGS | change))
    assert (finished.returncode != 0, words in finished.stderr) == (True, True), finished.stderr
