import math
import random

import pytest

from shm_daemon.monitor.stream import coverage
from tests.support.rig import Rig
from tests.support.streams import START, Stream, exactly, steady


def assert_clean(rig, stream):
    total = rig.database_total()
    screw = rig.screw()
    assert (screw["samples"], screw["unobserved_seconds"]) == (stream.samples, 0)
    assert screw["pseudo_damage"] == exactly(stream.pseudo_damage())
    assert screw["observed_seconds"] == exactly(stream.samples / stream.rate)
    assert total == exactly(stream.pseudo_damage())


@pytest.mark.slow
@pytest.mark.parametrize("rate", [10, 30, 100, 1000])
@pytest.mark.parametrize("seed", range(15))
def test_duplicates_overlaps_other_sizes_and_any_order_give_a_clean_run(seed, rate):
    generator, stream, rig = random.Random(seed), Stream(1500, rate, seed), Rig()
    cuts = stream.cuts(100) + stream.random_cuts(generator, 150) + stream.random_cuts(generator, 30)
    generator.shuffle(cuts)
    for cut in cuts:
        rig.send(stream.batch(*cut))
        if generator.random() < 0.05:
            rig.restart()
    assert_clean(rig, stream)
    assert rig.alarms() == {}


@pytest.mark.parametrize("constant", [False, True])
def test_a_short_batch_that_comes_late_is_not_taken_for_jitter(constant):
    stream, rig = Stream(207, constant=constant), Rig()
    rig.send(stream.batch(0, 100), stream.batch(107, 207))
    assert rig.screw()["unobserved_seconds"] == pytest.approx(0.07)
    rig.send(stream.batch(100, 107))
    assert_clean(rig, stream)


@pytest.mark.parametrize("repeated", [1, 2, 10, 20, 50, 99])
def test_batches_that_repeat_their_predecessors_end(repeated):
    stream, rig = Stream(1000), Rig()
    rig.send(*(stream.batch(low, low + 100) for low in range(0, 1000, 100 - repeated)))
    assert_clean(rig, stream)


JITTERS = {
    "random": lambda generator, index: generator.uniform(-0.1, 0.1),
    "whole samples": lambda generator, index: generator.randint(-10, 10) / 100,
    "early first": lambda generator, index: 0.1 if index % 2 else -0.1,
    "late first": lambda generator, index: -0.1 if index % 2 else 0.1,
}


@pytest.mark.slow
@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("jitter", JITTERS)
@pytest.mark.parametrize("seed", range(4))
def test_jitter_of_a_tenth_of_a_batch_drops_nothing_and_opens_no_gap(seed, jitter, shuffled, constant):
    generator, stream, rig = random.Random(seed), Stream(6000, seed=seed, constant=constant), Rig()
    batches = [stream.batch(*cut, JITTERS[jitter](generator, i)) for i, cut in enumerate(stream.cuts(100))]
    batches += batches
    if shuffled:
        generator.shuffle(batches)
    for batch in batches:
        rig.send(batch)
        rig.wait(3 if generator.random() < 0.3 else 0)
    assert_clean(rig, stream)
    assert "clock" not in rig.alarms()


@pytest.mark.slow
@pytest.mark.parametrize("size", [10, 100, 10_000])
@pytest.mark.parametrize("drift", [100e-6, -100e-6])
def test_a_clock_that_drifts_by_100_ppm(drift, size):
    stream, rig = Stream(60_000), Rig()
    rig.send(*(stream.batch(low, high, drift * low / 100) for low, high in stream.cuts(size)))
    assert_clean(rig, stream)


def test_a_lost_batch_shows_through_jitter_and_is_filled_by_true_stamps():
    generator, stream, rig = random.Random(1), Stream(2000), Rig()
    rig.send(*(stream.batch(*cut, generator.uniform(-0.1, 0.1)) for cut in stream.cuts(100) if cut[0] != 700))
    assert 0.8 <= rig.screw()["unobserved_seconds"] <= 1.2
    rig.send(stream.batch(500, 1000))
    assert_clean(rig, stream)


