import csv
import itertools
import json
import math

import numpy as np
import pytest

from shm_daemon.config.errors import InputError
from shm_daemon.monitor.views.breakdowns import by_sea_state
from shm_simulators.buoy import Buoy
from shm_simulators.sea import SeaState
from tests.support.daemon import command
from tests.support.rig import Rig, to_builtins
from tests.support.streams import START, exactly, steady

SEA = "shm/v1/wec-01/sea_state"
CAPACITY = 1e6 * 1360e3**3


def cells(rig):
    rows = to_builtins(by_sea_state(rig.farm.wecs["wec-01"].screws[0]))
    return {(row["hs_m"], row["tp_s"]): (row["observed_seconds"], row["pseudo_damage_per_hour"]) for row in rows}


def hour_of(rig, hour, hs, **more):
    """Wear per second is 1e16 Hs^3."""
    rig.send({"time": START + 3600 * hour, "hs_m": hs, "tp_s": 8.5}, topic=SEA)
    rig.send(steady(3600, 3600 * hour, 1e5 * hs, rate=0.1, **more))


@pytest.mark.slow
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_wear_goes_to_its_sea_state_whichever_message_comes_first(order):
    messages = [
        ({"time": START, "hs_m": 1.2, "tp_s": 6.5}, SEA),
        ({"time": START + 3600, "hs_m": 3.1, "te_s": 9.5}, SEA),
        (steady(force_n=[1e5] * 360 + [2e5] * 1440, speed_rpm=600, rate=0.1), "shm/v1/wec-01/screw/1/samples"),
    ]
    rig = Rig()
    for index in (*order, *order):
        rig.send(messages[index][0], topic=messages[index][1])
        rig.restart()
    assert cells(rig) == {
        (1.25, 6.5): exactly((3600, 3600e16), 1e-9),
        (3.25, 10.5): exactly((10_800, 8 * 3600e16), 1e-9),
    }


def test_a_buoys_missing_value_is_refused():
    assert Rig().send({"time": START, "hs_m": 99.0, "tp_s": 8}, topic=SEA).reason == "bad_value"


def test_mean_power_is_learnt_where_it_is_given():
    rig = Rig()
    hour_of(rig, 0, 1.25, power_kw=20)
    hour_of(rig, 1, 1.25)
    hour_of(rig, 2, 2.25)
    rows = to_builtins(by_sea_state(rig.farm.wecs["wec-01"].screws[0]))
    assert [row["mean_power_watts"] for row in rows] == [exactly(20e3), None]


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.csv").write_text("Hs\\Tp,8.5\n1.25,50\n2.25,30\n3.25,20\n")
    (tmp_path / "design.csv").write_text(f"Hs\\Tp,8.5\n1.25,{1800e16 * 1.25**3}\n2.25,\n3.25,{1800e16 * 10}\n")
    return {"scatter_diagram": str(tmp_path / "site.csv"), "design_matrix": str(tmp_path / "design.csv")}


def test_seen_cells_are_weighted_by_the_site_and_unseen_ones_follow_the_law(site):
    rig = Rig(wec={"scatter_diagram": site["scatter_diagram"]})
    rig.send(steady(start=-1))
    assert rig.screw()["forecast"]["method"] == "plain_average"
    parts = [0.5 * 1.25**3, 0.3 * 2.25**3, 0.2 * 3.25**3]
    widths = []
    for hour, hs in enumerate((1.25, 2.25, 3.25)):
        hour_of(rig, hour, hs)
        screw = rig.screw()
        forecast, (low, high) = screw["forecast"], screw["forecast"]["remaining_life_interval_seconds"]
        assert forecast["damage_intensity_per_second"] == exactly(1e16 * sum(parts) / CAPACITY, 1e-6)
        assert forecast["measured_share"] == exactly(sum(parts[: hour + 1]) / sum(parts), 1e-6)
        assert screw["remaining_life_seconds"] == exactly((1 - screw["damage"]) * CAPACITY / 1e16 / sum(parts), 1e-6)
        assert low < screw["remaining_life_seconds"] < high
        widths.append(high / low)
    assert widths == sorted(widths, reverse=True)


