"""Ball screw life by ISO 3408-5, as D5.1 adapts it. Its force and speed are taken by their size, without a sign."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shm_daemon.fatigue.preload import LIFT_OFF, effective_force

REFERENCE_REVOLUTIONS = 1e6
YEAR = 365 * 86400.0


@dataclass(frozen=True, slots=True)
class Gradient:
    """How the damage rate changes: per N of force, and per rev/s of speed."""

    force: NDArray[np.float64]
    speed: NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, slots=True)
class BallScrew:
    """What turns a screw's load history into damage."""

    dynamic_load_rating: float  # Ca, in N
    exponent: float = 3.0  # b
    load_factor: float = 1.0  # fw (D5.1, Eq. 3.40)
    rating_factor: float = 1.0  # multiplies Ca (D5.1, Eq. 3.42)
    preload: float = 0.0  # Fpr, in N

    def __post_init__(self) -> None:
        for name in ("dynamic_load_rating", "exponent", "load_factor", "rating_factor"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be a positive number, not {getattr(self, name)!r}")
        _check_preload(self.preload)

    @property
    def effective_rating(self) -> float:
        """The equivalent force in N at which damage reaches 1, with all factors applied (D5.1, Eqs. 3.39, 3.42)."""
        return self.dynamic_load_rating * self.rating_factor / self.load_factor

    def damage(self, pseudo_damage: float) -> float:
        """Share of the L10 life that this pseudo damage uses (D5.1, Eqs. 3.11, 3.39)."""
        return pseudo_damage / (REFERENCE_REVOLUTIONS * math.pow(self.effective_rating, self.exponent))

    def damage_rate(self, force: ArrayLike, speed: ArrayLike) -> NDArray[np.float64]:
        """Damage per second at a force in N and a speed in rev/s, element by element (D5.1, Eq. 3.14)."""
        load = effective_force(force, self.preload) / self.effective_rating
        rate: NDArray[np.float64] = np.abs(speed) * load**self.exponent / REFERENCE_REVOLUTIONS
        return rate

    def damage_rate_gradient(self, force: ArrayLike, speed: ArrayLike) -> Gradient:
        """The derivatives of D5.1's Eq. 3.14. At a kink, where speed or force is zero, its own is taken as zero."""
        load = effective_force(force, self.preload) / self.effective_rating
        slope = self.exponent * load ** (self.exponent - 1) / self.effective_rating / REFERENCE_REVOLUTIONS
        if self.preload:
            share = np.abs(force) / (LIFT_OFF * self.preload)
            slope = slope * np.where(share < 1, 1.5 / LIFT_OFF * np.sqrt(1 + share), 1.0)
        return Gradient(np.sign(force) * np.abs(speed) * slope, np.sign(speed) * self.damage_rate(force, 1.0))


def _check_preload(preload: float) -> None:
    if not 0 <= preload < math.inf:
        raise ValueError(f"preload must be a force in N of zero or more, not {preload!r}")


def equivalent_force(pseudo_damage: float, exponent: float = 3.0) -> float:
    """Constant force in N that does this damage in a million revolutions (D5.1, Eq. 3.20)."""
    return math.pow(pseudo_damage / REFERENCE_REVOLUTIONS, 1 / exponent)


def mean_load(pseudo_damage: float, revolutions: float, exponent: float) -> float:
    """ISO equivalent axial load Fm in N (D5.1, Eq. 3.5)."""
    return math.pow(pseudo_damage / revolutions, 1 / exponent)


def pseudo_damage(
    force: ArrayLike, speed: ArrayLike, step: float, exponent: float = 3.0, *, preload: float = 0.0
) -> float:
    """Sum of |speed| step |force|^exponent over samples `step` seconds apart (D5.1, Eq. 3.13).

    Force and preload are in N, and speed in revolutions per second. A sample that is not finite is an error.
    """
    from shm_daemon.fatigue.kernels import screen  # Importing numba takes half a second.

    forces = np.ascontiguousarray(force, dtype=np.float64)
    speeds = np.ascontiguousarray(speed, dtype=np.float64)
    if forces.ndim != 1 or forces.shape != speeds.shape:
        raise ValueError(f"force and speed must be series of one length, not {forces.shape} and {speeds.shape}")
    if not 0 < step < math.inf:
        raise ValueError(f"step must be a positive number of seconds, not {step!r}")
    _check_preload(preload)
    forces = effective_force(forces, preload) if preload else forces
    largest = float(np.finfo(np.float64).max)
    intensity, _, not_finite = screen(forces, speeds, float(exponent), largest, largest, largest)
    if not_finite:
        raise ValueError(f"{not_finite} of {len(forces)} samples have a force or speed that is not finite")
    return float(intensity * step)
