"""A screw's figures, from its totals."""

import math
from typing import Any

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.fatigue.ball_screw import YEAR, equivalent_force, mean_load
from shm_daemon.monitor.tally import Totals

Status = dict[str, Any]


def quotient(numerator: float, denominator: float | None) -> float | None:
    """None where there is no finite answer, as for the life of a screw that has never worn."""
    result = numerator / denominator if denominator else math.inf
    return result if math.isfinite(result) else None


def screw_status(screw: ScrewSettings, totals: Totals, unobserved: float, present_rate: float | None) -> Status:
    model, exponent = screw.model, screw.exponent
    observed, revolutions, pseudo_damage = totals.seconds.value, totals.cycles.value, totals.wear.value
    damage = model.damage(pseudo_damage)
    pseudo_rate = quotient(pseudo_damage, observed)
    rate = None if pseudo_rate is None else model.damage(pseudo_rate)
    estimate = None if rate is None else rate * unobserved
    force = equivalent_force(pseudo_damage, exponent)

    def force_over(duration: float) -> float | None:
        return None if pseudo_rate is None else equivalent_force(pseudo_rate * duration, exponent)

    return {
        "samples": totals.samples,
        "observed_seconds": observed,
        "unobserved_seconds": unobserved,
        "coverage": quotient(observed, observed + unobserved),
        "revolutions": revolutions,
        "pseudo_damage": pseudo_damage,
        "pseudo_damage_intensity_per_second": present_rate,
        "damage": damage,
        "estimated_unobserved_damage": estimate,
        "damage_intensity_per_second": None if present_rate is None else model.damage(present_rate),
        "mean_damage_intensity_per_second": rate,
        "peak_damage_intensity_per_second": model.damage(totals.peak) if observed else None,
        "equivalent_force_newtons": force,
        "equivalent_force_margin_newtons": model.effective_rating - force,
        "annual_equivalent_force_newtons": force_over(YEAR),
        "design_life_equivalent_force_newtons": force_over(screw.design_life),
        "mean_load_newtons": mean_load(pseudo_damage, revolutions, exponent) if revolutions else None,
        "mean_speed_rps": quotient(revolutions, observed),
        "l10_life_seconds": quotient(1.0, rate),
        "remaining_life_seconds": quotient(max(0.0, 1 - damage - (estimate or 0.0)), rate),
    }
