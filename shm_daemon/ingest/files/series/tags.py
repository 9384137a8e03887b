"""A table with a row for each reading of a tag, as historians export it, as one with a column for each tag."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files import columns, names, numbers
from shm_daemon.ingest.files.series import labels
from shm_daemon.ingest.files.table import HEAD_ROWS, Chunk, Column, Place, ReadOptions, Table
from shm_daemon.ingest.files.timing.clocks import Clocks

MOST_TAGS = 2000
_VALUE = re.compile(
    r"((tag|var|raw|float|double|numeric|measured) ?)?(value|val|reading|(mess)?wert|valeur|(mat)?varde)"
)
_ABOUT_A_READING = re.compile(r"status|state|comments?|notes?|annotat\w+|substituted|descript\w+|flags?|(data ?)?type")
_BAD = r"(?i)^(bad|uncertain|invalid|questionable)"


class TagLayout(NamedTuple):
    times: tuple[Column, ...]
    value: Column
    labels: list[Column]  # The unit is one of them, if it has a column.
    qualities: list[Column]
    options_left: ReadOptions


def layout_of(table: Table, options: ReadOptions) -> TagLayout | None:
    """None unless the table has one column of values, and another that says what they are."""
    values = [column for column in table.columns if labels.is_named(column, _VALUE)]
    if len(values) != 1 or len({(column.group, column.length) for column in table.columns}) > 1:
        return None
    merged = {column for column, wanted in labels.wanted_values(table, options).items() if wanted == ["*"]}
    others = [column for column in table.columns if column not in (*values, *merged)]
    qualities = [c for c in others if labels.is_named(c, labels.QUALITY) or names.plain_name(c.header) == "status"]
    found = [c for c in others if c not in qualities and not labels.is_named(c, _ABOUT_A_READING)]
    found = [c for c in found if labels.is_named(c, labels.UNIT) or labels.could_be_label(table, c)]
    if not any(labels.is_named(column) or labels.is_text(table.head(column)) for column in found):
        return None
    clocks = Clocks(table, options)
    times = () if options.sample_rate else clocks.time_columns(values[0])
    left = replace(options, time=f":{clocks.asked_unit}" if clocks.asked_unit else None, where=None)
    return TagLayout(times, values[0], [column for column in found if column not in times], qualities, left)


class TagTable:
    """It reads the whole of a table at once, since a tag may first appear at its end. The cells wait on the disk."""

    def __init__(self, table: Table, layout: TagLayout, folder: Path) -> None:
        self.name, self.decimal, self.remarks = table.name, table.decimal, table.remarks
        self._parts: list[tuple[Path, str, float]] = []
        self._cells = [*layout.times, layout.value]
        self._series: dict[tuple[str, ...], int] = {}
        self._heads: dict[int, pl.DataFrame] = {}
        self._qualities = {column: dict[str, None]() for column in layout.qualities}
        wanted = [*self._cells, *layout.labels, *layout.qualities]
        for chunk in table.read([column.position for column in wanted]):
            self._keep(dict(zip(wanted, chunk.cells, strict=True)), chunk, layout, folder / str(len(self._parts)))
        self.remarks += [labels.mixed_quality(table, c, seen) for c, seen in self._qualities.items() if len(seen) > 1]
        # Numbered after the file's own columns, so that no number in a flag means two things.
        self._first = len(table.columns)
        self.columns = list(self._columns(layout))

    def head(self, column: Column) -> pl.Series:
        series, cell = divmod(column.position - self._first, len(self._cells))
        return self._heads[series].to_series(cell)

    def read(self, positions: Sequence[int]) -> Iterator[Chunk]:
        asked = [divmod(position - self._first, len(self._cells)) for position in positions]
        for path, word, progress in self._parts:
            with path.open("rb") as file:
                frame = pl.read_ipc(file)
            parts = frame.filter(pl.col("series").is_in([one for one, _ in asked])).partition_by("series", as_dict=True)
            own = [parts.get((series,), frame.clear()) for series, _ in asked]
            places: dict[int, Place] = {
                position: partial(_place, word, part["place"]) for position, part in zip(positions, own, strict=True)
            }
            cells = [part.to_series(cell) for part, (_, cell) in zip(own, asked, strict=True)]
            yield Chunk(cells, places[positions[0]], progress, places)

    def _keep(self, cells: dict[Column, pl.Series], chunk: Chunk, layout: TagLayout, path: Path) -> None:
        if not (count := len(cells[layout.value])):
            return
        for column, seen in self._qualities.items():
            text = labels.as_text(cells[column])
            bad = text.str.contains(_BAD)
            cells[layout.value] = pl.select(pl.when(~bad).then(cells[layout.value])).to_series()
            seen |= dict.fromkeys(filter(None, text.filter(~bad).unique(maintain_order=True).head(9)))
        keys = pl.DataFrame({f"label {at}": labels.as_text(cells[column]) for at, column in enumerate(layout.labels)})
        distinct = keys.unique(maintain_order=True)
        ids = [self._series.setdefault(key, len(self._series)) for key in distinct.head(MOST_TAGS + 1).iter_rows()]
        if len(self._series) > MOST_TAGS:
            raise InputError(f"{self.name}: it has more than {MOST_TAGS:,} tags. Keep some with --where COL=VALUE.")
        series = keys.join(distinct.with_columns(series=pl.Series(ids)), on=keys.columns, maintain_order="left")[
            "series"
        ]
        word, first = str(chunk.place(0)).split()
        is_run = str(chunk.place(count - 1)) == f"{word} {int(first) + count - 1}"
        rows = (
            range(int(first), int(first) + count)
            if is_run
            else [int(str(chunk.place(n)).split()[1]) for n in range(count)]
        )
        frame = pl.DataFrame({str(at): cells[column] for at, column in enumerate(self._cells)})
        frame = frame.with_columns(series=series, place=pl.Series(rows))
        for number in set(ids) - self._heads.keys():
            self._heads[number] = frame.filter(series=number).head(HEAD_ROWS)
        frame.write_ipc(path, compression="lz4")
        self._parts.append((path, word, chunk.progress))

    def _columns(self, layout: TagLayout) -> Iterator[Column]:
        keys = [dict(zip(layout.labels, key, strict=True)) for key in self._series]
        unit = next((column for column in layout.labels if labels.is_named(column, labels.UNIT)), None)
        naming, *telling = _telling_labels(
            [column for column in layout.labels if column != unit] or layout.labels, keys
        )
        for number, key in enumerate(keys):
            at = self._first + number * len(self._cells)
            picked = tuple(f"{columns.reference(column)}={key[column]}" for column in telling)
            yield from (time._replace(position=at + n, obvious=False, length=0) for n, time in enumerate(layout.times))
            first = next(filter(None, labels.as_text(self._heads[number].to_series(len(layout.times)))), "")
            yield Column(
                at + len(layout.times),
                " ".join((*picked, key[naming])),
                (key[unit] if unit else "")
                or next(iter(names.written_units(layout.value._replace(cell_unit="", unit=""))), ""),
                clock=tuple(range(at, at + len(layout.times))),
                cell_unit=numbers.split_unit(first)[1],
                labels=picked,
                is_tag=True,
            )


def _telling_labels(found: list[Column], keys: list[dict[Column, str]]) -> list[Column]:
    """The one that names the signal, and then those that it takes besides to tell the series apart."""

    def kinds(some: list[Column]) -> int:
        return len({tuple(key[column] for column in some) for key in keys})

    def rank(column: Column) -> tuple[bool, bool, int]:
        words = names.name_words(column.header)
        order = min((at for at, word in enumerate(labels.NAMING.split("|")) if word in words), default=99)
        is_number = all(numbers.is_number(key[column]) for key in keys)
        return is_number, not any(names.kind_named(key[column]) not in ("", "value") for key in keys), order

    kept = sorted(found, key=rank)
    for column in sorted(kept[1:], key=lambda column: (labels.is_named(column), not rank(column)[0])):
        if kinds([other for other in kept if other != column]) == kinds(kept):
            kept.remove(column)
    return kept


def _place(word: str, numbers: pl.Series, row: int) -> str:
    return f"{word} {numbers[row]}"
