"""Delimited text, read in bounded memory."""

import itertools
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files import names
from shm_daemon.ingest.files.numbers import find_decimal, is_number
from shm_daemon.ingest.files.readers import layout
from shm_daemon.ingest.files.readers.blocks import LineNumber, Lines, read_blocks
from shm_daemon.ingest.files.readers.header import read_header
from shm_daemon.ingest.files.readers.overlap import map_ahead
from shm_daemon.ingest.files.source import Source
from shm_daemon.ingest.files.table import HEAD_ROWS, Chunk, Column, Decimal

MOST_EMPTY_LINES = 2_000_000  # beyond ten for each row of data. A spreadsheet may end in a million.
_LONGEST_HEADER = 5000  # lines
_LONGEST_LINE = 250_000  # among the first lines. It allows for 10,000 columns.
_CAREFUL_LINES = 50_000
_SUMMARY = re.compile(r"(mean|average|avg|max|min|sum|total|std|count|median|mittel|medel|moyenne)", re.I)
_NO_LINES = Lines(b"", 1.0, is_last=True)
_COUNTED_AT_ONCE = 262_144  # bytes, which stay in the processor's cache


class _Parsed(NamedTuple):
    lines: int
    decimal: Decimal | None  # that it was read with
    cells: list[pl.Series] | None = None  # if every line is plain and regular


