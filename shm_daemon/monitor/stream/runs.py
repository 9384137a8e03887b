"""Joins batches that follow one another exactly. Counting a block costs about the same whatever its length."""

import numpy as np

from shm_daemon.ingest.payload import stamps_from
from shm_daemon.ingest.samples import Floats, Samples
from shm_daemon.ingest.stamps import SECOND

_MOST_SAMPLES = 10_000
_MOST_SECONDS = 30.0


class BatchRun:
    """Batches with one sample rate and the same signals, of which each starts just where the one before it ends."""

    __slots__ = ("_batches", "_count", "_names", "_step", "end", "start")

    def __init__(self, start: int, like: Samples) -> None:
        self.start = self.end = start
        self._step, self._names, self._count = like.step, tuple(like.signals), 0
        self._batches: list[tuple[Floats, ...]] = []  # Their stamps would take a third of the memory.

    def continues_with(self, samples: Samples) -> bool:
        count = self._count + len(samples.force)
        alike = samples.step == self._step and tuple(samples.signals) == self._names and not samples.is_position
        fits = count <= _MOST_SAMPLES and 0 < count * self._step <= _MOST_SECONDS
        return alike and fits and samples.stamps.item(0) == self.end

    def add(self, samples: Samples) -> None:
        self._batches.append((samples.force, samples.motion, *samples.signals.values()))
        self._count += len(samples.force)
        self.end = self.start + round(self._count * self._step * SECOND)

    def joined(self) -> Samples:
        force, motion, *optional = map(np.concatenate, zip(*self._batches, strict=True))
        stamps = stamps_from(self.start, self._count, 1 / self._step)
        return Samples(stamps, self._step, force, motion, False, dict(zip(self._names, optional, strict=True)))

    def lengths(self) -> list[int]:
        """The number of samples in each batch."""
        return [len(batch[0]) for batch in self._batches]
