"""A large farm counts batches together. Nothing but the moment of counting may differ from a small one."""

import random

import pytest

from shm_daemon.monitor.views.health import HealthMessage
from tests.support.rig import Rig, to_builtins
from tests.support.streams import START, Stream, exactly, steady


def test_batches_wait_for_the_commit_and_then_give_the_points_of_a_small_farm():
    stream, points = Stream(2500), []
    for large in (False, True):
        rig = Rig(large=large)
        for number, batch in enumerate(stream.batches(50)):
            rig.send(batch | {"temperature_c": 20 + number / 10, "position_m": 0.5})
            if number == 20:
                assert rig.screw()["samples"] == (50 if large else 1050)
            if number in (20, 33, 49):
                rig.commit()
        assert rig.screw()["pseudo_damage"] == exactly(stream.pseudo_damage())
        points.append(rig.database())
    for small, joined in zip(*points, strict=True):
        assert joined.pop("remaining_life_seconds") == exactly(small.pop("remaining_life_seconds"), 0.3)
        assert joined == {name: value if name in ("wec", "screw") else exactly(value) for name, value in small.items()}
    assert [point["pseudo_damage"] for point in points[1]] == [
        exactly(stream.pseudo_damage(range(end))) for end in range(100, 2501, 100)
    ]


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        ("tensile_force", {"force": 501e3}),
        ("buckling_force", {"force": -330e3}),
        ("rotational_speed", {"rpm": -1100}),
        ("temperature", {"temperature_c": 71}),
        ("implausible_value", {"temperature_c": -999}),
    ],
)
def test_no_alarm_waits(kind, fault):
    rig = Rig(large=True)
    rig.send(*(steady(1, start, temperature_c=20) for start in range(4)))
    rig.send(steady(1, 4, **{"temperature_c": 20} | fault))
    assert kind in rig.alarms()
    assert rig.screw()["samples"] == 50


def test_a_waveform_has_the_seconds_that_waited_before_its_peak():
    rig = Rig(large=True)
    rig.send(*(steady(1, start, force=1e3 * start) for start in range(20)), steady(1, 20, 6e5))
    rig.wait()
    waveform = rig.farm.wecs["wec-01"].screws[0].recorder.worst("tensile_force")
    assert (waveform.seconds[0], waveform.signals["force"][0]) == (-5, 15e3)


def test_a_waveform_has_the_seconds_that_were_committed_before_its_peak():
    rig = Rig(large=True)
    for first, last in ((0, 1), (1, 17), (17, 20)):
        rig.send(*(steady(1, start, force=1e3 * start) for start in range(first, last)))
        rig.commit()
    recorder = rig.farm.wecs["wec-01"].screws[0].recorder
    assert sum(len(run.signals["force"]) for run in recorder._trace) == 50
    rig.send(steady(1, 20, 6e5))
    rig.wait()
    forces = recorder.worst("tensile_force").signals["force"]
    assert forces == [force for force in (15e3, 16e3, 17e3, 18e3, 19e3, 6e5) for _ in range(10)]


@pytest.mark.parametrize("seed", range(5))
def test_short_batches_that_come_again_after_they_were_joined_count_once(seed):
    rig, stream, generator = Rig(large=True), Stream(1600, seed=seed), random.Random(seed)
    batches = stream.batches(10)
    for low in (0, 80):
        rig.send(*batches[low : low + 80])
        rig.restart()
        rig.send(*generator.sample(batches[low + 70 : low + 80], 10))
    rig.commit()
    assert (rig.screw()["samples"], rig.screw()["pseudo_damage"]) == (1600, exactly(stream.pseudo_damage()))


def test_a_short_loss_after_joined_batches_is_a_gap_and_a_backfill_meanwhile_doubles_nothing():
    rig, stream = Rig(large=True), Stream(1200)
    batches = stream.batches(10)
    rig.send(*batches[:60], *batches[61:])
    rig.backfill(stream.batch(600, 650))
    rig.commit()
    assert (rig.screw()["samples"], rig.screw()["pseudo_damage"]) == (1200, exactly(stream.pseudo_damage()))


def test_a_backfill_of_the_first_batch_that_waits_is_no_jitter_of_the_long_run():
    rig, stream = Rig(large=True), Stream(1200)
    batches = stream.batches(10)
    rig.send(*batches[:60])
    rig.commit()
    rig.send(*batches[60:])
    rig.backfill(stream.batch(600, 610))
    rig.commit()
    assert (rig.screw()["samples"], rig.screw()["pseudo_damage"]) == (1200, exactly(stream.pseudo_damage()))


def test_other_signals_or_another_rate_start_a_run_of_their_own():
    rig = Rig(large=True)
    rig.send(
        steady(1, 0), steady(1, 1), steady(1, 2, temperature_c=30), steady(1, 3, current_a=5), steady(1, 4, rate=20)
    )
    rig.send({"time": START + 5, "sample_rate_hz": 20, "force_n": 1e5, "position_m": [0.06 * i for i in range(20)]})
    rig.commit()
    assert (rig.screw()["samples"], rig.screw()["pseudo_damage"]) == (80, exactly(6e16))
    assert [point.get("temperature_max") for point in rig.database()] == [None, None, 30, None, None, None]


def test_a_stream_that_waits_is_not_silent_and_what_waits_is_bounded():
    rig = Rig(large=True, alarms={"no_data_after": "3 s"})
    for second in range(100):
        rig.send(steady(1, second))
        rig.wait(1)
        assert rig.alarms() == {}
    assert rig.screw()["samples"] >= 690


def test_a_correction_reaches_exactly_its_own_seconds_of_a_long_batch():
    rig = Rig()
    rig.send(steady(5, 0))
    rig.correct("force_factor", 0, 13, 2.0)
    rig.send(steady(15, 5))
    assert rig.screw()["pseudo_damage"] == rig.database_total() == exactly(13 * 8e16 + 7e16)


def test_the_health_message_follows_every_change_and_ages_between_them():
    rig = Rig(wall=START + 60)
    message = HealthMessage(rig.farm.wecs["wec-01"])
    steps = [
        lambda: rig.send(steady(60)),
        lambda: rig.wait(3),
        lambda: rig.wait(20),
        lambda: rig.correct("force_factor", 0, 60, 2.0),
        lambda: rig.replace("B", START + 30, 0.5),
        lambda: rig.send({"time": START, "state": "out_of_service"}, topic="shm/v1/wec-01/operating_state"),
    ]
    for step in steps:
        step()
        assert to_builtins(message.at(rig.now)) == rig.health()
