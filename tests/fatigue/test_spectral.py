import json
import math

import numpy as np
import pytest
import scipy.signal

from shm_daemon.fatigue import SnCurve, spectral, spectral_damage
from shm_daemon.fatigue.sn_curves import CATALOGUE
from shm_daemon.fatigue.spectrum import Band, Welch, find_valley
from shm_simulators import mooring_experiment
from tests.support.streams import exactly

CUBES = SnCurve(slope=3, log_k=0)


@pytest.fixture(scope="module")
def golden(data):
    return json.loads((data.parent / "spectral-reference.json").read_text())


def sampled(bands):
    frequency = (np.arange(200_000) + 0.5) * 1e-5
    return frequency, sum(
        b["level_mpa2_per_hz"] * ((frequency > b["f_low_hz"]) & (frequency < b["f_high_hz"])) for b in bands
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["A_mooring", "B_wind_wave", "C_high_dominant"])
def test_the_golden_spectra(golden, name):
    case = golden["cases"][name]
    frequency, density = sampled(case["bands"])
    whole = Band.of(frequency, density)
    low, high = whole.split(case["split_hz"])
    found = {f"lambda{order}": whole.moment(order) for order in (0, 1, 2, 4)} | {
        "nu0_hz": whole.crossing_rate,
        "nup_hz": whole.peak_rate,
        "alpha1": whole.alpha1,
        "alpha2": whole.alpha2,
        "nu_low_hz": low.crossing_rate,
        "nu_high_hz": high.crossing_rate,
        "delta_high": math.sqrt(1 - high.alpha1**2),
        "beta": high.crossing_rate / low.crossing_rate,
    }
    assert found == exactly(case["parameters"], 1e-5)
    for slope in (3, 5):
        curve = SnCurve(slope=slope, log_k=math.log10(case[f"m{slope}"]["K"]))
        assert set(case[f"m{slope}"]["damage_per_second"]) == set(spectral.METHODS)
        for method, expected in case[f"m{slope}"]["damage_per_second"].items():
            for split in (case["split_hz"], None):
                damage = spectral_damage(frequency, density, curve, method, split)
                assert damage == exactly(expected, 1e-4 if method == "low_2010" else 1e-5), method


def test_narrow_band_with_two_slopes():
    curve = CATALOGUE["dnv-c203-2016-d-cp"]
    assert spectral_damage([0.09, 0.1, 0.11], [0, 40_000, 0], curve, "narrow_band") == exactly(3.31877e-8, 2e-6)


@pytest.mark.parametrize("method", spectral.METHODS)
def test_a_pure_tone_gives_narrow_band_and_silence_gives_nothing(method):
    assert spectral_damage([0.09, 0.1, 0.11], [0, 100, 0], CUBES, method) == exactly(0.1 * 8**1.5 * math.gamma(2.5))
    assert spectral_damage([0, 1], [0, 0], CUBES, method) == 0


@pytest.mark.parametrize("segment", [256, 255])
def test_welch_agrees_with_scipy(segment):
    values, welch = np.random.default_rng(0).normal(5, 1, 3000), Welch(0.1, segment)
    welch.add(values)
    assert np.array(welch.estimate()) == pytest.approx(np.array(scipy.signal.welch(values, 10, nperseg=segment)))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("drift", [0, 5e4])
def test_the_valley_lies_between_drift_and_waves_and_waves_alone_have_none(seed, drift):
    welch = Welch(0.1, 10_000)
    welch.add(
        mooring_experiment.tension_record(
            mooring_experiment.SeaState(3, 10), drift, 5000, 10, np.random.default_rng(seed)
        )
    )
    valley = find_valley(*welch.estimate())
    assert 0.012 < valley < 0.07 if drift else valley is None


@pytest.mark.slow
def test_the_mooring_experiment_meets_its_acceptance_figures():
    errors = mooring_experiment.errors(repeats=3)
    means = [np.mean(errors[method]) for method in mooring_experiment.PAPER]
    sizes = {method: np.nanmean(np.abs(values)) for method, values in errors.items()}
    assert means == sorted(means, reverse=True)
    assert (sizes["dirlik"] <= 8, 12 <= np.mean(errors["lotsberg"]) <= 22) == (True, True)
    assert all(
        sizes[m] <= 10
        for m in ("dual_narrow_band", "tovo_benasciutti", "low_2014", "low_2010", "han_ma", "single_moment")
    )


@pytest.mark.parametrize("joint", ["X_FCM", "X_HCM", "K_FCM", "K_HCM"])
def test_the_bandwidths_of_hans_table_2(golden, joint):
    case = golden["han_2022_table_2"][joint]
    m0, m2, m4 = (case["moments"][f"lambda{order}"] for order in (0, 2, 4))
    share = m2**2 / (m0 * m4)  # A line at zero and one other can have these three moments.
    band = Band(np.array([0, math.sqrt(m4 / m2) / math.tau]), m0 * np.array([1 - share, share]))
    found = {"epsilon": band.bandwidth, "nu0_hz": band.crossing_rate, "nup_hz": band.peak_rate}
    assert (found, found) == (exactly(case["recomputed"], 1e-5), pytest.approx(case["printed"], abs=1e-3))
