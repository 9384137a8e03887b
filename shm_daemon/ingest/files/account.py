"""How a record was read, and what its reader should know."""

from dataclasses import dataclass, field

import msgspec
import numpy as np

from shm_daemon.ingest.files.table import Chunk, Table
from shm_daemon.ingest.samples import Mask
from shm_daemon.ingest.stamps import SECOND

UNTIMED = "without a time, skipped"
REPEATED = "with a repeated time, skipped"
WENT_BACK = "where the time goes back. If another series starts there, choose one with --where COL=VALUE."


class ColumnReading(msgspec.Struct, frozen=True):
    signal: str
    column: str
    unit: str
    scale: float = 1.0  # A value in `unit` is scale x cell + offset.
    offset: float = 0.0
    rate_hz: float | None = None  # at the start of the file


class Reading(msgspec.Struct):
    columns: list[ColumnReading]
    rows: int
    duration_seconds: float
    warnings: list[str]


@dataclass
class Account:
    rows: int = 0  # that make a sample each
    file_rows: int = 0
    dated: bool = True  # Whether the stamps are dates, not times from a start.
    assumed_utc: bool = False
    span: tuple[int, int] | None = None
    columns: dict[tuple[str, str, str], ColumnReading] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)  # in order, and once each
    # Rows that were not as they should be, by file and by what was wrong: how many, and where the first is.
    faults: dict[tuple[str, str], tuple[int, object]] = field(default_factory=dict)

    def note(self, *lines: str) -> None:
        self.notes |= dict.fromkeys(lines)

    def note_rows(self, table: Table, chunk: Chunk, rows: Mask, what: str) -> None:
        if count := int(np.count_nonzero(rows)):
            before, place = self.faults.get((table.name, what), (0, chunk.place(int(np.argmax(rows)))))
            self.faults[table.name, what] = (before + count, place)

    def note_column(self, reading: ColumnReading) -> None:
        self.columns.setdefault((reading.signal, reading.column, reading.unit), reading)

    def cover(self, start: int, end: int) -> None:
        self.span = (min(self.span[0], start), max(self.span[1], end)) if self.span else (start, end)

    def forget_rows(self) -> None:
        """Keep only how they were read."""
        self.rows, self.file_rows, self.span, self.faults = 0, 0, None, {}

    def include(self, other: "Account") -> None:
        self.rows, self.file_rows = self.rows + other.rows, self.file_rows + other.file_rows
        self.dated, self.assumed_utc = other.dated, self.assumed_utc or other.assumed_utc
        self.columns |= {key: reading for key, reading in other.columns.items() if key not in self.columns}
        self.notes |= other.notes
        for key, (count, place) in other.faults.items():
            before, first_place = self.faults.get(key, (0, place))
            self.faults[key] = (before + count, first_place)
        if other.span:
            self.cover(*other.span)

    def remarks(self, rows_used: int | None = None) -> list[str]:
        """What the user should know, once the record is read and so many of its rows were new to the monitor."""
        lines = [*self.notes]
        for (name, what), (count, place) in self.faults.items():
            problem, _, remedy = what.partition(". ")
            lines.append(f"{name}: {count} row{'s' * (count > 1)} {problem}; the first is {place}. {remedy}".strip())
        if 3 * sum(count for (_, what), (count, _) in self.faults.items() if what == REPEATED) > self.rows > 10:
            lines.append(
                "If the times are rounded, pass --sample-rate HZ. If they are of several series, --where COL=VALUE."
            )
        reported = sum(count for (_, what), (count, _) in self.faults.items() if what in (UNTIMED, REPEATED))
        if rows_used is not None and (overlapping := self.rows - rows_used - reported) > 0:
            lines.append(f"{overlapping} of {self.rows} rows lie in time that other rows cover, and were not counted.")
        return lines

    def reading(self, warnings: list[str]) -> Reading:
        start, end = self.span or (0, 0)
        return Reading(list(self.columns.values()), self.file_rows, (end - start) / SECOND, warnings)
