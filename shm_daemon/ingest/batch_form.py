"""Reads batches that are all alike in two steps: each to bare numbers, and many of those to samples at once."""

import math
import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np

from shm_daemon.ingest import payload as payloads
from shm_daemon.ingest.payload import DTYPES, UNPARSABLE, Parsed, parse_stamp
from shm_daemon.ingest.samples import Floats, RefusalError, Samples

Decoder = Callable[[bytes | Parsed], Samples]


class _Layout(NamedTuple):
    packed: bool
    dtype: str | None
    series: tuple[tuple[str, type], ...]  # Each key has a list, raw bytes as an array, or one number for all samples.


class BatchForm:
    """The series, the rate and the length that a topic's messages keep to. Units are left to the topic's decoder."""

    def __init__(self, layout: _Layout, rate: float, count: int, decode: Decoder) -> None:
        self._keys, self._dtype = [key for key, _ in layout.series], layout.dtype
        self._rate, self._count, self._decode = rate, count, decode
        types = {key: self._type_of(kind) for key, kind in layout.series}
        self._parse = payloads.strict_parser(types, packed=layout.packed)
        self._fields = attrgetter("time", "sample_rate_hz", "dtype", *self._keys)
        self._pack = struct.Struct(f"{count}d").pack
        self.example = self._samples(np.zeros((len(self._keys), count)))

    def pack(self, payload: bytes) -> tuple[int, bytes] | None:
        """Its first stamp, and its series one after the other as float64. None if it is not of this form."""
        try:
            time, rate, dtype, *series = self._fields(self._parse(payload))
            start = parse_stamp(time)
        except (RefusalError, *UNPARSABLE):
            return None
        if rate != self._rate or dtype != self._dtype:
            return None
        packed = b""
        for one in series:
            packed += self._pack(*one) if type(one) is list else self._bytes_of(one)
        return start, packed

    def unpack(self, batches: Sequence[bytes], start: int) -> Samples:
        """They follow one another."""
        values = np.frombuffer(b"".join(batches)).reshape(len(batches), len(self._keys), self._count)
        return self._samples(values.swapaxes(0, 1).reshape(len(self._keys), -1), start)

    def units(self) -> list[Samples]:
        """For each series, what a 1 in it stands for. The other signals are NaN."""
        return [self._samples(np.where(row, 1.0, math.nan)) for row in np.eye(len(self._keys))[:, :, None]]

    def _type_of(self, kind: type) -> Any:
        if kind is float:
            return float
        sequence, length = (list[float], 1) if kind is list else (bytes, DTYPES[self._dtype or ""].itemsize)
        return Annotated[sequence, msgspec.Meta(min_length=length * self._count, max_length=length * self._count)]

    def _bytes_of(self, values: float | bytes) -> bytes:
        if isinstance(values, float):
            return struct.pack("d", values) * self._count
        return payloads.unpack_series("", values, self._dtype).tobytes()

    def _samples(self, series: Floats, start: int = 0) -> Samples:
        rows = {key: series[row] for row, key in enumerate(self._keys)}
        return self._decode(payloads.as_parsed(start, self._rate, rows))


def form_of(payload: bytes, count: int, decode: Decoder) -> BatchForm | None:
    """Of a message that `decode` has read as so many samples at a rate. None if one of its series is null."""
    message, given = payloads.parse_message(payload)
    if any(values is None for values in given.values()):
        return None
    series = tuple((key, type(values)) for key, values in given.items())
    return _shared(_Layout(payloads.is_packed(payload), message.dtype, series), message.sample_rate_hz, count, decode)


_shared = lru_cache(maxsize=256)(BatchForm)  # A farm's topics have few, and those stay in the processor's cache.
