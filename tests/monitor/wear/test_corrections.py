"""A second of `steady` is 100 kN at 10 rev/s: a pseudo damage of 1e16."""

import math

import numpy as np
import pytest
import rainflow

from shm_daemon.monitor.wear.replacements import ConflictError
from tests.support.rig import Rig
from tests.support.streams import START, exactly, steady

HOUR = 3600
QUIET = {"flat_line_after": "9 y", "no_data_after": "9 y"}


def hours(first, count=1, **more):
    return steady(count * HOUR, first * HOUR, rate=0.05, **more)


def sea_state(rig, time):
    rig.send({"time": START + time, "hs_m": 2, "tp_s": 8}, topic="shm/v1/wec-01/sea_state")


@pytest.fixture
def rig():
    """Five hours, of which the second has ten times the force."""
    rig = Rig(alarms=QUIET, ball_screw={"preset": "infinitywec-full-normal", "limits": {"tensile_force": False}})
    rig.send(hours(0), hours(1, force=1e6), hours(2, 3))
    rig.wait(6)
    rig.restart()
    return rig


def totals(rig):
    screw = rig.screw()
    return [screw["pseudo_damage"] / 1e16 / HOUR, screw["observed_seconds"] / HOUR, screw["unobserved_seconds"] / HOUR]


@pytest.mark.parametrize(
    ("action", "factor", "after"),
    [
        ("exclude", None, [4, 4, 1]),
        ("force_factor", 0.1, [5, 5, 0]),
        ("speed_factor", 0.5, [504, 5, 0]),
        ("confirm", None, [1004, 5, 0]),
        ("out_of_service", None, [1004, 5, 0]),
    ],
)
def test_a_correction_reaches_the_totals_and_influxdb_and_is_undone_exactly(rig, action, factor, after):
    before = rig.screw()
    made = rig.correct(action, HOUR, 2 * HOUR, factor)
    rig.restart()
    assert totals(rig) == pytest.approx(after, rel=1e-12, abs=1e-9)
    assert (made.effects[0].damage_before, made.effects[0].damage_after) == exactly(
        (before["damage"], rig.screw()["damage"])
    )
    assert rig.database_total() == exactly(after[0] * HOUR * 1e16, 1e-9)
    rig.undo(made.id)
    rig.restart()
    keys = ("samples", "pseudo_damage", "revolutions", "remaining_life_seconds", "peak_damage_intensity_per_second")
    assert [rig.screw()[key] for key in keys] == exactly([before[key] for key in keys])
    assert rig.database_total() == exactly(before["pseudo_damage"], 1e-9)


def test_only_a_backfill_fills_excluded_time_and_gives_way_when_that_is_undone(rig):
    made = rig.correct("exclude", HOUR, 2 * HOUR)
    rig.send(hours(1, force=1e6))
    assert totals(rig) == exactly([4, 4, 1])
    for gained in (180, 0):
        assert rig.backfill(hours(0, 3, force=2e5)) == {"screw/1": gained}
        rig.restart()
    assert (totals(rig), rig.database_total() / HOUR) == (pytest.approx([12, 5, 0]), exactly(12e16, 1e-9))
    assert "60 min of screw/1" in rig.undo(made.id).notes[0]
    assert (totals(rig), rig.database_total() / HOUR) == (pytest.approx([1004, 5, 0]), exactly(1004e16, 1e-9))


@pytest.mark.parametrize("length", [4, 30])
def test_a_files_samples_with_stamps_of_their_own_all_fill_excluded_time(rig, length):
    rig.correct("exclude", HOUR, 2 * HOUR)
    for first in range(0, 180, length):
        times = [START + HOUR + 20 * number for number in range(first, first + length)]
        rig.backfill({"time": times, "force_n": [1e5] * length, "speed_rpm": [600] * length})
    assert totals(rig) == pytest.approx([5, 5, 0])


def test_a_late_sea_state_moves_no_wear_across_the_end_of_a_correction():
    rig = Rig(alarms=QUIET, influxdb=None)
    rig.send(steady(HOUR, 5, rate=0.05))  # Its last sample holds for five seconds of the next hour.
    rig.correct("exclude", HOUR - 60, HOUR + 17)
    rig.send(steady(5, HOUR + 15, rate=1))  # One tally of the excluded time reaches beyond it.
    before = rig.screw()["observed_seconds"]
    for time in (HOUR - 120, HOUR + 18):
        sea_state(rig, time)
    rig.correct("exclude", HOUR - 180, HOUR - 120)
    assert (before, rig.screw()["observed_seconds"]) == exactly((HOUR - 60, HOUR - 120))


def test_a_late_sea_state_leaves_a_whole_hour_exact_and_does_not_pretend_to_know_part_of_a_minute():
    rig = Rig(alarms=QUIET)
    rig.send(steady(HOUR + 600, 5, rate=0.05))
    sea_state(rig, HOUR)
    sea_state(rig, HOUR - 600)
    assert rig.correct("exclude", 0, HOUR).end == (START + HOUR) * 10**9
    assert rig.screw()["observed_seconds"] == exactly(600)
    sea_state(rig, HOUR + 90)
    assert rig.correct("exclude", HOUR + 90, HOUR + 180).start == (START + HOUR + 60) * 10**9


def test_a_correction_that_ends_within_a_minute_to_come_is_counted_anew_as_it_was_applied():
    rig = Rig(alarms=QUIET)
    rig.send(steady(60, rate=1))
    rig.correct("exclude", 0, 90)
    rig.send(steady(120, 60, rate=1))
    rig.correct("confirm", 120, 180)
    assert rig.screw()["observed_seconds"] == exactly(90)


