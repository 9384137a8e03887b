"""Doubt never makes a life look longer. A second of `steady` is a pseudo damage of 1e16."""

import pytest

from shm_daemon.monitor.wear.doubts import MAX_DOUBTS
from shm_daemon.monitor.wear.rulings import MAX_OPERATING_STATES
from tests.support.rig import Rig
from tests.support.streams import START, exactly, steady
from tests.support.work import steps

HOUR = 3600
DAMAGE = 1e16 * HOUR / 1e6 / 1360e3**3  # in an hour of `steady`


@pytest.fixture(autouse=True)
def no_judge(monkeypatch):
    """These tests say themselves which time is suspect."""
    monkeypatch.setattr("shm_daemon.monitor.sensors.judge.SensorJudge.add", lambda *_: None)


def make(screws="1", **options):
    return Rig(screws=screws, alarms={"flat_line_after": "9 y"}, influxdb=None, **options)


def hour(rig, number, force=1e5, screw=1, count=1, **more):
    message = steady(count * HOUR, number * HOUR, force, rate=0.05, **more)
    assert rig.send(message, topic=f"shm/v1/wec-01/screw/{screw}/samples") is None


def sea(rig, number, hs):
    rig.send({"time": START + number * HOUR, "hs_m": hs, "tp_s": 8.5}, topic="shm/v1/wec-01/sea_state")


def report(rig, number, state):
    return rig.send({"time": START + number * HOUR, "state": state}, topic="shm/v1/wec-01/operating_state")


def doubt(rig, first, last):
    rig.farm.wecs["wec-01"].screws[0].doubt(*(round(START + hours * HOUR) * 10**9 for hours in (first, last)))


def figures(rig):
    """In hours of `steady`: measured, estimated, and the long-term rate."""
    rig.screw()
    rig.restart()
    screw = rig.screw()
    rate = screw["forecast"]["damage_intensity_per_second"] * HOUR
    return pytest.approx([value / DAMAGE for value in (screw["damage"], screw["estimated_unobserved_damage"], rate)])


@pytest.mark.parametrize(("force", "expected"), [(0, [2, 1, 1]), (2e5, [10, 0, 1])])
@pytest.mark.parametrize("later", [1, 30])
def test_suspect_time_teaches_nothing_and_counts_for_the_larger_of_two(force, expected, later):
    rig = make()
    hour(rig, 0)
    hour(rig, 1, force)
    hour(rig, 2, count=later)
    rig.screw()
    doubt(rig, 1, 2)
    assert figures(rig) == [expected[0] + later - 1, *expected[1:]]
    assert (rig.screw()["suspect_seconds"], rig.screw()["suspect_damage"]) == exactly(
        (HOUR, (force / 1e5) ** 3 * DAMAGE)
    )


def test_a_sensor_that_read_high_does_not_pay_for_one_that_read_low():
    rig = make()
    for number, force in enumerate((1e5, 2e5, 0, 1e5)):
        hour(rig, number, force)
    doubt(rig, 1, 3)
    assert figures(rig) == [10, 1, 1]


def test_a_confirmed_stretch_teaches_again_until_that_is_undone():
    rig = make()
    for number, force in enumerate((1e5, 2e5, 1e5)):
        sea(rig, number, 2.2)
        hour(rig, number, force)
    doubt(rig, 1, 2)
    cells = rig.farm.wecs["wec-01"].screws[0].ledger.cells
    assert list(cells.rates().values()) == exactly([1e16])
    made = rig.correct("confirm", HOUR, 2 * HOUR)
    assert (list(cells.rates().values()), rig.screw()["suspect_seconds"]) == (exactly([10e16 / 3]), 0)
    rig.undo(made.id)
    assert figures(rig) == [10, 0, 1]


def test_the_newest_samples_are_doubted_in_advance_and_cleared_if_the_fault_has_ended():
    rig = make()
    hour(rig, 0)
    hour(rig, 1, 0)
    doubt(rig, 1, 2)
    rig.send(steady(60, 2 * HOUR, 9e5, rate=0.05))
    assert (figures(rig).expected[2], rig.screw()["suspect_seconds"]) == (exactly(1), HOUR + 60)
    rig.send(steady(600, 2 * HOUR + 60, rate=0.05))
    assert rig.screw()["suspect_seconds"] == HOUR


