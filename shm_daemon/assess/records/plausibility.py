"""Results that no real screw gives, and the likely slip in reading the file."""

from shm_daemon.assess.results import Result
from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.monitor.wording import duration, quantity

_SHORTEST_LIFE = 3600.0  # s. Even a rig that wears screws out on purpose takes days.
_LEAST_FORCE = 1.5e-4  # of the rating: less than the friction of a screw that turns
_LONGEST_STEP = 10.0  # s, about a wave's period


def doubts(result: Result, screw: ScrewSettings) -> list[str]:
    speed, load, life = result["mean_speed_rps"] or 0.0, result["mean_load_newtons"] or 0.0, result["l10_life_seconds"]
    limits = filter(None, (screw.limits.rotational_speed, (screw.limits.axial_speed or 0.0) / screw.lead))
    found = []
    if speed > min(limits, default=screw.usable_speed) * 1.5:
        found.append(f"its mean speed is {quantity(speed, 'rev/s')}, far past the limit. Check the speed's unit")
    if load > screw.dynamic_load_rating or (life and life < _SHORTEST_LIFE):
        found.append(
            f"its mean load is {quantity(load, 'N')} and would wear the screw out in {duration(life)}. "
            "Check the force's column and unit, --screws and --missing"
        )
    elif result["revolutions"] and load < _LEAST_FORCE * screw.dynamic_load_rating:
        found.append(f"it turns under a mean load of only {load:.3g} N. Check the force's column and unit")
    elif result["damage"] > 10:
        found.append(f"it uses up {result['damage']:.3g} lives. Check the unit of the time")
    lines = [f"The record can hardly be of this screw: {words}." for words in found]
    if (step := result["observed_seconds"] / result["samples"]) >= _LONGEST_STEP:
        lines.append(
            f"The samples are {duration(step)} apart, too far to follow a wave, and means give too little damage. "
            "Check the unit of the time (--time COL:UNIT)."
        )
    return lines
