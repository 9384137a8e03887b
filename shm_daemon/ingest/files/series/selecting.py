"""Opens a file as a table in which each signal has a column."""

import fnmatch
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.columns import Found
from shm_daemon.ingest.files.formats import open_table
from shm_daemon.ingest.files.section import IndivisibleError, Section
from shm_daemon.ingest.files.series import labels, tags
from shm_daemon.ingest.files.table import Chunk, Column, Place, ReadOptions, Table

Selection = Callable[[Table], Mapping[str, Found]]


@contextmanager
def open_signals(
    path: Path, options: ReadOptions, select: Selection, section: Section | None = None
) -> Iterator[tuple[Table, ReadOptions, Mapping[str, Found]]]:
    """The table, the options that are left to apply to it, and the signals in it."""
    with open_table(path, options, section) as table, ExitStack() as stack:
        table = Filtered(table, options) if options.where else table
        try:
            found = select(table)
        except InputError:
            if not (layout := tags.layout_of(table, options)):
                raise
            if section:
                raise IndivisibleError from None
            table = tags.TagTable(table, layout, Path(stack.enter_context(tempfile.TemporaryDirectory())))
            options, found = layout.options_left, select(table)
        yield table, options, found


class Filtered:
    """The rows that --where asks for."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.name, self.columns, self.decimal, self.remarks = table.name, table.columns, table.decimal, table.remarks
        self._table, self._wanted = table, labels.wanted_values(table, options)

    def head(self, column: Column) -> pl.Series:
        head = self._table.head(column)
        kept = self._kept([self._table.head(label) for label in self._wanted])
        return head.filter(kept) if len(kept) == len(head) and kept.any() else head

    def read(self, positions: Sequence[int]) -> Iterator[Chunk]:
        seen, any_kept = {column: dict[str, None]() for column in self._wanted}, False
        for chunk in self._table.read([*positions, *(column.position for column in self._wanted)]):
            if len(set(map(len, chunk.cells))) > 1:
                raise InputError(f"{self.name}: --where needs columns that share their rows, and these do not.")
            own, kept = chunk.cells[len(positions) :], self._kept(chunk.cells[len(positions) :])
            if kept.any():
                any_kept, place = True, partial(_place, chunk.place, np.flatnonzero(kept.to_numpy()))
                cells_kept = [cells.filter(kept) for cells in chunk.cells[: len(positions)]]
                yield Chunk(cells_kept, place, chunk.progress, lead_in=chunk.lead_in)
            for values, cells in zip(seen.values(), own, strict=True) if not any_kept else ():
                values |= dict.fromkeys(labels.as_text(cells).unique(maintain_order=True).head(20))
        if not any_kept:
            has = "; ".join(f"{column} has {labels.listed(values)}" for column, values in seen.items())
            raise InputError(f"{self.name}: no row is as --where asks: {has}.")

    def _kept(self, cells: list[pl.Series]) -> pl.Series:
        kept = pl.repeat(True, len(cells[0]), eager=True)
        for patterns, own in zip(self._wanted.values(), map(labels.as_text, cells), strict=True):
            kept &= own.is_in([value for value in own.unique() if any(_fits(value, one) for one in patterns)])
        return kept


def _fits(value: str, pattern: str) -> bool:
    """Only * is special, since tags hold brackets. A number may be spelled in any way."""
    if value.replace(".", "", 1).isdecimal() and pattern.replace(".", "", 1).isdecimal() and len(value) < 16:
        return float(value) == float(pattern)
    return fnmatch.fnmatchcase(value, pattern.replace("[", "[[]").replace("?", "[?]"))


def _place(place: Place, rows: NDArray[np.intp], row: int) -> object:
    return place(rows.item(row))
