"""With a preload of 100 kN, outside forces of 0, 100 and 300 kN wear as 100, 157.476 and 300 kN do."""

import numpy as np
import pytest
from pydantic import ValidationError

from shm_daemon.config.errors import InputError
from shm_daemon.fatigue import BallScrew, pseudo_damage
from shm_daemon.monitor.wear.replacements import ConflictError
from tests.support.rig import Rig, settings
from tests.support.streams import START, exactly, steady

PLAIN = {"preset": "infinitywec-full-normal"}
PRELOADED = PLAIN | {"preload": "100 kN"}
CASES = [(0, 100e3), (100e3, 157.476e3), (-100e3, 157.476e3), (300e3, 300e3)]


@pytest.mark.parametrize("exponent", [3.0, 3.33])
@pytest.mark.parametrize(("force", "effective"), CASES)
def test_the_effective_force_takes_the_place_of_the_outside_force(force, effective, exponent):
    rig, wear = Rig(PRELOADED | {"exponent": exponent}), effective**exponent
    rig.send(steady(1, 0, force))
    rig.send({"time": [START + 1 + i / 10 for i in range(10)], "force_n": force, "speed_rpm": 600})
    rig.wait()
    per_revolution = wear / 1e6 / 1360e3**exponent
    assert rig.screw()["pseudo_damage"] == exactly(20 * wear, 2e-5)
    assert rig.health()["screws"][0]["damage_per_revolution"] == exactly(per_revolution, 2e-5)
    assert pseudo_damage([force], [10.0], 2.0, exponent, preload=100e3) == exactly(20 * wear, 2e-5)
    model = BallScrew(dynamic_load_rating=1360e3, exponent=exponent, preload=100e3)
    assert model.damage_rate(force, 10.0) == exactly(10 * per_revolution, 2e-5)


def test_the_gradient_is_the_slope_of_the_rate():
    model, force = BallScrew(dynamic_load_rating=1360e3, preload=100e3), np.array([-400e3, -50e3, 1e3, 280e3, 290e3])
    slope = (model.damage_rate(force + 1, 5.0) - model.damage_rate(force - 1, 5.0)) / 2
    assert model.damage_rate_gradient(force, 5.0).force == exactly(slope, 1e-6)


def test_limits_stay_on_the_outside_force():
    rig = Rig(PLAIN | {"preload": "400 kN"})
    rig.send(steady(1, 0, 450e3))  # It wears as 661 kN would.
    assert rig.alarms() == {}
    rig.send(steady(1, 1, 501e3))
    assert rig.alarms()["tensile_force"]["peak"] == 501e3


@pytest.mark.parametrize(
    ("old", "new"), [(PLAIN, PRELOADED), (PRELOADED, PLAIN), (PRELOADED, PLAIN | {"preload": "99 kN"})]
)
def test_it_cannot_change_under_stored_damage(old, new):
    rig = Rig(old)
    rig.restart(new)
    rig.restart(old)
    rig.send(steady(60))
    with pytest.raises(InputError, match=r"preload = \d+ N.*Set the exponent and the preload back"):
        rig.restart(new)
    rig.restart(old)
    rig.correct("exclude", 0, 60)
    with pytest.raises(InputError, match="preload"):  # The exclusion could be undone.
        rig.restart(new)


@pytest.mark.parametrize(("old", "new"), [(PRELOADED, "0.1 MN"), (PLAIN, "0 kN")])
def test_the_same_preload_in_other_words_is_no_change(old, new):
    rig = Rig(old)
    rig.send(steady())
    rig.restart(PLAIN | {"preload": new})
    assert rig.screw()["samples"] == 10


def test_a_force_factor_is_refused_and_its_remedy_works():
    rig = Rig(PRELOADED)
    rig.send(steady(60, 0, 50e3), steady(60, 60, 0))
    for component in ("screw/1", None):
        with pytest.raises(ConflictError, match=r"preload.*Exclude.*backfill"):
            rig.correct("force_factor", 0, 60, 2.0, component)
    rig.correct("exclude", 0, 60)
    rig.backfill(steady(60, 0, 100e3))
    rig.correct("speed_factor", 60, 120, 0.5)
    assert rig.screw()["pseudo_damage"] == exactly(600 * 157.476e3**3 + 300 * 100e3**3, 1e-5)


@pytest.mark.parametrize(("preload", "cause"), [("-1 kN", "0"), ("100 MN", "Check its unit"), ("100 rpm", "force")])
def test_a_preload_that_cannot_be_is_refused(preload, cause):
    with pytest.raises(ValidationError, match=f"(?s)preload.*{cause}"):
        settings(PLAIN | {"preload": preload})


def test_the_library_refuses_a_preload_or_a_force_that_is_no_number():
    with pytest.raises(ValueError, match="preload"):
        BallScrew(dynamic_load_rating=1e6, preload=float("nan"))
    with pytest.raises(ValueError, match="not finite"):
        pseudo_damage([float("nan")], [1.0], 1.0, preload=1e5)
