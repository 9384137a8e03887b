"""What the sea, a controller or a brake can do is no fault of a sensor."""

import json
from dataclasses import replace

import numpy as np
import pytest

from shm_simulators import sea
from shm_simulators.faults import OF_SCREW, Fault, Faulty
from tests.support.rig import Rig
from tests.support.sensor_trials import Trial, oregon
from tests.support.streams import PTO_TOPIC, START, steady

BOTH = ("current_a", "power_w")
SET_UPS = [("1234", BOTH), ("1234", ()), ("12", ()), ("1", BOTH), ("1", ())]


class Changed:
    """From a minute on, the true force in N and speed in rev/s are what `change` makes of them."""

    def __init__(self, model, change, minute):
        self.model, self.sample_rate, self._change = model, model.sample_rate, change
        self._left = minute * 60 * model.sample_rate

    def advance(self, samples):
        response, self._left = self.model.advance(samples), self._left - samples
        if self._left >= 0:
            return response
        force, speed = self._change(response.force, response.speed)
        power = (force - force.mean(axis=1, keepdims=True)) * speed * 0.12
        return replace(response, force=force, speed=speed, signals={"current_a": abs(force) / 1e3, "power_w": power})


SHARES = np.array([[0.28], [0.25], [0.24], [0.23]])
CHANGES = {
    "locked": lambda force, speed: (1.5 * force, 0 * speed),
    "at rest": lambda force, speed: (0 * force + 2e5 * SHARES, 0 * speed),
    "running free": lambda force, speed: (0 * force + 2e5 * SHARES, 1.4 * speed),
    "saturated": lambda force, speed: (np.clip(force / SHARES, 1e5, 3e5) * SHARES, speed),
    "constant force against the motion": lambda force, speed: (SHARES * (2e5 + 3e5 * np.sign(speed)), speed),
    "overloaded": lambda force, speed: (force * (1 + 5 * (abs(speed) > 0.9 * abs(speed).max())), speed),
}


@pytest.mark.slow
@pytest.mark.parametrize(("screws", "signals"), SET_UPS)
@pytest.mark.parametrize("change", CHANGES)
def test_what_a_pto_may_do(change, screws, signals):
    trial = Trial(screws=screws, signals=signals)
    trial.model.model = Changed(trial.sound, CHANGES[change], 30)
    assert (trial.run(50).faults(), trial.doubted) == ({}, {})


@pytest.mark.slow
@pytest.mark.parametrize(("screws", "signals"), SET_UPS)
def test_a_controller_that_changes_its_damping_and_friction_that_doubles(screws, signals):
    trial = Trial(screws=screws, signals=signals).run(20)
    for step, share in enumerate((0.5, 2, 0.1, 1, 0.02, 4, 0, 1), 1):
        trial.sound.damping_share, trial.sound.friction[0] = share, 1 + step / 8
        assert trial.run(12).faults() == {}


@pytest.mark.slow
@pytest.mark.parametrize(("screws", "signals"), [*SET_UPS, ("", ())])
def test_from_a_flat_calm_through_a_storm_and_back(screws, signals):
    weather = sea.storms(sea.SeaState(0.01, 6), peak=3600, length=5400)
    assert Trial(screws=screws, signals=signals, weather=weather, rate=2).run(120).faults() == {}


def test_an_overload_beyond_all_bounds_is_real_if_every_screw_sees_it():
    trial = Trial()
    for row in range(4):
        trial.model = Faulty(trial.model, Fault(force_offset=8e6, seconds=2), 630, row)
    assert list(trial.run(15).rig.alarms()) == ["tensile_force"]


def test_a_share_that_the_current_bears_out_is_an_imbalance():
    trial = Trial(signals=BOTH, shares=(1.7, 1, 1, 1)).run(20)
    trial.rig.wait(6)
    assert ("load_imbalance" in trial.rig.alarms(), trial.faults()) == (True, {})


