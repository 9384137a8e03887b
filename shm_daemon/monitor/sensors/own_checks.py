"""Checks of one component's signals: against physics, against each other, and against what they usually do.

A controller may change the force at any moment, and a brake may stop the motion. So these checks look only for what
neither can do, and find less than the neighbours do.
"""

import cmath
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from shm_daemon.monitor.journal import StoredRecord
from shm_daemon.monitor.sensors import causes
from shm_daemon.monitor.sensors.evidence import Minute, Shape
from shm_daemon.monitor.sensors.references import References
from shm_daemon.monitor.sensors.scale import SPEED, Scale, SignalScale
from shm_daemon.monitor.sensors.verdicts import FINE, Reading

_SPIKE_HEIGHT, _SPIKE_SECONDS = 8.0, 12  # times the typical peak; the longest that it lasts
_LEAST_FORCE = 1.5e-4  # of the rating: less than the friction of a screw that turns
_NOISE = 0.25  # of the signal
_DEAD, _OTHER_UNIT = 30.0, 200.0  # factors by which a force falls to noise, or changes while it stays smooth
_CURRENT, _POWER, _SEA = math.log(1.2), math.log(1.35), math.log(4.0)
_MOST_POWER = 6.0  # times the mechanical power. A publisher may send the total of all screws with each.
_LAG = math.radians(20)
_SMOOTHING = 0.15  # The weight of one minute in `Recent`.


class Recent(StoredRecord):
    """The last sound minutes of work. Only a fault that comes at once shows against them."""

    size: float  # These three are logarithms: of the force's root mean square,
    swing: float  # of its swing,
    speed: float  # and of the speed's swing.
    mean: float
    in_phase: float
    ahead: float

    @classmethod
    def of(cls, minute: Minute) -> "Recent":
        force = minute.force
        return cls(
            log(force.size), log(force.swing), log(minute.speed.swing), force.mean, minute.in_phase, minute.ahead
        )

    @property
    def phase(self) -> complex:
        return complex(self.in_phase, self.ahead)

    def follow(self, minute: Minute) -> None:
        new = Recent.of(minute)
        for name in self.__struct_fields__:
            setattr(self, name, getattr(self, name) + _SMOOTHING * (getattr(new, name) - getattr(self, name)))


def log(value: float) -> float:
    return math.log(value) if value > 1e-30 else -69.0


