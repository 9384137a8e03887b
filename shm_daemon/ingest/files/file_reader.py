"""Takes one table to rows of signals in SI, a chunk at a time."""

import itertools
import math
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.config.signals import LIMITS
from shm_daemon.ingest.cadence import median_step
from shm_daemon.ingest.files import columns, numbers
from shm_daemon.ingest.files.account import REPEATED, UNTIMED, WENT_BACK, Account, ColumnReading
from shm_daemon.ingest.files.columns import Found
from shm_daemon.ingest.files.rows import Rows
from shm_daemon.ingest.files.section import IndivisibleError
from shm_daemon.ingest.files.series.labels import LabelWatch
from shm_daemon.ingest.files.table import HEAD_ROWS, Chunk, ReadOptions, Table
from shm_daemon.ingest.files.timing.clocks import Clock, Clocks, EvenSteps, stamps_of
from shm_daemon.ingest.files.timing.joining import Spool, join
from shm_daemon.ingest.files.timing.times import NO_TIME
from shm_daemon.ingest.mapping import Series
from shm_daemon.ingest.samples import Floats, Mask, Stamps
from shm_daemon.ingest.stamps import SECOND

# What loggers write for no value: nines, the ends of an integer's range, and the largest floats.
_MARK = re.compile(r"-99(\.9+)?|-?(9{3,}(\.9+|\.25)?|[67]999|3276[78]|65535|214748364[78]|4294967295|.*e\+[2-9]\d+)")


_WITH_LIMITS = {signal.name for signal, _ in LIMITS}


class _Values(NamedTuple):
    stamps: Stamps  # NO_TIME where a row has none
    values: Floats
    blank: Mask | None  # None if each cell has a value that counts


class _Part(NamedTuple):
    chunk: Chunk
    signals: dict[str, _Values]


def role_of(name: str, found: Found) -> str:
    if name == "motion":
        return "position" if found.dimension is units.LENGTH else "speed"
    return name.replace("_", " ")


