"""Turns a file's time column into stamps."""

import re
from collections.abc import Sequence
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import polars as pl

from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.ingest import stamps
from shm_daemon.ingest.files import columns, names, numbers
from shm_daemon.ingest.files.columns import Wanted
from shm_daemon.ingest.files.table import Chunk, Column, ReadOptions, Table
from shm_daemon.ingest.files.timing import scales, spellings
from shm_daemon.ingest.samples import Floats, Stamps

NO_TIME = np.iinfo(np.int64).min
_DAY = 86_400 * stamps.SECOND
_GLUED = re.compile(r"(?:time|timestamp|ts|elapsed|epoch|zeit)([mun]s|[mun]sec)")

TIME = Wanted("--time", names.TIME_WORDS, (units.FILE_TIME,), frozenset(["zone", "step"]), "time")


class TimeColumn:
    """Stateful: give it the chunks in order."""

    def __init__(self, table: Table, options: ReadOptions, own: Sequence[Column], asked_unit: str) -> None:
        """`own` is one column, or a date and a time of day."""
        self._table = table
        self._zone = options.time_zone
        self._date_order = options.date_order
        if self._zone:
            try:
                ZoneInfo(self._zone)
            except (ZoneInfoNotFoundError, ValueError, OSError):
                raise InputError(
                    f"--time-zone: {self._zone!r} is unknown. Use UTC, or a name like Europe/Oslo."
                ) from None
        self.columns, self._column = own, own[-1]
        self._asked_unit = asked_unit
        # The time of a tag has no number in the file. A unit alone holds for all times.
        reference = columns.reference(self._column)
        self._flag = f"--time {reference if self._column.obvious or not reference.isdecimal() else ''}"
        self._stated_unit = "" if asked_unit else _stated_unit(table, self._column)
        self._scale: scales.TimeScale | None = None
        self._newest = int(NO_TIME)
        self._days = 0
        self.assumed_utc = False
        self.dated = True  # False for seconds from a start, and for times of day.

    @property
    def remembers(self) -> bool:
        """Whether the rows before a time decide what it means, as they do past midnight and in autumn."""
        return self._newest != NO_TIME

    @property
    def unit(self) -> str:
        """As it has been read so far."""
        if self._scale:
            return self._scale.name + " since 1970" * (self.dated and not self._scale.origin)
        return (
            f"dates in {self._zone or 'UTC'}" if self.assumed_utc or self._zone else "dates" if self.dated else "clock"
        )

    def parse(self, cells: list[pl.Series], chunk: Chunk) -> Stamps:
        """NO_TIME where a row has none."""
        series = cells[0]
        if len(cells) == 2:
            date, time = (part.cast(pl.String).str.strip_chars() for part in cells)
            series = date.str.replace(r"[ T]00:00:00[.0]*$", "") + " " + time.str.replace(r"^\S+-\d\d[ T]", "")
        if not len(series):
            return np.empty(0, np.int64)
        if series.dtype == pl.Time:
            series = series.dt.to_string("%H:%M:%S%.f")
        if series.dtype == pl.String and not self._column.cell_unit:
            series = series.str.strip_chars()
            given = series.filter(~series.str.contains(numbers.MISSING))
            if len(given) and not numbers.is_number(given[0]):
                return self._from_text(series, given[0], chunk)
            series = numbers.plain_text(self._table, self._column, series, chunk)
            whole = series.cast(pl.Int64, strict=False)
            series = whole if whole.null_count() == series.null_count() else series.cast(pl.Float64)
        if series.dtype == pl.Duration:
            self.dated = False
            return _filled(series.dt.total_nanoseconds())
        if series.dtype == pl.Date:
            series = series.cast(pl.Datetime("us"))
        if series.dtype == pl.Datetime:
            return self._in_utc(series, chunk)
        return self._from_numbers(series, chunk)

    def _from_numbers(self, series: pl.Series, chunk: Chunk) -> Stamps:
        values = numbers.to_floats(self._table, self._column, series, chunk)
        known = np.isfinite(values)
        if not known.any():
            return np.full(len(values), NO_TIME)
        if self._scale is None:
            self._scale = self._find_scale(values[known])
            since_1970 = float(np.median(values[known])) * self._scale.nanoseconds
            self.dated = bool(self._scale.origin) or since_1970 > 1e8 * stamps.SECOND
        _, unit, origin, local, grain = self._scale
        counted = values - origin if origin else values
        is_plain = max(counted.max(), -counted.min()) < stamps.LATEST / unit  # False with a NaN
        if not is_plain and (beyond := known & (np.abs(counted) >= stamps.LATEST / unit)).any():
            flag, when = f"{self._flag}:UNIT", "past the year 2100" if counted[beyond][0] > 0 else "far too early"
            problem = f"{values[beyond][0]:g} is {when} in {self._scale.name}. Correct it, or pass {flag}"
            raise self._error(chunk, int(np.argmax(beyond)), problem)
        if series.dtype.is_integer():
            result = _filled((series.cast(pl.Int64) - origin) * unit)
        else:
            counted = counted if is_plain else np.where(known, counted, 0)
            on_grain = grain > 1
            result = (
                np.rint(counted * (unit / grain)).astype(np.int64) * grain
                if on_grain
                else stamps.from_numbers(counted, unit)
            )
            if not is_plain:
                result[~known] = NO_TIME
        if local:
            return self._in_utc(pl.Series(result).set(pl.Series(~known), None).cast(pl.Datetime("ns")), chunk)
        return result

    def _find_scale(self, values: Floats) -> scales.TimeScale:
        table, column = self._table, self._column
        if self._asked_unit and (scale := scales.named(self._asked_unit)):
            table.remarks += [] if scale.origin else columns.overridden(table, column, TIME, scale.name)
            return scale
        unit = self._asked_unit or self._stated_unit
        scale, doubt = scales.infer(values, unit, names.name_words(column.header), self._flag)
        if scale is None:
            raise InputError(f"{table.name}: {column} {doubt}.")
        table.remarks += [f"{table.name}: {column} {doubt}."] * bool(doubt)
        return scale

    def _from_text(self, text: pl.Series, first: str, chunk: Chunk) -> Stamps:
        if "," in first or first.endswith(("UTC", "GMT")) or text.str.contains(r":\d\d,\d").any():
            text = text.str.replace(r"(:\d\d),(\d)", "$1.$2").str.replace(r" ?(UTC|GMT)$", "Z")
        of_day = bool(spellings.TIME_OF_DAY.fullmatch(first))
        todo = ~text.str.contains(numbers.MISSING).fill_null(True)
        dated = "1970-01-01 " + text if of_day else text
        result = np.full(len(text), NO_TIME)
        while todo.any():  # Spreadsheets leave the time out at midnight, so spellings can be mixed.
            row = todo.arg_true()[0]
            spelling = spellings.spelling_of(dated[row])
            if spelling is None:
                raise self._error(chunk, row, f"{text[row][:40]!r} is not a time. Write it like 2026-03-01 08:00:00")
            alike = todo & dated.str.contains(spelling[0])
            parsed = self._parse_dates(dated.set(~alike, None), spelling[1], chunk)
            if (wrong := alike & parsed.is_null()).any():
                row = wrong.arg_true()[0]
                order = f", read as {self._date_order}" if "{0}" in spelling[1] else ""
                raise self._error(chunk, row, f"{text[row]!r} is not a valid time{order}. Correct it")
            found = _filled(parsed.dt.epoch("ns")) if of_day else self._in_utc(parsed, chunk)
            result = np.where(alike.to_numpy(), found, result)
            todo &= ~alike
        return self._past_midnight(result) if of_day else result

    def _parse_dates(self, text: pl.Series, form: str, chunk: Chunk) -> pl.Series:
        def parse(order: str | None) -> pl.Series:
            filled = form.format(*(("%d", "%m") if order == "dmy" else ("%m", "%d")))
            return text.str.to_datetime(filled, time_unit="ns", strict=False, cache=False)

        if "{0}" in form and self._date_order is None:
            day_first, month_first = parse("dmy"), parse("mdy")
            if day_first.equals(month_first):
                return day_first
            if day_first.null_count() == month_first.null_count():
                row = day_first.ne_missing(month_first).arg_true()[0]
                raise self._error(
                    chunk, row, f"in {text[row]!r} the day or the month may come first. Pass --date-order dmy or mdy"
                )
            self._date_order = "dmy" if day_first.null_count() < month_first.null_count() else "mdy"
        return parse(self._date_order)

    def _in_utc(self, times: pl.Series, chunk: Chunk) -> Stamps:
        if (beyond := ~times.dt.year().is_between(1900, 2099)).any():
            raise self._error(chunk, beyond.arg_true()[0], "the year is not from 1900 to 2099. Correct it")
        naive = getattr(times.dtype, "time_zone", None) is None
        self.assumed_utc |= naive and not self._zone
        if not (naive and self._zone):
            return _filled(times.dt.epoch("ns"))
        early, late = (
            _filled(times.dt.replace_time_zone(self._zone, ambiguous=which, non_existent="null").dt.epoch("ns"))
            for which in ("earliest", "latest")
        )
        if (skipped := (early == NO_TIME) & times.is_not_null().to_numpy()).any():
            problem = f"clocks in {self._zone} skip this time. Check --time-zone; the logger may ignore summer time"
            raise self._error(chunk, int(np.argmax(skipped)), problem)
        # The hour that comes twice in autumn is in its second round once the clock has gone back.
        before = np.maximum.accumulate(np.concatenate(([self._newest], early)))
        self._newest = before.item(-1)
        fell = np.cumsum((early < before[:-1]) & (early != late))
        fell_before = np.maximum.accumulate(np.where(early == late, fell, 0))
        return np.where(fell > fell_before, late, early)

    def _past_midnight(self, times: Stamps) -> Stamps:
        self.dated = False
        known = times != NO_TIME
        previous = times[known][:1] if self._newest == NO_TIME else self._newest
        days = self._days + np.cumsum(np.diff(times[known], prepend=previous) < -_DAY // 2)
        self._newest, self._days = times[known].item(-1), days.item(-1)
        times[known] += days * _DAY
        return times

    def _error(self, chunk: Chunk, row: int, problem: str) -> InputError:
        return InputError(f"{self._table.name}: {chunk.place(row)}, {self._column}: {problem}.")


def _filled(series: pl.Series) -> Stamps:
    return series.fill_null(int(NO_TIME)).to_numpy().astype(np.int64)


def _stated_unit(table: Table, column: Column) -> str:
    """It may stand anywhere in the name, as in "ms since start", "Time (ms, UTC)" or "timems"."""
    stated = columns.stated_unit(table, column, TIME)
    if (multiplier := names.multiplier(column)) and not names.written_units(column):  # It may be the step, or the unit.
        table.remarks.append(
            f"{table.name}: {column} has no plain unit. If it counts steps of {multiplier}, give that as the unit: "
            f"--time {columns.reference(column)}:{multiplier.replace(' ', '')}."
        )
        return ""
    has_origin = re.search(r"since (?!1970)\d", f"{column.header} {stated}")
    if scales.named(stated) or multiplier or has_origin or not column.obvious:
        return stated
    words = names.name_words(re.sub(r"[(\[{}\])]", " ", f"{column.header} {stated}"))
    words = [match[1] if (match := _GLUED.fullmatch(word)) else word for word in words]
    words = [word for word in words if len(word) > 1 and word not in ("min", "day", "hour")]  # As in "time of day".
    found = {units.FILE_TIME.spelled(word) for word in words if units.FILE_TIME.factor(word)}
    return found.pop() if len(found) == 1 else stated
