import numpy as np
import pytest

from shm_daemon.cli.demo_scene.fleet import DemoWec
from shm_daemon.cli.demo_scene.history import History
from shm_daemon.monitor.views.breakdowns import by_cycle_size, by_sea_state
from shm_daemon.monitor.views.indicators import PartIndicators
from shm_daemon.monitor.views.loads import loads_of
from shm_simulators.buoy import Buoy
from shm_simulators.sea import SeaState, steady
from shm_simulators.seasons import SiteWeather
from tests.support.rig import Rig
from tests.support.streams import START, exactly

DAY = 86400
END = START + 200 * DAY + 5000


class TwoSeas:
    def at(self, time):
        return SeaState(2.0 if time < START + 150 * DAY else 4.0, 9.5)


def wear_per_second(hs):
    response = Buoy(steady(SeaState(hs, 9.5)), 0, 4).advance(4 * 3 * 3600)
    return np.mean(np.abs(response.speed) * np.abs(response.force[0]) ** 3)


@pytest.mark.slow
def test_the_history_is_the_simulators_and_all_its_views_agree_after_a_restart_and_a_recount():
    demo = DemoWec(1, 200, has_line=True)
    rig = Rig(screws="1234", wec=demo.settings(), influxdb=None)
    for _ in History(TwoSeas()).book(demo, rig.farm.wecs["wec-01"], END * 10**9):
        rig.commit()
    booked = rig.wec()
    first, line = booked["screws"][0], booked["channels"][0]
    assert (first["observed_seconds"], first["coverage"], line["coverage"]) == (exactly(END - START), 1, 1)
    # Five minutes are a small sample of a sea state.
    expected = 150 * DAY * wear_per_second(2.0) + (END - START - 150 * DAY) * wear_per_second(4.0)
    assert first["pseudo_damage"] == exactly(expected, 0.4)

    rig.restart()
    wec = rig.farm.wecs["wec-01"]
    wec.screws[0].ledger.recount()
    assert rig.screw()["damage"] == exactly(first["damage"], 1e-9)
    seas = by_sea_state(wec.screws[0])
    assert sum(sea.damage_per_hour * sea.observed_seconds / 3600 for sea in seas) == exactly(first["damage"], 1e-9)
    assert [sea.observed_seconds for sea in seas] == exactly([150 * DAY, END - START - 150 * DAY])
    loads = loads_of(wec.screws[0])
    spectrum = sum(one.revolutions * abs(one.force_newtons) ** 3 for one in loads.spectrum().classes)
    assert (spectrum, loads.shaft_wear().located_share) == exactly((first["pseudo_damage"], 1), 1e-3)
    assert sum(one.cycles for one in by_cycle_size(wec.channels[0]).bins) == exactly(line["cycles"], 0.2)


@pytest.mark.slow
def test_only_the_screw_whose_friction_grew_trends():
    demo, rig = DemoWec(1, 400, friction=1.2), Rig(screws="1234", influxdb=None)
    wec = rig.farm.wecs["wec-01"]
    for _ in History(SiteWeather(END, seed=1)).book(demo, wec, END * 10**9):
        rig.commit()
    for screw, expected in zip(wec.screws, ("rising", "no_trend"), strict=False):
        indicators = PartIndicators(screw, wec.screws, screw.ledger.parts.current)
        list(indicators.gather())
        trends = indicators.view().indicators
        assert trends["vibration"].verdict == expected
        # The nut warms by a fraction of a degree, and the seasons must not pass for more.
        assert (trends["temperature"].reference, trends["temperature"].verdict) == ("ambient", "no_trend")


def test_the_weather_has_the_sites_shares_and_rough_winters():
    record = SiteWeather(END, seed=1).by_month()
    by_height = record.hours.sum(axis=(0, 1, 3))
    assert list(100 * by_height / by_height.sum()) == exactly([15, 39, 29, 10.5, 4, 1.6, 0.7, 0.2], 0.01)
    january, july = (np.average(record.hs, weights=record.hours[:, month].sum(axis=(0, 2))) for month in (0, 6))
    assert january > 1.5 * july
