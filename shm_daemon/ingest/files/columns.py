"""Finds a signal's column and its unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.config.units import Dimension
from shm_daemon.ingest.files.table import Column, Table

_BRACKETS = re.compile(r"(.*?)[\s_]*[(\[{]([^(\[{]*)[)\]}]\s*")
_NO_UNIT = ("", "-", "unit", "units")
_LISTED_COLUMNS = 12


@dataclass(frozen=True)
class Wanted:
    """A signal to look for."""

    flag: str
    words: frozenset[str]  # One of these in a header marks the column.
    dimensions: tuple[Dimension, ...]
    unless: frozenset[str] = frozenset()


class Found(NamedTuple):
    column: Column
    dimension: Dimension
    unit: str
    optional: bool = False

    @property
    def factor(self) -> float:
        return self.dimension.factor(self.unit) or 1.0


def looks_like_unit(cell: str) -> bool:
    return cell[:1] + cell[-1:] in ("()", "[]") or any(d.factor(cell) for d in units.DIMENSIONS)


def words_of(header: str) -> list[str]:
    """The words of a header without its bracketed unit, in their own letter case."""
    match = _BRACKETS.fullmatch(header)
    return re.findall(r"[^\W_]+|°C", match[1] if match and match[1] else header)


def candidates(table: Table, wanted: Wanted) -> list[Column]:
    def matches(column: Column) -> bool:
        spaced = re.sub(
            r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|\d+", " ", " ".join(words_of(column.own_header))
        )
        words = set(spaced.lower().split())
        return bool(words & wanted.words) and not words & wanted.unless

    return [column for column in table.columns if column.obvious and matches(column)]


def choose(table: Table, wanted: Wanted, request: str | None) -> tuple[Column, str]:
    """The column that a flag's COL[:UNIT] names, or else the obvious one; and the flag's unit, if any."""
    if request is None:
        found = candidates(table, wanted)
        if len(found) == 1:
            return found[0], ""
        problem = f"{len(found)} columns could be" if found else "no column is named like"
        raise InputError(
            f"{table.name}: {problem} the {wanted.flag[2:]}. Pass {wanted.flag} COL, with a name or a number from 1. "
            f"{listing(found or table.columns)}"
        )
    name, _, unit = request.rpartition(":")
    for text, given_unit in ((request, ""), (name, unit)):
        found = _named(table, text.strip(), wanted)
        if len(found) == 1:
            return found[0], given_unit.strip()
        if found:
            raise InputError(
                f"{table.name}: {len(found)} columns are named {text!r}. Pass {wanted.flag} a number. {listing(found)}"
            )
    raise InputError(
        f"{table.name}: there is no column {name or request!r} for {wanted.flag}. {listing(table.columns)}"
    )


def stated_unit(table: Table, column: Column, wanted: Wanted) -> str:
    """The unit that the file gives a column, known to us or not. Empty if it gives none."""
    stated = [text for text in (*_written_units(column), _suffix(column.header, wanted)[1]) if text]
    meanings = {(d.name, d.factor(text)): text for text in stated for d in wanted.dimensions if d.factor(text)}
    if len(meanings) > 1:
        raise InputError(
            f"{table.name}: {column} is said to be in {' and in '.join(meanings.values())}. "
            f"Pass {wanted.flag} {reference(column)}:UNIT."
        )
    return stated[0] if stated else ""


def any_unit(column: Column, wanted: Wanted | None) -> str:
    """The unit that the file gives a column of any kind."""
    anything = Wanted("--column", frozenset(), units.DIMENSIONS)
    if written := _written_units(column):
        return written[0]
    suffix = _suffix(column.header, wanted or anything)[1]
    return next((d.spelled(suffix) for d in (wanted or anything).dimensions if d.factor(suffix)), suffix)


def find(table: Table, wanted: Wanted, request: str | None) -> Found:
    """A unit in the flag wins over the file's. None is ever guessed."""
    column, unit = choose(table, wanted, request)
    unit = unit or stated_unit(table, column, wanted)
    for dimension in wanted.dimensions:
        if dimension.factor(unit):
            return Found(column, dimension, dimension.spelled(unit))
    first, *others = dict.fromkeys(name for dimension in wanted.dimensions for name in dimension.usual)
    problem = f"is in {unit!r}, which is not a unit of {wanted.dimensions[0].name}" if unit else "has no unit"
    raise InputError(
        f"{table.name}: {column} {problem}. Pass {wanted.flag} {reference(column)}:{first}"
        + (f" (or {', '.join(others)})." if others else ".")
    )


def doubt(table: Table, found: Found) -> str | None:
    """What to say if the file gives the column a unit of another kind, as after a slip in its number."""
    stated = next(iter(_written_units(found.column)), "")
    if found.dimension.factor(stated) or not any(dimension.factor(stated) for dimension in units.DIMENSIONS):
        return None
    return f"{table.name}: {found.column} is read in {found.unit}, but the file says {stated}. Is it the right column?"


def reference(column: Column) -> str:
    """How to name a column in a flag, with no need for shell quotes."""
    return column.header if re.fullmatch(r"\w+", column.header) else str(column.position + 1)


def listing(columns: Sequence[Column]) -> str:
    if not any(column.header for column in columns):
        return f"The file has {len(columns)} columns and no header."
    names = [f"{column.position + 1} {column.header!r}" for column in columns[:_LISTED_COLUMNS]]
    more = f" and {len(columns) - len(names)} more" if len(columns) > len(names) else ""
    return f"The columns are {', '.join(names)}{more}."


def _named(table: Table, name: str, wanted: Wanted) -> list[Column]:
    if name.isdecimal() and 0 < int(name) <= len(table.columns):
        return [table.columns[int(name) - 1]]
    if not name:
        return []
    key = [word.lower() for word in words_of(name)]
    for matches in (
        lambda column: column.header == name,
        lambda column: name.lower() in (column.header.lower(), column.own_header.lower()),
        lambda column: [word.lower() for word in words_of(column.header)] == key,
        lambda column: [word.lower() for word in _suffix(column.header, wanted)[0]] == key,
    ):
        if found := list(filter(matches, table.columns)):
            return found
    return []


def _written_units(column: Column) -> list[str]:
    """From the units row, and from the header's brackets."""
    bracketed = _BRACKETS.fullmatch(column.header)
    written = [text.strip("()[]{} ") for text in (column.unit, bracketed[2] if bracketed else "")]
    return [text for text in written if text.lower() not in _NO_UNIT]


def _suffix(header: str, wanted: Wanted) -> tuple[list[str], str]:
    """The words before a unit such as _kN or _m_per_s, and that unit."""
    words = words_of(header)
    for length in (3, 2, 1):
        tail = [word for word in words[-length:] if word.lower() != "per"]
        for unit in ("/".join(tail), "".join(tail)):
            # A header that is one letter, like N, is a symbol and not a unit.
            if (len(words) > length or len(unit) > 2) and any(d.factor(unit) for d in wanted.dimensions):
                return words[:-length], unit
    return words, ""
