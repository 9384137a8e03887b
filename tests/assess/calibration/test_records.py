import pytest

from shm_daemon.assess.calibration.records import alike, recorded_lives
from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.errors import InputError
from shm_daemon.monitor.views.lives import Rating, wec_lives
from shm_daemon.monitor.wear.replacements import Replacement
from tests.support.rig import Rig
from tests.support.streams import START, exactly, steady

SECOND_OF_WEAR = 10 * 100e3**3 / (1e6 * 1360e3**3)


def mark(rig, serial, initial_damage=0.0, failed=True):
    parts = rig.farm.wecs["wec-01"].screws[0].ledger.parts
    return parts.record_failure(Replacement(serial, initial_damage=initial_damage), failed=failed)


def recorded(rig):
    """Each life in seconds of `steady`, and the notes."""
    lives, notes = recorded_lives([wec_lives(rig.farm.wecs["wec-01"])], suspect=False)
    seconds = [(round((life.damage - life.initial_damage) / SECOND_OF_WEAR, 3), *life[1:]) for life in lives]
    return seconds, " ".join(notes)


def test_a_failure_can_be_added_later_is_stored_and_goes_with_an_undo():
    rig = Rig()
    rig.send(steady(60))
    rig.replace("B", START + 10, initial_damage=0.25)
    rig.replace("C", START + 30)
    assert "wec-01 screw/1 (the first), wec-01 screw/1 (B). If one had failed" in recorded(rig)[1]
    rig.restart()
    assert (mark(rig, "B", 0.25), mark(rig, "B", 0.25), mark(rig, "C")) == (True, False, True)
    rig.restart()
    assert recorded(rig)[0] == [(10, True, 0), (20, True, 0.25), (30, False, 0)]
    rig.farm.wecs["wec-01"].screws[0].undo_replacement("C")
    rig.restart()
    assert recorded(rig)[0] == [(10, True, 0), (50, False, 0.25)]
    assert mark(rig, "B", 0.25, failed=False)
    assert recorded(rig)[0][0] == (10, False, 0)


def test_gaps_are_estimated_but_not_time_out_of_service_or_the_wait_for_the_replacement():
    rig = Rig()
    rig.send(*(steady(60, start) for start in (0, 600, 6000, 6300)))
    rig.correct("out_of_service", 120, 360)
    rig.replace("B", START + 3000)
    lives, notes = recorded(rig)
    assert [life[0] for life in lives] == exactly([660 - 240, 6360 - 3000], 1e-6)
    assert "93.7 % of the damage is estimated" in notes


def test_a_failure_with_no_wear_on_record_is_named():
    rig = Rig()
    rig.replace("B", START)
    mark(rig, "B")
    assert "LEFT OUT, because no wear is on record for them: wec-01 screw/1 (the first)" in recorded(rig)[1]


def test_unlike_screws_are_not_pooled():
    def rating(**more):
        return Rating.of(ScrewSettings.model_validate({"preset": "infinitywec-full-normal"} | more))

    ratings = {"a": rating(), "b": rating(limits={"temperature": False}), "c": rating(load_factors={"shock": 1.2})}
    ratings["lines"] = None
    assert (alike(ratings, "b"), alike(ratings, "c")) == (["a", "b"], ["c"])
    with pytest.raises(InputError, match=r"unlike screws.*: a, b; c\."):
        alike(ratings, None)
    with pytest.raises(InputError, match="no WEC 'lines' with screws"):
        alike(ratings, "lines")
    with pytest.raises(InputError, match="no WEC has ball screws"):
        alike({"lines": None}, None)
