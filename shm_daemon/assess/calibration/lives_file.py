"""Reads a list of failures and survivors, as people type it.

A logger's reader tells the header from the data by their share of numbers. This list is short and mostly words, and
one lost row changes the result, so its header is found by its names and every row below it is read or refused.
"""

import csv
import io
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from shm_daemon.assess.calibration.fit import Life
from shm_daemon.config.encoding import detect_encoding
from shm_daemon.config.errors import InputError, require_extra
from shm_daemon.ingest.files.source import open_source

_MOST_BYTES = 20_000_000
_SEPARATORS = "\t;|, "
_FAILED = ("yes", "y", "true", "1", "x", "failed", "fail", "failure", "f", "\u2713", "\u2714", "\u00d7")
_SOUND = ("no", "n", "false", "0", "survived", "survivor", "suspended", "suspension", "s", "censored", "running")
_SOUND_PHRASES = ("not failed", "still running", "in service", "runout", "run-out", "sound")
_OUTCOMES = dict.fromkeys(_FAILED, True) | dict.fromkeys(_SOUND + _SOUND_PHRASES, False)
_NO_MARK = ("", "-", "\u2013", "\u2014")
_SUMMARIES = ("total", "sum", "mean", "average", "median")
_COUNTS = (["count"], ["quantity"], ["qty"])
_NUMBER = re.compile(r"([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?)\s*(%?)")
_MAYBE_THOUSANDS = re.compile(r"[1-9]([.,])[0-9]{3}\s*%?")


class _Row(NamedTuple):
    place: str
    cells: list[str]

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


def read_lives(path: Path, sheet: str | None = None) -> list[Life]:
    with open_source(path) as source:
        content = source.read(_MOST_BYTES + 1)
    try:
        if len(content) > _MOST_BYTES:
            raise ValueError("it is too large for a list with one row for each screw. Check that it is the right file")
        header, *rows = _sheet(content, sheet) if content.startswith(b"PK\x03\x04") else _text(content)
        return _lives(header, [row for row in rows if row.cells != header.cells and not _is_filler(row)])
    except ValueError as error:
        raise InputError(f"{source.name}: {error}.") from None


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", header.lower())


def _from_header(rows: list[_Row]) -> list[_Row]:
    """Empty if no row is the header."""
    for index, row in enumerate(rows):
        if {"damage", "failed"} <= {word for cell in row.cells for word in _words(cell)[:1]}:
            return rows[index:]
    return []


def _no_header() -> ValueError:
    return ValueError("no row names the columns `damage` and `failed`. Put those names above the values")