class FileReader:
    def __init__(
        self, table: Table, options: ReadOptions, found: Mapping[str, Found], account: Account, first_row: int
    ) -> None:
        self._table, self._options, self._account = table, options, account
        clocks = Clocks(table, options, first_row)
        self._clocks = clocks.of_signals(found)
        self._found = {name: found[name] for name in self._clocks}
        self._main = [name for name, signal in found.items() if not signal.optional]
        self._check_distinct()
        account.note(*(doubt for signal in self._found.values() for doubt in signal.doubts), *clocks.doubts)
        times = [column for clock in self._clocks.values() for column in clock.columns]
        self._labels = LabelWatch(table, options, [found[name].column for name in self._main], times)
        wanted = [*(signal.column for signal in self._found.values()), *times, *self._labels.columns]
        self._positions = list(dict.fromkeys(column.position for column in wanted))
        self._steps: dict[str, int] = {}  # ns, of each signal that has shown its own
        self._has_values: set[str] = set()
        self._previous = int(NO_TIME)

    def rows(
        self, on_progress: Callable[[float], None], *, blanks_hold: bool, of_section: bool = False
    ) -> Iterator[Rows]:
        """`blanks_hold` says that a signal with regular blanks is a slower one."""
        parts = self._parts(on_progress)
        for part in parts:
            is_joined = bool(blanks_hold and self._slower(part)) or not self._on_one_time(part)
            if of_section and (is_joined or not all(map(self._can_start_anywhere, self._clocks.values()))):
                raise IndivisibleError
            if is_joined:
                yield from self._joined(itertools.chain([part], parts), blanks_hold)
            elif (rows := self._as_it_stands(part)) and not part.chunk.lead_in:
                yield rows
            if part.chunk.lead_in:
                self._account.forget_rows()
        self._require_values()
        self._account.note(*self._table.remarks, *self._labels.remarks())

    def _can_start_anywhere(self, clock: Clock) -> bool:
        return bool(self._options.sample_rate) if isinstance(clock, EvenSteps) else not clock.remembers

    def _check_distinct(self) -> None:
        roles = {column.position: "time" for name in self._main for column in self._clocks[name].columns}
        for name in self._main:
            column = self._found[name].column
            if (other := roles.setdefault(column.position, name)) != name:
                raise InputError(
                    f"{self._table.name}: {column} cannot be both the {other} and the {name}. Choose another column."
                )

    def _parts(self, on_progress: Callable[[float], None]) -> Iterator[_Part]:
        for chunk in self._table.read(self._positions):
            cells = dict(zip(self._positions, chunk.cells, strict=True))
            stamps, signals = dict[Clock, Stamps](), {}
            for name, signal in list(self._found.items()):
                clock, own = self._clocks[name], cells[signal.column.position]
                try:
                    values = self._values(name, own, chunk.of(signal.column))
                    if clock not in stamps:
                        stamps[clock] = stamps_of(clock, cells, chunk, len(own))
                    signals[name] = _Values(stamps[clock], *values)
                except InputError as error:
                    if signal.asked or not signal.optional:
                        raise
                    self._account.note(f"{error} Until then the {role_of(name, signal)} is left out from there on.")
                    self._found = {other: found for other, found in self._found.items() if other != name}
            self._labels.check(cells, signals[self._main[0]].stamps)
            self._account.file_rows += max(len(signals[name].stamps) for name in self._main)
            self._note_clocks()
            yield _Part(chunk, signals)
            on_progress(chunk.progress)

    def _values(self, name: str, cells: pl.Series, chunk: Chunk) -> tuple[Floats, Mask | None]:
        signal, blank = self._found[name], None
        values = numbers.to_floats(self._table, signal.column, cells, chunk)
        least, most = values.min(initial=math.inf), values.max(initial=-math.inf)
        if self._options.missing or not math.isfinite(most - least if len(values) else math.nan):
            blank = np.isnan(values)
            values = numbers.without_marks(values, self._options.missing)
            known = values[np.isfinite(values)]
            least, most = known.min(initial=math.inf), known.max(initial=-math.inf)
        if least <= most:
            self._has_values.add(name)
        for extreme in {least, most}:
            if _MARK.fullmatch(text := f"{extreme:.10g}") and _stands_apart(values, extreme):
                what = f"with {text} in {signal.column}, counted. If that marks a missing value, pass --missing {text}"
                self._account.note_rows(self._table, chunk, values == extreme, what + ".")
        return signal.to_si(values), blank

    def _note_clocks(self) -> None:
        clocks = [self._clocks[name] for name in self._main]
        self._account.dated = clocks[0].dated
        self._account.assumed_utc |= any(clock.assumed_utc for clock in clocks)

    def _slower(self, part: _Part) -> set[Clock]:
        """The clocks on which a blank cell is no reading at all, and not a lost one."""
        main = [(self._clocks[name], part.signals[name]) for name in self._main]
        return {
            clock for clock, (stamps, _, blank) in main if blank is not None and _is_regular(blank[stamps != NO_TIME])
        }

    def _on_one_time(self, part: _Part) -> bool:
        if self._found[self._main[0]].column.is_tag:
            return False
        first, *others = (signal.stamps for signal in part.signals.values())
        return all(stamps is first or np.array_equal(stamps, first) for stamps in others)

    def _as_it_stands(self, part: _Part) -> Rows | None:
        (chunk, signals), table, account = part, self._table, self._account
        name = self._main[0]
        times, chunk = signals[name].stamps, chunk.of(self._found[name].column)
        values = {name: signal.values for name, signal in signals.items()}
        account.rows += len(times)
        for name, signal in self._found.items():
            if signals[name].blank is not None and (signal.asked or not signal.optional or name in _WITH_LIMITS):
                what = f"without a value in {signal.column}" + ("" if signal.optional else ", skipped")
                account.note_rows(table, chunk, (times != NO_TIME) & ~np.isfinite(values[name]), what)
        rising = len(times) > 0 and times.item(0) > self._previous and bool((times[1:] > times[:-1]).all())
        if not rising:
            timed, before = times != NO_TIME, np.append(self._previous, times)[:-1]
            account.note_rows(table, chunk, ~timed, UNTIMED)
            account.note_rows(table, chunk, timed & (times == before), REPEATED)
            account.note_rows(table, chunk, timed & (times < before), WENT_BACK)
            times, values = times[timed], {name: series[timed] for name, series in values.items()}
        if not len(times):
            return None
        self._previous = times.item(-1)
        for name in values:
            self._describe(name, times)
        first, last = (times.item(0), times.item(-1)) if rising else (int(times.min()), int(times.max()))
        account.cover(first, last + self._steps[self._main[0]])
        clock = self._clocks[self._main[0]]
        return Rows(times, 1 / clock.rate if isinstance(clock, EvenSteps) else 0.0, values, self._found)

    def _joined(self, parts: Iterator[_Part], blanks_hold: bool) -> Iterator[Rows]:
        with tempfile.TemporaryDirectory() as folder:
            spools, slower = {name: Spool(Path(folder, name)) for name in self._found}, set[Clock]()
            for part in parts:
                slower |= self._slower(part) if blanks_hold else set()
                for name, signal in self._found.items():
                    no_blanks = signal.optional or self._clocks[name] in slower
                    spools[name].add(self._readings(part.chunk, signal, part.signals[name], no_blanks))
            signals = {name: spools[name].in_order() for name in self._found if spools[name].count}
            for name, series in signals.items():
                self._describe(name, series.stamps)
                if name in self._main and (repeats := spools[name].count - len(series.stamps)):
                    self._account.note(
                        f"{self._table.name}: {repeats} values of {self._found[name].column} repeat a time, and were "
                        "skipped. Does it hold several series?"
                    )
            self._require_values()
            if ended := [name for name in self._main if name not in signals]:
                self._account.note(
                    f"{self._table.name}: {self._found[ended[0]].column} ends early. The rest is not counted."
                )
                return
            self._require_overlap({name: signals[name] for name in self._main})
            for rows in join(signals, self._found):
                self._account.rows += len(rows.stamps)
                self._account.cover(rows.stamps.item(0), rows.end or rows.stamps.item(-1) + self._steps[self._main[0]])
                self._note_unknown(rows)
                yield rows

    def _readings(self, chunk: Chunk, signal: Found, read: _Values, no_blanks: bool) -> Series:
        kept, blank = read.stamps != NO_TIME, np.zeros(len(read.stamps), bool) if read.blank is None else read.blank
        if not signal.optional:
            chunk = chunk.of(signal.column)
            self._account.note_rows(self._table, chunk, ~kept & ~blank, f"without a time for {signal.column}, skipped")
            lost = kept & ~np.isfinite(read.values) & ~(blank & no_blanks)
            self._account.note_rows(self._table, chunk, lost, f"without a value in {signal.column}, skipped")
        kept &= ~(blank & no_blanks)
        return Series(read.stamps[kept], read.values[kept])

    def _note_unknown(self, rows: Rows) -> None:
        """One sample before the later signal starts is no news."""
        for name in self._main if rows.end is not None else ():
            unknown = np.diff(rows.stamps, append=rows.end or 0)[np.isnan(rows.signals[name])]
            if unknown.sum() > 2 * max(self._steps[main] for main in self._main):
                self._account.note(
                    f"{self._table.name}: {self._found[name].column} has gaps, or ends before the other signal. "
                    "That time is unobserved."
                )

    def _describe(self, name: str, stamps: Stamps) -> None:
        if name in self._steps:
            return
        signal, clock, steps = self._found[name], self._clocks[name], np.diff(np.unique(stamps[: 10 * HEAD_ROWS]))
        self._steps[name] = step = median_step(steps.astype(np.int64)) if len(steps) else 0
        rate = (
            clock.rate if isinstance(clock, EvenSteps) and not step else float(f"{SECOND / step:.6g}") if step else None
        )
        if clock.columns:
            time = " and ".join(column.header or str(column.position + 1) for column in clock.columns)
            self._account.note_column(ColumnReading("time", time, clock.unit))
        header = signal.column.header or str(signal.column.position + 1)
        reading = ColumnReading(role_of(name, signal), header, signal.unit, signal.scale, signal.offset, rate)
        self._account.note_column(reading)
        stated = signal.column.step
        if clock.columns and stated and rate and name in self._main and not 0.75 < rate * stated < 1.5:
            self._account.note(
                f"{self._table.name}: the header gives {signal.column} {1 / stated:g} Hz, but its times give {rate:g}. "
                f"If they are rounded, pass --sample-rate {1 / stated:g}; if their unit is wrong, "
                f"--time {columns.reference(clock.columns[-1])}:UNIT."
            )

    def _require_values(self) -> None:
        for name in self._main:
            if name not in self._has_values or name not in self._steps:
                what = "the time column" if name in self._has_values else self._found[name].column
                raise InputError(f"{self._table.name}: {what} has no values. Choose another, or export the file again.")

    def _require_overlap(self, main: Mapping[str, Series]) -> None:
        late = max(main, key=lambda name: main[name].stamps.item(0))
        early = min(main, key=lambda name: main[name].stamps.item(-1))
        if main[late].stamps.item(0) > main[early].stamps.item(-1) + self._steps[early]:
            raise InputError(
                f"{self._table.name}: {self._found[early].column} ends before {self._found[late].column} starts. "
                "Check that their times have one origin, or name each one's time with --time COL,COL."
            )


def _is_regular(blank: Mask) -> bool:
    """Whether blanks stand between at least a quarter of the values, and are more than a few."""
    steps = np.diff(np.flatnonzero(~blank))
    skips = int(np.count_nonzero(steps > 1))
    return bool(np.count_nonzero(blank) >= 3 and skips >= min(3, len(steps)) > 0 and 4 * skips >= len(steps))


def _stands_apart(values: Floats, extreme: float) -> bool:
    """A true peak has other values near it."""
    others = values[np.isfinite(values) & (values != extreme)]
    return not len(others) or bool(np.abs(others - extreme).min() > np.ptp(others) / 10)
