"""How long a sample with a stamp of its own holds: until the next one, unless the step to that is a gap."""

from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from shm_daemon.ingest.samples import Stamps
from shm_daemon.ingest.stamps import SECOND

GAP_STEPS = 5
ENOUGH_FOR_A_MEDIAN = 8
_REMEMBERED_STEPS = 15


def longest_hold(usual: int) -> int:
    """A step longer than this is a gap."""
    return max(SECOND, GAP_STEPS * usual)


def median_step(steps: Stamps) -> int:
    middle = (len(steps) - 1) // 2
    return int(np.partition(steps, middle).item(middle))


def learn(usual: int, remembered: list[int], steps: list[int]) -> int:
    """Adds steps to those remembered, and returns the usual one. One long step is a gap, not a new habit."""
    earlier = remembered or [usual] * (ENOUGH_FOR_A_MEDIAN - 1 if usual else 0)
    remembered[:] = (earlier + steps)[-_REMEMBERED_STEPS:]
    return median_low(remembered)


def gaps_after(stamps: Stamps, longest: int) -> NDArray[np.intp]:
    """The indices of the samples that a gap follows."""
    return np.flatnonzero(np.diff(stamps) > longest)
