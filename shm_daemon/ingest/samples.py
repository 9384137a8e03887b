"""What every source is turned into."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Stamps = NDArray[np.int64]
Mask = NDArray[np.bool_]

Reason = Literal[
    "malformed",
    "missing_field",
    "bad_value",
    "ambiguous",
    "length_mismatch",
    "bad_time",
    "too_old",
    "in_future",
    "too_large",
    "unknown_topic",
    "no_birth",
    "internal_error",
    "breaks_link",
]
REFUSAL_REASONS: tuple[Reason, ...] = get_args(Reason)
POSITION = "position"  # Among the optional signals, that in revolutions which comes beside a measured speed.
MAX_ROWS = 100_000  # 4 MB of rows of 40 bytes, which is little for a stamp and a value
MAX_STAMPS = 400_000  # 4 MB of stamps of ten digits
KEPT_PAYLOAD_BYTES = 16_384  # of a refused message


@dataclass(slots=True)
class Samples:
    """One screw's samples in SI units. A missing value is NaN."""

    stamps: Stamps  # ns since the epoch, UTC
    step: float  # seconds per sample if a rate was given, else 0
    force: Floats  # N, tension positive
    motion: Floats  # rev/s; or revolutions, if `is_position`
    is_position: bool = False
    signals: Mapping[str, Floats] = field(default_factory=dict)  # the optional ones, by name

    def __len__(self) -> int:
        return len(self.stamps)

    def select(self, index: slice | Mask | NDArray[np.intp]) -> "Samples":
        return replace(
            self,
            stamps=self.stamps[index],
            force=self.force[index],
            motion=self.motion[index],
            signals={name: values[index] for name, values in self.signals.items()},
        )


class RefusalError(Exception):
    """A message that cannot be used."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


def check_rows(count: int, what: str, most: int = MAX_ROWS) -> None:
    """For the parts of a message that are worked through one by one, during which no limit is checked."""
    if count > most:
        raise RefusalError("too_large", f"it has more than {most:,} {what}. Send shorter batches")


def check_stamps(count: int) -> None:
    check_rows(count, "time stamps in one array", MAX_STAMPS)


def too_large(size: int) -> RefusalError:
    return RefusalError("too_large", f"{size} bytes are over mqtt.max_payload. Send shorter batches, or raise it")
