"""Reads several files as one record in time order."""

import math
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shm_daemon.config.errors import InputError
from shm_daemon.ingest import stamps
from shm_daemon.ingest.files import numbers
from shm_daemon.ingest.files.columns import Found, doubt
from shm_daemon.ingest.files.formats import open_table
from shm_daemon.ingest.files.table import Chunk, Column, ReadOptions, Table
from shm_daemon.ingest.files.times import NO_TIME, TimeColumn
from shm_daemon.ingest.samples import Floats, Mask, Stamps

_UNTIMED = "without a time, skipped"
_REPEATED = "with a repeated time, skipped"

Selection = Callable[[Table], Mapping[str, Found]]


def _ignore(share: float) -> None:
    pass


def _check_distinct(table: Table, found: Mapping[str, Found], times: Sequence[Column]) -> None:
    roles = {column.position: "time" for column in times}
    for name, signal in found.items():
        if not signal.optional and (other := roles.setdefault(signal.column.position, name)) != name:
            raise InputError(
                f"{table.name}: {signal.column} cannot be both the {other} and the {name}. Choose another column."
            )


class Rows(NamedTuple):
    stamps: Stamps
    step: float  # seconds if a sample rate was given, else 0
    signals: dict[str, Floats]  # in SI; NaN where missing
    found: Mapping[str, Found]


@dataclass
class Remarks:
    """Rows that were not as they should be, by what was wrong: how many, and where the first is."""

    seen: dict[tuple[str, str], tuple[int, str]] = field(default_factory=dict)

    def note(self, table: Table, chunk: Chunk, rows: Mask, what: str) -> None:
        if count := int(np.count_nonzero(rows)):
            before, place = self.seen.get((table.name, what), (0, chunk.place(int(np.argmax(rows)))))
            self.seen[table.name, what] = (before + count, place)

    def lines(self) -> list[str]:
        return [
            f"{name}: {count} row{'s' * (count > 1)} {what}; the first is {place}."
            for (name, what), (count, place) in self.seen.items()
        ]


