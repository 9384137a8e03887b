import math

import pytest

from shm_daemon.monitor.views.page.life import life_curve
from shm_daemon.monitor.views.page.margins import budgets, margins
from shm_daemon.monitor.views.page.trends import TrendReader
from tests.support.rig import Rig
from tests.support.streams import START, TOPIC, steady

HOUR, DAY = 3600, 86_400
PER_SECOND = 10 * (100 / 1360) ** 3 / 1e6  # the damage of 600 rpm at 100 kN


def trends(rig, start, end):
    reader = TrendReader(rig.farm.wecs["wec-01"].screws[0], (START + start) * 10**9, (START + end) * 10**9)
    list(reader.read())
    return reader.trends()


@pytest.mark.parametrize("used", [0.0, 0.9])
def test_the_screws_budgets_add_up_to_the_accepted_risk_also_once_it_is_spent(used):
    rig = Rig(screws=("1", "2"))
    for screw, force in ((1, 100e3), (2, 200e3)):
        rig.replace("A", START - 1, used, screw)
        rig.send(steady(60, force=force), topic=TOPIC.replace("/1/", f"/{screw}/"))
    wec = rig.farm.wecs["wec-01"]
    first, second = budgets(wec, 0.05).values()
    exponent = wec.settings.screw.weibull_exponent
    assert first**exponent + second**exponent == pytest.approx(math.log(0.95) / math.log(0.9))
    assert second / first == pytest.approx(1 if used else 8, rel=1e-3)


def test_peaks_are_of_the_last_ten_minutes_and_on_the_side_of_their_limit():
    line = {"id": "a", "unit": "kN", "sn_curve": "dnv-e301-stud-chain", "chain_diameter": "76 mm"}
    rig = Rig(wec={"channel": [line | {"limits": {"minimum_load": "100 kN", "maximum_load": "1000 kN"}}]})
    rig.send(steady(force=490e3, temperature_c=69), steady(start=1200, force=250e3, rpm=-500, temperature_c=35))
    rig.send({"time": START, "sample_rate_hz": 1, "values": [200, 800]}, topic="shm/v1/wec-01/channel/a/samples")
    found = {
        peak.kind: (peak.value, peak.share)
        for part in margins(rig.farm.wecs["wec-01"], 0.1).values()
        for peak in part.peaks
    }
    assert found == {
        "tensile_force": (250e3, 0.5),
        "buckling_force": (0, 0),
        "rotational_speed": pytest.approx((500 / 60, 0.5)),
        "axial_speed": pytest.approx((1, 0.5)),
        "temperature": (35, 0.5),
        "radial_force": (None, None),
        "bending_moment": (None, None),
        "maximum_load": (800e3, 0.8),
        "minimum_load": (200e3, 0.5),
    }


def test_trends_follow_the_corrections_and_count_each_stretch_once():
    rig = Rig()
    rig.send(*(steady(60, start=day * DAY, temperature_c=day) for day in range(25)))
    rig.correct("force_factor", 2 * DAY, 3 * DAY, 2)
    rig.correct("exclude", 4 * DAY, 5 * DAY)
    rig.correct("out_of_service", 6 * DAY, 7 * DAY)
    rig.farm.wecs["wec-01"].screws[0].doubt((START + 2 * DAY) * 10**9, (START + 3 * DAY + HOUR) * 10**9)
    found = trends(rig, 0, 30 * DAY)
    assert [row[4] for row in found.signals["force"].rows] == [100e3, 100e3, 200e3, *[100e3] * 21]
    assert [row[3] for row in found.signals["damage_rate"].rows][1:3] == pytest.approx([PER_SECOND, 8 * PER_SECOND])
    assert [row[3] for row in found.signals["temperature"].rows] == pytest.approx(range(25))
    assert [(shade.kind, (shade.start - START) / DAY) for shade in found.shades] == [
        ("suspect", 3),
        ("corrected", 2),
        ("corrected", 4),
        ("out_of_service", 6),
    ]
    assert len(trends(rig, -START, 3000 * DAY).signals["force"].rows) <= 2


def test_the_life_curve_is_of_the_fitted_part_and_meets_its_budget_on_the_service_date():
    rig = Rig()
    rig.send(steady(HOUR, rate=1))
    rig.replace("B", START + HOUR, 0.25)
    rig.send(steady(HOUR, start=HOUR, rate=1))
    wec = rig.farm.wecs["wec-01"]
    curve = life_curve(wec, wec.screws[0], 0.1)
    assert curve.past[0] == (START + HOUR, 0.25)
    assert curve.past[-1] == (START + 2 * HOUR, pytest.approx(0.25 + HOUR * PER_SECOND, rel=1e-9))
    time, low, median, high = curve.future[-1]
    assert (low, median, high) == (None, pytest.approx(0.25 + (time - START - HOUR) * PER_SECOND), None)
    assert curve.budget == pytest.approx(0.25 + (HOUR + rig.wec()["latest_service_seconds"]) * PER_SECOND)
