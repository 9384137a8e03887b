import numpy as np
import pytest

from shm_daemon.fatigue.site.waves import jonswap
from shm_simulators.buoy import Buoy
from shm_simulators.sea import SeaState, steady


def hour(hs, tp, seed=1):
    return Buoy(steady(SeaState(hs, tp)), seed, 10).advance(36_000)


@pytest.mark.parametrize("gamma", [1.0, 3.3, 7.0])
def test_the_spectrum_has_its_height_and_its_peak(gamma):
    frequency = np.linspace(0, 5, 50_001)
    spectrum = jonswap(frequency, 3.0, 8.0, gamma)
    assert 4 * np.sqrt(spectrum.sum() * 1e-4) == pytest.approx(3.0, rel=1e-5)
    assert frequency[spectrum.argmax()] == pytest.approx(1 / 8)


def test_a_usual_sea_stays_within_the_limits_and_gives_a_life_of_years():
    response = hour(2.25, 9)
    assert -325e3 < response.force.min() < 0 < response.force.max() < 500e3
    assert np.abs(response.speed).max() < 1000 / 60
    wear = (np.abs(response.speed) * np.abs(response.force) ** 3).mean(axis=1)
    assert 5 < 1e6 * 1770e3**3 / wear[0] / 31_536_000 < 100
    assert list(wear) == sorted(wear, reverse=True)
    assert response.force.sum(axis=0).mean() == pytest.approx(200e3, rel=0.02)  # The pre-tension.


def test_a_storm_meets_the_force_limit_and_warms_the_nuts():
    storm, calm = hour(7.5, 10.5), hour(1, 9)
    assert storm.force.sum(axis=0).max() == pytest.approx(1850e3, rel=1e-3)
    assert storm.signals["temperature_c"][0, -1] > calm.signals["temperature_c"][0, -1] + 10


@pytest.mark.slow
def test_the_seed_decides_the_sea_and_the_batch_size_does_not():
    buoy = Buoy(steady(SeaState(2, 8)), 1, 10)
    pieces = np.hstack([buoy.advance(size).force for size in (1, 99, 35_900)])
    assert pieces == pytest.approx(hour(2, 8).force, abs=0.1)
    assert pieces != pytest.approx(hour(2, 8, seed=2).force, abs=1e4)
