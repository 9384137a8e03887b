"""What a record gives: a run of rows, and the samples that they make."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shm_daemon.ingest.files.columns import Found
from shm_daemon.ingest.samples import Floats, Mask, Samples, Stamps


class Rows(NamedTuple):
    stamps: Stamps
    step: float  # seconds if a sample rate was given, else 0
    signals: dict[str, Floats]  # in SI; NaN where missing
    found: Mapping[str, Found]
    end: int | None = None  # Of rows that were aligned. Each holds until the next, and the last until this.


@dataclass(slots=True)
class AlignedSamples(Samples):
    """Their durations are settled. Two signals' stamps together have no usual step, by which to tell a gap."""

    end: int = 0

    def select(self, index: slice | Mask | NDArray[np.intp]) -> Samples:
        assert isinstance(index, slice)
        part, stop = Samples.select(self, index), index.indices(len(self))[1]
        assert isinstance(part, AlignedSamples)
        return replace(part, end=self.stamps.item(stop)) if stop < len(self) else part
