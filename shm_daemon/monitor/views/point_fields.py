"""The fields of a component's own points in InfluxDB. They are worked out each second, so they are few."""

from shm_daemon.fatigue.ball_screw import equivalent_force
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.wear.tally import Tally

Fields = dict[str, float]


def increment_fields(component: Component, wear: float, seconds: float) -> Fields:
    """Their sums are the totals."""
    if isinstance(component, Screw):
        return {"pseudo_damage_increment": wear, "observed_seconds_increment": seconds}
    return {"damage_increment": component.damage_per_wear * wear, "observed_seconds_increment": seconds}


def interval_fields(component: Component, tally: Tally) -> Fields:
    """What happened within the point."""
    fields = increment_fields(component, tally.wear, tally.seconds)
    fields["damage_intensity_per_second"] = component.damage_per_wear * tally.wear / tally.seconds
    if isinstance(component, Screw):
        fields["force_min"], fields["force_max"] = tally.least_load, tally.most_load
        fields["speed_min"], fields["speed_max"] = tally.least_speed, tally.most_speed
    else:
        fields["load_min"], fields["load_max"] = tally.least_load, tally.most_load
    return fields


def total_fields(component: Component) -> Fields:
    """The totals at its end, under their names in the status."""
    balance, totals = component.balance(), component.ledger.parts.current.totals
    fields = {"damage": balance.damage, "unobserved_seconds": balance.unobserved}
    if (life := component.remaining_life(balance)) is not None:
        fields["remaining_life_seconds"] = life
    if isinstance(component, Screw):
        fields["revolutions"], fields["pseudo_damage"] = totals.cycles.value, totals.wear.value
        fields["equivalent_force_newtons"] = component.equivalent_force()
    else:
        fields["cycles"] = totals.cycles.value
    return fields


def earlier_fields(screw: Screw, totals: Fields, wear: float, revolutions: float) -> Fields:
    """Its `total_fields` as they were some seconds ago, when its part had these sums. The life has hardly moved."""
    damage = screw.ledger.parts.current.initial_damage + screw.damage_per_wear * wear
    force = equivalent_force(damage / screw.damage_per_wear, screw.settings.exponent)
    sums = {"damage": damage, "revolutions": revolutions, "pseudo_damage": wear, "equivalent_force_newtons": force}
    return totals | sums
