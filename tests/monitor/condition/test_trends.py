"""Indicators against damage, as the daemon gives them."""

import math

import numpy as np
import pytest

from shm_daemon.monitor.condition.trend_fit import Bins, TrendFit
from shm_daemon.monitor.views.indicators import PartIndicators
from tests.support.rig import Rig, to_builtins
from tests.support.streams import START, TOPIC
from tests.support.warm_nuts import lag

HOUR = 3600
WAVE = np.sin(math.tau * (np.arange(12) + 0.5) / 12)
PER_HOUR = 3600 * np.mean(np.abs(3 * WAVE * (2e5 * WAVE) ** 3)) / (1e6 * 1360e3**3)  # D at a size of 1


def hour(rig, number, size=1.0, screw=1, efficiency=None, **signals):
    """A sample every five minutes is enough for sums."""
    force, speed = 2e5 * size * WAVE, 3 * size * WAVE
    message = {"time": START + number * HOUR, "sample_rate_hz": 1 / 300, "force_n": [*force], "speed_rps": [*speed]}
    if efficiency:
        signals["power_w"] = [*(efficiency * force * speed * 0.12)]
    assert rig.send(message | signals, topic=TOPIC.replace("/1/", f"/{screw}/")) is None


def view(rig, screw=1, part=-1):
    screws = rig.farm.wecs["wec-01"].screws
    gathered = PartIndicators(screws[screw - 1], screws, *screws[screw - 1].ledger.parts.periods()[part])
    list(gathered.gather())
    return to_builtins(gathered.view())


def points(rig, key, name="vibration", **which):
    return [point[key] for point in view(rig, **which)["indicators"][name]["points"]]


def make(hours, vibration=lambda number: 1.0, **options):
    rig = Rig(influxdb=None, **options)
    for number in range(hours):
        hour(rig, number, vibration_rms_m_s2=vibration(number))
    return rig


def test_each_hour_stands_at_the_damage_of_its_middle_also_after_a_restart_and_a_new_rating():
    rig = make(30, lambda number: 1 + number / 30)
    rig.restart()
    found = view(rig)
    assert points(rig, "damage") == pytest.approx((np.arange(30) + 0.5) * PER_HOUR)
    assert points(rig, "value") == pytest.approx(1 + np.arange(30) / 30)
    assert (found["damage"], found["indicators"]["vibration"]["verdict"]) == (pytest.approx(30 * PER_HOUR), "rising")
    assert list(found["first_failure_damage"].values()) == pytest.approx([0.6189, 3.5110, 9.3157], rel=1e-4)
    rig.restart("infinitywec-full-tough", influxdb=None)
    assert points(rig, "damage")[0] == pytest.approx(0.5 * PER_HOUR * (1360 / 1770) ** 3)


@pytest.mark.parametrize("how", ["suspect", "exclude", "out_of_service"])
def test_time_that_is_not_trusted_does_not_bend_it(how):
    rig = make(36, lambda number: 9.0 if number >= 30 else 1.0)
    assert view(rig)["indicators"]["vibration"]["verdict"] == "rising"
    if how == "suspect":
        rig.farm.wecs["wec-01"].screws[0].doubt((START + 30 * HOUR) * 10**9, (START + 36 * HOUR) * 10**9)
    else:
        rig.correct(how, 30 * HOUR, 36 * HOUR)
    assert points(rig, "value") == pytest.approx([1] * 30)
    assert view(rig)["indicators"]["vibration"]["verdict"] == "no_trend"
    assert view(rig)["damage"] == pytest.approx((30 if how == "exclude" else 36) * PER_HOUR)


def test_a_force_factor_mends_the_damage_and_the_ratios_to_the_force():
    rig = Rig(influxdb=None)
    for number in range(4):
        hour(rig, number, efficiency=0.9, current_a=[*(200 * WAVE)])
    rig.correct("force_factor", 0, 4 * HOUR, 2.0)
    assert points(rig, "value", "current_per_force") == pytest.approx([0.5e-3] * 4)
    assert points(rig, "value", "power_ratio") == pytest.approx([0.45] * 4)
    assert points(rig, "damage", "power_ratio")[0] == pytest.approx(4 * PER_HOUR)


