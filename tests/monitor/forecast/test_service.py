"""The reference figures are D5.1's: four screws that share an annual equivalent force of 3000 kN."""

from datetime import UTC, datetime

import numpy as np
import pytest

from shm_daemon.fatigue.site.seasons import SeasonalCalendar
from shm_daemon.monitor.forecast.life import Seasons
from tests.support.daemon import command
from tests.support.rig import Rig
from tests.support.streams import PTO_TOPIC, START, exactly, steady

DAY, YEAR = 86400, 365 * 86400
FORCE = 3000e3 * (1e6 / (10 * YEAR)) ** (1 / 3)  # At the 10 rev/s of `steady`, it does that damage.
ALARMS = {"forecast_after": "1 h", "flat_line_after": "9 y", "no_data_after": "9 y"}
LINE = {"id": "line", "unit": "MPa", "sn_curve": {"slope": 3, "log_k": 12}}


def pto(steel="normal", seconds=3600, **options):
    rig = Rig(f"infinitywec-full-{steel}", screws="1234", alarms=ALARMS, influxdb=None, **options)
    rig.send(steady(seconds, force=FORCE, rate=0.1), topic=PTO_TOPIC)
    rig.wait(6)
    return rig


def years(time):
    return (datetime.fromisoformat(time).timestamp() - START) / YEAR


@pytest.mark.parametrize(("steel", "latest", "alarms"), [("normal", 2.3662, ["service_risk"]), ("tough", 5.2163, [])])
def test_the_reports_case_needs_an_early_service_in_normal_steel(steel, latest, alarms):
    rig = pto(steel)
    assert (years(rig.wec()["latest_service_time"]), list(rig.alarms())) == (exactly(latest, 1e-4), alarms)
    # Each screw may reach 0.39685 in five years.
    assert rig.health()["allowed_intensity_per_second"] == exactly(0.39685 / 5 / YEAR, 1e-4)
    assert rig.health()["intensity_ratio"] == exactly(5 / latest, 1e-4)


def test_the_alarm_says_when_and_that_it_is_provisional_and_waits_for_forecast_after():
    assert pto(seconds=3000).alarms() == {}
    alarm = pto().alarms()["service_risk"]
    assert (alarm["component"], alarm["detail"]) == (
        "pto",
        "The screws reach the accepted risk of 10 % on 2028-05-13, and the service is due on 2030-12-31. "
        "The forecast is provisional.",
    )


@pytest.mark.parametrize(("service", "active"), [("2031-03-01", True), ("2031-01-01", False)])
def test_the_alarm_clears_only_with_a_margin(service, active):
    rig = pto("tough", wec={"next_service": "2031-06-01"})  # The latest date is 2031-03-19.
    rig.restart("infinitywec-full-tough", screws="1234", alarms=ALARMS, wec={"next_service": service})
    rig.wait(6)
    assert rig.alarms()["service_risk"]["active"] == active


def test_a_lower_accepted_risk_shortens_the_interval():
    rig = pto("tough", forecast={"accepted_risk": 0.01})
    assert years(rig.wec()["latest_service_time"]) == exactly(0.2088 * 5.2163, 3e-4)  # D5.1, Table 4-3
    assert list(rig.alarms()) == ["service_risk"]


def test_a_channel_that_ends_sooner_sets_the_date():
    rig = pto("tough", wec={"channel": [LINE]})
    assert rig.wec()["latest_service_time"] is None
    size = (1e12 / (YEAR / 2)) ** (1 / 3)  # A cycle in two seconds uses it up in a year.
    message = {"time": START, "sample_rate_hz": 1, "values": [0, size] * 1800}
    rig.send(message, topic="shm/v1/wec-01/channel/line/samples")
    rig.wait(6)
    assert years(rig.wec()["latest_service_time"]) == exactly(1, 1e-3)
    assert "channel/line ends" in rig.alarms()["service_risk"]["detail"]


