"""The load spectrum and the wear along the shaft, against sums over the samples themselves."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shm_daemon.monitor.views.loads import PartLoads, loads_of
from tests.support.rig import Rig, to_builtins
from tests.support.streams import PTO_TOPIC, START, exactly, steady

LEAD, RATE = 0.12, 10


def screw_of(rig):
    return rig.farm.wecs["wec-01"].screws[0]


def spectrum(rig):
    return to_builtins(loads_of(screw_of(rig)).spectrum())


def shaft(rig):
    return to_builtins(loads_of(screw_of(rig)).shaft_wear())


def classes(found):
    return [(row["force_newtons"], row["revolutions"], row["seconds"]) for row in found["classes"]]


def near(*rows):
    return [exactly(row, 1e-5) for row in rows]


def wear_of(found, exponent=3):
    return math.fsum(revolutions * abs(force) ** exponent for force, revolutions, _ in classes(found))


def send(rig, force, speed, size=100, start=0, **more):
    for low in range(0, len(force), size):
        series = {key: np.asarray(values)[low : low + size].tolist() for key, values in more.items()}
        series |= {"force_n": force[low : low + size].tolist()}
        series |= {} if speed is None else {"speed_rps": speed[low : low + size].tolist()}
        assert rig.send({"time": START + start + low / RATE, "sample_rate_hz": RATE, **series}) is None


def waves(seconds, seed):
    generator, time = np.random.default_rng(seed), np.arange(seconds * RATE) / RATE
    parts = np.sin(np.outer(time, generator.uniform(0.5, 1.2, 20)) + generator.uniform(0, 7, 20))
    return parts.sum(axis=1) / math.sqrt(10)


@pytest.mark.parametrize(
    ("size", "pretension", "spike"), [(1e5, 0, 0), (5e4, 2e5, 0), (300, 0, 0), (2e4, 0, 9e5), (1e5, -2e4, 5e6)]
)
def test_the_spectrum_gives_the_samples_wear_at_other_exponents(size, pretension, spike):
    rig, motion = Rig(), waves(200, 1)
    force, speed = pretension + size * motion, 4 * motion
    force[700] += spike
    send(rig, force, speed, size=13)
    found = spectrum(rig)
    assert found["seconds"] == exactly(200, 1e-5)
    assert wear_of(found, 0) == exactly(np.abs(speed).sum() / RATE, 1e-5)
    assert wear_of(found) == exactly(np.sum(np.abs(speed * force**3)) / RATE, 1e-5)
    assert wear_of(found, 3.33) == exactly(np.sum(np.abs(speed) * np.abs(force) ** 3.33) / RATE, 0.01)
    in_tension = sum(seconds for size, _, seconds in classes(found) if size >= 0)
    assert in_tension == exactly(np.count_nonzero(force >= 0) / RATE, 1e-5)


@settings(max_examples=60)
@given(st.lists(st.tuples(st.floats(0, 6.5), st.booleans(), st.floats(-4, 1.2)), min_size=1, max_size=80))
def test_no_set_of_loads_is_rated_a_per_cent_wrong(rows):
    force = np.array([10**size * (1 if tension else -1) for size, tension, _ in rows])
    speed, rig = np.array([10**speed for *_, speed in rows]), Rig()
    send(rig, force, speed, size=7)
    assert wear_of(spectrum(rig), 10 / 3) == exactly(np.sum(speed * np.abs(force) ** (10 / 3)) / RATE, 0.01)


def test_time_at_rest_and_compression_have_their_classes_and_unusable_samples_have_none():
    rig = Rig()
    rig.send(steady(10, 0, -100e3), steady(5, 10, 250e3, rpm=0), steady(2, 15, 1e12), steady(1, 17, None))
    assert classes(spectrum(rig)) == near((-100e3, 100, 10), (250e3, 0, 5))


def test_samples_with_stamps_of_their_own_count_for_as_long_as_they_hold():
    rig = Rig()
    times = [START + time for time in (0, 1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12)]
    rig.send({"time": times, "force_kn": [100] * 3 + [300] + [100] * 8, "speed_rpm": 60})
    rig.wait()
    assert classes(spectrum(rig)) == near((100e3, 11, 11), (300e3, 2, 2))


def test_a_repeat_a_crash_and_the_passing_of_weeks_change_nothing():
    rig = Rig()
    first, second = steady(90, 0, 100e3), steady(30, 90, 200e3)
    rig.send(first, first)
    rig.commit()
    rig.send(second)
    rig.crash()
    rig.send(second, *(steady(20, day * 86400 - 10, 400e3) for day in range(1, 21)))
    rig.wait()
    rig.restart()
    found = spectrum(rig)
    assert classes(found) == near((100e3, 900, 90), (200e3, 300, 30), (400e3, 4000, 400))
    assert (found["kept_since"][:19], found["kept_until"][:19]) == ("2026-01-01T00:00:00", "2026-01-21T00:00:10")


def test_corrections_and_their_undoing_reach_the_spectrum():
    rig = Rig()
    rig.send(steady(60, 0, 100e3), steady(60, 60, 9e6), steady(60, 120, -150e3), steady(60, 180, 20e3))
    measured = classes(spectrum(rig))
    rig.correct("exclude", 60, 120)
    rig.correct("force_factor", 120, 180, 2.0)
    rig.correct("speed_factor", 120, 240, 0.5)
    assert classes(spectrum(rig)) == near((-300e3, 300, 60), (20e3, 300, 60), (100e3, 600, 60))
    rig.backfill(steady(60, 60, 50e3))
    assert classes(spectrum(rig))[2] == exactly((50e3, 600, 60), 1e-5)
    for id in (1, 2, 3):
        rig.undo(id)
    assert classes(spectrum(rig)) == near(*measured)


def test_a_late_sea_state_divides_an_entry_and_doubles_nothing():
    rig = Rig()
    rig.send(steady(120))
    assert rig.send({"time": START + 20, "hs_m": 2.0, "tp_s": 8.0}, topic="shm/v1/wec-01/sea_state") is None
    assert any(entry.divided for entry in screw_of(rig).ledger.book.between())
    assert classes(spectrum(rig)) == near((100e3, 1200, 120))


def test_each_part_has_the_spectrum_of_its_own_time():
    rig = Rig()
    rig.send(steady(90, 0, 100e3), steady(30, 120, 200e3))
    rig.replace("new", START + 75)
    assert classes(spectrum(rig)) == near((100e3, 150, 15), (200e3, 300, 30))
    assert spectrum(rig)["kept_since"].startswith("2026-01-01T00:01:15")
    old = PartLoads(screw_of(rig), *screw_of(rig).ledger.parts.periods()[0])
    list(old.gather())
    assert classes(to_builtins(old.spectrum())) == near((100e3, 750, 75))


def test_suspect_time_is_in_the_spectrum_and_is_told():
    rig = Rig()
    rig.send(steady(600))
    screw_of(rig).doubt((START + 60) * 10**9, (START + 180) * 10**9)
    assert (spectrum(rig)["seconds"], spectrum(rig)["suspect_seconds"]) == (exactly(600, 1e-5), exactly(120))


def stroke(seconds=160, middle=0.3, reach=0.9):
    """A damper's force on a sine. Its wear for each metre goes with (1 - x^2)^1.5, which peaks at 1.70 of its mean."""
    phase = np.arange(seconds * RATE) / RATE * math.tau / 8
    speed = reach * math.tau / 8 * np.cos(phase) / LEAD
    return 3e4 * speed, speed, middle + reach * np.sin(phase)


