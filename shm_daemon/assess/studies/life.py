"""From a year's load to the life of a screw, of a PTO and of a farm."""

import math
from dataclasses import asdict, dataclass, replace

from shm_daemon.assess.results import Result
from shm_daemon.assess.studies import choices
from shm_daemon.assess.studies.energy_cost import Economics, cheapest_plan, service_plan
from shm_daemon.config import units
from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.errors import InputError
from shm_daemon.config.presets import PRESETS
from shm_daemon.fatigue import design, weibull
from shm_daemon.fatigue.ball_screw import YEAR, equivalent_force
from shm_daemon.monitor.wording import duration, percent, quantity

_INTERVALS = (0.9, 0.95, 0.99)


@dataclass(frozen=True)
class Duty:
    screw: ScrewSettings
    screws: int
    annual_wear: float  # the pseudo damage of the total force in a year
    design_life: float  # seconds

    @property
    def screw_life(self) -> float:
        """The L10 life of one of the screws, in seconds."""
        return YEAR / self.screw.model.damage(self.annual_wear / math.pow(self.screws, self.screw.exponent))

    @property
    def life(self) -> float:
        """The L10 life of the PTO, which ends with its first screw."""
        return design.first_failure(self.screw_life, self.screws, self.screw.weibull_exponent)

    def failure_probability(self, seconds: float) -> float:
        return weibull.failure_probability([weibull.Ageing(seconds / self.life, 0.0, self.screw.weibull_exponent)])

    def describe(self) -> Result:
        screw, shortfall = self.screw, math.pow(self.design_life / self.life, 1 / self.screw.exponent)
        return {
            "ball_screw": screw.preset or "own",
            "screws": self.screws,
            "screw_l10_life_seconds": self.screw_life,
            "system_l10_life_seconds": self.life,
            "system_rating_newtons": screw.model.effective_rating
            * design.system_rating_factor(self.screws, screw.exponent, screw.weibull_exponent),
            "required_rating_newtons": screw.dynamic_load_rating * shortfall,
            "meets_design_life": self.life >= self.design_life,
        }


def life_figures(
    duty: Duty, wecs: int, reliabilities: list[float], costs: design.Costs | None, economics: Economics | None
) -> Result:
    screw, c = duty.screw, duty.screw.weibull_exponent
    times = sorted({duty.design_life, *(years * YEAR for years in (1, 2, 5, 10, 15, 20, 25))})
    return duty.describe() | {
        "wecs": wecs,
        "farm_l10_life_seconds": design.first_failure(duty.life, wecs, c),
        "design_life_seconds": duty.design_life,
        "annual_equivalent_force_newtons": equivalent_force(duty.annual_wear, screw.exponent),
        "design_life_equivalent_force_newtons": equivalent_force(
            duty.annual_wear * duty.design_life / YEAR, screw.exponent
        ),
        "median_life_seconds": duty.life * weibull.life_quantile(0.5, c),
        "mean_life_seconds": duty.life * weibull.mean_life(c),
        "life_deviation_seconds": duty.life * weibull.life_deviation(c),
        "life_intervals_seconds": {
            str(level): [duty.life * weibull.life_quantile((1 + side * level) / 2, c) for side in (-1, 1)]
            for level in _INTERVALS
        },
        "life_at_reliability_seconds": {str(r): duty.life * weibull.life_quantile(1 - r, c) for r in reliabilities},
        "expected_failures": [{"seconds": time, "failures": wecs * duty.failure_probability(time)} for time in times],
        "comparison": [other.describe() for other in _alternatives(duty)],
        "cost": costs and _cost_figures(duty, costs),
        "cost_of_energy": economics and _cost_of_energy(duty, economics),
        "notes": [_load_note(duty), *choices.of_screw(screw)],
    }


def _load_note(duty: Duty) -> str:
    if duty.screws == 1:
        return "The load is taken as that on a single screw. If it is a total that several share, pass --screws."
    each = quantity(equivalent_force(duty.annual_wear, duty.screw.exponent) / duty.screws, "N")
    return (
        f"The load is taken as the total of the {duty.screws} screws. Each bears {each}, the force to give to `scale`."
    )


