"""Repeats the comparison of spectral methods by Martinez-Puente et al. (2023).

    python -m shm_simulators.mooring_experiment [REPEATS]

The paper leaves most of its set-up out, and its figures do not reproduce. Its order of the methods does.
"""

import sys

import numpy as np

from shm_daemon.fatigue import SnCurve, count_cycles, spectral
from shm_daemon.fatigue.spectrum import Welch
from shm_simulators.mooring import tension_record
from shm_simulators.response import Floats
from shm_simulators.sea import SeaState

# Its Table III: the mean and the quartiles of the error against rainflow, in per cent.
PAPER = {
    "narrow_band": (91, 55, 148),
    "jiao_moan": (65, 48, 97),
    "lotsberg": (22, 17, 40),
    "dual_narrow_band": (15, 8, 26),
    "dirlik": (8, 3, 15),
}
_STATES, _SECONDS, _RATE, _SEGMENT, _SPLIT = 50, 5000.0, 10.0, 10_000, 0.03
_CURVE = SnCurve(slope=3, log_k=0)  # The constant cancels in a relative error.


def errors(repeats: int) -> dict[str, Floats]:
    """In per cent, for each method and sea state."""
    found: dict[str, list[float]] = {method: [] for method in (*PAPER, *spectral.METHODS)}
    for repeat in range(repeats):
        random = np.random.default_rng(repeat)
        axes = (random.permutation(np.linspace(low, high, _STATES)) for low, high in ((0.1, 14), (4, 18), (2e4, 1e5)))
        for hs, tp, drift in zip(*axes, strict=True):
            tension = tension_record(SeaState(hs, tp), drift, _SECONDS, _RATE, random)
            cycles, welch = count_cycles(tension), Welch(1 / _RATE, _SEGMENT)
            counted = float(cycles.counts @ _CURVE.damage(cycles.ranges)) / _SECONDS
            welch.add(tension)
            for method, values in found.items():
                values.append(100 * (spectral.spectral_damage(*welch.estimate(), _CURVE, method, _SPLIT) / counted - 1))
    return {method: np.array(values) for method, values in found.items()}


def main() -> None:
    print(f"Error against rainflow in %\n{'method':18}{'paper: mean (Q1, Q3)':>22}{'here':>16}{'mean size':>11}")
    for method, values in errors(int(sys.argv[1]) if len(sys.argv) > 1 else 20).items():
        paper = "{} ({}, {})".format(*PAPER[method]) if method in PAPER else ""
        here = "{:.0f} ({:.0f}, {:.0f})".format(float(np.nanmean(values)), *np.nanquantile(values, (0.25, 0.75)))
        print(f"{method.replace('_', ' '):18}{paper:>22}{here:>16}{np.nanmean(np.abs(values)):>11.1f}")


if __name__ == "__main__":
    main()
