import pytest

from tests.support.rig import Rig
from tests.support.streams import START, Stream, exactly, steady

YEAR = 365 * 86400


@pytest.mark.parametrize("glitch", [{"force_n": [1e5] * 9 + [1e9]}, {"speed_rpm": [-1e6] + [600] * 9}])
def test_an_impossible_sample_is_set_aside_with_an_alarm(glitch):
    rig = Rig()
    rig.send(steady(**glitch))
    assert (rig.screw()["pseudo_damage"], rig.screw()["unobserved_seconds"]) == (exactly(9e15), pytest.approx(0.1))
    assert list(rig.alarms()) == ["implausible_value"]


@pytest.mark.parametrize("force", [1.5e6, -5e6, 13e6])
def test_a_real_overload_counts_in_full(force):
    rig = Rig()
    rig.send(steady(force=force))
    assert rig.screw()["pseudo_damage"] == exactly(10 * abs(force) ** 3)
    assert list(rig.alarms()) == ["tensile_force" if force > 0 else "buckling_force"]


def test_a_broken_thermometer_costs_no_samples():
    rig = Rig()
    rig.send(steady(temperature_c=[40] * 9 + [850]))
    assert (rig.screw()["samples"], list(rig.alarms())) == (10, ["implausible_value"])
    assert rig.database()[0]["temperature_max"] == 40


def test_silence_raises_an_alarm_until_data_comes():
    rig = Rig()
    rig.wait(100)
    assert rig.alarms() == {}
    rig.wait(30)
    assert rig.alarms()["no_data"]["active"]
    rig.send(steady())
    rig.wait(100)
    assert not rig.alarms()["no_data"]["active"]


@pytest.mark.parametrize(("rpm", "flat"), [(600, True), (0, False)])
def test_a_frozen_force_is_a_fault_only_while_the_screw_moves(rpm, flat):
    rig = Rig()
    rig.send(steady(119, rpm=rpm))
    assert rig.alarms() == {}
    rig.send(steady(2, start=119, rpm=rpm))
    assert ("flat_line" in rig.alarms()) == flat
    rig.send(Stream(100).batch(0, 100, shift=121))
    assert not any(alarm["active"] for alarm in rig.alarms().values())


@pytest.mark.parametrize(
    ("time", "reason"),
    [
        (0, "too_old"),
        (946_684_900, "too_old"),
        (START - 9 * YEAR, "too_old"),
        (START + 3 * YEAR, "in_future"),
        (1e300, "in_future"),
    ],
)
@pytest.mark.parametrize("in_array", [False, True])
def test_a_sample_with_a_wild_date_is_refused_and_later_data_counts(time, reason, in_array):
    stream, rig = Stream(300), Rig(wall=START + 3)
    rig.send(stream.batch(0, 100))
    if in_array:
        message = stream.stamped(100, 200)
        for key, value in (("time", time), ("force_n", 4e5), ("speed_rpm", 900)):
            message[key].insert(50, value)
        refusal = rig.send(message)
    else:
        refusal = rig.send({"time": time, "force_n": 4e5, "speed_rpm": 900})
        rig.send(stream.batch(100, 200))
    rig.send(stream.batch(200, 300))
    rig.wait()
    assert (refusal.reason, list(rig.alarms())) == (reason, ["clock"])
    assert (rig.screw()["pseudo_damage"], rig.screw()["unobserved_seconds"]) == (exactly(stream.pseudo_damage()), 0)


def test_a_host_in_1970_does_not_take_good_data_for_the_future():
    rig = Rig(wall=20)
    rig.send(steady(start=YEAR))
    rig.restart()
    assert rig.send(steady(start=YEAR + 30 * 86400)) is None
    assert (rig.screw()["samples"], rig.alarms()) == (20, {})
    assert rig.send(steady(start=9 * YEAR)).reason == "in_future"


def test_a_host_that_is_days_behind_comes_to_believe_a_steady_sensor():
    rig = Rig(wall=START)
    rig.send(steady())
    for second in range(60):
        rig.send(steady(start=3 * 86400 + second))
        rig.wait(1)
    assert rig.screw()["samples"] == 10 + 300
    assert "ahead of the host" in rig.alarms()["clock"]["detail"]


@pytest.mark.slow
def test_a_clock_that_steps_back_an_hour_counts_nothing_twice_and_is_named():
    stream, other, rig = Stream(40_000, rate=10), Stream(10, rate=10, seed=1), Rig()
    rig.send(*stream.batches(10), *stream.batches(70))
    assert rig.alarms() == {}
    other.force[3] = 6e5
    rig.send(other.batch(0, 10, shift=400))
    assert rig.screw()["pseudo_damage"] == exactly(stream.pseudo_damage())
    assert "clock stepped back by about 3599 s" in rig.alarms()["clock"]["detail"]
    assert rig.alarms()["tensile_force"]["active"]


def test_a_step_back_is_noticed_by_its_pace_after_a_restart():
    rig = Rig()
    rig.send(steady(4000, rpm=0))
    rig.restart()
    for second in range(40):
        rig.send(steady(start=400 + second, rpm=0))
        rig.wait(1)
    assert "clock stepped back" in rig.alarms()["clock"]["detail"]