def _alternatives(duty: Duty) -> list[Duty]:
    """With a preload, the wear of one number of screws does not tell that of another."""
    counts = [duty.screws] if duty.screw.preload else range(1, max(6, duty.screws) + 1)
    return [replace(duty, screw=steel, screws=count) for steel in _steels(duty.screw) for count in counts]


def _steels(screw: ScrewSettings) -> list[ScrewSettings]:
    """The screw, and the same in the other steel if it has a preset's rating."""
    family = (screw.preset or "").rpartition("-")[0]
    ratings = {
        name: units.FORCE.parse(PRESETS[name]["dynamic_load_rating"])
        for name in PRESETS
        if family and name.startswith(family)
    }
    if ratings.get(screw.preset or "") != screw.dynamic_load_rating:
        return [screw]
    fields: Result = {name: getattr(screw, name) for name in ScrewSettings.model_fields}
    steels: list[Result] = [fields | {"preset": name, "dynamic_load_rating": ca} for name, ca in ratings.items()]
    return [ScrewSettings.model_construct(**steel) for steel in steels]


def _cost_figures(duty: Duty, costs: design.Costs) -> Result:
    c = duty.screw.weibull_exponent
    best = design.best_interval(duty.life, c, costs)

    def yearly(interval: float) -> float:
        return YEAR * design.cost_rate(interval, duty.life, c, costs)

    return {
        "planned": costs.planned,
        "unplanned": costs.unplanned,
        "yearly_at_design_life": yearly(duty.design_life),
        "best_interval_seconds": best if math.isfinite(best) else None,
        "yearly_at_best_interval": yearly(best),
        "yearly_run_to_failure": yearly(math.inf),
    }


def _cost_of_energy(duty: Duty, economics: Economics) -> Result:
    c, end = duty.screw.weibull_exponent, economics.project_life
    has_other_steel = len(_steels(duty.screw)) > 1
    if economics.other_steel_price is not None and not has_other_steel:
        raise InputError("--other-steel-price: only a preset with its own rating has another steel. Leave it out.")
    if duty.life < economics.shortest_life:
        raise InputError(
            f"life: the PTO's L10 life of {duration(duty.life)} is too short for a cost of energy, which takes "
            f"{duration(economics.shortest_life)} or more. Check the load and --screws."
        )
    if duty.design_life < economics.shortest_life:
        raise InputError(
            f"--design-life: {duration(duty.design_life)} is too short to serve as a service interval. "
            "Give it with its unit, like 5y."
        )
    notes = [
        f"The cost of energy is that of one WEC's screws, from the first set on, over {duration(end)} at a discount "
        f"rate of {percent(economics.discount_rate)}. Every visit renews all the screws."
    ]
    if economics.energy_price is None and economics.downtime:
        notes.append("Energy that is lost in downtime has no price, which favours rare services. Pass --energy-price.")
    if economics.other_steel_price is None and has_other_steel:
        notes.append("To compare the steels, pass --other-steel-price.")
    comparison = []
    for other in _alternatives(duty):
        price = economics.screw_price if other.screw.preset == duty.screw.preset else economics.other_steel_price
        if price is None:
            continue
        row: Result = {"ball_screw": other.screw.preset or "own", "screws": other.screws}
        row |= {"at_design_life": None, "cheapest": None}
        if other.life >= economics.shortest_life:
            terms = (other.life, c, price * other.screws, duty.design_life, economics)
            row |= {"at_design_life": asdict(service_plan(*terms)), "cheapest": asdict(cheapest_plan(*terms))}
        comparison.append(row)
        if (other.screw.preset, other.screws) == (duty.screw.preset, duty.screws):
            own = row
    notes.append("The comparison changes only the screws' price and life. Check that fewer screws bear the peak force.")
    usual = (duty.design_life, own["cheapest"]["interval_seconds"], *(years * YEAR for years in (1, 2, 3, 5, 10, 15)))
    intervals = sorted({interval for interval in usual if interval and interval < end})
    plans = (
        service_plan(duty.life, c, economics.screw_price * duty.screws, at, economics) for at in (*intervals, None)
    )
    return {
        "project_life_seconds": end,
        "at_design_life": own["at_design_life"],
        "cheapest": own["cheapest"],
        "intervals": [asdict(plan) for plan in plans],
        "comparison": comparison,
        "notes": notes,
    }
