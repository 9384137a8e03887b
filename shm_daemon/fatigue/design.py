"""Design figures for ball screws: systems, scale and the cost of service."""

import math
from typing import NamedTuple

import numpy as np

from shm_daemon.fatigue.weibull import life_quantile


def system_rating_factor(screws: int, exponent: float, weibull_exponent: float) -> float:
    """The rating of equal screws that share a force, over that of one (D5.1, Eq. 3.57)."""
    return math.pow(screws, 1 - 1 / (exponent * weibull_exponent))


def first_failure(life: float, count: int, weibull_exponent: float) -> float:
    """The L10 life of the first of several parts that each have this L10 life (D5.1, Eq. 3.59)."""
    return life * math.pow(count, -1 / weibull_exponent)


def froude_damage_factor(scale: float, lead: float, scaled_lead: float, exponent: float) -> float:
    """Pseudo damage at a scale over that at full size, in records of equal duration (D5.1, Eq. 3.37).

    Force goes as the cube of the scale and speed as its root. Time is not shrunk.
    """
    return math.pow(scale, 3 * exponent + 0.5) * lead / scaled_lead


class Costs(NamedTuple):
    planned: float
    unplanned: float


def cost_rate(interval: float, life: float, weibull_exponent: float, costs: Costs) -> float:
    """Cost per unit of time when a part is replaced at this age, or on failing before it. `life` is its L10 life.

    Textbook age replacement: the expected cost of a renewal over the expected time to it. Survival is by D5.1,
    Eqs. 3.43, 3.46.
    """
    scale = life * life_quantile(-math.expm1(-1), weibull_exponent)
    ages = np.linspace(0, min(interval, 30 * scale), 4001)
    survival = np.exp(-((ages / scale) ** weibull_exponent))
    mean_service = float((survival[1:] + survival[:-1]).sum() / 2 * ages[1])
    return (costs.unplanned + (costs.planned - costs.unplanned) * float(survival[-1])) / mean_service


def best_interval(life: float, weibull_exponent: float, costs: Costs) -> float:
    """The age at which `cost_rate` is least. Infinite if running to failure is as cheap."""
    ages = life * np.geomspace(1e-3, 100, 101)
    for _ in range(4):
        rates = [cost_rate(age, life, weibull_exponent, costs) for age in ages]
        best = int(np.argmin(rates))
        age, ages = float(ages[best]), np.linspace(ages[max(best - 1, 0)], ages[min(best + 1, len(ages) - 1)], 21)
    return age if rates[best] < 0.9999 * cost_rate(math.inf, life, weibull_exponent, costs) else math.inf
