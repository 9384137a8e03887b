"""Decides which sensor is wrong where two disagree."""

from collections.abc import Collection, Sequence

from shm_daemon.monitor.sensors.evidence import Minute
from shm_daemon.monitor.sensors.own_checks import Recent, log
from shm_daemon.monitor.sensors.verdicts import FINE, NOTABLE, Reading

Readings = dict[str, Reading | None]
Side = tuple[Minute, Recent | None]  # a screw's minute, and its past

_ONE_SIDED = ("force clipping", "speed clipping", "force spike", "speed spike")  # They say who is at fault.
_UNDECIDED = "Nothing tells which side is right, so check the neighbours too."
_ALIKE = 0.15  # the logarithm of a ratio


def vote(each: Sequence[Readings], own: Side, others: Sequence[Side], raised: Collection[str]) -> tuple[Readings, bool]:
    """One reading for each check, from those against each neighbour. Also tells whether there was a tie.

    A screw is at fault if more neighbours differ from it than side with it. If as many, its own past decides.
    """
    found: Readings = {}
    tied, (minute, recent) = False, own
    for name in {name for readings in each for name in readings}:
        heard = [(reading, side) for one, side in zip(each, others, strict=True) if (reading := one.get(name))]
        if not heard:
            continue
        heard.sort(key=lambda item: item[0].excess)
        nearest, (reading, (other, past)) = heard[0][0], heard[(len(heard) - 1) // 2]
        # One against one, or two against two.
        split = len(heard) % 2 and (len(heard) == 1 or nearest.excess < reading.excess / 2)
        if split and reading.excess > NOTABLE and name not in _ONE_SIDED:
            tied, past = True, recent and past
            if name not in raised and _suspicion(name, minute, past and recent) <= _suspicion(name, other, past):
                reading = FINE
            elif not past:
                reading = reading.adding(_UNDECIDED)
        found[name] = reading
    return found, tied


def weigh(readings: Readings, minute: Minute, others: Sequence[Minute]) -> None:
    """Where the current or the power disagrees, see whether its own sensor is at fault. Damage does not rest on it.

    `others` are of the neighbours with force sensors of their own.
    """

    def is_sound(name: str, below: float = 1.0) -> bool:
        reading = readings.get(name)
        return reading is not None and reading.excess < below

    if not others:
        # A wrong force would move the power too, though less in its wider tolerance.
        if (current := readings.get("current")) and is_sound("power", min(current.excess / 3, 1.0)):
            readings["current"] = FINE
    elif is_sound("force gain") and is_sound("force offset"):
        # If the neighbours have moved from their current or power just as far, all forces or speeds may be wrong.
        if readings.get("current") and not any(abs(_per_current(minute) - _per_current(o)) < _ALIKE for o in others):
            readings["current"] = FINE
        of_power = [name for name in ("power", "power size") if readings.get(name) and is_sound("speed gain")]
        if of_power and not any(abs(_per_power(minute) - _per_power(o)) < _ALIKE for o in others):
            readings |= dict.fromkeys(of_power, FINE)


def _per_current(minute: Minute) -> float:
    return log(minute.force.mean_size) - log(minute.force.companion)


def _per_power(minute: Minute) -> float:
    return log(abs(minute.covariance)) - log(abs(minute.speed.companion))


def _suspicion(check: str, minute: Minute, recent: Recent | None) -> float:
    """Of two screws that disagree, the one with more of this is blamed.

    It is how far the screw has moved from its own past. Without a past the weaker signal is blamed, because most
    faults lose signal, and because that is the one that would make a life look too long.
    """
    force, speed = minute.force, minute.speed
    if check == "speed offset":
        return abs(speed.mean)
    if check == "force offset":
        return abs(force.mean - recent.mean) if recent else -force.mean
    if check == "phase":
        return abs(minute.phase - recent.phase) if recent else -abs(minute.in_phase)
    if recent:
        return abs(log(force.swing) - log(speed.swing) - recent.swing + recent.speed)
    return -(speed if check == "speed gain" else force).swing
