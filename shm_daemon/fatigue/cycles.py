"""The cycles of a whole record."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, slots=True)
class Cycles:
    ranges: NDArray[np.float64]
    means: NDArray[np.float64]
    counts: NDArray[np.float64]  # 1, or 0.5 for the half cycles of the residue


def count_cycles(values: ArrayLike) -> Cycles:
    """Rainflow counting to ASTM E1049, exact and not binned. A value that is not finite is an error."""
    from shm_daemon.fatigue import rainflow  # Importing numba takes half a second.

    series = np.ascontiguousarray(values, dtype=np.float64)
    if series.ndim != 1:
        raise ValueError(f"values must be one series, not of shape {series.shape}")
    if not np.isfinite(series).all():
        raise ValueError(f"value number {np.argmin(np.isfinite(series)) + 1} is missing or not finite")
    residue, ranges, means = rainflow.close_cycles(rainflow.NO_RESIDUE, series)
    open_ranges, open_means = rainflow.half_cycles(residue)
    counts = np.repeat([1.0, 0.5], [len(ranges), len(open_ranges)])
    return Cycles(np.concatenate((ranges, open_ranges)), np.concatenate((means, open_means)), counts)