@dataclass(slots=True)
class OwnChecks:
    """Of one minute. A check gives None if the minute says nothing either way."""

    minute: Minute
    scale: Scale
    references: References
    recent: Recent | None
    hs: float | None
    others: Sequence[Minute]  # The same minute from neighbours with force sensors of their own.
    raised: Collection[str]

    @property
    def is_loaded(self) -> bool:
        return self.minute.force.swing > self.scale.force.quiet

    @property
    def is_moving(self) -> bool:
        return self.minute.speed.swing > SPEED.quiet and self.minute.speed.is_smooth

    @property
    def is_working(self) -> bool:
        return self.is_loaded and (self.is_moving if self.scale.rating else self.minute.force.is_smooth)

    def readings(self) -> dict[str, Reading | None]:
        found: dict[str, Reading | None] = {"spike": self._spike()}
        if not self.minute.is_full:
            return found
        found["frozen force"] = self._frozen()
        if not self.scale.rating:
            return found | {"force level": self._load_level(), "sea state": self._sea_state()}
        current, (power, power_size) = self._current(), self._power()
        return found | {
            "stuck speed": self._stuck(),
            "speed noise": self._noise(SPEED, self.scale.force, self.minute.speed.swing),
            "force noise": self._noise(self.scale.force, SPEED, self.minute.force.size),
            "force level": self._force_level(),
            "speed unit": FINE if power and power.excess < 1 else self._speed_unit(),
            "lag": FINE if self.others else self._lag(),
            "current": current,
            "power": power,
            "power size": power_size,
        }

    def _spike(self) -> Reading:
        """A force that would break the part, or one that comes out of nowhere. What a neighbour sees too is real."""
        scale, force = self.scale, self.minute.force
        signal, peak = scale.force, force.peak
        lasting = self.minute.is_full and force.typical > scale.breaking / (2 if scale.rating else 1)
        if not lasting and (peak < signal.spike or any(other.force.peak > peak / 3 for other in self.others)):
            return FINE
        reached = f"The {signal.name} reached"
        if lasting or peak > scale.breaking:
            cause = "a wrong unit, such as N sent as kN" if lasting else "a spike, or a logger's mark for no value"
            return Reading(2.0, lambda: f"{reached} {signal.show(force.extreme)}, which would break the part: {cause}?")
        typical = max(force.typical, math.exp(self.recent.size) if self.recent else 0.0)
        brief = self.minute.is_full and force.loud_seconds <= _SPIKE_SECONDS
        if brief and 0 < _SPIKE_HEIGHT * typical < peak and force.step > 0.8 * (peak - typical):
            return Reading(
                2.0,
                lambda: (
                    f"{reached} {signal.show(force.extreme)} in one step, where its peaks are about "
                    f"{signal.show(typical)}: a spike, or a logger's mark for no value?"
                ),
            )
        return FINE

    def _frozen(self) -> Reading | None:
        force, signal = self.minute.force, self.scale.force
        if force.least < force.most:
            return FINE
        # A test bench may hold force and speed constant from the start. At sea, nothing does.
        turning = abs(self.minute.speed.mean) > SPEED.quiet and self.recent
        if self.scale.rating and not (self.is_moving or turning):
            return None
        cause = "a frozen sensor or publisher" if force.most else causes.DEAD[signal.name]
        return Reading(2.0, lambda: f"The {signal.name} stays at exactly {signal.show(force.most)}: {cause}?")

    def _stuck(self) -> Reading | None:
        speed = self.minute.speed
        if self.is_moving:
            return FINE
        if speed.swing > 0.02 * abs(speed.mean) or abs(speed.mean) < SPEED.quiet or not self.is_loaded:
            return None
        if not self.minute.force.is_smooth:
            return None
        return Reading(
            2.0, lambda: f"The speed stays at {SPEED.show(speed.mean)} while the force swings: a stuck speed sensor?"
        )

    def _noise(self, signal: SignalScale, other_signal: SignalScale, level: float) -> Reading | None:
        """If samples are far apart, or the motion is rough, then both signals look noisy."""
        own, other = signal.of(self.minute), other_signal.of(self.minute)
        excess = own.noise / max(_NOISE * level, 2 * signal.quiet)
        if other.swing < other_signal.quiet:
            return None if excess > 1 else FINE
        if own.noise * other.swing < 4 * other.noise * own.swing:
            return FINE
        if own.chatter < own.noise / 2 or own.step > 10 * own.noise:  # These are steps, or one spike.
            return FINE
        cause = "noise in a position that the speed is taken from" if signal is SPEED else "a loose connection"
        return Reading(
            excess,
            lambda: (
                f"The {signal.name} has noise of {signal.show(own.noise)} from sample to sample, which the "
                f"{other_signal.name} does not show: {cause}, or interference?"
            ),
        )

    def _force_level(self) -> Reading | None:
        force, recent = self.minute.force, self.recent
        if not self.is_moving:
            return None
        alive = force.is_smooth
        if not alive and (
            force.companion < math.inf or any(other.force.size < 3 * force.size for other in self.others)
        ):
            return FINE  # The PTO may be running free. The current, or the neighbours, tell better.
        factor, excess = 1e-3, _LEAST_FORCE * self.scale.rating / max(force.size, 1e-30)
        if recent:
            change, pace = log(force.size) - recent.size, log(self.minute.speed.swing) - recent.speed
            # The force may have changed by as much as the speed, or, with a pre-tension, not at all.
            unexplained = max(min(pace, 0.0) - change, change - max(pace, 0.0))
            excess = max(excess, math.exp(unexplained) / (_OTHER_UNIT if alive or change > 0 else _DEAD))
            factor = 10 ** (3 * round(change / math.log(1e3)))
        return Reading(
            excess,
            lambda: (
                f"The force is about {self.scale.force.show(force.size)} while the screw turns"
                + (f", and was {self.scale.force.show(math.exp(recent.size))}" if recent else "")
                + f": {causes.of_factor('force', factor if alive else 0.0, alive=alive)}?"
            ),
        )

    def _speed_unit(self) -> Reading | None:
        """The speed alone has changed, at once, by a factor between two of its units."""
        minute, recent = self.minute, self.recent
        if not (recent and self.is_loaded and minute.speed.is_smooth and abs(minute.phase - recent.phase) < 0.35):
            return None
        pace, change = log(minute.speed.swing) - recent.speed, log(minute.force.swing) - recent.swing
        factor = math.exp(pace - change)
        if "speed unit" in self.raised:
            if 1 / 4 < factor < 4:
                return FINE
        elif abs(change) > abs(pace) / 2 or not any(0.9 < factor / known < 1.1 for known in causes.SPEED_UNIT_FACTORS):
            return FINE
        return Reading(
            2.0,
            lambda: (
                f"The speed is {causes.times(factor)} what it was at this force: {causes.of_factor('speed', factor)}?"
            ),
        )

    def _lag(self) -> Reading | None:
        """A damper's force is in step with the speed. A delay turns the phase, and unlike a controller nothing else."""
        minute, recent = self.minute, self.recent
        if not (recent and self.is_working):
            return None
        usual = self.references.expect("phase")
        angle = cmath.phase(minute.phase)
        if abs(minute.phase) > 0.7 and (usual is None or abs(math.sin(angle)) < math.sin(_LAG)):
            self.references.offer("phase", abs(angle) if minute.in_phase < 0 else angle)
        if usual is None or abs(math.sin(usual.value)) + usual.scatter > math.sin(_LAG):
            return None
        damping = log(minute.force.swing) - log(minute.speed.swing) - recent.swing + recent.speed
        expected = cmath.rect(1.0, usual.value)
        excess = abs(cmath.phase(minute.phase / expected)) / _LAG
        if abs(minute.phase) < 0.5 or (excess > 1 and abs(damping) > math.log(1.15) and "lag" not in self.raised):
            return None
        return Reading(excess, lambda: causes.of_phase(minute.phase, expected, "usual"))

    def _current(self) -> Reading | None:
        force = self.minute.force
        if not (force.companion > 0 and self.is_moving):
            return None
        found = self._against_companion("current", force, force.mean_size, self.scale.force.quiet, _CURRENT)
        if found is None:
            return None
        excess, factor = found
        return Reading(
            excess,
            lambda: (
                f"The force is {causes.times(factor)} what is usual at this current: "
                f"{causes.of_factor('force', factor, alive=force.is_smooth)}"
                f"{', an offset' * (0.3 < factor < 3)}, or a fault of the current's sensor?"
            ),
        )

    def _power(self) -> tuple[Reading | None, Reading | None]:
        """Against what is usual, and against physics until that is known. Each clears only what it has raised."""
        minute, scale = self.minute, self.scale
        power, work = minute.speed.companion, abs(minute.covariance) * scale.lead
        if not abs(power) > 0:
            return None, None
        least = 4 * scale.force.quiet * SPEED.quiet * scale.lead
        found = self._against_companion("power" if power > 0 else "-power", minute.speed, work, least, _POWER)
        if found:
            return self._power_reading(*found), FINE
        if abs(minute.in_phase) <= 0.7:
            return None, None
        if abs(power) > _MOST_POWER * max(work, least):
            return None, self._power_reading(2.0, work / abs(power))
        return None, FINE if work > least else None

    def _power_reading(self, excess: float, factor: float) -> Reading:
        minute = self.minute
        # If the speed is in another unit, the force is as it was.
        signal = "speed" if minute.force.is_smooth and self.is_loaded and factor < _OTHER_UNIT else "force"
        shape = minute.speed if signal == "speed" else minute.force
        cause = causes.of_factor(signal, factor, alive=shape.is_smooth)
        return Reading(
            excess,
            lambda: (
                f"Force times speed is {causes.times(factor)} what the power implies: {cause}, "
                "or a fault of the power's sensor?"
            ),
        )

    def _against_companion(
        self, name: str, shape: Shape, value: float, least: float, tolerance: float
    ) -> tuple[float, float] | None:
        """The excess, and the value over what is usual at this level of the companion, which need not be linear."""
        level = abs(shape.companion)
        ratio, usual = log(value) - log(level), self.references.expect_at(name, level)
        # A value that is held for long says little about this very minute.
        tolerance *= 1 + 2 / (1 + shape.companion_changes)
        excess = abs(ratio - usual.value) / max(tolerance, usual.scatter) if usual else 0.0
        if excess < 1 and value > least and self.is_moving:
            self.references.offer_at(name, level, ratio)
        if usual is None or max(value, level * math.exp(usual.value)) < 2 * least:
            return None
        return excess, math.exp(ratio - usual.value)

    def _load_level(self) -> Reading | None:
        force, recent, signal = self.minute.force, self.recent, self.scale.force
        if recent is None:
            return None
        change = log(force.size) - recent.size
        if not force.is_smooth and abs(recent.mean) < 2 * math.exp(recent.swing):
            return None  # A load without a steady part may fall to nothing.
        factor = 10 ** (3 * round(change / math.log(1e3))) if force.is_smooth else 0.0
        return Reading(
            math.exp(abs(change)) / (_OTHER_UNIT if force.is_smooth else _DEAD),
            lambda: (
                f"The load is about {signal.show(force.size)}, and was {signal.show(math.exp(recent.size))}: "
                f"{causes.of_factor('load', factor)}?"
            ),
        )

    def _sea_state(self) -> Reading | None:
        force, hs = self.minute.force, self.hs
        if hs is None or hs < 0.5:
            return None
        ratio, usual = log(force.swing / hs), self.references.expect_at("sea", hs)
        excess = abs(ratio - usual.value) / max(_SEA, usual.scatter) if usual else 0.0
        if excess < 1 and force.is_smooth:
            self.references.offer_at("sea", hs, ratio)
        if usual is None:
            return None
        factor = math.exp(ratio - usual.value)
        return Reading(
            excess,
            lambda: (
                f"The load's swing is {causes.times(factor)} what is usual in waves of {hs:.2g} m: "
                f"{causes.of_factor('load', factor, alive=force.is_smooth)}, or a wrong sea state?"
            ),
        )
