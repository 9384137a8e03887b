"""Decodes the JSON sample message."""

import math
from functools import lru_cache
from typing import Annotated, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from shm_daemon.ingest import stamps
from shm_daemon.ingest.samples import Floats, RefusalError, Samples, Stamps

Model = TypeVar("Model", bound=BaseModel)

Stamp = int | float | str
Series = Annotated[
    Annotated[list[float | None], Field(fail_fast=True)] | float | None, Field(union_mode="left_to_right")
]

_FORCES = {"force_n": 1.0, "force_kn": 1e3}
# The divisors that give rev/s. None stands for the lead.
_MOTIONS = {"speed_rpm": 60.0, "speed_rps": 1.0, "speed_rad_s": math.tau, "axial_speed_m_s": None, "position_m": None}
OPTIONAL_SIGNALS = {
    "temperature_c": ("temperature", 1.0),
    "radial_force_n": ("radial_force", 1.0),
    "radial_force_kn": ("radial_force", 1e3),
    "bending_moment_nm": ("bending_moment", 1.0),
    "bending_moment_knm": ("bending_moment", 1e3),
    "vibration_rms_m_s2": ("vibration", 1.0),
    "current_a": ("current", 1.0),
    "power_w": ("power", 1.0),
    "power_kw": ("power", 1e3),
}
SHARED_SIGNALS = ("current", "power")  # A PTO gives their totals, as it does that of the force.


class _Message(BaseModel):
    model_config = ConfigDict(strict=True)  # Otherwise true and "12" would pass for numbers.

    time: Stamp | Annotated[list[Stamp], Field(fail_fast=True)]
    sample_rate_hz: Annotated[float, Field(ge=1e-4, le=1e6)] | None = None
    force_n: Series = None
    force_kn: Series = None
    speed_rpm: Series = None
    speed_rps: Series = None
    speed_rad_s: Series = None
    axial_speed_m_s: Series = None
    position_m: Series = None
    temperature_c: Series = None
    radial_force_n: Series = None
    radial_force_kn: Series = None
    bending_moment_nm: Series = None
    bending_moment_knm: Series = None
    vibration_rms_m_s2: Series = None
    current_a: Series = None
    power_w: Series = None
    power_kw: Series = None


def parse_json(model: type[Model], payload: bytes) -> Model:
    """The parser stops at 200 levels of nesting, and takes NaN and Infinity as Python writes them."""
    try:
        return model.model_validate_json(payload)
    except ValidationError as failure:
        errors = failure.errors(include_input=False, include_url=False)
    error = max(errors, key=lambda found: len(found["loc"]))  # Of a union's errors, the one that got furthest.
    if not error["loc"]:
        raise RefusalError("malformed", f"not a JSON object: {error['msg']}")
    if error["type"] == "missing":
        raise RefusalError("missing_field", f"{error['loc'][0]} is missing")
    index = "".join(f"[{part}]" for part in error["loc"] if isinstance(part, int))
    raise RefusalError("bad_value", f"{error['loc'][0]}{index}: {error['msg'].replace('array', 'number or array')}")


def parse_stamp(stamp: Stamp) -> int:
    try:
        if isinstance(stamp, str):
            return stamps.from_iso(stamp)
        if isinstance(stamp, float) and not math.isfinite(stamp):
            raise ValueError(f"{stamp} is not a time")
    except ValueError as error:
        raise RefusalError("bad_time", f"time: {error}") from None
    return stamps.from_epoch(stamp)


def decode_samples(payload: bytes, lead: float, screws: int = 1) -> Samples:
    """One screw's samples, from a message whose force is shared by `screws` screws of this lead."""
    message = parse_json(_Message, payload)
    force_key = _one_of(message, list(_FORCES))
    motion_key = _one_of(message, list(_MOTIONS))
    series = (getattr(message, key) for key in ("time", force_key, motion_key, *OPTIONAL_SIGNALS))
    count = next((len(values) for values in series if isinstance(values, list)), 1)
    if count == 0:
        raise RefusalError("bad_value", "the arrays hold no samples")
    times, step = _times(message, count)
    with np.errstate(over="ignore"):
        signals = {
            name: _series(message, key, count) * (factor / screws if name in SHARED_SIGNALS else factor)
            for key, (name, factor) in OPTIONAL_SIGNALS.items()
            if getattr(message, key) is not None
        }
        force = _series(message, force_key, count) * _FORCES[force_key] / screws
        motion = _series(message, motion_key, count) / (_MOTIONS[motion_key] or lead)
    return Samples(times, step, force, motion, motion_key == "position_m", signals)


def _one_of(message: _Message, keys: list[str]) -> str:
    given = [key for key in keys if getattr(message, key) is not None]
    if len(given) > 1 and given[-1] == "position_m":
        given.pop()  # A measured speed is better than a differentiated one.
    if len(given) > 1:
        raise RefusalError("ambiguous", f"both {given[0]} and {given[1]} are given. Send one")
    given = given or [key for key in keys if key in message.model_fields_set]  # null is a missing sample.
    if not given:
        raise RefusalError("missing_field", f"one of {', '.join(keys)} is needed")
    return given[0]


def _series(message: _Message, key: str, count: int) -> Floats:
    values = getattr(message, key)
    if not isinstance(values, list):
        return np.full(count, math.nan if values is None else values)
    if len(values) != count:
        raise RefusalError("length_mismatch", f"{key} has {len(values)} values for {count} samples")
    return np.array(values, dtype=np.float64)


def _times(message: _Message, count: int) -> tuple[Stamps, float]:
    if isinstance(message.time, list):
        return np.array([parse_stamp(stamp) for stamp in message.time], dtype=np.int64), 0.0
    start = parse_stamp(message.time)
    rate = message.sample_rate_hz
    if rate is None:
        if count > 1:
            raise RefusalError("missing_field", "arrays need sample_rate_hz, or an array of stamps as time")
        return np.array([start], dtype=np.int64), 0.0
    if count / rate > 366 * 86400:
        raise RefusalError("bad_time", f"{count} samples at {rate} Hz last over a year")
    return start + (_cached_offsets if count <= 10_000 else _offsets)(count, rate), 1 / rate


def _offsets(count: int, rate: float) -> Stamps:
    offsets: Stamps = np.rint(np.arange(count) * (stamps.SECOND / rate)).astype(np.int64)
    return offsets


_cached_offsets = lru_cache(maxsize=64)(_offsets)
