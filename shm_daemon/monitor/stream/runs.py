"""Joins batches that follow one another exactly. Counting a block costs about the same whatever its length."""

from itertools import groupby

import msgspec
import numpy as np

from shm_daemon.ingest.batch_form import BatchForm
from shm_daemon.ingest.payload import stamps_from
from shm_daemon.ingest.samples import Floats, Samples
from shm_daemon.ingest.stamps import SECOND

_MOST_SAMPLES = 10_000
_MOST_SECONDS = 30.0


class PackedBatch(msgspec.Struct, frozen=True, gc=False):
    """A batch that is not yet decoded. One without a form is, and has its signals as float64 in their order."""

    form: BatchForm | None
    values: bytes

    @classmethod
    def of(cls, samples: Samples) -> "PackedBatch":
        return cls(None, _signals(samples).tobytes())


def _signals(samples: Samples) -> Floats:
    return np.array([samples.force, samples.motion, *samples.signals.values()])


class BatchRun:
    """Batches with one sample rate and the same signals, of which each starts just where the one before it ends."""

    __slots__ = ("_batches", "_count", "_names", "_step", "end", "lengths", "start")

    def __init__(self, start: int, like: Samples) -> None:
        self.start = self.end = start
        self._step, self._names, self._count = like.step, tuple(like.signals), 0
        self._batches: list[PackedBatch] = []
        self.lengths: list[int] = []  # the number of samples in each batch

    def takes(self, batch: PackedBatch, like: Samples, start: int) -> bool:
        """Add it, if it goes on with the run. `like` has its length, its rate and its signals."""
        length = len(like.force)
        count = self._count + length
        alike = like.step == self._step and tuple(like.signals) == self._names and not like.is_position
        if not (alike and start == self.end and count <= _MOST_SAMPLES and 0 < count * self._step <= _MOST_SECONDS):
            return False
        self._batches.append(batch)
        self.lengths.append(length)
        self._count, self.end = count, self.start + round(count * self._step * SECOND)
        return True

    def joined(self) -> Samples:
        only = self._batches[0].form
        if only and all(batch.form is only for batch in self._batches):
            return only.unpack([batch.values for batch in self._batches], self.start)
        parts: list[Floats] = []
        for form, batches in groupby(self._batches, key=lambda batch: batch.form):
            packed = [batch.values for batch in batches]
            if form:
                parts.append(_signals(form.unpack(packed, self.start)))
            else:
                parts += [np.frombuffer(one).reshape(2 + len(self._names), -1) for one in packed]
        force, motion, *optional = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        stamps = stamps_from(self.start, self._count, 1 / self._step)
        return Samples(stamps, self._step, force, motion, False, dict(zip(self._names, optional, strict=True)))