def test_after_the_service_date_the_figures_go_on_for_a_year_ahead():
    rig = pto(wec={"next_service": "2026-01-01T00:30:00Z"})
    health = rig.health()
    assert (list(rig.alarms()), health["seconds_to_service"]) == (["service_overdue"], -1800)
    assert health["intensity_ratio"] == exactly(1 / 2.3662, 1e-3)
    assert rig.wec()["failure_probability_before_service"] == exactly(1 - 0.9 ** ((1 / 2.3662) ** 1.5), 1e-3)
    rig.restart("infinitywec-full-normal", screws="1234", alarms=ALARMS, wec={"next_service": "2027-01-01"})
    rig.wait(6)
    assert not rig.alarms()["service_overdue"]["active"]


def test_a_spent_budget_alarms_at_once_and_tells_the_controller_to_stop():
    rig = pto(seconds=10)
    for screw in range(1, 5):
        rig.replace("used", START + 1, initial_damage=0.4, screw=screw)
    rig.wait(6)
    assert "already" in rig.alarms()["service_risk"]["detail"]
    assert (rig.health()["allowed_intensity_per_second"], rig.health()["intensity_ratio"]) == (0, 1e6)


@pytest.fixture
def seasonal(tmp_path):
    """A site with Hs 4.25 m from October to March and 1.25 m otherwise. Its screw wears 27 times as fast in winter."""

    def hs(day):
        return 1.25 if 4 <= datetime.fromtimestamp(START + day * DAY, UTC).month <= 9 else 4.25

    rows = [f"{START + hour * 3600},{hs(hour // 24)},8.5\n" for hour in range(-3 * 8760 - 24, 0)]
    (tmp_path / "waves.csv").write_text("time,hs_m,tp_s\n" + "".join(rows))
    (tmp_path / "site.csv").write_text(command("scatter", tmp_path / "waves.csv", "--by-month").stdout)

    def make(last_day, service):
        site = {"scatter_diagram": str(tmp_path / "site.csv"), "next_service": service}
        rig = Rig(alarms=ALARMS, influxdb=None, wec=site)
        for hour, day in ((-2, 0 if hs(last_day) < 2 else 180), (-1, last_day)):
            start = last_day * DAY + hour * 3600
            rig.send({"time": START + start, "hs_m": hs(day), "tp_s": 8.5}, topic="shm/v1/wec-01/sea_state")
            rig.send(steady(3600, start, force=3e5 if hs(day) > 2 else 1e5, rate=0.1))
        return rig

    return make


SUMMER_RATE = 1e16 / 1e6 / 1360e3**3  # damage a second


@pytest.mark.slow
@pytest.mark.parametrize(
    ("day", "service", "summer_days", "winter_days"), [(120, "2026-08-29", 120, 0), (304, "2027-03-01", 0, 120)]
)
def test_the_damage_at_the_service_is_that_of_the_coming_season(seasonal, day, service, summer_days, winter_days):
    screw = seasonal(day, service).screw()
    band, expected = screw["forecast"]["damage_at_service"], SUMMER_RATE * DAY * (summer_days + 27 * winter_days)
    assert band["0.05"] < screw["damage"] + expected < band["0.95"] < 5 * band["0.05"]


def test_a_normal_winter_does_not_read_as_overuse_and_the_date_knows_the_summer(seasonal):
    winter, summer = seasonal(365, "2028-01-01"), seasonal(181, "2027-07-01")
    year = SUMMER_RATE * DAY * (183 + 27 * 182)
    assert [rig.health()["intensity_ratio"] for rig in (winter, summer)] == exactly([year, year], 0.1)
    # From July, 92 summer days come first.
    days = 92 + (1 / SUMMER_RATE / DAY - 92) / 27
    assert summer.wec()["latest_service_seconds"] / DAY == exactly(days, 0.1)


def test_a_month_that_is_always_calm_still_allows_a_fiftieth_of_the_mean_rate():
    january = Seasons(START + 10 * DAY, SeasonalCalendar(np.array([0.0] + [1.0] * 11)))
    assert january.spread(1, YEAR) == exactly(1 / 50 / YEAR, 1e-3)