def test_the_minute_in_which_a_fault_ends_stays_suspect():
    rig = make()
    hour(rig, 0)
    rig.send(steady(60, HOUR, 0, rate=0.05))
    doubt(rig, 1, 1 + 1 / 128)
    rig.send(steady(600, HOUR + 60, rate=0.05))
    assert rig.screw()["suspect_seconds"] == 60


def test_a_fault_teaches_the_baselines_nothing_back_to_its_onset():
    rig = make()
    hour(rig, 0, vibration_rms_m_s2=1.0)
    hour(rig, 1, vibration_rms_m_s2=1.1)
    doubt(rig, 1, 2)
    hour(rig, 3, vibration_rms_m_s2=9.0)
    assert rig.screw()["condition"]["vibration"]["baseline"] == exactly(1)


@pytest.mark.parametrize("how", ["silent", "gap", "suspect", "excluded"])
def test_a_screw_ages_by_its_neighbours_at_its_own_share(how):
    rig = make("123")
    for number, force in enumerate((1e5, 2e5, 3e5, 1e5)):
        for screw in (2, 3):
            hour(rig, number, force / screw, screw)
        if number == 0 or (number == 3 and how != "silent"):
            hour(rig, number, force)
        elif how in ("suspect", "excluded"):
            hour(rig, number, 0)
    if how == "suspect":
        doubt(rig, 1, 3)
    elif how == "excluded":
        rig.correct("exclude", HOUR, 3 * HOUR)
    assert figures(rig) == ([1, 36, 37 / 4] if how == "silent" else [2, 35, 37 / 4])
    assert rig.screw()["unobserved_seconds"] == {"silent": 3, "suspect": 0}.get(how, 2) * HOUR


def test_a_gap_is_estimated_by_its_sea_state_until_it_is_filled():
    rig = make()
    for number, hs in enumerate((1.2, 4.2, 4.2, 1.2)):
        sea(rig, number, hs)
        if number != 2:
            hour(rig, number, 3e5 if hs > 4 else 1e5)
    assert figures(rig) == [29, 27, 29 / 3]
    rig.backfill(steady(HOUR, 2 * HOUR, 2e5, rate=0.05))
    assert figures(rig) == [37, 0, 37 / 4]


@pytest.mark.slow
@pytest.mark.parametrize("told", ["before", "afterwards", "by a correction"])
@pytest.mark.parametrize("sensors_on", [False, True])
def test_time_at_the_quay_gets_no_estimate_and_teaches_nothing_but_its_wear_counts(told, sensors_on):
    rig = make()
    hour(rig, 0)
    if told == "before":
        report(rig, 1, "out_of_service")
        report(rig, 41, "in_service")
    if sensors_on:
        hour(rig, 1, 1e4, count=40)
    hour(rig, 41)
    rig.screw()
    if told == "afterwards":
        report(rig, 41, "in_service")
        report(rig, 1, "out_of_service")
    elif told == "by a correction":
        rig.correct("out_of_service", HOUR, 41 * HOUR)
    assert figures(rig) == [2 + 0.04 * sensors_on, 0, 1]
    assert rig.screw()["out_of_service_seconds"] == 40 * HOUR


def test_silence_out_of_service_raises_no_alarm_and_is_timed_anew_afterwards():
    rig = make(wall=START + HOUR)
    hour(rig, 0)
    rig.wait(200)
    assert report(rig, 1, "asleep").reason == "bad_value"
    report(rig, 1, "out_of_service")
    rig.restart()
    rig.wait(HOUR - 200)
    assert (rig.alarms()["no_data"]["active"], rig.wec()["operating_state"]) == (False, "out_of_service")
    report(rig, 2, "in_service")
    rig.wait(100)
    assert not rig.alarms()["no_data"]["active"]
    rig.wait(30)
    assert rig.alarms()["no_data"]["active"]


@pytest.mark.parametrize(("screws", "expected"), [("12", 27), ("1", 1)])
def test_doubt_lowers_neither_the_recent_rates_nor_the_controllers(screws, expected):
    rig = make(screws)
    for screw in screws:
        hour(rig, 0, 1e5 / int(screw), screw)
        hour(rig, 1, 3e5 / 2 * (screw == "2"), screw)
    doubt(rig, 1, 2)
    screw, rate = rig.screw(), expected * DAMAGE / HOUR
    assert rig.health()["screws"][0]["damage_intensity_per_second"] == exactly(rate, 1e-9)
    assert screw["remaining_life_at_hour_rate_seconds"] == exactly(1 / rate, 1e-2)
    assert screw["damage_intensity_per_second"] == 0


