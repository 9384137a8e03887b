"""Decodes the daemon's own sample messages, in JSON or MessagePack."""

import math
import struct
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from types import NoneType
from typing import Annotated, Any, Literal, TypeVar

import msgspec
import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from shm_daemon.config.signals import FORCE, OPTIONAL, SPEED
from shm_daemon.ingest import stamps
from shm_daemon.ingest.samples import POSITION, Floats, RefusalError, Samples, Stamps, check_stamps

Model = TypeVar("Model", bound=BaseModel)
Stamp = int | float | str
Parsed = tuple[Any, dict[str, Any]]  # a message, and the series that it has

# The divisors that give rev/s, since 600 / 60 is exact and 600 * (1 / 60) need not be. None stands for the lead.
_MOTIONS = {key: 1 / factor for key, factor in SPEED.keys.items()} | {"axial_speed_m_s": None, "position_m": None}
_OPTIONAL = {key: signal for signal in OPTIONAL for key in signal.keys}
_SERIES_KEYS = (*FORCE.keys, *_MOTIONS, *_OPTIONAL, "values")
DTYPES: dict[str, np.dtype[Any]] = {"float32": np.dtype("<f4"), "float64": np.dtype("<f8")}
_MAP_MARKS = frozenset([*range(0x80, 0x90), 0xDE, 0xDF])  # No JSON text starts with one of these bytes.
UNPARSABLE = (ValueError, OverflowError, RecursionError, msgspec.DecodeError)


def _message_type(series: Any, time: Any, **required: Any) -> Any:
    fields: list[Any] = [
        ("time", time),
        ("sample_rate_hz", Annotated[float, msgspec.Meta(ge=1e-4, le=1e6)] | None, None),
        ("dtype", Literal["float32", "float64"] | None, None),
        *((key, series | msgspec.UnsetType, msgspec.UNSET) for key in _SERIES_KEYS if key not in required),
        *required.items(),
    ]
    return msgspec.defstruct("Message", fields, omit_defaults=True, kw_only=True, gc=False)


_Series, _Time = list[float | None] | float | None, Stamp | list[Stamp]
_JsonMessage = _message_type(_Series, _Time)
_from_json = msgspec.json.Decoder(_JsonMessage).decode
_from_msgpack = msgspec.msgpack.Decoder(_message_type(_Series | bytes, _Time)).decode
_json_keys = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
_msgpack_keys = msgspec.msgpack.Decoder(dict[str, msgspec.Raw]).decode


def parse_json(model: type[Model], payload: bytes) -> Model:
    try:
        return model.model_validate_json(payload)
    except ValidationError as failure:
        error = failure.errors(include_input=False, include_url=False)[0]
    if not error["loc"]:
        raise RefusalError("malformed", f"not a JSON object: {error['msg']}")
    if error["type"] == "missing":
        raise RefusalError("missing_field", f"{error['loc'][0]} is missing")
    raise RefusalError("bad_value", f"{error['loc'][0]}: {error['msg']}")


def parse_stamp(stamp: Stamp, unit: int | None = None) -> int:
    """`unit` is ns for each unit of a number. Without it, the number's size tells."""
    try:
        if isinstance(stamp, str):
            return stamps.from_iso(stamp)
        if isinstance(stamp, float) and not math.isfinite(stamp):
            raise ValueError(f"{stamp} is not a time")
    except ValueError as error:
        raise RefusalError("bad_time", f"time: {error}") from None
    return stamps.from_epoch(stamp, unit)


def decode_samples(payload: bytes | Parsed, lead: float, screws: int = 1) -> Samples:
    """One screw's samples, from a message whose force is shared by `screws` screws of this lead."""
    message, given = payload if isinstance(payload, tuple) else parse_message(payload)
    force_key, motion_key = _one_of(given, FORCE.keys), _one_of(given, _MOTIONS)
    times, step = _times(message, given)
    count, signals = len(times), {}
    force = _scaled(_series(given, force_key, count), FORCE.keys[force_key], screws)
    motion = _scaled(_series(given, motion_key, count), 1.0, _MOTIONS[motion_key] or lead)
    for key in given.keys() & _OPTIONAL.keys() if len(given) > 2 else ():
        signal = _OPTIONAL[key]
        if given[key] is not None:
            signals[signal.name] = _scaled(_series(given, key, count), signal.keys[key], screws if signal.shared else 1)
    if motion_key != "position_m" and given.get("position_m") is not None:
        with suppress(RefusalError):  # The count does not need it.
            signals[POSITION] = _scaled(_series(given, "position_m", count), 1.0, lead)
    return Samples(times, step, force, motion, motion_key == "position_m", signals)


def decode_values(payload: bytes | Parsed, to_si: float) -> Samples:
    """A channel's samples. They take the place of a screw's force, and have no motion."""
    message, given = payload if isinstance(payload, tuple) else parse_message(payload)
    key = _one_of(given, {"values": None})
    times, step = _times(message, given)
    return Samples(times, step, _scaled(_series(given, key, len(times)), to_si, 1.0), np.zeros(len(times)))


def keys_of(payload: bytes) -> list[str]:
    """All keys of a message, known or not. It has none if it cannot be parsed."""
    try:
        try:
            return list((_msgpack_keys if is_packed(payload) else _json_keys)(payload))
        except (msgspec.DecodeError, RecursionError):
            document = from_json(payload, cache_strings=False)
    except ValueError:
        return []
    return list(document) if isinstance(document, dict) else []


