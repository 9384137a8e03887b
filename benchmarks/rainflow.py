"""Rainflow counting with damage and histogram, beside pyLife."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy.signal import lfilter

from benchmarks.report import Figure, best_cpu_seconds
from shm_daemon.fatigue import rainflow

Floats = NDArray[np.float64]

_WIDTH = 0.25
_WEIGHING = np.array(rainflow.Weighing(slope=3, bin_width=_WIDTH))


def ours(blocks: list[Floats]) -> float:
    residue, histogram, wear = rainflow.NO_RESIDUE, rainflow.new_histogram(), 0.0
    for block in blocks:
        residue, sums = rainflow.close_and_weigh(residue, block, _WEIGHING, histogram)
        wear += sums[1]
    return wear


def theirs(blocks: list[Floats]) -> float:
    """It weighs and bins only once, at the end, and with no search for the bin. Both favour it."""
    detector = FourPointDetector(recorder=LoopValueRecorder())
    for block in blocks:
        detector.process(block)
    start, end = np.asarray(detector.recorder.values_from), np.asarray(detector.recorder.values_to)
    ranges = np.abs(end - start)
    rows = np.minimum(ranges / _WIDTH, rainflow.RANGE_BINS - 1).astype(int)
    columns = np.clip(
        (start + end) / (2 * _WIDTH * rainflow.MEAN_BIN_RATIO) + rainflow.MEAN_BINS // 2, 0, rainflow.MEAN_BINS - 1
    )
    np.bincount(rows * rainflow.MEAN_BINS + columns.astype(int))
    return float((ranges * ranges * ranges).sum())


def measure() -> Iterator[Figure]:
    random = np.random.default_rng(0)
    noise = random.normal(size=5_000_000)
    waves = lfilter([0.02], [1, -1.98, 0.9852], noise) + random.normal(0, 0.002, len(noise))
    cases = (
        ("a whole record of waves", [waves], 2),
        ("a whole record of white noise", [noise], 3),
        ("waves in blocks of 100", np.split(waves[:300_000], 3000), 20),
    )
    for name, blocks, bound in cases:
        if not math.isclose(ours(blocks), theirs(blocks), rel_tol=1e-9):
            raise AssertionError(f"{name}: we sum {ours(blocks)}, and pyLife {theirs(blocks)}")
        own, peer = best_cpu_seconds(partial(ours, blocks), partial(theirs, blocks), rounds=15)
        yield Figure(f"Rainflow, {name}: against pyLife", peer / own, "x", at_least=bound)
