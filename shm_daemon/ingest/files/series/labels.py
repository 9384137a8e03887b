"""Finds the columns that say which series a row belongs to, and keeps several series from being counted as one."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files import columns, names, numbers
from shm_daemon.ingest.files.table import Column, ReadOptions, Table
from shm_daemon.ingest.samples import Stamps

# The first of these are the likeliest to name the signal.
NAMING = (
    "field|tag|tagname|metric|variable|signal|series|parameter|name|channel|topic|sensor|measurement"
    "|kanal|messstelle|tagg|givare|voie|capteur"
)
_PARTS = (
    "screw|line|wec|device|host|axis|mooring|leg|chain|tether|weld|gauge|pto|buoy|station|asset|node|machine"
    "|spindel|leine|linie|achse|skruv|lina|vis|ligne"
)
_LABEL = re.compile(rf"(ball )?(({NAMING}|{_PARTS}) ?){{1,3}}(id|no|nr|num|number|index)?")
UNIT = re.compile(r"(eng(ineering)? ?)?(units?|uom|einheit|enhet|unite)( of measure)?")
QUALITY = re.compile(
    r"(data |opc )?(quality|qualitat|kvalitet|qualite|qc|status ?code|questionable|good)( flag| code)?"
)
_TURNING_POINT = re.compile(r"peak|valley|trough|crest", re.I)  # These take turns within one series.
_MOST_SERIES = 64
_MOST_COLUMNS = 40  # that are tried as labels without being named like one


def as_text(cells: pl.Series) -> pl.Series:
    """The same for a cell whether it was read as a number or as text."""
    if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration):
        return pl.repeat("", len(cells), eager=True)
    return cells.cast(pl.String).fill_null("").str.strip_chars().str.replace(r"^(-?\d+)[.,]0*$", "$1")


def listed(values: Iterable[str]) -> str:
    first = [value[:60] for value in values]
    return ", ".join(map(repr, first[:8])) + " and more" * (len(first) > 8)


def wanted_values(table: Table, options: ReadOptions) -> dict[Column, list[str]]:
    """What --where asks of each column."""
    wanted: dict[Column, list[str]] = {}
    for request in options.where or ():
        name, equals, value = request.partition("=")
        found = columns.named(table, name.strip())
        if not equals or len(found) != 1:
            raise InputError(
                f"{table.name}: --where takes COL=VALUE, and {request!r} names no one column and value. "
                f"{columns.listing(table.columns)}"
            )
        wanted.setdefault(found[0], []).append(value.strip())
    return wanted


def is_named(column: Column, pattern: re.Pattern[str] = _LABEL) -> bool:
    return bool(pattern.fullmatch(names.plain_name(column.own_header)))


def is_text(head: pl.Series) -> bool:
    filled = [cell for cell in as_text(head) if cell]
    return bool(filled) and not any(map(numbers.is_number, filled))


def could_be_label(table: Table, column: Column) -> bool:
    """Words, or a few whole numbers. A counter of rows is neither."""
    head = as_text(table.head(column))
    if names.written_units(column._replace(cell_unit="") if is_named(column) else column) or (head == "").all():
        return False
    if is_text(head):
        return not head.str.contains(r"\d:\d\d").any() and (is_named(column) or head.n_unique() < len(head))
    is_whole = head.str.contains(r"^-?\d*$").all() or is_named(column)
    return bool(is_whole) and head.n_unique() <= min(_MOST_SERIES, max(1, len(head) // 2))


class LabelWatch:
    """For a table whose columns are read as they stand."""

    def __init__(self, table: Table, options: ReadOptions, signals: Sequence[Column], times: Sequence[Column]) -> None:
        self._table = table
        merged = {column for column, values in wanted_values(table, options).items() if values == ["*"]}
        first, taken = signals[0], {*signals, *times, *merged}
        others = [c for c in table.columns if c not in taken and (c.group, c.length) == (first.group, first.length)]
        others = [column for column in others if column.obvious and not column.clock and not first.clock]
        self._units = [c for c in others if is_named(c, UNIT) and any(s.position + 1 == c.position for s in signals)]
        self._qualities = [column for column in others if is_named(column, QUALITY)]
        self._labels = [column for column in others if is_named(column) and could_be_label(table, column)]
        self.columns = [*self._labels, *self._units, *self._qualities]
        self._doubts = []
        for column in [column for column in others[:_MOST_COLUMNS] if column not in self.columns]:
            repeats, explains = _evidence(table, column, first, times[:1])
            is_sure = (repeats and (explains or is_text(table.head(column)))) or names.plain_name(column.header) == "id"
            if is_sure and (repeats or explains):
                raise self._mixed(column, as_text(table.head(column)).unique(maintain_order=True))
            if explains:
                self._doubts.append(self._several(column, as_text(table.head(column)).unique(maintain_order=True)))
        self._seen = {column: dict[str, None]() for column in self.columns}
        self._last: dict[Column, tuple[str, int]] = {}

    def check(self, cells: Mapping[int, pl.Series], stamps: Stamps) -> None:
        for column, seen in self._seen.items():
            own = cells[column.position]
            if len(seen) < 2 * _MOST_SERIES:
                seen |= dict.fromkeys(filter(None, as_text(own.unique(maintain_order=True).head(_MOST_SERIES))))
            if column in self._labels and len(own):
                is_of_series = len(seen) > 1 and not all(map(_TURNING_POINT.fullmatch, seen))
                if is_of_series and self._overlap(column, as_text(own), stamps):
                    raise self._mixed(column, seen)
                self._last[column] = as_text(own[-1:])[0], stamps.item(-1)
            elif column in self._units and len(seen) > 1:
                raise InputError(
                    f"{self._table.name}: {column} has several units: {listed(seen)}. Keep the rows of one with "
                    f"{_where(column, next(iter(seen)))}, or convert the others."
                )

    def remarks(self) -> list[str]:
        """Once all is read."""
        lines = list(self._doubts)
        for column, seen in self._seen.items():
            if column in self._qualities and (len(seen) > 1 or any(value.lower().startswith("bad") for value in seen)):
                lines.append(mixed_quality(self._table, column, seen))
            elif len(seen) > 1:
                lines.append(self._several(column, seen))
        return lines

    def _overlap(self, column: Column, own: pl.Series, stamps: Stamps) -> bool:
        """Series take turns row by row, or the time starts again with each. Phases of one test do neither."""
        before, stamp = self._last.get(column, (own[0], stamps.item(0)))
        filled = (own != "").to_numpy()
        own, stamps = pl.concat([pl.Series([before]), own.filter(filled)]), np.append(stamp, stamps[filled])
        changes = (own[1:] != own[:-1]).to_numpy() & ((own[:-1] != "").to_numpy())
        in_turns = 3 * changes.sum() >= len(changes) > 3
        return bool(in_turns or 2 * (stamps[1:] <= stamps[:-1])[changes].sum() > changes.sum())

    def _mixed(self, column: Column, values: Iterable[str]) -> InputError:
        values = list(values)
        return InputError(
            f"{self._table.name}: {column} tells several series apart: {listed(values)}. "
            f"Choose one, as with {_where(column, values[0])}."
        )

    def _several(self, column: Column, values: Iterable[str]) -> str:
        values = list(values)
        return (
            f"{self._table.name}: {column} has {listed(values)}, and all their rows are counted as one series. "
            f"If they are several, choose one, as with {_where(column, values[0])}."
        )


def mixed_quality(table: Table, column: Column, values: Iterable[str]) -> str:
    return (
        f"{table.name}: {column} has {listed(values)}, and the rows of all are counted. "
        f"To keep only the good ones, pass --where {columns.reference(column)}=VALUE."
    )


def _where(column: Column, value: str) -> str:
    return columns.where_flag(f"{columns.reference(column)}={value}")


def _evidence(table: Table, column: Column, signal: Column, times: Sequence[Column]) -> tuple[bool, bool]:
    """Whether a column of any name tells rows of one time apart, and whether it explains the signal's jumps."""
    label = as_text(table.head(column))
    if not 1 < label.n_unique() <= min(_MOST_SERIES, len(label) // 2) or not could_be_label(table, column):
        return False, False
    value = (
        as_text(table.head(signal)).str.extract(r"^([-+]?[\d.,]+)").str.replace(",", ".").cast(pl.Float64, strict=False)
    )
    frame = pl.DataFrame({"label": label, "value": value})
    jumps = pl.col("value").diff().abs()
    across, within = frame.select(jumps.mean().alias("a"), jumps.over("label").mean()).row(0)
    takes_turns = 3 * (label[1:] != label[:-1]).sum() >= len(label)
    repeats = False
    for time in times:
        frame = frame.with_columns(time=as_text(table.head(time)))
        repeats = 1.4 * frame["time"].n_unique() < len(frame) == frame.n_unique(["time", "label"])
    return repeats, bool((takes_turns or repeats) and across and within is not None and within < across / 2)
