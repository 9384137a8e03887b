"""How a screw's wear divides: by signed force, which is its load spectrum, and by place along the shaft."""

from collections.abc import Callable, Iterable

import numpy as np

from shm_daemon.fatigue import load_classes
from shm_daemon.fatigue.kernels import START
from shm_daemon.fatigue.load_classes import FORCE_ROWS, SHAFT_ROWS, Rows
from shm_daemon.ingest.samples import Floats, Stamps
from shm_daemon.monitor.journal import StoredRecord
from shm_daemon.monitor.stream.block import Block, Piece

_ROW_BYTES = 12
_NO_POSITION = np.empty(0)
_SUMMED_AT_ONCE = 1000


def rows_of(packed: bytes) -> Rows:
    return np.frombuffer(packed, "<f4").reshape(-1, 3)


def _sorted(packed: bytes, sort: Callable[[Rows], Rows], most: int = 0) -> bytes:
    return sort(rows_of(packed)).tobytes() if len(packed) > most * _ROW_BYTES else packed


def _times(packed: bytes, *factors: float) -> bytes:
    return (rows_of(packed) * factors).astype("<f4").tobytes()


class Loads(StoredRecord, frozen=True):  # type: ignore[misc]
    """Rows of `fatigue.load_classes`, as little-endian float32."""

    by_force: bytes = b""
    along_shaft: bytes = b""
    from_position: bool = False  # The speed was taken from the position, so a wrong scale is that of both.

    def plus(self, other: "Loads") -> "Loads":
        """It sorts the rows only once there are too many, since this runs for every message."""
        return Loads(
            _sorted(self.by_force + other.by_force, load_classes.sort_by_force, FORCE_ROWS),
            _sorted(self.along_shaft + other.along_shaft, load_classes.sort_along_shaft, SHAFT_ROWS),
            self.from_position or other.from_position,
        )

    def share(self, share: float) -> "Loads":
        return Loads(_times(self.by_force, 1, share, share), _times(self.along_shaft, 1, 1, share), self.from_position)

    def corrected(self, force: float, speed: float, exponent: float) -> "Loads":
        """With these factors on what was measured."""
        stretch = speed if self.from_position else 1.0
        along_shaft = _times(self.along_shaft, stretch, stretch, speed * force**exponent)
        return Loads(_times(self.by_force, force, speed, 1), along_shaft, self.from_position)


def joined(parts: Iterable[Loads]) -> Loads:
    """With each class in one row."""
    parts = list(parts)
    return Loads(
        _sorted(b"".join([part.by_force for part in parts]), load_classes.sort_by_force),
        _sorted(b"".join([part.along_shaft for part in parts]), load_classes.sort_along_shaft),
        any(part.from_position for part in parts),
    )


class LoadSum:
    """Of any number of parts. Added one by one, late ones would be lost in the rounding of float32."""

    def __init__(self) -> None:
        self._parts: list[Loads] = []

    def add(self, loads: Loads) -> None:
        self._parts.append(loads)
        if len(self._parts) > _SUMMED_AT_ONCE:
            self._parts = [self.total()]

    def total(self) -> Loads:
        return joined(self._parts)


def loads_by_row(
    block: Block, piece: Piece, speed: Floats, position: Floats | None, times: Stamps, screening: Floats
) -> list[Loads]:
    """For each row that `kernels.summarise` gave for this piece. `speed` and `position` are the whole block's."""
    cuts = np.searchsorted(block.edges, times[1:, START]).tolist() if len(times) > 1 else []
    signals = (block.edges, block.force, speed, _NO_POSITION if position is None else position, block.step)
    found = []
    for low, high in zip([piece.low, *cuts], [*cuts, piece.high][: len(times)], strict=False):
        by_force, along_shaft = load_classes.classify(*signals, piece.start, piece.end, low, high, screening)
        found.append(Loads(by_force.tobytes(), along_shaft.tobytes(), block.is_position))
    return found
