"""Numbers as people write them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files import names
from shm_daemon.ingest.files.table import Chunk, Column, Decimal, Table
from shm_daemon.ingest.samples import Floats

_SPACES = " \u00a0\u202f\u2009'\u2019"  # All of these separate thousands somewhere.
_MINUS = "\u2212"
_EXPONENT = r"(?:[eEdD][-+]?[0-9]+)?"


def _pattern(decimal: str, thousands: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+)"
    return rf"^[-+{_MINUS}]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}$"


_PATTERNS: dict[Decimal, str] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_POINT, _COMMA = (re.compile(pattern) for pattern in _PATTERNS.values())
# Loggers and spreadsheets mark a missing value with a word, or with an error such as #DIV/0!.
MISSING = r"^(?:\D*|#.*|-?1\.#.*)$"
_WITH_UNIT = r"^([-+\d.,\u2212](?:[\d.,\s]|[eE][-+]?\d)*?)\s*((?:1/|[^-+\d\s.,])\D*\d?)$"


def is_number(cell: str) -> bool:
    return bool(_POINT.match(cell) or _COMMA.match(cell))


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell like "100 kN". Any other cell stays whole."""
    match = re.match(_WITH_UNIT, cell) if len(cell) < 60 and not is_number(cell) else None
    return (match[1], match[2]) if match and is_number(match[1]) and names.is_unit(match[2]) else (cell, "")


def find_decimal(cells: Iterable[str]) -> Decimal | None:
    """The decimal mark that most cells prove. 1,234 and 1.234 prove nothing."""
    votes = sum(bool(_POINT.match(cell)) - bool(_COMMA.match(cell)) for cell in cells)
    return "point" if votes > 0 else "comma" if votes < 0 else None


def plain_text(table: Table, column: Column, cells: pl.Series, chunk: Chunk) -> pl.Series:
    """Text cells in the form -1234.5, or null where a value is missing."""
    cells = cells.str.strip_chars().fill_null("")
    if table.decimal is None:
        marked = cells.filter(cells.str.contains("[.,]"))
        table.decimal = find_decimal(marked.head(10_000))
        if table.decimal is None and (unclear := cells.str.contains(r"^[^.,]*\d,\d{3}$")).any():
            row = unclear.arg_true()[0]
            raise InputError(
                f"{table.name}: {chunk.place(row)}, {column}: the comma in {cells[row]!r} may mark decimals or "
                "thousands. Pass --decimal comma or --decimal point."
            )
    decimal = table.decimal or "point"
    readable = cells.str.contains(_PATTERNS[decimal])
    if (wrong := ~readable & ~cells.str.contains(MISSING)).any():
        row = wrong.arg_true()[0]
        raise InputError(
            f"{table.name}: {chunk.place(row)}, {column}: {cells[row][:40]!r} is not a number with a decimal "
            f"{decimal}. Correct the cell, or empty it to skip the sample."
        )
    cells = cells.str.replace_all(f"[{',' if decimal == 'point' else '.'}{_SPACES}]", "")
    return cells.str.replace_many([",", _MINUS, "d", "D"], [".", "-", "e", "e"]).set(~readable, None)


def to_floats(table: Table, column: Column, cells: pl.Series, chunk: Chunk) -> Floats:
    """A missing value is NaN."""
    if cells.dtype == pl.String and column.cell_unit:
        return _with_units(table, column, cells.str.strip_chars(), chunk)
    if cells.dtype == pl.String:
        cells = plain_text(table, column, cells, chunk)
    elif not (cells.dtype.is_numeric() or cells.dtype == pl.Null):
        raise InputError(f"{table.name}: {column} holds {cells.dtype} values, not numbers. Choose another column.")
    return np.ascontiguousarray(cells.cast(pl.Float64).to_numpy(), dtype=np.float64)


def _with_units(table: Table, column: Column, cells: pl.Series, chunk: Chunk) -> Floats:
    """In the column's unit, though each cell may have its own, as "950 N" has beside "1.2 kN"."""
    bare = cells.str.contains("|".join((*_PATTERNS.values(), MISSING)))
    own = cells.str.extract(_WITH_UNIT, 2).set(bare, None)
    digits = pl.select(pl.when(own.is_null()).then(cells).otherwise(cells.str.extract(_WITH_UNIT, 1))).to_series()
    values = to_floats(table, column._replace(cell_unit=""), digits, chunk).copy()
    dimension = next(dimension for dimension in names.ALL_UNITS if dimension.factor(column.cell_unit))
    for unit in own.unique() if own.null_count() < len(own) else ():
        rows = (own.is_null() if unit is None else own == unit).fill_null(False).to_numpy()
        if unit and dimension.spelled(unit) == dimension.spelled(column.cell_unit):
            continue
        if unit and (factor := dimension.factor(unit)) and dimension is not units.RAW and not dimension.zeros:
            values[rows] *= factor / (dimension.factor(column.cell_unit) or 1.0)
        elif (unclear := rows & (np.abs(values) > 0)).any():
            row = int(unclear.argmax())
            raise InputError(
                f"{table.name}: {chunk.place(row)}, {column}: {cells[row][:40]!r} is not in {column.cell_unit}, as "
                "the cells before it are. Correct it, or export the values without formatting."
            )
    return values


def without_marks(values: Floats, marks: Sequence[float] | None) -> Floats:
    """NaN where a logger has written its mark for no value, perhaps as a float of 32 bits."""
    for mark in marks or ():
        values = np.where(np.isclose(values, mark, rtol=1e-7, atol=0), np.nan, values)
    return values
