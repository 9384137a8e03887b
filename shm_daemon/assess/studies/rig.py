"""From full scale to a test rig and back, and the plan for an accelerated test."""

import math

import numpy as np

from shm_daemon.assess.results import Result
from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.settings import AlarmSettings
from shm_daemon.fatigue import design, weibull
from shm_daemon.fatigue.ball_screw import YEAR, equivalent_force
from shm_daemon.monitor.alarms.limits import ROUNDING, screw_rules

_QUARTER_SINE = np.sin((np.arange(10_000) + 0.5) / 10_000 * math.pi / 2)


def scale_figures(
    full: ScrewSettings, rig: ScrewSettings, scale: float, annual_wear: float | None, *, at_rig: bool
) -> Result:
    """`annual_wear` is one screw's pseudo damage in a year, at full scale or at the rig's."""
    factor = design.froude_damage_factor(scale, full.lead, rig.lead, full.exponent)

    def loaded(screw: ScrewSettings, wear: float) -> Result:
        return {
            "annual_pseudo_damage": wear,
            "annual_equivalent_force_newtons": equivalent_force(wear, screw.exponent),
            "l10_life_seconds": YEAR / screw.model.damage(wear),
        }

    full_wear = annual_wear and annual_wear / (factor if at_rig else 1.0)
    return {
        "scale": scale,
        "pseudo_damage_factor": factor,
        "equivalent_force_factor": math.pow(factor, 1 / full.exponent),
        "damage_factor": rig.model.damage(factor) / full.model.damage(1.0),
        "full": full_wear and loaded(full, full_wear),
        "rig": full_wear and loaded(rig, full_wear * factor),
    }


def plan_test(rig: ScrewSettings, force: float, speed: float, screws: int, *, sinusoidal: bool) -> Result:
    """Until the first of several screws fails, each under this force in N and speed in rev/s."""
    swing = _QUARTER_SINE if sinusoidal else 1.0
    rate = float(np.mean(rig.model.damage_rate(force * swing, speed * swing)))
    c = rig.weibull_exponent
    life = design.first_failure(1 / rate, screws, c)
    extremes = {"force": np.array([force, -force] if sinusoidal else [force]), "speed": np.array([speed])}
    checks = []
    for check in screw_rules(rig, AlarmSettings()).checks:
        if check.signal in extremes and (value := float((extremes[check.signal] * check.scale).max())) > 0:
            checks.append(
                {"kind": check.kind, "value": value, "limit": check.limit, "within": value <= check.limit * ROUNDING}
            )
    return {
        "l10_seconds": life,
        "median_seconds": life * weibull.life_quantile(0.5, c),
        "expected_seconds": life * weibull.mean_life(c),
        "interval_seconds": [life * weibull.life_quantile(p, c) for p in (0.05, 0.95)],
        "within_limits": all(check["within"] for check in checks),
        "limits": checks,
    }
