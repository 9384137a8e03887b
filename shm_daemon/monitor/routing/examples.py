"""A message that a feed would read, with mild values, for whoever writes the publisher."""

import json
import re
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from shm_daemon.config import units
from shm_daemon.config.settings import WecSettings
from shm_daemon.config.signals import OPTIONAL
from shm_daemon.config.sources import DIMENSIONS, Quality, SourceSettings, TimeField
from shm_daemon.ingest.documents import parse_document
from shm_daemon.ingest.mapping import Mapper, Scale, convert
from shm_daemon.ingest.samples import RefusalError
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.routing.connection_status import Example
from shm_daemon.monitor.routing.feeds import Feed

_TEMPERATURE = 20.0
_SHARE = 0.1  # of a limit or a rating


def example(feed: Feed, wec: WecSettings, time: int) -> Example | None:
    """None where a message cannot be written as text."""
    component, source, seconds = feed.destination.component, feed.source, time // SECOND
    values = _mild_values(wec, component)
    scale = Scale(wec.ball_screw.lead if wec.ball_screw else 1.0, len(wec.screws) if component == "pto" else 1)
    if source is None:
        message = {"time": seconds, "sample_rate_hz": 10, **_own_fields(wec, component, values, scale.screws)}
        return Example(feed.topic, json.dumps(message))
    if source.format not in ("json", "influx"):
        return None
    try:
        payload = _mapped(source, scale, values, seconds)
        is_read = Mapper(source, scale).read(parse_document(payload.encode(), source.format), time)
    except (RefusalError, TypeError, KeyError, ZeroDivisionError):  # Its paths may contradict each other.
        return None
    return Example(re.sub(r"[+#]", "example", source.topic), payload) if is_read else None


def _mild_values(wec: WecSettings, component: str) -> dict[str, float]:
    """In SI, by signal: the main ones, and those that have a limit."""
    for channel in wec.channel:
        if component == f"channel/{channel.id}":
            least, most = channel.load(channel.limits.minimum_load), channel.load(channel.limits.maximum_load)
            middle = (least + most) / 2 if least is not None and most is not None else None
            return {"value": middle or (most and most / 2) or (least and least + abs(least)) or channel.to_si}
    limits = wec.screw.limits
    force = _SHARE * (limits.tensile_force or wec.screw.dynamic_load_rating)
    values = {"force": force, "speed": 1.0, "position": 1.0}
    for signal in OPTIONAL:
        if sizes := [size for limit in signal.limits if (size := getattr(limits, limit.kind)) is not None]:
            values[signal.name] = _TEMPERATURE if signal.dimension is units.TEMPERATURE else _SHARE * min(sizes)
    return values


def _rounded(value: float) -> float:
    value = float(f"{value:.6g}")
    return int(value) if value.is_integer() else value


def _own_fields(wec: WecSettings, component: str, values: dict[str, float], screws: int) -> dict[str, Any]:
    if "value" in values:
        to_si = next(channel.to_si for channel in wec.channel if component == f"channel/{channel.id}")
        return {"values": [_rounded(values["value"] / to_si)] * 2}
    fields: dict[str, Any] = {"force_kn": [_rounded(screws * values["force"] / 1e3)] * 2, "speed_rpm": [60, 60]}
    for signal in OPTIONAL:
        if signal.name in values:
            key, factor = list(signal.keys.items())[-1]
            fields[key] = _rounded(values[signal.name] / factor)
    return fields


def _mapped(source: SourceSettings, scale: Scale, values: dict[str, float], seconds: int) -> str:
    rows: dict[str, dict[str, Any]] = {}  # Values by path, for each condition that picks a row.
    for name, field in source.signals.items():
        row = rows.setdefault(repr(field.where), {**source.where, **field.where})
        if source.time and source.time.path:
            row[source.time.path] = _stamp(source.time, seconds)
        if quality := field.quality or source.quality:
            row[quality.path] = _good_flag(quality)
        at_zero, at_one = convert(name, source, scale, np.array([0.0, 1.0]))[1].tolist()
        value = values.get(name, _TEMPERATURE if units.TEMPERATURE in DIMENSIONS[name] else 1.0)
        raw = _rounded((value - at_zero) / (at_one - at_zero))
        row[field.path] = [raw, raw] if source.sample_rate and source.format == "json" else raw
    documents = [_nested(row) for row in rows.values()]
    if source.format == "influx":
        return "\n".join(_line(document, seconds) for document in documents)
    if source.rows:
        return json.dumps(_nested({source.rows: documents}))
    return json.dumps(documents if len(documents) > 1 else documents[0])


def _stamp(time: TimeField, seconds: int) -> int | str:
    if "%" in time.format:
        return datetime.fromtimestamp(seconds, ZoneInfo(time.zone) if time.zone else UTC).strftime(time.format)
    return seconds * round(1 / (units.FILE_TIME.factor(time.format) or 1.0))


def _good_flag(quality: Quality) -> Any:
    return quality.good[0] if quality.good else next(flag for flag in ("good", 0, 1) if flag not in quality.bad)


def _nested(values: dict[str, Any]) -> Any:
    """The document that has these values at these paths."""
    if "" in values:
        return values[""]
    inner: dict[str, dict[str, Any]] = {}
    for path, value in values.items():
        head, _, rest = path.partition(".")
        inner.setdefault(head, {})[rest] = value
    document = {head: _nested(rest) for head, rest in inner.items()}
    if all(head.isdecimal() and int(head) < 100 for head in document):
        return [document.get(str(index)) for index in range(max(map(int, document)) + 1)]
    return document


def _line(document: dict[str, Any], seconds: int) -> str:
    def escaped(text: object) -> str:
        return re.sub(r"(?=[ ,=])", r"\\", str(text))

    tags = "".join(f",{escaped(key)}={escaped(value)}" for key, value in document.get("tags", {}).items())
    fields = ",".join(f"{escaped(key)}={json.dumps(value)}" for key, value in document["fields"].items())
    return f"{escaped(document.get('name', 'example'))}{tags} {fields} {document.get('timestamp', seconds * SECOND)}"
