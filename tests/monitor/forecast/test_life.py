import pytest

from tests.support.rig import Rig
from tests.support.streams import PTO_TOPIC, START, TOPIC, exactly, steady

YEAR = 365 * 86400
CAPACITY = 1e6 * 1360e3**3


def force_for(damage_a_year):
    """At the 10 rev/s of `steady`."""
    return (damage_a_year / YEAR * CAPACITY / 10) ** (1 / 3)


def worn(damages, rates, **options):
    rig = Rig(screws=[str(number + 1) for number in range(len(damages))], **options)
    for number, (damage, rate) in enumerate(zip(damages, rates, strict=True), 1):
        rig.replace("used", START, initial_damage=damage, screw=number)
        rig.send(steady(force=force_for(rate)), topic=TOPIC.replace("/1/", f"/{number}/"))
    return rig


def test_the_reference_screw():
    screw = worn([0.5], [1]).screw()
    assert screw["failure_probability"] == exactly(0.036565, 2e-5)
    assert screw["remaining_life_quantiles_seconds"]["0.1"] == exactly(0.72363 * YEAR, 1e-5)
    assert screw["remaining_life_quantiles_seconds"]["0.5"] == exactly(3.13570 * YEAR, 1e-5)
    assert screw["end_of_life_time"] == "2026-07-02T12:00:00Z"
    assert (screw["forecast"]["method"], screw["forecast"]["observed_seconds"]) == ("plain_average", 1)
    assert "No sea states" in screw["forecast"]["note"]


def test_the_reference_wec_its_service_and_its_farm():
    rig = worn(
        [0.5, 0.5, 0.3, 0.1], [0.1, 0.1, 0.06, 0.02], wec={"next_service": "2029-03-20T18:40:00Z"}
    )  # In 3.21857 y.
    wec, farm = rig.wec(), rig.outlook()
    assert (wec["failure_probability"], wec["weakest_component"]) == (exactly(0.090759, 1e-5), "screw/1")
    assert wec["remaining_life_quantiles_seconds"]["0.1"] == exactly(3.21857 * YEAR, 1e-5)
    assert wec["failure_probability_before_service"] == exactly(0.1, 1e-5)
    hazard = sum((2 * damage) ** 1.5 - damage**1.5 for damage in (0.5, 0.5, 0.3, 0.1))  # Five years double them.
    assert farm["expected_failures"] == exactly(1 - 0.9**hazard, 1e-6)


def test_a_farm_of_100_wecs():
    rig = Rig(count=100, screws="12", forecast={"horizon": "25 y"})
    for number in range(1, 101):
        rig.send(steady(force=force_for(0.1)), topic=PTO_TOPIC.replace("01", f"{number:02d}"))
    farm = rig.outlook()
    assert farm["expected_failures"] == exactly(3.6142, 2e-5)
    assert farm["remaining_life_quantiles_seconds"]["0.1"] == exactly(10 * 5.0397 * 100 ** (-2 / 3) * YEAR, 1e-5)


def test_a_wec_has_no_forecast_while_one_screw_is_unknown():
    rig = Rig(screws="12")
    rig.send(steady())
    assert (rig.wec()["remaining_life_quantiles_seconds"], rig.outlook()["expected_failures"]) == (None, None)


def test_a_screw_past_its_rated_life_still_has_a_forecast_and_an_idle_one_has_none():
    rig = worn([4, 0.3], [1, 0])
    assert rig.screw()["remaining_life_seconds"] == 0
    assert rig.screw()["remaining_life_quantiles_seconds"]["0.1"] == exactly((9 ** (2 / 3) - 4) * YEAR, 1e-6)
    assert (rig.screw(1)["remaining_life_seconds"], rig.screw(1)["remaining_life_quantiles_seconds"]) == (None, None)


@pytest.mark.slow
def test_the_last_hour_and_the_last_day_stand_beside_the_long_term():
    rig, hour = Rig(), 3600
    for start, hours, rate in ((0, 72, 0.1), (72, 23, 0.2), (95, 1, 2.6)):
        rig.send(steady(hours * hour, start * hour, force_for(rate), rate=0.1))
    rig.restart()
    screw = rig.screw()
    rates = [
        (1 - screw["damage"]) / screw[f"remaining_life{name}_seconds"] * YEAR
        for name in ("", "_at_day_rate", "_at_hour_rate")
    ]
    assert rates == exactly([0.15, 0.3, 2.6], 1e-9)


def test_damage_thresholds_and_a_life_that_ends_before_the_service():
    rig = worn([0.7999], [1], alarms={"forecast_after": "1 h", "flat_line_after": "9 y", "no_data_after": "9 y"})
    rig.wait(6)
    assert rig.alarms() == {}
    rig.send(steady(7200, 1, force_for(1), rate=0.1))
    rig.wait(6)
    assert (
        rig.alarms()["damage"]["severity"],
        "until the next service" in rig.alarms()["remaining_life"]["detail"],
    ) == ("warning", True)
    rig.acknowledge("damage")
    rig.send(steady(start=0.21 * YEAR, force=force_for(1)))  # The estimate for the gap counts too.
    rig.wait(6)
    assert (rig.alarms()["damage"]["severity"], rig.alarms()["damage"]["acknowledged"]) == ("critical", False)
    rig.replace("new", START + 0.22 * YEAR)
    rig.wait(6)
    assert not rig.alarms()["damage"]["active"]


def test_health_gives_the_rate_that_just_reaches_the_service():
    rig = worn([0.5], [1], wec={"next_service": "2028-01-01"}, wall=START + 4)
    health = rig.health()
    assert health["allowed_intensity_per_second"] == exactly(0.25 / YEAR, 1e-6)
    assert (health["intensity_ratio"], health["data_age_seconds"]) == (exactly(4, 1e-6), 3)
    assert health["screws"][0]["damage_per_revolution"] == exactly(0.1 / YEAR)


@pytest.mark.parametrize("order", [1, -1])
def test_health_gives_the_worst_screws_figure_for_each_quantity(order):
    # The service is two years away. The screws may go on in step until 0.8^1.5 + 0.432^1.5 is 1.
    rig = worn([0.6, 0.032][::order], [1, 2][::order], wec={"next_service": "2028-01-01"}, wall=START + 4)
    health = rig.health()
    assert health["allowed_intensity_per_second"] == exactly(0.1 / YEAR, 2e-3)
    assert sorted(screw["allowed_intensity_per_second"] * YEAR for screw in health["screws"]) == exactly(
        [0.1, 0.2], 2e-3
    )
    assert (health["damage"], health["intensity_ratio"]) == exactly((0.6, 10), 2e-3)
    assert health["damage_intensity_per_second"] == exactly(2 / YEAR, 1e-6)


@pytest.mark.parametrize("measurement", ["ball_screw_forecast", "wec", "farm"])
def test_forecasts_go_to_influxdb(measurement):
    (row,) = worn([0.5], [1]).database(measurement)
    assert row["time_to_failure_seconds_0_1"] == exactly(0.72363 * YEAR, 1e-5)
