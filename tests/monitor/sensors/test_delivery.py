"""The evidence goes by sample time, however the samples arrive."""

import json
import random

import numpy as np
import pytest

from shm_simulators import sea
from shm_simulators.faults import OF_SCREW, Fault
from tests.support.rig import Rig
from tests.support.sensor_trials import Trial
from tests.support.streams import START

HALF, SPIKE = OF_SCREW["half-gain"], OF_SCREW["spike"]


def found(trial, stretches):
    assert (list(trial.faults()), list(trial.doubted), trial.suspect()) == (["screw/1"], ["screw/1"], stretches)


def of_screw(stream, screws):
    return [message for message in stream if message.topic.split("/")[-2] in screws]


@pytest.mark.slow
@pytest.mark.parametrize("batch", [1, 7, 600])
def test_any_batch_size(batch):
    found(Trial(HALF, onset=10, batch=batch, rate=2).run(20), [(9, 20)])


def test_a_single_sample_in_each_message_from_clocks_that_differ():
    trial = Trial(HALF, "123", onset=0, batch=1, rate=1)
    for message in of_screw(trial.messages(5), "123"):
        body, skew = json.loads(message.payload), 0.7 * int(message.topic.split("/")[-2])
        single = {"time": body["time"] + skew, "force_n": body["force_n"][0], "speed_rpm": body["speed_rpm"][0]}
        trial.rig.send(single, topic=message.topic)
    trial.rig.wait()
    assert list(trial.faults()) == ["screw/1"]


@pytest.mark.parametrize("order", ["1234", "4321"])
def test_backlogs_that_come_one_screw_after_the_other(order):
    trial = Trial(HALF, onset=30, rate=2)
    stream = list(trial.messages(90))
    for screw in order:
        trial.send(of_screw(stream, screw)).restart()
    found(trial, [(29, 90)])


def test_the_backlog_of_a_screw_that_the_others_no_longer_waited_for():
    trial = Trial(HALF, onset=30, rate=2).run(20)
    stream = list(trial.messages(40))
    trial.send(of_screw(stream, "234")).rig.wait(600)
    found(trial.send(of_screw(stream, "1")), [(29, 60)])


def test_long_messages_that_take_turns_in_real_time():
    trial = Trial(HALF, onset=20, rate=2, batch=600)
    for message in of_screw(trial.messages(40), "1234"):
        trial.send([message])
        for _ in range(10):
            trial.rig.wait(15)
    found(trial, [(19, 40)])


@pytest.mark.parametrize("speaking", ["1", "12", "123"])
def test_silent_neighbours_are_not_waited_for_long(speaking):
    trial = Trial(OF_SCREW["kn-as-n"], onset=10, rate=2, batch=10).run(10)
    for _ in range(6):
        trial.send(of_screw(trial.messages(1), speaking)).rig.wait(60)
    assert list(trial.faults()) == ["screw/1"]


def test_a_restart_after_every_minute_loses_nothing():
    trial = Trial(Fault(force_gain=0.8), onset=10, rate=2)
    for message in trial.messages(16):
        trial.send([message]).restart()
    found(trial, [(9, 16)])


def test_a_spike_outlasts_a_restart_in_its_minute_and_the_end_of_the_data():
    trial = Trial(SPIKE, "1", onset=3.2, batch=10)
    trial.send(message for message in trial.messages(4) if message.due <= 210).restart()
    trial.rig.wait(200)
    found(trial, [(3, pytest.approx(200 / 60))])


def test_a_spike_in_late_data_is_doubted():
    trial = Trial(SPIKE, "1", onset=3.5)
    stream = list(trial.messages(10))
    trial.send(message for message in stream if message.due != 240).send(stream)
    found(trial, [(3.5, pytest.approx(3.5 + 0.2 / 60))])
    assert trial.run(12).faults(active=True) == {}


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "batch"), [(0, 2), (1, 10), (2, 25)])
@pytest.mark.parametrize("screws", ["1234", "12"])
def test_losses_duplicates_and_late_messages_raise_nothing(seed, batch, screws):
    trial = Trial(screws=screws, seed=seed, rate=2, batch=batch, signals=("current_a", "power_w"))
    chance, timed = random.Random(seed), []
    for message in trial.messages(min(8 * batch, 60)):
        for _ in range(chance.choices((0, 1, 2), (1, 8, 1))[0]):
            timed.append((message.due + chance.choices((0, 20, 900), (8, 1, 1))[0], message))
    trial.send(message for _, message in sorted(timed))
    assert (trial.faults(), trial.doubted) == ({}, {})