class TextTable:
    def __init__(self, source: Source, decimal: Decimal | None) -> None:
        self.name = source.name
        self._source = source
        self._blocks = read_blocks(source)
        self._first = next(self._blocks, _NO_LINES)
        for count in (HEAD_ROWS, _LONGEST_HEADER):
            lines = [line.decode(errors="replace") for line in self._first.text.split(b"\n", count)[:count]]
            if any(len(line) > _LONGEST_LINE for line in lines):
                raise InputError(
                    f"{self.name}: a line is over {_LONGEST_LINE:,} letters long. Put each sample on its own."
                )
            self._separator = self._find_separator(lines, decimal)
            rows = [[] if layout.is_comment(line) else layout.split(line, self._separator) for line in lines]
            found = layout.find_layout(rows)
            if len(lines) < count or (found and found.starts_with_value and len(found.data) > 40):
                break
        if found is None:
            content = f"has no rows of numbers{f' in its first {count:,} lines' * (len(lines) == count)}"
            content = content if self._first.text.strip() or len(lines) == count else "is empty"
            raise InputError(f"{self.name}: it {content}. Check that it is the right file, and fully exported.")
        self._layout = found
        self.columns, remarks = read_header(lines, self._separator, found)
        self.remarks = [f"{self.name}: {remark}" for remark in remarks]
        self._starts_with_time = names.kind_named(self.columns[0].header) == "time"
        rows = rows[found.first_row :][:HEAD_ROWS]
        self._head = [row for row in rows if any(row) and not self._is_note(row) and not self._repeats_header(row)]
        self.decimal = decimal or find_decimal(cell for row in found.data for cell in row)
        self._types = [pl.String if c.cell_unit else _type_of(self.head(c).to_list()) for c in self.columns]
        self._rows = self._last_row = self._empty_lines = 0
        self._first_note = 0  # line

    def head(self, column: Column) -> pl.Series:
        at = column.position
        return pl.Series([row[at] if at < len(row) else "" for row in self._head], dtype=pl.String)

    def read(self, positions: Sequence[int]) -> Iterator[Chunk]:
        first = self._first._replace(text=self._first.text.split(b"\n", self._layout.first_row)[-1])
        self._first, line, origin = _NO_LINES, self._layout.first_row + 1, 0
        blocks = (lines for lines in itertools.chain([first], self._blocks) if lines.text)
        for block, parsed in map_ahead(partial(self._parse_quickly, positions), blocks):
            if parsed.decimal != self.decimal:  # A block before it has shown the mark meanwhile.
                parsed = self._parse_quickly(positions, block)
            line, origin = line if block.origin == origin else 1, block.origin
            if parsed.cells is not None:
                self._rows, self._last_row = self._rows + parsed.lines, line + parsed.lines
                yield self._chunk(block, parsed.cells, range(line, line + parsed.lines))
            else:
                lines = block.text.decode(errors="replace").split("\n")
                for start in range(0, parsed.lines, _CAREFUL_LINES):
                    some = lines[start : start + _CAREFUL_LINES]
                    yield self._chunk(block, *self._parse_carefully(some, line + start, positions))
            line += parsed.lines
        if 0 < self._first_note < self._last_row:
            self.remarks.append(
                f"{self.name}: lines of words among the rows were skipped; the first is line {self._first_note}."
            )

    def _chunk(self, block: Lines, cells: list[pl.Series], numbers: Sequence[int]) -> Chunk:
        path, origin = self._source.path, block.origin
        return Chunk(cells, lambda row: LineNumber(path, origin, numbers[row]), block.progress, lead_in=block.lead_in)

    def _find_separator(self, lines: list[str], decimal: Decimal | None) -> str:
        separator = layout.find_separator(["" if layout.is_comment(line) else line for line in lines])
        filled = [line.strip() for line in lines if line.strip()]
        pairs = [line for line in filled if re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", line)]
        titles = [line for line in filled if not re.match(r"[-+]?\d", line)]
        if separator != "," or len(pairs) + len(titles) < len(filled) or (titles and "," in titles[-1]):
            return separator
        if decimal is None and not titles:
            raise InputError(
                f"{self.name}: {pairs[-1]!r} may be one number or two. Pass --decimal comma or --decimal point."
            )
        return separator if decimal == "point" else ";"

    def _parse_quickly(self, positions: Sequence[int], lines: Lines) -> _Parsed:
        """It runs in threads, and changes nothing."""
        block, decimal = lines.text, self.decimal
        codes, count, separators = np.frombuffer(block, np.uint8), 0, 0
        for start in range(0, len(codes), _COUNTED_AT_ONCE):
            some = codes[start : start + _COUNTED_AT_ONCE]
            count += int(np.count_nonzero(some == ord("\n")))
            separators += int(np.count_nonzero(some == ord(self._separator[0])))
        width = separators // count + 1  # The last columns may be left out, as an empty one for comments is.
        even = separators % count == 0 and max(positions) < width <= len(self.columns)
        if self._separator == layout.WHITESPACE or not even or b"#" in block:
            return _Parsed(count, decimal)
        try:
            frame = pl.read_csv(
                block,
                has_header=False,
                separator=self._separator,
                quote_char='"' if b'"' in block else None,
                columns=sorted(set(positions)),
                schema={str(position): kind for position, kind in enumerate(self._types[:width])},
                decimal_comma=decimal == "comma",
            )
            cells = [frame[str(position)] for position in positions]
        except pl.exceptions.PolarsError:
            return _Parsed(count, decimal)
        regular = len(frame) == count
        if regular and any(series.null_count() for series in cells):  # Blank cells are plain, but blank rows are not.
            ends, marks = (np.flatnonzero(codes == ord(mark)) for mark in ("\n", self._separator))
            regular = bool((np.diff(np.searchsorted(marks, ends), prepend=0) == width - 1).all())
            regular &= not frame.select(pl.all_horizontal(pl.all().is_null()).any()).item()
        if regular and lines.is_last:  # A footer may be as regular as the data.
            last = block[block.rfind(b"\n", 0, -1) + 1 :].decode(errors="replace")
            regular = not self._is_note(layout.split(last, self._separator))
        # The library would take 1.234 for a decimal even where the point marks thousands.
        return _Parsed(count, decimal, cells if regular and not (decimal == "comma" and b"." in block) else None)

    def _parse_carefully(
        self, lines: list[str], first_line: int, positions: Sequence[int]
    ) -> tuple[list[pl.Series], list[int]]:
        """The cells, and the number of each row's line."""
        width = len(self.columns)
        numbers, rows = [], []
        for number, line in enumerate(lines, first_line):
            row = layout.split(line, self._separator) if line else []
            if not any(row):
                continue
            if len(row) != width or not row[0][:1].isdigit():
                if layout.is_comment(line):
                    continue
                if self._repeats_header(row):
                    self._check_header(row, number, positions)
                    continue
                if self._is_note(row):
                    self._check_units(row, number, positions)
                    self._first_note = self._first_note or number
                    self._empty_lines += 9  # It takes that much longer to pass over.
                    continue
            if any(row[width:]) and any(map(is_number, row)):
                raise InputError(
                    f"{self.name}: line {number} has {len(row)} cells where {width} are expected. "
                    "Correct it; a value that holds the separator needs quotes."
                )
            if len(row) < width and self._separator == layout.WHITESPACE:
                row = []  # There is no telling which cell is missing.
            numbers.append(number)
            rows.append([row[position] if position < len(row) else "" for position in positions])
        self._count_lines(len(lines), len(rows))
        self._last_row = numbers[-1] if numbers else self._last_row
        cells = [pl.Series([row[index] for row in rows], dtype=pl.String) for index in range(len(positions))]
        return cells, numbers

    def _is_note(self, row: layout.Row) -> bool:
        """A footer, or what stands before a new segment. In the place of a load, a word is a missing value."""
        if not (self._layout.starts_with_value and layout.is_note(row[0])):
            return False
        return self._starts_with_time or len(row) < self._layout.width or bool(_SUMMARY.match(row[0]))

    def _repeats_header(self, row: layout.Row) -> bool:
        if len(row) < 2 or len(self.columns) < 2 or is_number(row[-1]) or is_number(row[0]):
            return False
        if not any(cell and cell == column.header for column in self.columns for cell in row[:20]):
            return False
        return not layout.count_values(row)

    def _check_header(self, row: layout.Row, number: int, positions: Sequence[int]) -> None:
        """Files that were put end to end may differ in their columns or units."""
        asked = [self.columns[position] for position in positions]
        if all(row[column.position : column.position + 1] in ([], [column.header]) for column in asked):
            return
        if len(set(row) & {column.header for column in self.columns}) > 1 or len(row) == len(self.columns):
            raise InputError(f"{self.name}: line {number} starts a table with other columns. Put it in its own file.")

    def _check_units(self, row: layout.Row, number: int, positions: Sequence[int]) -> None:
        for column in (self.columns[position] for position in positions if position < len(row)):
            cell = row[column.position].strip("()[]")
            if column.unit and cell != column.unit.strip("()[]") and names.is_unit(cell):
                raise InputError(
                    f"{self.name}: line {number} gives {column} another unit. Put the rest in its own file."
                )

    def _count_lines(self, lines: int, rows: int) -> None:
        self._rows, self._empty_lines = self._rows + rows, self._empty_lines + lines - rows
        if self._empty_lines > MOST_EMPTY_LINES + 10 * self._rows:
            raise InputError(
                f"{self.name}: it has more than {MOST_EMPTY_LINES:,} empty lines, or very many notes. Remove them."
            )


def _type_of(cells: list[str]) -> type[pl.DataType]:
    """Text for anything but numbers that a float holds exactly enough, which a count of nanoseconds is not."""
    numbers = [cell for cell in cells if is_number(cell)]
    long_integer = any(cell.isdecimal() and len(cell) > 15 for cell in numbers)
    return pl.Float64 if 2 * len(numbers) > len(cells) and not long_integer else pl.String
