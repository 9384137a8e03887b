"""The wear of a preloaded nut."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

LIFT_OFF = 2**1.5  # preloads. By Hertz contact, one side of a preloaded nut is free beyond this outside force.


def effective_force(force: ArrayLike, preload: float) -> NDArray[np.float64]:
    """The force in N that wears a preloaded nut, which takes the place of the outside force's size.

    Makers' catalogues give it, from Hertz contact. D5.1 does not treat preload.
    """
    size = np.abs(np.asarray(force, dtype=np.float64))
    if not preload:
        return size
    lift_off = LIFT_OFF * preload
    return np.where(size < lift_off, preload * (1 + np.minimum(size, lift_off) / lift_off) ** 1.5, size)
