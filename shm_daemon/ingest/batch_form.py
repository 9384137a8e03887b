"""Reads batches that are all alike in two steps: each to bare numbers, and many of those to samples at once."""

import math
import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import msgspec
import numpy as np

from shm_daemon.ingest.payload import parse_message, parse_stamp
from shm_daemon.ingest.samples import Floats, RefusalError, Samples

Decoder = Callable[[bytes], Samples]


class _Series(NamedTuple):
    keys: tuple[str, ...]
    types: tuple[type, ...]  # A list, raw bytes as an array, or one number for all samples.


class BatchForm:
    """The series, the rate and the length that a topic's messages keep to. Units are left to the topic's decoder."""

    def __init__(self, series: _Series, rate: float, count: int, decode: Decoder) -> None:
        self._keys, self._types = series
        self._rate, self._count, self._decode = rate, count, decode
        self._pack = struct.Struct(f"<{count}d").pack
        self.example = self._samples(np.zeros((len(self._keys), count)))

    def pack(self, payload: bytes) -> tuple[int, bytes] | None:
        """Its first stamp, and its series one after the other as float64. None if it is not of this form."""
        try:
            message, given = parse_message(payload)
            values, pack = given.values(), self._pack
            if tuple(given) != self._keys or tuple(map(type, values)) != self._types:
                return None
            if message.sample_rate_hz != self._rate or type(message.time) is list:
                return None
            packed = [pack(*one) if type(one) is list else self._bytes_of(one) for one in values]
            return parse_stamp(message.time), b"".join(packed)
        except (RefusalError, struct.error):  # A value is missing, or a series has another length.
            return None

    def unpack(self, batches: Sequence[bytes]) -> Samples:
        """They follow one another from the time zero."""
        values = np.frombuffer(b"".join(batches), "<f8").reshape(len(batches), len(self._keys), self._count)
        return self._samples(values.swapaxes(0, 1))

    def units(self) -> list[Samples]:
        """For each series, what a 1 in it stands for. The other signals are NaN."""
        return [self._samples(np.where(row, 1.0, math.nan)) for row in np.eye(len(self._keys))[:, :, None]]

    def _bytes_of(self, values: float | Floats) -> bytes:
        if isinstance(values, float):
            return struct.pack("<d", values) * self._count
        if len(values) != self._count:
            raise struct.error
        return values.astype("<f8", copy=False).tobytes()

    def _samples(self, series: Floats) -> Samples:
        message = {key: values.tobytes() for key, values in zip(self._keys, series, strict=True)}
        return self._decode(
            msgspec.msgpack.encode(message | {"time": 0, "sample_rate_hz": self._rate, "dtype": "float64"})
        )


def form_of(payload: bytes, count: int, decode: Decoder) -> BatchForm | None:
    """Of a message that `decode` has read as so many samples at a rate. None if one of its series is null."""
    message, given = parse_message(payload)
    if any(values is None or np.size(values) not in (1, count) for values in given.values()):
        return None
    return _shared(_Series(tuple(given), tuple(map(type, given.values()))), message.sample_rate_hz, count, decode)


_shared = lru_cache(maxsize=256)(BatchForm)  # A farm's topics have few, and those stay in the processor's cache.
