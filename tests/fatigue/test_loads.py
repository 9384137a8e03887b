import math

import numpy as np
import pytest
from scipy.integrate import quad

from shm_daemon.fatigue import loads
from tests.support.streams import exactly


def test_the_wind_spectrum_holds_its_variance():
    assert quad(loads.von_karman, 0, math.inf, args=(10, 2, 340))[0] / 4 == pytest.approx(0.99986, abs=5e-6)


def test_a_mode_under_white_noise():
    assert quad(loads.mode_gain_squared, 0, 100, args=(0.3, 0.05), points=[0.3, 1])[0] == exactly(4.71239, 2e-6)


def test_morison_for_one_wave():
    frequency = np.array([0.1])
    gains = loads.morison(frequency, np.array([0.5]), diameter=1.79, depth=30, drag=1, inertia=2, density=1025)
    found = [loads.wave_number(frequency, 30)[0], gains.inertia[0], gains.drag[0]]
    assert found == exactly([0.0457642, 44502.5, 6874.75], 2e-6)


def test_passive_pitch():
    lift = loads.lift_per_radian(3.7698, 4, 10, math.tau, 1025)
    assert (lift, loads.passive_pitch_factor(lift, 1, 7.32201e6)) == (exactly(1.83050e6, 5e-6), exactly(0.8, 1e-6))
