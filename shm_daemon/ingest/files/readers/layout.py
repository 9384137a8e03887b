"""Finds the separator and the first row of data in the top of a table."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, repeat, zip_longest
from typing import NamedTuple

from shm_daemon.ingest.files.numbers import is_number, split_unit

WHITESPACE = " "
SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_DATE = r"\d{1,4}[/.-]\d\d?[/.-]\d{1,4}|\d\d?[ -][a-z]{3,9}[ -]\d{2,4}|[a-z]{3,9} \d\d?,? \d{4}|\d{8}(?=[T ])"
_CLOCK = r"(?:\d\d?:\d\d(?::\d\d)?|\d{6})(?:[.,]\d+)?(?: ?[AP]M)?(?: ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?))?"
_MOMENT = re.compile(rf"(?:{_DATE})(?:(?:T|_|,? +){_CLOCK})?|{_CLOCK}", re.I)
_NO_VALUE = re.compile(r"|[-+]?(?:nan|inf\w*)|n/?a|null|none|-+|#.*", re.I)
_SPOILT = re.compile(r"error|fail\w*|over\w*|bad|invalid|\D+\d+[.,]\d+", re.I)  # a cell, and no key of the header

Row = list[str]


class Layout(NamedTuple):
    first_row: int  # of data, from 0
    width: int
    data: list[Row]  # The first rows, without units in their cells.
    cell_units: list[str]
    starts_with_value: bool  # Then a row that starts with a word is a note.


def is_comment(line: str) -> bool:
    """A spreadsheet's #N/A or #DIV/0! starts none."""
    line = line.lstrip()
    return line.startswith(("#", "%", "//", "```")) and not re.match(r"#[A-Z/0]+[!?A](?![A-Za-z])", line)


def split(line: str, separator: str) -> Row:
    if separator == WHITESPACE and '"' not in line:
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    line = " ".join(line.split()) if separator == WHITESPACE else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def find_separator(lines: Sequence[str]) -> str:
    """The one that cuts the last lines into the largest share of values."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.I)):
        return declared[1]
    tail = [line for line in lines if re.search(r"\d", line)][-40:]

    def score(separator: str) -> float:
        rows = [split(line, separator) for line in tail]
        if 2 * sum(len(row) > 1 for row in rows) < len(rows):
            return 0.0
        scores = sorted(
            count_values([split_unit(cell)[0] for cell in row]) / max(1, sum(map(bool, row))) for row in rows
        )
        # A comma also cuts "1,5;2,5" or a date in quotes into pieces, so a rarer separator goes first.
        return scores[len(scores) // 2] + (separator in "\t;|") if scores and scores[len(scores) // 2] else 0.0

    best = max(SEPARATORS, key=score)
    return best if score(best) else ";"  # One column, in which a comma or a space is part of the value.


def find_layout(rows: Sequence[Row]) -> Layout | None:
    """None if there are no rows of data."""
    cell_units = _cell_units(rows)
    if any(cell_units):
        rows = [
            [
                split_unit(cell)[0] if unit else cell
                for cell, unit in zip(row, chain(cell_units, repeat("")), strict=False)
            ]
            for row in rows
        ]
    filled = [index for index, row in enumerate(rows) if any(row)]
    tail = [rows[index] for index in filled if count_values(rows[index])][-40:]
    tail = [row for row in tail if not is_note(row[0])] if _start_with_values(tail) else tail
    if not tail:
        return None
    width, keyed = Counter(map(len, tail)).most_common(1)[0][0], _start_with_values(tail)
    has_keys = keyed and any(row[0] for row in tail)  # Else a word there may mark an event.
    words, values = (sorted(map(count, tail))[(len(tail) - 1) // 2] for count in (_words, count_values))

    def clean(index: int) -> bool:
        row = rows[index]
        fits = 2 * count_values(row) > values and _words(row) <= words and len(row) >= min(width, 2)
        return fits and not (has_keys and is_note(row[0]))

    def starts(at: int) -> bool:
        """A row of numbers among the notes, such as the channels' own, does not."""
        following = filled[at + 1 : at + 7]
        among_notes = at > 0 and any(_words(rows[index]) >= max(2, width) for index in following[:2])
        return clean(filled[at]) and 2 * sum(map(clean, following)) >= len(following) and not among_notes

    at = next((at for at in range(len(filled)) if starts(at)), None)
    if at is None and (at := next((at for at, index in enumerate(filled) if clean(index)), None)) is None:
        return None
    # The first rows may lack values or hold a bad one. They are data all the same.
    while at and _could_be_data(row := rows[filled[at - 1]], values, words):
        if has_keys and is_note(row[0]) and not _SPOILT.fullmatch(row[0]):
            break
        at -= 1
    data = [rows[index] for index in filled[at:]]
    return Layout(filled[at], width, data, cell_units, keyed)


def is_note(cell: str) -> bool:
    """Whether a cell has words, and is neither a time nor a word for no value."""
    is_words = re.search(r"[^\W\d_]{2}|^[^\W\d_]", cell) and not _NO_VALUE.fullmatch(cell)
    return bool(is_words) and not _is_value(split_unit(cell)[0])


def _start_with_values(rows: Sequence[Row]) -> bool:
    """Not all need to, since a file in short segments has many notes."""
    return 4 * sum(not is_note(row[0]) for row in rows) > len(rows)


def _cell_units(rows: Sequence[Row]) -> list[str]:
    """For each column, the unit in its cells if most of the last ones have one."""
    tail = [row for row in rows if any(re.match(r"[-+.\u2212]?\d", cell) for cell in row)][-40:]
    found = []
    for cells in zip_longest(*tail, fillvalue=""):
        given = [split_unit(cell)[1] for cell in cells if re.search(r"\d", cell)]
        units = list(filter(None, given))
        found.append(units[0] if 2 * len(units) > len(given) else "")
    return found


def _could_be_data(row: Row, values: int, words: int) -> bool:
    if not _words(row):
        return True
    count = count_values(row)
    return bool(count) and (_is_value(row[0]) or _words(row) <= words + 1 <= count >= values - 1)


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(_MOMENT.fullmatch(cell))


def count_values(row: Row) -> int:
    return sum(map(_is_value, row))


def _words(row: Row) -> int:
    return sum(not _is_value(cell) and not _NO_VALUE.fullmatch(cell) for cell in row)