def _text(content: bytes) -> list[_Row]:
    text = content.decode(detect_encoding(content), errors="replace").rstrip("\0\x1a")
    for separator in _SEPARATORS:
        lines = io.StringIO(re.sub(r"\r+\n?", "\n", text))
        reader = csv.reader(
            map(_aligned, lines) if separator == " " else lines, delimiter=separator, skipinitialspace=True
        )
        try:
            rows = [_Row(f"line {reader.line_num}", [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error:
            continue
        # A sentence above the table may hold both names, so only a table of just those can be cut at spaces.
        if (table := _from_header(rows)) and (separator != " " or len(table[0].cells) == 2):
            for row in table[1:]:
                if any(
                    line.count(separator) >= len(table[0].cells) - 1
                    for cell in row.cells
                    for line in cell.split("\n")[1:]
                ):
                    raise ValueError(f"{row.place} ends a cell that holds other rows. Close the quote that opens it")
            return table
    raise _no_header()


def _aligned(line: str) -> str:
    return " ".join(line.split()).replace(" %", "%")


def _sheet(content: bytes, wanted: str | None) -> list[_Row]:
    require_extra("openpyxl", "an xlsx file", "formats")
    import openpyxl

    def rows_of(page: Any) -> Iterator[_Row]:
        page.reset_dimensions()  # Some programs state them wrongly, and the rest would be cut off.
        for number, cells in enumerate(page.iter_rows(), 1):
            yield _Row(f"row {number}", [_as_shown(cell) for cell in cells])

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It warns of styles and extensions that it does not keep.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {page.title: _from_header(list(rows_of(page))) for page in book.worksheets}
    except Exception as error:  # noqa: BLE001 - The library has many ways to fail on a broken file.
        raise ValueError(f"cannot read it as xlsx ({error}). Save it again, or as CSV") from None
    tables = {title: rows for title, rows in sheets.items() if rows}
    if not tables:
        raise _no_header()
    if wanted not in tables and (wanted or len(tables) > 1):
        raise ValueError(f"say which sheet to read. Pass --sheet with one of {', '.join(map(repr, tables))}")
    header, *rows = tables[wanted or next(iter(tables))]
    width = max(len(row.cells) for row in (header, *rows))  # A remark beside the table shifts no cell.
    return [_Row(header.place, header.cells + [""] * (width - len(header.cells))), *rows]


def _as_shown(cell: Any) -> str:
    if type(cell.value) in (int, float):
        is_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        return f"{100 * cell.value:.15e} %" if is_percent else re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell.value))
    return "" if cell.value is None else str(cell.value).strip()


def _is_filler(row: _Row) -> bool:
    """An empty row, a ruled line or a comment."""
    return all(re.fullmatch(r"[-=:]*", cell) for cell in row.cells) or bool(
        re.match(r"#\s+\D|```", " ".join(row.cells)) and not any(map(_NUMBER.fullmatch, row.cells))
    )


def _column(header: _Row, name: str) -> int | None:
    """The one with this name, or else the one whose name starts with it."""
    names, wanted = [_words(cell) for cell in header.cells], name.split()
    found = [position for position, words in enumerate(names) if words == wanted]
    found = found or [position for position, words in enumerate(names) if words[: len(wanted)] == wanted]
    if len(found) > 1:
        choices = " and ".join(repr(header.cells[position]) for position in found)
        raise ValueError(f"{header.place}: {choices} may each be the column `{name}`. Rename the other")
    return found[0] if found else None


def _lives(header: _Row, rows: list[_Row]) -> list[Life]:
    if not rows:
        raise ValueError("it has no rows below its header. Add one for each screw")
    damage, failed, initial = (_column(header, name) for name in ("damage", "failed", "initial damage"))
    assert damage is not None
    assert failed is not None
    counts = [position for position, cell in enumerate(header.cells) if _words(cell) in _COUNTS]
    for row in rows:
        if any(row.cells[len(header.cells) :]):
            raise ValueError(
                f"{row.place} has more cells than the header. Where commas part the cells, a decimal comma needs quotes"
            )
        if (label := next(filter(None, row.cells))).lower().rstrip(":") in _SUMMARIES:
            raise ValueError(f"{row.place}: {label!r} is a summary, and not a screw. Remove that row")
        if any(row.at(position) not in ("", "1") for position in counts):
            raise ValueError(f"{row.place} stands for several screws. Give each screw a row of its own")
    ends = _damages(header, rows, damage, blank=None)
    starts = [0.0] * len(rows) if initial is None else _damages(header, rows, initial, blank=0.0)
    lives = [Life(*values) for values in zip(ends, _outcomes(rows, failed), starts, strict=True)]
    for row, life in zip(rows, lives, strict=True):
        if life.damage < life.initial_damage:
            raise ValueError(f"{row.place}: the damage is below the initial damage. Give the total, which includes it")
        if life.failed and life.damage == life.initial_damage:
            raise ValueError(
                f"{row.place}: a screw that failed without any wear did not fail by fatigue. Remove that row"
            )
    return lives


def _damages(header: _Row, rows: list[_Row], position: int, blank: float | None) -> list[float]:
    name, cells = header.cells[position], [row.at(position) for row in rows]
    all_percent, any_percent = bool(re.search(r"%|per ?cent", name, re.I)), any("%" in cell for cell in cells)
    decimal_marks = {mark for cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell) for mark in ".," if mark in cell}

    def value(cell: str) -> float:
        if cell in _NO_MARK and blank is not None:
            return blank
        if not (match := _NUMBER.fullmatch(cell.replace("\u2212", "-"))):
            raise ValueError("is not a number. Write it like 0.85 or 85 %, where 1 is the rated life")
        number, is_percent = float(match[1].replace(",", ".")), all_percent or bool(match[2])
        if not 0 <= number < math.inf:
            raise ValueError("is no damage that a screw can have. Correct it")
        if is_percent and (unclear := _MAYBE_THOUSANDS.fullmatch(cell)) and decimal_marks != {unclear[1]}:
            raise ValueError("may have decimals or thousands. Write thousands with no mark, or add a decimal")
        if any_percent and not is_percent and number >= 10:
            raise ValueError("has no % sign, as other rows have. Add it, or write all rows without")
        return number / 100 if is_percent else number

    values = []
    for row, cell in zip(rows, cells, strict=True):
        try:
            values.append(value(cell))
        except ValueError as error:
            raise ValueError(
                f"{row.place}, column {name!r}: {repr(cell[:40]) if cell else 'an empty cell'} {error}"
            ) from None
    return values


def _outcomes(rows: list[_Row], position: int) -> list[bool]:
    """An empty cell is a survivor where only the failures are marked. Beside a "no", it may mean unknown."""
    cells = [re.sub(r"(?<=^[01])[.,]0+$", "", " ".join(row.at(position).lower().split())) for row in rows]
    no = next((row for row, cell in zip(rows, cells, strict=True) if _OUTCOMES.get(cell) is False), None)
    for row, cell in zip(rows, cells, strict=True):
        if cell in _NO_MARK and no:
            raise ValueError(f"{row.place} does not say whether the screw failed, as {no.place} does. Write yes or no")
        if cell not in _NO_MARK and cell not in _OUTCOMES:
            raise ValueError(
                f"{row.place}: {row.at(position)[:40]!r} does not say whether the screw failed. Write yes or no"
            )
    return [_OUTCOMES.get(cell, False) for cell in cells]
