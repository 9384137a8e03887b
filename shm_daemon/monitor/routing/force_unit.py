"""Tells from a few messages whether a force is a thousand times too large or too small.

The sensor checks need minutes of data, and something to compare with. Whoever wires up a controller has neither.
"""

import math

import numpy as np

from shm_daemon.ingest.samples import Floats, Samples
from shm_daemon.monitor.sensors.scale import SPEED, Scale
from shm_daemon.monitor.stream.jumps import UnalignedReadings
from shm_daemon.monitor.wording import quantity

_SOUND_SECONDS = 60.0  # A force that had a sound size so recently is only passing through zero, or idling.


class ForceUnit:
    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self.by_position = False  # Whether its sources give a position for the motion.
        self._sound = -math.inf
        self._turns = False
        self._position = math.nan
        self._typical = self._peak = 0.0
        self._is_small = False

    def look(self, content: Samples | UnalignedReadings, time: float) -> None:
        if isinstance(content, Samples):
            self._motion(content.motion, is_position=content.is_position)
            self._force(content.force, time)
            return
        if "motion" in content.readings:
            self._motion(content.readings["motion"].values, is_position=self.by_position)
        if "force" in content.readings:
            self._force(content.readings["force"].values, time)

    def doubt(self) -> str | None:
        signal = self._scale.force
        if self._typical > self._scale.breaking:
            size, smaller = quantity(self._typical, signal.unit), quantity(self._typical / 1e3, signal.unit)
            return (
                f"The {signal.name} is about {size}, which would break the part. Its unit may be wrong: "
                f"{'N sent as kN' if signal.unit == 'N' else 'a factor of 1,000'} would make it {smaller}."
            )
        if self._is_small:
            return (
                f"The force is at most {signal.show(self._peak)} while the screw turns. Unless it runs free, the unit "
                f"is wrong: kN sent as N would make it {signal.show(1e3 * self._peak)}."
            )
        return None

    def _motion(self, values: Floats, *, is_position: bool) -> None:
        if not len(values := values[np.isfinite(values)]):
            return
        least, most = float(values.min()), float(values.max())
        if is_position:  # in revolutions
            self._turns, self._position = most - least > 1 or abs(most - self._position) > 1, most
        else:
            self._turns = max(most, -least) > SPEED.quiet

    def _force(self, values: Floats, time: float) -> None:
        if not len(sizes := np.sort(np.abs(values[np.isfinite(values)]))):
            return
        self._typical, peak = sizes.item(len(sizes) // 2), sizes.item(-1)
        if 1e3 * peak > self._scale.rating:
            self._sound, self._is_small = time, False
        elif self._turns and peak and time - self._sound > _SOUND_SECONDS:
            self._peak, self._is_small = max(peak, self._peak * self._is_small), True
