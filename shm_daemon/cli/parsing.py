"""Flags whose values carry a unit or a date."""

import re

from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.ingest import stamps


def parse_quantity(flag: str, text: str, dimension: units.Dimension) -> float:
    try:
        value = dimension.parse(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}.") from None
    if value <= 0:
        raise InputError(f"{flag}: {text!r} must be more than zero.")
    return value


def parse_duration(flag: str, text: str) -> float:
    """A bare number is seconds."""
    return parse_quantity(flag, f"{text} s" if re.fullmatch(r"[-\d.]+", text) else text, units.DURATION)


def parse_time(flag: str, text: str) -> int:
    try:
        return stamps.from_epoch(float(text)) if re.fullmatch(r"\d+(\.\d+)?", text) else stamps.from_iso(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}.") from None
