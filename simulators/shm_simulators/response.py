"""What a simulated power take-off reports."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from shm_simulators.sea import SeaState

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Response:
    """Arrays have a row for each screw and a column for each sample."""

    force: Floats  # N
    speed: Floats | None  # rev/s, one row for all screws. A mooring line has none, and one row of force.
    signals: Mapping[str, Floats] = field(default_factory=dict)  # by their key in a message
    sea: SeaState | None = None
    decimals: int = 2  # that a sensor would report of N and rpm
    speeds: Floats | None = None  # What each screw's sensor reports, if that is not `speed`.
    silent: Container[int] = ()  # the rows that publish nothing
    in_service: bool = True
    position: Floats | None = None  # m, one row for all screws

    def speed_of(self, row: int) -> Floats:
        assert self.speed is not None
        return self.speed if self.speeds is None else self.speeds[row]


class Model(Protocol):
    sample_rate: float

    def advance(self, samples: int) -> Response: ...
