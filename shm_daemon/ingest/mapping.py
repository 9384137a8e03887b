"""Reads a controller's message through a `[[source]]` table."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from shm_daemon.config import units
from shm_daemon.config.signals import SIGNALS
from shm_daemon.config.sources import DIMENSIONS, Quality, Scalar, SignalField, SourceSettings, TimeField
from shm_daemon.ingest import stamps
from shm_daemon.ingest.documents import ABSENT, lookup
from shm_daemon.ingest.payload import offsets, parse_stamp
from shm_daemon.ingest.samples import POSITION, Floats, RefusalError, Samples, Stamps, check_rows, check_stamps

T = TypeVar("T")
Rule = TypeVar("Rule")

_PLAIN_NUMBERS = {int, float, type(None)}
_LINE_TIME = TimeField(path="timestamp")
_INNER_NAMES = {"speed": "motion", "position": "motion", "value": "force"}


class Series(NamedTuple):
    stamps: Stamps
    values: Floats


Readings = dict[str, Series]  # By signal, in SI. Speed and position are "motion", and a channel's value is "force".


class Scale(NamedTuple):
    """What a source must know of its component."""

    lead: float = 1.0
    screws: int = 1  # that share the force


def _dimension(name: str, field: SignalField) -> units.Dimension:
    return next(dimension for dimension in DIMENSIONS[name] if dimension.factor(field.unit))


def factor_to_si(name: str, field: SignalField, scale: Scale) -> float:
    dimension = _dimension(name, field)
    factor = dimension.factor(field.unit) or 1.0
    if dimension in (units.AXIAL_SPEED, units.LENGTH):
        return factor / scale.lead
    return factor / scale.screws if name in SIGNALS and SIGNALS[name].shared else factor


def inner_name(signal: str, source: SourceSettings) -> str:
    return POSITION if signal == "position" and source.speed else _INNER_NAMES.get(signal, signal)


def convert(name: str, source: SourceSettings, scale: Scale, raw: Floats) -> tuple[str, Floats]:
    field = source.signals[name]
    with np.errstate(all="ignore"):
        values = field.sign * (field.scale * raw + field.offset) * factor_to_si(name, field, scale)
    if DIMENSIONS[name][0].zeros:
        values += _dimension(name, field).zero(field.unit)
    return inner_name(name, source), values


def check_rate(count: int, rate: float | None, path: str) -> None:
    if count > 1 and (rate is None or count / rate > 366 * 86400):
        raise RefusalError("missing_field", f"{path} is an array, so the source needs its sample_rate")


class _Top:
    """What a row lacks may stand once at the top of the message. It is read once, however many rows use it."""

    def __init__(self, document: Any) -> None:
        self._document = document
        self._known: dict[tuple[Any, ...], Any] = {}

    def near(self, row: Any, path: str, read: Callable[[Any, Rule], T], rule: Rule) -> T:
        if (raw := lookup(row, path)) is not ABSENT:
            return read(raw, rule)
        if (key := (path, read, id(rule))) not in self._known:
            self._known[key] = read(lookup(self._document, path), rule)
        result: T = self._known[key]
        return result


class Column:
    """One signal's readings. They stay in lists until the last row, since a call to numpy costs more than a row."""

    def __init__(self) -> None:
        self.values: list[float] = []
        self.starts: list[int] = []  # of runs at the source's sample rate
        self.lengths: list[int] = []
        self.last_starts: list[int] | None = None

    def stamps(self, rate: float | None) -> Stamps:
        starts = np.array(self.starts, dtype=np.int64)
        if len(starts) == len(self.values):
            return starts
        lengths = np.array(self.lengths)
        places = np.arange(len(self.values)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        times: Stamps = np.repeat(starts, lengths) + offsets(max(self.lengths), rate or 1.0)[places]
        return times


class Mapper:
    def __init__(self, source: SourceSettings, scale: Scale) -> None:
        self.source = source
        self._scale = scale
        self._time = source.time or _LINE_TIME
        self._zone = ZoneInfo(self._time.zone) if self._time.zone else None
        factor = units.FILE_TIME.factor(self._time.format)
        self._unit = round(factor * stamps.SECOND) if factor else None
        self._signals = source.signals
        self.has_stamps = self._time.path is not None

    def read(self, document: Any, arrival: int) -> Readings:
        """Empty if the message is for another source on the same topic."""
        source = self.source
        rows = lookup(document, source.rows or "")
        if rows is ABSENT:
            raise RefusalError("missing_field", f"{source.rows} is missing. Check the source's rows")
        many = isinstance(rows, list) and (source.rows is not None or any(isinstance(row, dict) for row in rows[:1]))
        check_rows(len(rows) if many else 1, "rows")
        top, columns, missing = _Top(document), defaultdict[str, Column](Column), None
        for row in rows if many else [rows]:
            if source.where and not _fits(source.where, row, top):
                continue
            found = {}
            for name, field in self._signals.items():
                if field.where and not _fits(field.where, row, top):
                    continue
                if (raw := lookup(row, field.path)) is not ABSENT:
                    found[name] = raw
                elif missing is None:
                    missing = field.path
            if found:
                self._add_row(columns, found, row, top, arrival)
        readings = {}
        for name, column in columns.items():
            inner, values = convert(name, source, self._scale, np.array(column.values))
            readings[inner] = Series(column.stamps(source.sample_rate), values)
        needed = {"force"} if source.value else {"force", "motion"}
        if missing is not None and (not readings or (source.is_whole and not needed <= readings.keys())):
            raise RefusalError("missing_field", f"{missing} is missing. Check the source's paths")
        return readings

    def samples(self, readings: Readings) -> Samples:
        """For a source whose messages hold whole samples."""
        times = np.sort(np.concatenate([series.stamps for series in readings.values()]), kind="stable")
        times = times[np.append(True, times[1:] != times[:-1])]  # np.unique is several times slower.
        columns = {}
        for name, series in readings.items():
            columns[name] = np.full(len(times), math.nan)
            columns[name][np.searchsorted(times, series.stamps[::-1])] = series.values[
                ::-1
            ]  # The first of a stamp wins.
        rate = self.source.sample_rate
        even = (
            rate
            and len(times) > 1
            and np.ptp(np.diff(times)) <= 1
            and abs((times[1] - times[0]) - stamps.SECOND / rate) <= 1
        )
        force, motion = columns.pop("force"), columns.pop("motion", np.zeros(len(times)))
        return Samples(times, 1 / rate if rate and even else 0.0, force, motion, self.source.by_position, columns)

    def _add_row(self, columns: dict[str, Column], found: dict[str, Any], row: Any, top: _Top, arrival: int) -> None:
        count, rate = max([len(raw) for raw in found.values() if type(raw) is list] or [1]), self.source.sample_rate
        if count == 0:
            raise RefusalError("bad_value", "the arrays hold no samples")
        time: int | list[int] = arrival - round(count * stamps.SECOND / rate) if rate else arrival
        if self._time.path is not None:
            time = top.near(row, self._time.path, self._stamps, self._time)
        if isinstance(time, list):
            starts, length, count = time, 1, len(time)
        else:
            check_rate(count, rate, "the signal")
            starts, length = [time], count
        for name, raw in found.items():
            field, column = self._signals[name], columns[name]
            if starts is column.last_starts and type(raw) is not list:
                continue  # The first value of a stamp wins, so another for all the stamps at the top adds nothing.
            values = _numbers(raw, field.path, count)
            if quality := field.quality or self.source.quality:
                values = _only_good(values, top.near(row, quality.path, _verdicts, quality), quality)
            column.values += values
            column.starts += starts
            column.lengths += [length] * len(starts)
            column.last_starts = starts

    def _stamps(self, raw: Any, time: TimeField) -> int | list[int]:
        if raw is ABSENT:
            raise RefusalError("missing_field", f"the time at {time.path} is missing. Check the source's time")
        if isinstance(raw, list) and raw:
            check_stamps(len(raw))
            return [self._stamp(item, time.format) for item in raw]
        return self._stamp(raw, time.format)

    def _stamp(self, raw: Any, form: str) -> int:
        try:
            if isinstance(raw, datetime):
                return stamps.from_datetime(raw, self._zone)
            if isinstance(raw, str) and "%" in form:
                return stamps.from_datetime(datetime.strptime(raw, form), self._zone)  # noqa: DTZ007
            if isinstance(raw, str) and not raw.replace(".", "", 1).isdecimal():
                return stamps.from_iso(raw, self._zone)
            number = (float(raw) if "." in raw else int(raw)) if isinstance(raw, str) else raw
            if type(number) not in (int, float) or "%" in form:
                raise ValueError(f"{_shown(raw)} is not a time")
        except (ValueError, OverflowError) as error:
            raise RefusalError("bad_time", f"time: {str(error)[:200]}") from None
        return parse_stamp(number, self._unit)


def _shown(value: Any) -> str:
    """Turning a deep list or object into text could exhaust the stack."""
    return "a list" if isinstance(value, list) else "an object" if isinstance(value, dict) else repr(str(value)[:40])


def _equals(value: Any, wanted: Scalar) -> bool:
    """A tag's name is told from another by its letter case too."""
    return not isinstance(value, list | dict) and (bool(value == wanted) or str(value) == str(wanted))


def _fits(where: Mapping[str, Scalar], row: Any, top: _Top) -> bool:
    return all(top.near(row, path, _equals, wanted) for path, wanted in where.items())


def _verdicts(raw: Any, quality: Quality) -> bool | list[bool] | None:
    """Whether the flag, or each of a list of them, is good. None if it is missing."""
    if raw is ABSENT:
        return True if quality.missing == "good" else None
    if not isinstance(raw, list):
        return _is_good(raw, quality)
    if set(map(type, raw)) in ({int}, {str}, {bool}):  # As usual. Then there are few different flags.
        return list(map({flag: _is_good(flag, quality) for flag in set(raw)}.__getitem__, raw))
    return [_is_good(flag, quality) for flag in raw]


def _is_good(flag: Any, quality: Quality) -> bool:
    if flag is None and quality.missing == "good":
        return True
    named = quality.good or quality.bad
    is_named = flag in named or (isinstance(flag, str | int) and str(flag).lower() in [str(v).lower() for v in named])
    return is_named == bool(quality.good)


def _only_good(values: list[float], verdicts: bool | list[bool] | None, quality: Quality) -> list[float]:
    if isinstance(verdicts, bool):
        return values if verdicts else [math.nan] * len(values)
    if verdicts is None:
        raise RefusalError(
            "missing_field",
            f'the quality flag at {quality.path} is missing. If that means good, add missing = "good" to the quality',
        )
    if len(verdicts) != len(values):
        raise RefusalError("missing_field", f"the quality flag at {quality.path} is not one for each sample")
    return [value if good else math.nan for value, good in zip(values, verdicts, strict=True)]


def _numbers(raw: Any, path: str, count: int) -> list[float]:
    if not isinstance(raw, list):
        return [_number(raw, path)] * count
    if len(raw) != count:
        raise RefusalError("length_mismatch", f"{path} has {len(raw)} values for {count} samples")
    if set(map(type, raw)) <= _PLAIN_NUMBERS:
        with contextlib.suppress(OverflowError):
            values: list[float] = np.array(raw, dtype=np.float64).tolist()
            return values
    return [_number(item, path) for item in raw]


def _number(item: Any, path: str) -> float:
    try:
        if type(item) is bool or (type(item) is str and "_" in item):
            raise TypeError
        return math.nan if item is None or item == "" else float(item)
    except (ValueError, TypeError, OverflowError):
        raise RefusalError("bad_value", f"{path or 'the payload'}: {_shown(item)} is not a number") from None
