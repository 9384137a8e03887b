"""A table whose columns a library has read, or can read in slices."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.section import Section
from shm_daemon.ingest.files.table import HEAD_ROWS, Chunk, Column, Decimal

_CHUNK_ROWS = 500_000


class Entry(NamedTuple):
    header: str
    values: Any  # Has a length, and gives an array or a series for a slice.
    unit: str = ""
    group: str = ""
    obvious: bool = True
    clock: tuple[int, ...] = ()  # the place of its time among the entries
    step: float = 0.0


class Sliced:
    def __init__(self, length: int, read: Callable[[int, int], Any]) -> None:
        self._length, self._read = length, read

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, rows: slice) -> Any:
        return self._read(rows.start, min(rows.stop, self._length) - rows.start)


class ArrayTable:
    decimal: Decimal | None = None

    def __init__(self, name: str, entries: Sequence[Entry], section: Section | None = None) -> None:
        if not any(len(entry.values) for entry in entries):
            raise InputError(f"{name}: it holds no series of numbers. Check that it is the right file.")
        self.name = name
        self.remarks: list[str] = []
        self._entries, self._section = entries, section
        several = len({entry.group for entry in entries}) > 1
        self.columns = [
            Column(
                at,
                f"{e.group}/{e.header}" if several and e.group else e.header,
                e.unit,
                e.group if several else "",
                e.obvious,
                e.clock,
                len(e.values),
                e.step,
            )
            for at, e in enumerate(entries)
        ]

    def head(self, column: Column) -> pl.Series:
        return self._cells(column.position, 0, HEAD_ROWS)

    def read(self, positions: Sequence[int]) -> Iterator[Chunk]:
        length = max(self.columns[at].length for at in positions)
        low, high = self._section.within(length) if self._section else (0, length)
        lead_in = [(0, min(_CHUNK_ROWS, low)), (low - 1, low)] if low else []
        own = [(start, min(start + _CHUNK_ROWS, high)) for start in range(low, high, _CHUNK_ROWS)]
        for start, stop in lead_in + own:
            cells = [self._cells(at, start, stop - start) for at in positions]
            yield Chunk(cells, partial(_row, start), stop / length, lead_in=start < low)

    def _cells(self, position: int, start: int, count: int) -> pl.Series:
        if start >= self.columns[position].length:
            return pl.Series(dtype=pl.Float64)
        try:
            return pl.Series(self._entries[position].values[start : start + count])
        except Exception as error:  # noqa: BLE001 - Each library has its own ways to fail on a broken file.
            raise InputError(
                f"{self.name}: cannot read {self.columns[position]} ({str(error)[:200]}). Save or copy it again."
            ) from None


def _row(start: int, index: int) -> str:
    return f"row {start + index + 1}"
