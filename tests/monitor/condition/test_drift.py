import pytest

from shm_simulators import sea
from shm_simulators.buoy import Buoy
from shm_simulators.messages import messages
from tests.support.rig import Rig
from tests.support.streams import START, TOPIC, steady

HOUR = 3600
CALM = sea.SeaState(3.0, 9.0)
STEADY_SEA_TEMPERATURE = {"temperature_drift": "3 degC"}  # The simulator has no seasons to allow for.


def run(rig, buoy, start_hour, hours):
    for message in messages("wec-01", buoy, START + start_hour * HOUR, hours * HOUR, 10, screws="1"):
        rig.send(message.payload, topic=message.topic)
    return {kind for kind in rig.alarms() if kind.endswith("_drift")}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_rise_in_friction_raises_the_drift_alarms_and_a_new_screw_clears_them(seed):
    rig, buoy = Rig(influxdb=None, condition=STEADY_SEA_TEMPERATURE), Buoy(sea.steady(CALM), seed, sample_rate=5)
    assert run(rig, buoy, 0, 8) == set()
    rig.restart()
    buoy.friction[0] = 3.0
    assert run(rig, buoy, 8, 3) == {"temperature_drift", "vibration_drift", "current_drift"}
    assert rig.screw()["condition"]["vibration"]["drift"] > 1
    rig.replace("new", START + 11 * HOUR)
    assert not any(alarm["active"] for kind, alarm in rig.alarms().items() if kind.endswith("_drift"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_storms_on_a_healthy_screw_raise_none(seed):
    weather = sea.storms(CALM, peak=8 * HOUR, length=(seed + 1) * HOUR, period=6 * HOUR)
    rig = Rig(influxdb=None, condition=STEADY_SEA_TEMPERATURE)
    assert run(rig, Buoy(weather, seed, sample_rate=5), 0, 24) == set()
    assert "tensile_force" in rig.alarms()
    assert all(reading["drift"] is not None for reading in rig.screw()["condition"].values())


def shake(rig, vibrations):
    """Send a minute of steady work for each value, and give the vibration's reading."""
    for minute, vibration in enumerate(vibrations):
        rig.send(steady(60, start=60 * minute, rate=1, vibration_rms_m_s2=vibration))
    rig.wait()
    return rig.screw()["condition"]["vibration"]


def test_a_fault_is_not_learnt_as_normal_however_long_it_lasts():
    rig = Rig(influxdb=None, condition={"vibration_drift": 0.5})
    reading = shake(rig, [1.0] * 15 + [2.0] * 150)
    assert (reading["baseline"], reading["drift"]) == pytest.approx((1, 2))
    assert rig.alarms()["vibration_drift"]["active"]


def test_the_milder_minutes_of_a_fault_are_not_learnt_either():
    rig = Rig(influxdb=None, condition={"vibration_drift": 0.5})
    reading = shake(rig, [1.0] * 15 + [2.0] * 20 + [1.4] * 60)  # 1.4 by itself would be within the allowance.
    assert (reading["baseline"], rig.alarms()["vibration_drift"]["active"]) == (pytest.approx(1), True)


@pytest.mark.parametrize(("forces", "imbalance"), [((110, 100, 90), 0.1), ((130, 90, 80), 0.3)])
def test_load_imbalance(forces, imbalance):
    rig = Rig(screws="123")
    for number, force in enumerate(forces, 1):
        assert rig.wec()["load_imbalance"] is None
        rig.send(steady(900, force=1e3 * force, rate=1), topic=TOPIC.replace("/1/", f"/{number}/"))
    rig.wait(6)
    assert rig.wec()["load_imbalance"] == pytest.approx(imbalance)
    assert ("load_imbalance" in rig.alarms()) == (imbalance > 0.2)


@pytest.mark.parametrize(("before", "after"), [(0.9, 0.85), (-1.1, -1.16)], ids=["generator", "motor"])
def test_power_that_drifts_either_way_at_like_force_and_speed_raises_its_alarm(before, after):
    rig = Rig(influxdb=None)
    for minute, share in enumerate([before] * 15 + [after] * 15):
        rig.send(steady(60, start=60 * minute, rate=1, power_w=share * 100e3 * 10 * 0.12))
        assert minute > 15 or "power_drift" not in rig.alarms()
    reading = rig.screw()["condition"]["power_ratio"]
    assert (reading["value"], reading["baseline"]) == pytest.approx((abs(after), abs(before)))
    assert rig.alarms()["power_drift"]["active"]