def as_parsed(start: int, rate: float, series: dict[str, Floats]) -> Parsed:
    return _JsonMessage(time=start, sample_rate_hz=rate), series


def is_packed(payload: bytes) -> bool:
    """Whether it is MessagePack."""
    return bool(payload) and payload[0] in _MAP_MARKS


def strict_parser(series: Mapping[str, Any], *, packed: bool) -> Callable[[bytes], Any]:
    """For messages with one stamp and just these series, of these types. It raises one of UNPARSABLE for others."""
    kind = _message_type(NoneType, Stamp, **series)
    return (msgspec.msgpack.Decoder(kind) if packed else msgspec.json.Decoder(kind)).decode


def parse_message(payload: bytes) -> Parsed:
    packed = is_packed(payload)
    try:
        try:
            message = _from_msgpack(payload) if packed else _from_json(payload)
        except (msgspec.DecodeError, RecursionError):
            if packed:
                raise
            # This slower parser takes NaN and Infinity as Python writes them, and stops at 200 levels of nesting.
            message = msgspec.convert(from_json(payload, cache_strings=False), _JsonMessage)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$.")
        if place:
            raise RefusalError("bad_value", f"{place[:-1]}: {problem[:200]}") from None
        raise RefusalError("missing_field" if "missing" in problem else "malformed", problem) from None
    except UNPARSABLE as error:
        raise RefusalError("malformed", f"not {'MessagePack' if packed else 'JSON'}: {str(error)[:200]}") from None
    values = msgspec.structs.astuple(message)[3:]
    given = {key: value for key, value in zip(_SERIES_KEYS, values, strict=True) if value is not msgspec.UNSET}
    for key, value in given.items() if packed else ():
        if type(value) is bytes:
            given[key] = unpack_series(key, value, message.dtype)
    return message, given


@np.errstate(invalid="ignore")
def unpack_series(key: str, content: bytes, dtype: str | None) -> Floats:
    if dtype is None:
        raise RefusalError("missing_field", f'{key} is raw bytes, so dtype is needed: "float32" or "float64"')
    if len(content) % DTYPES[dtype].itemsize:
        raise RefusalError("length_mismatch", f"the {len(content)} bytes of {key} are no whole number of {dtype}")
    return np.frombuffer(content, DTYPES[dtype]).astype(np.float64)


def _one_of(given: dict[str, Any], keys: Mapping[str, object]) -> str:
    present = [key for key in given if key in keys]
    if len(present) == 1:
        return present[0]
    present = [key for key in present if given[key] is not None] or present[:1]  # null is a missing sample.
    if len(present) > 1 and present[-1] == "position_m":
        present.pop()  # A measured speed is better than a differentiated one.
    if len(present) > 1:
        raise RefusalError("ambiguous", f"both {present[0]} and {present[1]} are given. Send one")
    if not present:
        raise RefusalError("missing_field", f"{'one of ' * (len(keys) > 1)}{', '.join(keys)} is needed")
    return present[0]


def _series(given: dict[str, Any], key: str, count: int) -> Floats:
    values = given[key]
    if values is None or type(values) is float:
        return np.full(count, math.nan if values is None else values)
    if len(values) != count:
        raise RefusalError("length_mismatch", f"{key} has {len(values)} values for {count} samples")
    if type(values) is list:
        try:
            return np.frombuffer(struct.pack(f"{count}d", *values))  # Twice as fast as np.array.
        except struct.error:
            pass  # A value is missing.
    return np.asarray(values, dtype=np.float64)


def _scaled(values: Floats, factor: float, divisor: float) -> Floats:
    if factor == 1 and divisor >= 1:
        return values if divisor == 1 else values / divisor
    with np.errstate(over="ignore"):
        return values * factor / divisor


def _times(message: Any, given: dict[str, Any]) -> tuple[Stamps, float]:
    count = 1
    for values in (message.time, *given.values()):
        if type(values) is list or type(values) is np.ndarray:
            count = len(values)
            break
    if count == 0:
        raise RefusalError("bad_value", "the arrays hold no samples")
    if isinstance(message.time, list):
        check_stamps(count)
        return np.array([parse_stamp(stamp) for stamp in message.time], dtype=np.int64), 0.0
    start, rate = parse_stamp(message.time), message.sample_rate_hz
    if rate is None:
        if count > 1:
            raise RefusalError("missing_field", "arrays need sample_rate_hz, or an array of stamps as time")
        return np.array([start], dtype=np.int64), 0.0
    if count / rate > 366 * 86400:
        raise RefusalError("bad_time", f"{count} samples at {rate} Hz last over a year")
    return stamps_from(start, count, rate), 1 / rate


def stamps_from(start: int, count: int, rate: float) -> Stamps:
    return (_cached_offsets if count <= 10_000 else offsets)(count, rate) + start


def offsets(count: int, rate: float) -> Stamps:
    """Of each sample from the first, in ns."""
    nanoseconds: Stamps = np.rint(np.arange(count) * (stamps.SECOND / rate)).astype(np.int64)
    return nanoseconds


_cached_offsets = lru_cache(maxsize=64)(offsets)