def test_a_backdated_replacement_divides_the_trend_and_drops_the_hour_that_it_cuts():
    rig = make(10, lambda number: 5.0 if number < 5 else 1.0)
    rig.wait()  # The minutes are merged into hours.
    rig.replace("new", START + 4.5 * HOUR, initial_damage=0.25)
    assert points(rig, "value") == pytest.approx([1] * 5)
    assert points(rig, "value", part=0) == pytest.approx([5] * 4)
    assert points(rig, "damage")[0] - 0.25 == pytest.approx(PER_HOUR, rel=1e-3)


def test_late_hours_take_their_place():
    rig = Rig(influxdb=None)
    for number in (0, 30, 2, 31, 1):
        hour(rig, number, vibration_rms_m_s2=1.0 + number)
        rig.commit()
    assert points(rig, "value") == pytest.approx([1, 2, 3, 31, 32])
    assert view(rig)["indicators"]["vibration"]["verdict"] == "too_little_data"


@pytest.mark.parametrize(
    ("start", "step", "verdict", "words"),
    [
        (0.9, -0.002, "falling", "generator's, so that points to more friction"),
        (-0.9, 0.002, "falling", "generator's, so that points to more friction"),
        (1.1, 0.002, "rising", "motor's, so that points to more friction"),
        (1.2, -0.002, "falling", "motor's, so that points to less friction"),
    ],
)
def test_friction_lowers_a_generators_power_and_raises_a_motors(start, step, verdict, words):
    rig = Rig(influxdb=None)
    for number in range(24):
        hour(rig, number, efficiency=start + step * number)
    trend = view(rig)["indicators"]["power_ratio"]
    assert (trend["verdict"], trend["points"][0]["value"]) == (verdict, pytest.approx(abs(start)))
    assert words in trend["text"]


@pytest.mark.slow
@pytest.mark.parametrize("reference", ["ambient", "neighbours"])
def test_a_warming_sea_and_a_growing_load_are_no_trend_but_friction_is(reference):
    rig, random = Rig(screws="1234", influxdb=None), np.random.default_rng(1)
    for number in range(48):
        sea, size = 5 + number / 4, 0.7 * 1.3 ** random.integers(0, 2 + number // 24)
        for screw in range(1, 5):
            rise = (10 + screw) * size**2 * (1 + number / 48 * (screw == 2)) + random.normal(0, 0.1)
            ambient = {"ambient_temperature_c": sea} if reference == "ambient" else {}
            hour(rig, number, size, screw, temperature_c=sea + rise, **ambient)
    trends = [view(rig, screw)["indicators"]["temperature"] for screw in range(1, 5)]
    assert [trend["verdict"] for trend in trends] == ["no_trend", "rising", "no_trend", "no_trend"]
    assert {trend["reference"] for trend in trends} == {reference}
    assert view(rig)["first_failure_damage"]["0.5"] == pytest.approx(3.5110 * 0.39685, rel=1e-4)


def trends(random, shape, load=None, periods=600):
    """Whether a series does, whose scatter is 1 and stays alike for a hundredth of the record."""
    wander = [lag(random.standard_normal(periods + 50), 6)[50:] * math.sqrt(12) for _ in range(2)]
    load = np.exp(0.4 * wander[0]) if load is None else load
    damage = np.cumsum(load**3) / np.sum(load**3)
    fit = TrendFit(Bins(1e5 * load, 3 * load), damage, 5 * np.log(load) + wander[1] + shape(damage), np.ones(periods))
    return (change := fit.change()) and change.is_real


@pytest.mark.slow
def test_scatter_that_wanders_is_rarely_taken_for_a_trend():
    random = np.random.default_rng(0)
    assert sum(trends(random, lambda damage: 0) for _ in range(200)) <= 6


@pytest.mark.parametrize(
    "shape",
    [lambda d: 6 * d, lambda d: 100 * d**3, lambda d: 30 * d**20, lambda d: 30 * (d < 0.05)],
    ids=["line", "curve", "at the end", "running in"],
)
def test_trends_of_many_shapes_are_found(shape):
    random = np.random.default_rng(0)
    assert sum(trends(random, shape) for _ in range(30)) >= 27


def test_a_load_that_never_comes_back_leaves_nothing_to_compare():
    assert trends(np.random.default_rng(0), lambda damage: 50 * damage, np.linspace(1, 3, 600)) is None
