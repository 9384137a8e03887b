"""InfluxDB's line protocol, for points whose fields are all floats."""

import math
import re
from functools import lru_cache

from shm_daemon.monitor.journal import Point


@lru_cache(maxsize=65_536)
def _series(measurement: str, tags: tuple[tuple[str, str], ...]) -> str:
    # Ids hold no backslash and no line break: the configuration refuses them.
    return ",".join([measurement, *(name + "=" + re.sub(r"([,= ])", r"\\\1", value) for name, value in tags)])


def format_line(series: str, fields: dict[str, float], time: int) -> str:
    text = ",".join([f"{name}={value!r}" for name, value in fields.items() if math.isfinite(value)])
    return f"{series} {text} {time}"


def format_point(point: Point) -> str:
    return format_line(_series(point.measurement, point.tags), point.fields, point.time)


def parse_line(line: str) -> tuple[str, dict[str, float], int]:
    """The inverse of `format_line`."""
    series, fields, time = line.rsplit(" ", 2)
    pairs = (field.split("=") for field in fields.split(","))
    return series, {name: float(value) for name, value in pairs}, int(time)