@pytest.mark.slow
def test_what_is_stored_changes_once_a_minute_and_stays_small():
    trial, writes = Trial(rate=2, batch=600).run(400), 0  # By then, what is usual has been learnt.
    trial.batch = 1
    for message in trial.messages(3):
        trial.rig.send(message.payload, topic=message.topic)
        kinds = [key.kind for key in trial.rig.farm.journal.take().records]
        writes += sum(kind.startswith(("sensor", "open_minute")) for kind in kinds)
    assert 0 < writes <= 4 * 4 * 3
    assert not any(key.kind == "sensor_minute" for key in trial.rig.stored)


@pytest.mark.slow
def test_a_silent_screw_does_not_make_the_others_hoard_evidence():
    trial = Trial(OF_SCREW["silent"], onset=0, rate=1, batch=600).run(400)
    assert sum(key.kind == "sensor_minute" for key in trial.rig.stored) <= 3 * 182


def test_frozen_time_is_in_doubt_from_its_start_to_its_end():
    trial = Trial(Fault(force_gain=0, force_offset=9e5, seconds=150), "", onset=5, rate=2, batch=10).run(10)
    assert (list(trial.rig.alarms()), trial.suspect("channel/line-1")) == (["flat_line"], [(5, 7.5)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_values_upset_the_judge(seed):
    trial, chance = Trial(screws="123"[: seed % 3 + 1], rate=1, signals=("current_a", "power_w")), random.Random(seed)
    for message in of_screw(trial.run(10).messages(100), "123"):
        body = json.loads(message.payload)
        for key in chance.sample(["force_n", "speed_rpm", "current_a", "power_w"], chance.randrange(3)):
            factor = chance.choice([0, 5e-324, 1e-160, 1e-3, -1, 1e3, 1e22, 1e160, None])
            values = body[key] if isinstance(body[key], list) else [body[key]] * 60
            body[key] = [None if factor is None else factor * value for value in values]
        assert trial.rig.send(body, topic=message.topic) is None
    assert trial.restart().faults()


@pytest.mark.parametrize("fault", [None, OF_SCREW["kn-as-n"], OF_SCREW["rad-s-as-rpm"]])
def test_signals_that_come_apart_and_at_their_own_rates(fault):
    """The slow one is held between its samples, and its steps are no noise."""
    sources = [
        {
            "topic": name,
            "wec": "wec-01",
            "component": "screw/1",
            "time": {"path": "t"},
            name: {"path": "v", "unit": unit},
        }
        for name, unit in (("force", "N"), ("speed", "rev/s"))
    ]
    rig = Rig("infinitywec-full-tough", source=sources)
    model = Trial(fault, onset=8, weather=sea.steady(sea.SeaState(3, 6)), rate=4).model
    for start in range(0, 900, 10):
        response, times = model.advance(40), START + start + np.arange(40) / 4
        assert rig.send({"t": times.tolist(), "v": response.force[0].tolist()}, topic="force") is None
        assert rig.send({"t": times[::4].tolist(), "v": response.speed_of(0)[::4].tolist()}, topic="speed") is None
    assert rig.screw()["observed_seconds"] > 880
    assert ("sensor_fault" in rig.alarms()) == bool(fault)


@pytest.mark.slow
def test_a_screw_that_begins_to_lose_a_quarter_of_each_minute_saw_other_waves():
    trial = Trial(screws="12", rate=2, batch=15).run(20)
    trial.send(message for message in trial.messages(240) if "/2/" in message.topic or message.due % 60)
    assert trial.faults() == {}
