"""InfluxDB's line protocol, for points whose fields are all floats."""

import math
import re
from dataclasses import replace
from functools import lru_cache

import msgspec

from shm_daemon.monitor.journal import Changes, Point

_JSON_TO_LINE = bytes.maketrans(b":", b"=")


@lru_cache(maxsize=65_536)
def _series(measurement: str, tags: tuple[tuple[str, str], ...]) -> str:
    # Ids hold no backslash and no line break: the configuration refuses them.
    return ",".join([measurement, *(name + "=" + re.sub(r"([,= ])", r"\\\1", value) for name, value in tags)])


def format_line(series: str, fields: dict[str, float], time: int) -> str:
    if not math.isfinite(sum(fields.values())):
        fields = {name: value for name, value in fields.items() if math.isfinite(value)}
    # msgspec writes a float as exactly as repr does, in a tenth of the time.
    text = msgspec.json.encode(fields).translate(_JSON_TO_LINE, b'{}"').decode()
    return f"{series} {text} {time}"


def format_point(point: Point) -> str:
    return format_line(_series(point.measurement, point.tags), point.fields, point.time)


def with_lines(changes: Changes) -> Changes:
    """The same, with its points as lines. Those take a third of the memory, and a farm's commit has 30,000."""
    return replace(changes, points=[], lines=[*changes.lines, *map(format_point, changes.points)])


def parse_line(line: str) -> tuple[str, dict[str, float], int]:
    """The inverse of `format_line`."""
    series, fields, time = line.rsplit(" ", 2)
    pairs = (field.split("=") for field in fields.split(","))
    return series, {name: float(value) for name, value in pairs}, int(time)