def test_a_reported_time_at_the_quay_is_exact_again_when_a_wider_correction_is_undone():
    rig = Rig(alarms=QUIET)
    rig.send({"time": START + 600, "state": "out_of_service"}, topic="shm/v1/wec-01/operating_state")
    made = rig.correct("out_of_service", 0, HOUR)
    rig.send(hours(0, 5))
    rig.wait(6)
    rig.undo(made.id)
    assert rig.screw()["forecast"]["observed_seconds"] == exactly(600)


def test_late_messages_have_been_through_the_fault_and_a_later_backfill_has_not():
    rig = Rig(alarms=QUIET)
    rig.send(hours(0), hours(3))
    rig.correct("force_factor", 0, 4 * HOUR, 2)
    rig.send(hours(1))
    rig.backfill(hours(2))
    assert totals(rig) == exactly([3 * 8 + 1, 4, 0])


@pytest.mark.parametrize(("action", "factor", "rounded"), [("exclude", None, (0, 3)), ("force_factor", 0.1, (1, 2))])
def test_old_times_are_rounded_to_hours_and_a_factor_never_reaches_beyond_them(rig, action, factor, rounded):
    made = rig.correct(action, 0.5 * HOUR, 2.5 * HOUR, factor)
    assert ((made.start / 1e9 - START) / HOUR, (made.end / 1e9 - START) / HOUR) == rounded
    assert "rounded" in made.notes[0]


def test_recent_times_are_exact_to_the_minute_and_stay_so_when_they_grow_old(rig):
    made = rig.correct("exclude", 4 * HOUR + 600, 4 * HOUR + 660)
    rig.send(hours(5, 4))
    rig.wait(6)
    rig.correct("confirm", 0, HOUR)
    assert (made.notes, rig.screw()["unobserved_seconds"]) == ([], pytest.approx(60))


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [(2, 1, "ends before"), (-9, -8, "No samples"), (0.2, 0.4, "Ask for 2026-01-01T00:00:00Z")],
)
def test_a_correction_that_cannot_be_meant_is_refused(rig, start, end, words):
    with pytest.raises(ConflictError, match=words):
        rig.correct("force_factor", start * HOUR, end * HOUR, 2)


def test_the_damage_alarm_and_an_earlier_part_follow():
    rig = Rig(alarms=QUIET)
    rig.send(hours(0), hours(1, force=5e6), hours(2))
    rig.wait(6)
    assert rig.alarms()["damage"]["active"]
    made = rig.correct("exclude", HOUR, 2 * HOUR)
    assert not rig.alarms()["damage"]["active"]
    rig.replace("B", START + 2 * HOUR)
    assert [(effect.serial, effect.damage_after > 1) for effect in rig.undo(made.id).effects] == [(None, True)]
    assert totals(rig) == exactly([1, 1, 0])


def test_entries_that_a_snapshot_lacked_cost_no_wear(rig):
    rig.paged[("wec-01", "screw/1", "ledger minutes")].clear()
    rig.correct("force_factor", HOUR, 2 * HOUR, 0.1)
    assert totals(rig)[:2] == exactly([5, 5], 1e-9)


LINE = {"id": "line", "unit": "kN", "sn_curve": "dnv-e301-stud-chain", "chain_diameter": "76 mm"}


@pytest.mark.slow
@pytest.mark.parametrize("batch", [10, 600])
@pytest.mark.parametrize("fault", ["spike", "unit"])
def test_a_channels_correction_takes_an_outliers_later_cycles_along_and_says_how_far_off_it_may_be(fault, batch):
    rig = Rig(alarms=QUIET, wec={"channel": [LINE | {"plausible_load": "1e9 kN"}]})
    truth = 1000 + np.random.default_rng(1).normal(0, 60, 4 * HOUR) * np.linspace(1, 2, 4 * HOUR)
    values = truth.copy()
    if fault == "spike":
        values[2 * HOUR - 3] = 32767
    else:
        values[HOUR : 2 * HOUR] *= 1000
    for low in range(0, len(values), batch):
        message = {"time": START + low, "sample_rate_hz": 1, "values": values[low : low + batch].tolist()}
        rig.send(message, topic="shm/v1/wec-01/channel/line/samples")

    def damage(series):
        stress = 1000 / (2 * math.pi * 38**2)  # MPa for each kN, on two legs
        return math.fsum(count * (size * stress) ** 3 for size, count in rainflow.count_cycles(series)) / 1.2e11

    assert rig.wec()["channels"][0]["damage"] == exactly(damage(values), 1e-9)
    action, factor = ("exclude", None) if fault == "spike" else ("force_factor", 0.001)
    (effect,) = rig.correct(action, HOUR, 2 * HOUR, factor, "channel/line").effects
    expected = damage(np.delete(truth, slice(HOUR, 2 * HOUR)) if fault == "spike" else truth)
    assert abs(rig.wec()["channels"][0]["damage"] - expected) <= effect.uncertainty < expected / 3
    assert rig.database_total("damage_increment", "channel") == exactly(effect.damage_after, 1e-3)


def test_a_factor_that_reaches_sound_samples_and_makes_them_impossible_is_refused():
    rig = Rig(alarms=QUIET)
    rig.send(steady(60), steady(600, 60, force=100))
    with pytest.raises(ConflictError, match=r"00:00:00Z to .*00:01:00Z, the force of screw/1 would reach 100,000 kN"):
        rig.correct("force_factor", 0, 660, 1000)
    assert rig.correct("force_factor", 60, 660, 1000).effects[0].damage_after == exactly(660e10 / 1360e3**3)