def test_a_dead_sensors_time_follows_the_rate_that_is_learnt_afterwards():
    rig = make()
    hour(rig, 0)
    hour(rig, 1, 0, count=2)
    hour(rig, 3)
    doubt(rig, 1, 3)
    assert figures(rig) == [2, 2, 1]
    hour(rig, 4, 3e5, count=2)
    assert figures(rig) == [56, 28, 14]


@pytest.mark.parametrize("ruled", [False, True])
def test_a_backfill_is_in_doubt_with_its_sensor_unless_that_time_was_ruled_on(ruled):
    rig = make()
    for number in (0, 1, 3, 4):
        hour(rig, number, 1e5 * (number in (0, 4)))
    doubt(rig, 1, 4)
    if ruled:
        rig.correct("exclude", HOUR, 4 * HOUR)
    rig.backfill(steady(HOUR, 2 * HOUR, 0, rate=0.05))
    assert figures(rig) == ([2, 4 / 3, 2 / 3] if ruled else [2, 3, 1])


def test_no_doubt_is_forgotten_when_there_are_too_many():
    rig = make()
    hour(rig, 0)
    hour(rig, MAX_DOUBTS * 2 + 9)
    for number in range(MAX_DOUBTS + 1):
        doubt(rig, 2 * number + 1, 2 * number + 2)
    rig.restart()
    hour(rig, 1, 0)
    assert rig.screw()["suspect_seconds"] == HOUR
    assert sum(key.kind == "doubt" for key in rig.stored) == MAX_DOUBTS


def test_a_share_does_not_outlive_the_hours_that_it_was_learnt_from():
    rig = make("12")
    for number, force in enumerate((1e5, 1e5, 0, None, None)):
        hour(rig, number, screw=2)
        if force is not None:
            hour(rig, number, force)
    assert figures(rig) == [2, 4 / 3, 2 / 3]
    doubt(rig, 2, 3)
    assert figures(rig) == [2, 3, 1]


def test_a_share_lasts_through_a_long_silence():
    rig = make("12")
    hour(rig, 0, 2e5)
    hour(rig, 1, 0)
    for number in range(30):
        hour(rig, number, screw=2)
        rig.screw()
    assert figures(rig) == [8, 28 * 4, 4]


def test_a_part_that_was_fitted_during_a_silence_ages_by_its_neighbour():
    rig = make("12")
    hour(rig, 0)
    for number, force in enumerate((1e5, 2e5, 3e5)):
        hour(rig, number, force, screw=2)
    rig.screw()
    rig.replace("B", START + 2 * HOUR)
    assert figures(rig).expected[:2] == exactly([0, 27])


def test_a_repeated_operating_state_ends_one_that_is_reported_late_and_gives_way_first():
    rig = make()
    hour(rig, 0, count=10)
    for number in range(8):
        report(rig, number, "in_service")
    report(rig, 2.5, "out_of_service")
    report(rig, 8, "out_of_service")
    for second in range(MAX_OPERATING_STATES):
        report(rig, 9 + second / HOUR, "in_service")
    rig.restart()
    assert rig.screw()["out_of_service_seconds"] == 1.5 * HOUR
    assert sum(key.kind == "operating" for key in rig.stored) == MAX_OPERATING_STATES


def test_estimating_anew_takes_no_longer_for_hours_that_lack_nothing():
    def work(hours):
        rig = make()
        rig.send(steady(hours * HOUR, rate=1 / HOUR))
        rig.screw()
        rig.replace("B", START + HOUR)
        return steps(rig.farm.wecs["wec-01"].refresh)

    assert work(2000) < 1.5 * work(20)


def test_a_large_farm_asks_the_neighbours_within_five_minutes_though_nobody_asks_for_a_status():
    rig = make("12", large=True)
    for screw, number, force in ((1, 0, 1e5), (2, 0, 1e5), (2, 1, 2e5)):
        hour(rig, number, force, screw)
    for second in range(0, 310, 5):
        for screw in "12":
            rig.send(steady(5, 2 * HOUR + second), topic=f"shm/v1/wec-01/screw/{screw}/samples")
        rig.commit()
        rig.wait(5)
    assert rig.health()["screws"][0]["damage"] / DAMAGE == pytest.approx(1 + 8 + 310 / HOUR)