class Record:
    def __init__(
        self,
        paths: Sequence[Path],
        options: ReadOptions,
        select: Selection,
        on_progress: Callable[[float], None] = _ignore,
    ) -> None:
        if options.sample_rate is not None and not 1e-4 <= options.sample_rate <= 1e6:
            raise InputError("--sample-rate: give samples per second, from 0.0001 to 1000000.")
        if options.sample_rate and options.time:
            raise InputError("--time and --sample-rate both give the time. Pass one of them.")
        self._paths = list(paths)
        self._options = options
        self._select = select
        self._on_progress = on_progress
        self._remarks = Remarks()
        self._notes: set[str] = set()
        self._ordered = False
        self._first_row = self.rows = 0
        self.dated = options.sample_rate is None  # Whether the stamps are dates, not times from a start.
        self.assumed_utc = False

    @property
    def by_rate(self) -> bool:
        return self._options.sample_rate is not None

    def ordered_paths(self) -> list[Path]:
        if (
            len(self._paths) > 1
            and not self.by_rate
            and not self._ordered
            and all(path.is_file() for path in self._paths)
        ):
            self._paths.sort(key=lambda path: self.part(path)._first_stamp())
            self._ordered = True
        return self._paths

    def part(self, path: Path, first_row: int = 0) -> "Record":
        """One of its files as a record that can be sent to another process."""
        part = Record([path.absolute()], self._options, self._select)
        part._first_row = first_row
        return part

    def include(self, part: "Record", share_done: float) -> None:
        """Take over what reading a part has shown."""
        self.rows += part.rows
        self.dated, self.assumed_utc = part.dated, self.assumed_utc or part.assumed_utc
        self._remarks.seen |= part._remarks.seen
        self._notes |= part._notes
        self._on_progress(share_done)

    def first_columns(self) -> Mapping[str, Found] | None:
        """What is selected in the first file, if that can be read twice."""
        if not self._paths[0].is_file():
            return None
        with open_table(self._paths[0], self._options) as table:
            return self._select(table)

    def __iter__(self) -> Iterator[Rows]:
        for index, path in enumerate(self.ordered_paths()):
            yield from self._read(path, partial(self._report, index))

    def _report(self, files_done: int, share: float) -> None:
        self._on_progress((files_done + share) / len(self._paths))

    def remarks(self, rows_used: int | None = None) -> list[str]:
        """What the user should know, once the record is read and so many of its rows were new to the monitor."""
        lines = [*sorted(self._notes), *self._remarks.lines()]
        reported = sum(count for (_, what), (count, _) in self._remarks.seen.items() if what in (_UNTIMED, _REPEATED))
        if rows_used is not None and (overlapping := self.rows - rows_used - reported) > 0:
            lines.append(f"{overlapping} of {self.rows} rows lie in time that other rows cover, and were not counted.")
        return lines

    def _first_stamp(self) -> int:
        with closing(self._read(self._paths[0], _ignore)) as chunks:
            return int(next(chunks).stamps.min())

    def _read(self, path: Path, on_progress: Callable[[float], None]) -> Generator[Rows, None, None]:
        rate = self._options.sample_rate
        with open_table(path, self._options) as table:
            found = self._select(table)
            self._notes |= getattr(self._select, "passed_over", set())
            time = None if rate else TimeColumn(table, self._options, next(iter(found.values())).column.group)
            _check_distinct(table, found, time.columns if time else [])
            self._notes.update(filter(None, (doubt(table, signal) for signal in found.values())))
            positions = [signal.column.position for signal in found.values()]
            positions += [column.position for column in time.columns] if time else []
            usable, previous = dict.fromkeys([*found, "time"], False), int(NO_TIME)
            for chunk in table.read(positions):
                signals = {
                    name: numbers.to_floats(table, signal.column, cells, chunk) * signal.factor
                    for (name, signal), cells in zip(found.items(), chunk.cells, strict=False)
                }
                count = len(chunk.cells[0])
                if time:
                    times = time.parse(chunk.cells[len(found) :], chunk)
                    self.dated, self.assumed_utc = time.dated, self.assumed_utc or time.assumed_utc
                else:
                    times = np.rint(
                        (self._first_row + self.rows + np.arange(count)) * (stamps.SECOND / (rate or math.nan))
                    ).astype(np.int64)
                self.rows += count
                timed = times != NO_TIME
                self._remark(table, chunk, times, previous, {found[name]: values for name, values in signals.items()})
                for name, values in signals.items():
                    usable[name] = usable[name] or bool(np.isfinite(values).any())
                if not timed.all():
                    times, signals = times[timed], {name: values[timed] for name, values in signals.items()}
                if len(times):
                    usable["time"], previous = True, times.item(-1)
                    yield Rows(times, 1 / rate if rate else 0.0, signals, found)
                on_progress(chunk.progress)
            for name in [name for name, has_values in usable.items() if not has_values]:
                if name == "time" or not found[name].optional:
                    what = found[name].column if name in found else "the time column"
                    raise InputError(f"{table.name}: {what} has no values. Choose another, or export the file again.")

    def _remark(self, table: Table, chunk: Chunk, times: Stamps, previous: int, signals: dict[Found, Floats]) -> None:
        timed = times != NO_TIME
        before = np.concatenate(([previous], times[:-1]))
        self._remarks.note(table, chunk, ~timed, _UNTIMED)
        self._remarks.note(table, chunk, timed & (times == before), _REPEATED)
        self._remarks.note(table, chunk, timed & (times < before), "where the time goes back")
        for signal, values in signals.items():
            what = f"without a value in {signal.column}" + ("" if signal.optional else ", skipped")
            self._remarks.note(table, chunk, timed & ~np.isfinite(values), what)
