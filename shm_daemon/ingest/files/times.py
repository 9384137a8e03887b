"""Turns a file's time column into stamps."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import polars as pl

from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.ingest import stamps
from shm_daemon.ingest.files import columns, numbers, spellings
from shm_daemon.ingest.files.columns import Wanted
from shm_daemon.ingest.files.table import Chunk, Column, ReadOptions, Table
from shm_daemon.ingest.samples import Floats, Stamps

NO_TIME = np.iinfo(np.int64).min
_DAY = 86_400 * stamps.SECOND
_SPREADSHEET_EPOCH = 25_569  # Days from 30 December 1899 to 1970.

TIME = Wanted(
    "--time",
    frozenset(
        ["time", "t", "ts", "timestamp", "datetime", "date", "epoch", "zeit", "tid", "temps", "elapsed", "seconds"]
    ),
    (units.FILE_TIME,),
    unless=frozenset(["zone", "step"]),
)


class TimeColumn:
    """Stateful: give it the chunks in order."""

    def __init__(self, table: Table, options: ReadOptions, group: str) -> None:
        """`group` is that of the signals, in a file that has several."""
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
        self.columns, unit = _choose(table, options.time, group)
        self._column = self.columns[-1]
        self.unit = unit or columns.stated_unit(table, self._column, TIME)
        self._scale: int | None = None
        self._newest = int(NO_TIME)
        self._days = 0
        self.assumed_utc = False
        self.dated = True  # False for seconds from a start, and for times of day.

    def parse(self, cells: list[pl.Series], chunk: Chunk) -> Stamps:
        """NO_TIME where a row has none."""
        series = cells[0]
        if len(cells) == 2:
            date, time = (part.cast(pl.String).str.strip_chars() for part in cells)
            series = date.str.replace(r"[ T]00:00:00[.0]*$", "") + " " + time.str.replace(r"^\S+-\d\d[ T]", "")
        if series.dtype == pl.Time:
            series = series.dt.to_string("%H:%M:%S%.f")
        if series.dtype == pl.String:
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
        if self.unit.lower() == "excel":
            microseconds = np.rint((np.where(known, values, 0) - _SPREADSHEET_EPOCH) * 86_400e5) * 10
            return self._in_utc(pl.Series(microseconds).cast(pl.Datetime("us")).set(pl.Series(~known), None), chunk)
        if self._scale is None:
            self._scale = self._find_scale(values[known])
            self.dated = float(np.median(values[known])) * self._scale > 1e8 * stamps.SECOND
        if (beyond := known & (np.abs(values) >= stamps.LATEST / self._scale)).any():
            raise self._error(chunk, int(np.argmax(beyond)), f"{values[beyond][0]:g} is past the year 2100. Correct it")
        if series.dtype.is_integer():
            return _filled(series.cast(pl.Int64) * self._scale)
        result = stamps.from_numbers(values if known.all() else np.where(known, values, 0), self._scale)
        result[~known] = NO_TIME
        return result

    def _find_scale(self, values: Floats) -> int:
        reference = columns.reference(self._column)
        if factor := units.FILE_TIME.factor(self.unit):
            return round(factor * stamps.SECOND)
        if self.unit and self.unit.lower() not in ("utc", "ts", "epoch", "unix"):
            raise InputError(
                f"{self._table.name}: {self._column} is in {self.unit!r}, which is not a unit of time. "
                f"Pass --time {reference}:s (or ms, us, ns, min, h)."
            )
        step = float(np.median(np.diff(values))) if len(values) > 1 else 1.0
        in_seconds = abs(step * 86_400 - round(step * 86_400)) < 0.05 and abs(step - round(step, 4)) > 1e-7
        if 30_000 < values[0] < 70_000 and (abs(step) < 9e-4 or in_seconds):
            raise InputError(
                f"{self._table.name}: {self._column} may hold seconds or a spreadsheet's day numbers. "
                f"Pass --time {reference}:s or --time {reference}:excel."
            )
        return stamps.epoch_unit(float(np.median(values)))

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


def _choose(table: Table, request: str | None, group: str) -> tuple[list[Column], str]:
    """One column, or a date and a time of day."""
    found = [column for column in columns.candidates(table, TIME) if column.group == group]
    if request is None:
        names = {" ".join(columns.words_of(column.header)).lower(): column for column in found}
        if "date" in names and "time" in names:
            return [names["date"], names["time"]], ""
        plain = [column for name, column in names.items() if name in ("time", "timestamp", "datetime")]
        found = plain if len(plain) == 1 and len(names) == len(found) else found
        if len(found) == 1:
            return found, ""
        if not found:
            raise InputError(
                f"{table.name}: no column is named like the time. Pass --time COL, or --sample-rate HZ if there "
                f"is none. {columns.listing(table.columns)}"
            )
    column, unit = columns.choose(table, TIME, request)
    return [column], unit
