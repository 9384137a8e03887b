import numpy as np
import pytest

from shm_daemon.fatigue import count_cycles, tails


def cubes(ranges):
    return ranges**3


def test_deconvolving_a_constant():
    assert tails.self_deconvolve(np.ones(5)).tolist() == [1, 0.5, 0.375, 0.3125, 0.2734375]


def test_ideal_exponential_ranges():
    ranges = -np.log(1 - (np.arange(1, 1001) - 0.5) / 1000)
    found = [
        tails.mean_damage(ranges, tail, cubes)[0]
        for tail in (None, tails.deconvolution(ranges), tails.four_parameter_fit(ranges))
    ]
    assert found == pytest.approx([5.913, 5.819, 5.974], abs=1e-3)


def parent(name):
    random = np.random.default_rng(1)
    if name == "mixture":
        return random.rayleigh(np.where(random.random(100_000) < 0.05, 3, 1))
    if not isinstance(name, tuple):
        return random.weibull(name, 100_000)
    frequency = np.fft.rfftfreq(2**19)
    shape = sum(
        height * np.exp(-(((frequency - at) / (at / 6)) ** 2))
        for at, height in zip((0.005, 0.03, 0.08), name, strict=True)
    )
    signals = (level * np.fft.irfft(shape * np.exp(2j * np.pi * random.random(len(shape)))) for level in (1, 1.5, 2.5))
    return np.concatenate([count_cycles(signal).ranges for signal in signals])


# Weibull exponents, a mixture, and the peaks' heights of a three-peak signal whose cycles are counted.
@pytest.mark.slow
@pytest.mark.parametrize("name", [0.8, 1, 2, "mixture", (2, 2, 1)])
def test_the_acceptance_figures(name):
    cycles, random = parent(name), np.random.default_rng(2)
    truth, rare, clip = cubes(cycles).mean(), np.quantile(cycles, 1 - 1e-4), np.quantile(cycles, 0.99)

    def error(ranges, tail):
        return abs(tails.mean_damage(ranges, tail, cubes)[0] / truth - 1)

    thinned = [np.sort(random.choice(cycles, 1000, replace=False)) for _ in range(200)]
    for method, bound in ((tails.four_parameter_fit, 0.20), (tails.deconvolution, 0.25)):
        fitted = [method(ranges) for ranges in thinned]
        assert np.median(list(map(error, thinned, fitted))) <= 0.20
        assert np.median([abs(tail.range_at(1e-4) / rare - 1) for tail in fitted]) <= bound
    clipped = [np.sort(np.minimum(random.choice(cycles, 10_000, replace=False), clip)) for _ in range(60)]
    fit, raw = (
        [error(r, tails.four_parameter_fit(r, clip) if use else None) for r in clipped] for use in (True, False)
    )
    assert np.median(fit) <= 0.6 * np.median(raw)


def test_ranges_of_one_size_have_no_tail():
    assert [method(np.ones(2000)) for method in tails.METHODS.values()] == [None, None]


def test_where_a_slow_peak_dominates_the_fit_overestimates_rare_ranges_and_deconvolution_does_not():
    cycles, random = parent((6, 2, 1)), np.random.default_rng(2)
    thinned = [np.sort(random.choice(cycles, 1000, replace=False)) for _ in range(200)]
    rare = np.quantile(cycles, 1 - 1e-4)
    errors = {
        name: np.median([fit(r).range_at(1e-4) / rare - 1 for r in thinned]) for name, fit in tails.METHODS.items()
    }
    assert errors == pytest.approx({"deconvolution": 0.05, "four_parameter": 0.28}, abs=0.05)  # As the docs say.