def test_a_publisher_that_loses_a_little_between_all_batches_is_not_taken_to_jitter():
    stream, rig = Stream(20_000), Rig()
    rig.send(*(stream.batch(low, high, 0.1037 * low / 100) for low, high in stream.cuts(100)))
    assert rig.screw()["unobserved_seconds"] == pytest.approx(199 * 0.1037)


def test_a_gap_is_reported_estimated_and_taken_off_the_remaining_life():
    rig = Rig()
    rig.send(steady(10), steady(10, start=90))
    screw, rate = rig.screw(), 1e16 / (1e6 * 1360e3**3)
    assert (screw["observed_seconds"], screw["unobserved_seconds"], screw["coverage"]) == (20, 80, 0.2)
    assert (screw["damage"], screw["estimated_unobserved_damage"]) == (exactly(20 * rate), exactly(80 * rate))
    assert screw["remaining_life_seconds"] == exactly(1 / rate - 100)
    rig.send(steady(100))
    assert (rig.screw()["damage"], rig.screw()["estimated_unobserved_damage"]) == (exactly(100 * rate), 0)


@pytest.mark.parametrize("form", ["batch", "stamped"])
def test_only_samples_that_are_not_finite_are_skipped_and_they_can_be_made_good(form):
    stream, rig = Stream(300), Rig()
    spoilt = [getattr(stream, form)(*cut) for cut in stream.cuts(100)]
    spoilt[0]["force_n"][0] = spoilt[1]["speed_rpm"][50] = math.nan
    spoilt[0]["force_n"][99], spoilt[1]["force_n"][0], spoilt[2]["speed_rpm"][99] = math.inf, None, -math.inf
    rig.send(*spoilt, *spoilt)
    assert all(math.isfinite(value) for row in rig.database() for value in row.values() if isinstance(value, float))
    screw = rig.screw()
    assert (screw["samples"], screw["skipped_samples"], screw["unobserved_seconds"]) == (295, 5, pytest.approx(0.05))
    assert screw["pseudo_damage"] == exactly(stream.pseudo_damage(set(range(300)) - {0, 99, 100, 150, 299}))
    rig.restart()
    rig.send(getattr(stream, form)(0, 300))
    assert_clean(rig, stream)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_jitter_and_nan_together_count_nothing_twice(seed):
    generator, stream, rig = random.Random(seed), Stream(2000, seed=seed), Rig()
    bad = set(generator.sample(range(2000), 100))
    stream.force = [math.nan if i in bad else force for i, force in enumerate(stream.force)]
    batches = 2 * [stream.batch(*cut, generator.uniform(-0.1, 0.1)) for cut in stream.cuts(100)]
    generator.shuffle(batches)
    rig.send(*batches)
    assert rig.screw()["pseudo_damage"] == exactly(stream.pseudo_damage(set(range(2000)) - bad))
    assert rig.database_total() == exactly(rig.screw()["pseudo_damage"])
    assert rig.screw()["unobserved_seconds"] == pytest.approx(1.0, abs=0.1)


def test_gaps_beyond_the_bound_stay_unobserved_and_the_widest_can_still_be_filled(monkeypatch):
    monkeypatch.setattr(coverage, "MAX_GAPS", 16)
    rig = Rig()
    rig.send(steady(start=-100), *(steady(start=2 * i) for i in range(100)))
    rig.restart()
    assert rig.screw()["unobserved_seconds"] == 99 + 99
    assert sum(key.kind == "gap" for key in rig.stored) <= 16
    rig.send(steady(99, start=-99))
    assert rig.screw()["unobserved_seconds"] == 99


def test_late_data_brings_the_newest_points_totals_up_to_date():
    rig = Rig()
    rig.send(steady(2), steady(2, start=10))
    rig.wait()
    rig.send(steady(8, start=2))
    damages = [(row["time"], row["damage"]) for row in rig.database() if "damage" in row]
    assert damages[-1] == ((START + 11) * 10**9 + 10**6, rig.screw()["damage"])
    assert [damage for _, damage in damages] == sorted(damage for _, damage in damages)