def test_the_design_matrix_fills_unseen_cells_scaled_to_what_was_measured(site):
    rig = Rig(wec=site)
    assert rig.screw()["forecast"]["measured_share"] == 0
    hour_of(rig, 0, 1.25)  # Twice the design's rate.
    forecast, parts = rig.screw()["forecast"], [0.5 * 1.25**3, 0.3 * 2.25**3, 0.2 * 10]
    shares = [forecast[f"{kind}_share"] for kind in ("measured", "fitted", "design")]
    assert shares == exactly([part / sum(parts) for part in parts], 1e-6)


def test_a_climate_serves_as_the_scatter_diagram_but_not_as_the_design_matrix(tmp_path):
    months = "".join(f"2001,{month},{2.25 if month == 1 else 1.25},700\n" for month in range(1, 13))
    (tmp_path / "site.csv").write_text("Year,Month,Hs\\Tp,8.5\n" + months)
    wec = {"scatter_diagram": str(tmp_path / "site.csv")}
    rig = Rig(wec=wec)
    hour_of(rig, 0, 1.25)
    expected = 1e16 * (31 * 2.25**3 + 334.2425 * 1.25**3) / 365.2425 / CAPACITY
    assert rig.screw()["forecast"]["damage_intensity_per_second"] == exactly(expected, 1e-6)
    with pytest.raises((ValueError, InputError), match="hours by month"):
        Rig(wec=wec | {"design_matrix": wec["scatter_diagram"]})


@pytest.mark.slow
def test_a_summer_predicts_the_oregon_year(data, tmp_path):
    """Five simulated minutes stand for each hour. The monitor gets every third, end to end. -s prints the figures."""
    record, columns = (
        data / "waves/hindcast_1hr_data.csv",
        ("significant_wave_height_0", "energy_period_0"),
    )
    (tmp_path / "site.csv").write_text(command("scatter", record, "--hs", columns[0], "--te", columns[1]).stdout)
    with record.open() as file:
        hours = [(int(row["time_index"][5:7]), *(float(row[name]) for name in columns)) for row in csv.DictReader(file)]
    seas = [SeaState(hs, te / 0.9) for _, hs, te in hours]
    buoy = Buoy(lambda seconds: seas[round(seconds / 300)], seed=0, sample_rate=2)
    rig, rates = Rig(wec={"scatter_diagram": str(tmp_path / "site.csv"), "screws": ["1"]}, influxdb=None), []
    for index, (month, hs, te) in enumerate(hours):
        response = buoy.advance(600)
        rates.append(np.mean(np.abs(response.speed * response.force[0] ** 3)))
        if 6 <= month <= 8 and index % 3 == 0:
            time = START + 3600 * (index // 3)
            rig.send({"time": time, "hs_m": hs, "te_s": te}, topic=SEA)
            signals = {"force_n": response.force[0].tolist(), "speed_rps": response.speed.tolist()}
            rig.send({"time": time, "sample_rate_hz": 600 / 3600, **signals})

    screw, truth = rig.screw(), math.fsum(rates) / len(rates) / CAPACITY
    forecast = screw["forecast"]
    seasonal, plain = (
        forecast["damage_intensity_per_second"] / truth - 1,
        screw["mean_damage_intensity_per_second"] / truth - 1,
    )
    low, high = (life * truth / (1 - screw["damage"]) for life in forecast["remaining_life_interval_seconds"])
    print(
        json.dumps({"seasonal": seasonal, "plain": plain, "interval": [low, high], "fitted": forecast["fitted_share"]})
    )
    assert abs(seasonal) <= abs(plain) / 3
    assert low < 1 < high