def share_of_a_sine(low, high):
    places = np.linspace(-1, 1, 100_001)
    density = (1 - places**2) ** 1.5
    return density[(places >= low) & (places < high)].sum() / density.sum()


@pytest.mark.parametrize("with_speed", [True, False])
def test_the_wear_along_the_shaft_is_that_of_the_stroke(with_speed):
    rig, without, (force, speed, position) = Rig(), Rig(), stroke()
    send(rig, force, speed if with_speed else None, size=17, position_m=position)
    found = shaft(rig)
    assert found["located_share"] == 1
    assert found["worst_position_m"] == pytest.approx(0.3, abs=0.1)
    assert found["worst_over_mean"] == pytest.approx(1.70, abs=0.15)
    for part in found["stretches"]:
        expected = share_of_a_sine((part["from_m"] - 0.3) / 0.9, (part["to_m"] - 0.3) / 0.9)
        assert part["share"] == pytest.approx(expected, abs=0.003)
    if with_speed:
        send(without, force, speed, size=17)
        assert rig.screw()["damage"] == without.screw()["damage"]
        assert shaft(without) | {"stretches": []} == shaft(without)
        assert (shaft(without)["located_share"], shaft(without)["worst_position_m"]) == (0, None)


def test_a_wild_or_missing_position_costs_neither_the_count_nor_the_detail():
    rig, (force, speed, position) = Rig(), stroke(80)
    position = position.astype(object)
    position[[40, 80]], position[400:] = (-999.0, 1e30), None
    send(rig, force, speed, position_m=position)
    assert rig.send(steady(1, 80, 0.0, position_m=[1.0, 2.0])) is None
    found = shaft(rig)
    assert (rig.screw()["samples"], rig.alarms()) == (810, {})
    assert found["located_share"] == pytest.approx(0.5, abs=0.01)
    assert found["worst_position_m"] == pytest.approx(0.3, abs=0.1)


def test_a_shaft_that_turns_one_way_for_ever_takes_bounded_room():
    rig, count = Rig(), 6000
    send(rig, np.full(count, 1e5), np.full(count, 10.0), position_m=np.arange(count) * LEAD)
    assert 20 <= len(shaft(rig)["stretches"]) <= 40
    assert shaft(rig)["located_share"] == 1


@pytest.mark.parametrize(("with_speed", "worst"), [(True, 0.3), (False, 0.6)])
def test_corrections_reach_the_shaft_and_a_wrong_scale_of_position_moves_it(with_speed, worst):
    rig = Rig()
    for start, middle, gain in ((0, 0.3, 1), (60, -2.0, 2)):
        force, speed, position = stroke(56, middle)
        send(rig, gain * force, speed if with_speed else None, start=start, position_m=position)
    assert shaft(rig)["worst_position_m"] == pytest.approx(-2.0, abs=0.15)
    rig.correct("force_factor", 60, 120, 0.25)
    rig.correct("speed_factor", 0, 60, 2.0)
    found = shaft(rig)
    assert found["worst_position_m"] == pytest.approx(worst, abs=0.2)
    assert sum(part["share"] for part in found["stretches"] if part["to_m"] < -1.19) == pytest.approx(1 / 17, abs=0.003)
    assert found["located_share"] == 1


def test_a_pto_shares_its_force_but_not_its_position():
    rig = Rig(screws="1234")
    rig.send(steady(1, 0, 400e3, rpm=6, position_m=1.5), topic=PTO_TOPIC)
    assert classes(spectrum(rig)) == near((100e3, 0.1, 1))
    assert shaft(rig)["worst_position_m"] == pytest.approx(1.5, abs=0.03)
