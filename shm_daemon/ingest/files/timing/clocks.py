"""Finds the time that each signal of a file was measured on."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import polars as pl

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files import columns, names, numbers
from shm_daemon.ingest.files.columns import Found
from shm_daemon.ingest.files.table import Chunk, Column, ReadOptions, Table
from shm_daemon.ingest.files.timing import spellings
from shm_daemon.ingest.files.timing.times import TIME, TimeColumn
from shm_daemon.ingest.samples import Stamps
from shm_daemon.ingest.stamps import SECOND

_DATE, _TIME_OF_DAY = ("date", "datum"), ("time", "zeit", "uhrzeit", "tid", "klockslag", "heure")
_PLAIN = ("time", "timestamp", "datetime")


class EvenSteps:
    """The clock of rows that have no time of their own."""

    columns: Sequence[Column] = ()
    dated = assumed_utc = False
    unit = ""

    def __init__(self, rate: float, first_row: int = 0) -> None:
        self.rate, self._row = rate, first_row

    def next(self, count: int, *, lead_in: bool = False) -> Stamps:
        self._row += 0 if lead_in else count
        stamps: Stamps = np.rint(np.arange(self._row - count, self._row) * (SECOND / self.rate)).astype(np.int64)
        return stamps


Clock = TimeColumn | EvenSteps


def stamps_of(clock: Clock, cells: Mapping[int, pl.Series], chunk: Chunk, count: int) -> Stamps:
    """Of the next chunk, which has so many rows and these cells by position."""
    if isinstance(clock, EvenSteps):
        return clock.next(count, lead_in=chunk.lead_in)
    return clock.parse([cells[column.position] for column in clock.columns], chunk.of(clock.columns[0]))


class Clocks:
    """Gives one clock for all the signals that share a time."""

    def __init__(self, table: Table, options: ReadOptions, first_row: int = 0) -> None:
        self._table, self._options, self._first_row = table, options, first_row
        self._made: dict[object, Clock] = {}
        self._times = cache(self._find_times)
        self._by_position = {column.position: column for column in table.columns}
        self._asked, self.asked_unit = self._requested(options.time)
        self.doubts: list[str] = []

    def of_signals(self, found: Mapping[str, Found]) -> dict[str, Clock]:
        """An optional signal whose time is unclear is left out, unless a flag names it."""
        main = [signal.column for signal in found.values() if not signal.optional]
        if main and len(self._asked) not in (0, 1, len(main)):
            raise InputError(f"--time: name one column, or one for each of the {len(main)} signals.")
        clocks, lengths = {}, dict[Clock, Column]()
        for name, signal in found.items():
            column, before = signal.column, len(self.doubts)
            try:
                clock = self.of(column, 0 if signal.optional else main.index(column), main[0].group)
                other = clock.columns[0] if clock.columns else lengths.setdefault(clock, column)
                if other.length != column.length:
                    raise InputError(
                        f"{self._table.name}: {column} has {column.length} and {other} has {other.length} values. "
                        "Choose columns that were sampled together."
                    )
                if signal.asked or not signal.optional or column not in clock.columns:
                    clocks[name] = clock
            except InputError as error:
                if signal.asked or not signal.optional:
                    raise
                self.doubts[before:] = [f"{error} Until then {column} is not read."]
        return clocks

    def of(self, column: Column, place: int = 0, group: str | None = None) -> Clock:
        """`place` is the signal's among those that --time lists, and `group` has the time if its own has none."""
        if rate := self._options.sample_rate:
            if column.step and not 0.99 < rate * column.step < 1.01:
                self.doubts.append(f"{self._table.name}: the file gives {column} {1 / column.step:g} Hz, not {rate:g}.")
            return self._made.setdefault(column if column.is_tag else rate, EvenSteps(rate, self._first_row))
        if not (own := self.time_columns(column, place, group)):
            return self._made.setdefault(column.step, EvenSteps(1 / column.step))
        if own not in self._made:
            self._made[own] = TimeColumn(self._table, self._options, own, self.asked_unit)
        return self._made[own]

    def time_columns(self, column: Column, place: int = 0, group: str | None = None) -> tuple[Column, ...]:
        """One, or a date and a time of day. None if the header's step gives the time."""
        if len(self._asked) > 1:
            return (self._asked[place],)
        stated = tuple(self._by_position[position] for position in column.clock)
        if stated and all(any(one.position in other.clock for other in self._table.columns) for one in self._asked):
            return stated
        times = self._times(column.group) or ([] if group is None else self._times(group))
        times = [time for time in times if time.length == column.length and time != column] or times
        if self._asked:
            return (self._among(column, self._asked[0], times),)
        if not times and column.step:
            return ()
        if not times:
            raise InputError(
                f"{self._table.name}: no column with values is named like the time. Pass --time COL, or "
                f"--sample-rate HZ if there is none. {columns.listing(self._table.columns)}"
            )
        by_name = {" ".join(names.words_of(time.own_header)).lower(): time for time in times}
        date, of_day = ([by_name[name] for name in kind if name in by_name] for kind in (_DATE, _TIME_OF_DAY))
        if date and of_day and len(by_name) == len(times):
            return date[0], of_day[0]
        if len(times) == 1 or len(times := _named_after(column, times) or times) == 1:
            return (times[0],)
        plain = [time for time in times if " ".join(names.words_of(time.own_header)).lower() in _PLAIN]
        if len(plain) == 1 and not self._beside(column, [time for time in times if _stem(time) == _stem(plain[0])]):
            return (self._among(column, plain[0], times),)
        family = [time for time in times if plain and _stem(time) == _stem(plain[0])] or times
        if beside := self._beside(column, family):
            if len(set(map(_stem, family))) > 1:
                self.doubts.append(f"{self._table.name}: {column} is read on {beside}. --time COL settles it.")
            return (beside,)
        raise InputError(
            f"{self._table.name}: {len(times)} columns could be the time. Pass --time COL, with a name or a number "
            f"from 1, or --time COL,COL if the two signals have their own. {columns.listing(times)}"
        )

    def _among(self, column: Column, chosen: Column, times: list[Column]) -> Column:
        """The chosen time, unless it is one of a kind that each signal has its own of."""
        family = [time for time in times if _stem(time) == _stem(chosen)]
        alike = [time for time in family if names.any_unit(time) == names.any_unit(chosen)]
        alike = [time for time in alike if self._holds_dates(time) == self._holds_dates(chosen)]
        if chosen in alike and (own := self._beside(column, alike)):
            return own
        if chosen.group != column.group and (twins := [t for t in times if t.own_header == chosen.own_header]):
            return twins[0]
        rivals = _named_after(column, times) or (family if len(family) > 1 else [self._beside(column, times) or chosen])
        if rival := next((time for time in rivals if time != chosen), None):
            self.doubts.append(
                f"{self._table.name}: {column} is read on {chosen}, but {rival} may be its time. "
                "--time COL,COL gives each of two signals its own."
            )
        return chosen

    def _beside(self, column: Column, times: list[Column]) -> Column | None:
        """The nearest, if each of these stands before its own signals, or each after them."""
        at = [time.position for time in times]
        if len(at) < 2 or 1 in np.diff(at):
            return None
        group = [other.position for other in self._table.columns if other.group == times[0].group]
        if at[-1] == group[-1]:
            return next((time for time in times if time.position > column.position), None) if at[0] > group[0] else None
        return next((time for time in reversed(times) if time.position < column.position), None)

    def _find_times(self, group: str) -> list[Column]:
        """By their names, or else by their cells."""
        own = [column for column in self._table.columns if column.group == group]
        named = [column for column in own if columns.naming(column, TIME) and not _has_another_unit(column)]
        named = [column for column in named if not (column.step and self._is_blank(column))]
        usual = [column for column in named if columns.naming(column, TIME) == columns.USUAL]
        whole = [
            column for column in named if column in usual or names.plain_name(column.header) in _DATE + _TIME_OF_DAY
        ]
        return (whole if usual else named) or [column for column in own[:40] if self._holds_dates(column)]

    def _is_blank(self, column: Column) -> bool:
        return not self._table.head(column).cast(pl.String).str.contains(r"\d").any()

    def _holds_dates(self, column: Column) -> bool:
        head = self._table.head(column).drop_nulls()
        if head.dtype != pl.String:
            return head.dtype == pl.Datetime
        return (
            len(head) > 0 and ":" in head[0] and not numbers.is_number(head[0]) and bool(spellings.spelling_of(head[0]))
        )

    def _requested(self, request: str | None) -> tuple[list[Column], str]:
        """Of COL[,COL][:UNIT], or of :UNIT alone."""
        if request is None or (request.startswith(":") and not columns.named(self._table, request)):
            return [], (request or "")[1:]
        listed = request.rpartition(":")[0] or request
        if len(columns.named(self._table, listed)) > 1:  # Each signal's time has this name.
            return [], request.removeprefix(listed)[1:]
        whole = "," not in request or any(columns.named(self._table, text) for text in (request, listed))
        chosen = [columns.choose(self._table, TIME, part) for part in ([request] if whole else request.split(","))]
        if len({unit for _, unit in chosen if unit}) > 1:
            raise InputError("--time: give one unit, after the last column. It holds for all of them.")
        return [column for column, _ in chosen], max(unit for _, unit in chosen)


def _has_another_unit(column: Column) -> bool:
    """As T [degC] has."""
    unit = next(iter(names.written_units(column)), "")
    return names.is_unit(unit) and not names.is_unit(unit, TIME.dimensions)


def _stem(time: Column) -> str:
    """The same for Time 1 and Time 2, or Time A and Time B."""
    first, *rest = names.name_words(re.split(r"\d", time.own_header)[0]) or [""]
    return " ".join([first, *(word for word in rest if len(word) > 1)])


def _named_after(column: Column, times: list[Column]) -> list[Column]:
    """As t_force is after force_kn, and Time (Force) after Force."""

    def words(text: str) -> set[str]:
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
        return {word.lower() for word in re.findall(r"[^\W_]+", spaced)} - names.TIME_WORDS

    own = words(" ".join(names.suffix_unit(column.own_header, names.ALL_UNITS)[0] or [column.own_header]))
    shared = [{word for word in own & words(time.own_header) if not word.isdecimal()} for time in times]
    most = max(map(len, shared), default=0)
    best = [time for time, common in zip(times, shared, strict=True) if most and len(common) == most]
    return best if len(best) < len(times) else []