@pytest.mark.parametrize("screws", ["1234", "1"])
def test_a_bad_sensor_of_the_current_casts_no_doubt_on_a_force_that_others_bear_out(screws):
    trial = Trial(screws=screws, signals=BOTH if screws == "1" else ("current_a",)).run(40)
    for message in trial.messages(10):
        body = json.loads(message.payload)
        trial.rig.send(
            body | {"current_a": body["current_a"] * 0.55} if "/1/" in message.topic else body, topic=message.topic
        )
    assert trial.faults() == {}


@pytest.mark.parametrize("screws", ["1234", "1", ""])
def test_a_stay_at_the_quay_is_no_fault_and_teaches_nothing(screws):
    trial = Trial(replace(OF_SCREW["quay"], seconds=3600), screws, onset=20, rate=2).run(70)
    assert trial.rig.wec()["operating_state"] == "out_of_service"
    assert (trial.run(30).faults(), trial.doubted) == ({}, {})


def test_screws_may_turn_in_opposite_ways():
    assert Trial(Fault(speed_gain=-1), onset=0).run(30).faults() == {}


def test_a_value_that_repeats_in_hourly_samples_is_not_frozen():
    rig = Rig()
    rig.send(steady(6 * 3600, rate=1 / 3600))
    assert (rig.screw()["samples"], rig.alarms()) == (6, {})


@pytest.mark.slow
def test_three_winter_weeks_of_the_oregon_hindcast_in_fast_motion(data):
    """`benchmarks/sensors_year.py` runs the whole year."""
    weather = oregon(data)
    trial = Trial(weather=lambda seconds: weather(60 * seconds), rate=2, signals=BOTH, shares=(1.15, 1, 0.95, 0.9))
    assert trial.run(504).faults() == {}


def pto_records(folder):
    """Times, force in N, speed in rev/s, the screw, and how many share the force."""
    time, force, velocity, _ = np.loadtxt(folder / "rm3_pto.csv", delimiter=",", skiprows=1).T
    yield time, force, velocity / 0.12, {}, "infinitywec-full-tough", "1234"
    time, _, _, omega, torque = np.loadtxt(folder / "Em_1.txt", skiprows=4, encoding="latin-1").T
    yield time, torque, omega / 0.12, {}, "infinitywec-full-tough", "1234"  # on a lever of one metre
    rows = np.loadtxt(folder / "mbari-test-machine.exp").T
    signals = {"current_a": rows[7], "power_w": rows[6] * (rows[8] + rows[9])}
    for speed in (rows[2] * 0.0254 / 0.08, rows[3] / 60):
        for screw in ("infinitywec-rig-normal", "infinitywec-full-tough"):
            yield rows[0], rows[16] * 4.448, speed, signals, screw, "1"
            yield rows[0], rows[16] * 4.448, speed, {}, screw, "1"


@pytest.mark.slow
def test_the_public_records_of_ptos(data):
    for time, force, speed, signals, screw, screws in pto_records(data / "pto"):
        rig, columns = Rig(screw, screws), {"time": START + time, "force_n": force, "speed_rps": speed, **signals}
        for low in range(0, len(time), 500):
            rig.send({key: values[low : low + 500].tolist() for key, values in columns.items()}, topic=PTO_TOPIC)
        assert rig.screw()["observed_seconds"] > 0.99 * time[-1]
        assert rig.alarms().get("sensor_fault") is None


@pytest.mark.slow
def test_the_public_records_of_a_ptos_force_alone(data):
    paths = sorted((data / "pto/sea-states").glob("*.txt"))
    rig = Rig(screws=(), wec={"channel": [{"id": "1", "unit": "N", "sn_curve": {"slope": 6, "log_k": 50}}]})
    for hour, path in enumerate(paths):
        values = np.loadtxt(path)
        body = {"time": START + 3600 * hour, "sample_rate_hz": len(values) / 3600, "values": values.tolist()}
        assert rig.send(body, topic="shm/v1/wec-01/channel/1/samples") is None
    assert (len(paths), rig.alarms()) == (9, {})
