"""Finds a signal's column and its unit."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.config.units import Dimension
from shm_daemon.ingest.files import names
from shm_daemon.ingest.files.table import Column, Table
from shm_daemon.ingest.samples import Floats

_LISTED_COLUMNS = 12
_SIZE = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SCALED = re.compile(rf"([-+]?{_SIZE})\*?([^\d.].*?)(?:([-+]{_SIZE})(\D*))?")
USUAL, OTHER = 2, 1  # How plainly a header names a signal.


@dataclass(frozen=True)
class Wanted:
    """A signal to look for."""

    flag: str
    words: frozenset[str]  # One of these in a header marks the column.
    dimensions: tuple[Dimension, ...]
    unless: frozenset[str] = frozenset()
    kind: str = ""  # its key among the other names and the namesakes of `names`
    by_unit: bool = False  # If no name fits, its unit alone may mark a column.

    @property
    def noun(self) -> str:
        return self.kind or self.flag[2:]


class Found(NamedTuple):
    column: Column
    dimension: Dimension
    unit: str
    optional: bool = False
    scale: float = 1.0  # A value in `unit` is scale x cell + offset.
    offset: float = 0.0
    asked: bool = False  # A flag named it.
    doubts: tuple[str, ...] = ()

    @property
    def factor(self) -> float:
        return self.dimension.factor(self.unit) or 1.0

    def to_si(self, cells: Floats) -> Floats:
        values = cells * (self.scale * self.factor)
        if shift := self.offset * self.factor + self.dimension.zero(self.unit):
            values += shift
        return values


def naming(column: Column, wanted: Wanted) -> int:
    words, plain = set(names.name_words(column.own_header)), names.plain_name(column.own_header)
    if not column.obvious or words & wanted.unless:
        return 0
    if words & wanted.words:
        return USUAL
    other = names.OTHER_NAMES.get(wanted.kind)
    return OTHER if other and re.search(other, plain) and not is_namesake(column, wanted) else 0


def is_namesake(column: Column, wanted: Wanted) -> bool:
    pattern = names.NAMESAKES.get(wanted.kind)
    return bool(pattern and re.search(pattern, names.plain_name(column.own_header)))


def has_its_unit(column: Column, wanted: Wanted) -> bool:
    return any(names.is_unit(unit, wanted.dimensions) for unit in names.stated_units(column, wanted.dimensions)[:1])


def _has_another_unit(column: Column, wanted: Wanted) -> bool:
    unit = names.any_unit(column)
    sure = len(unit) > 1 or unit == "m" or names.written_units(column)  # force_a is not in amperes.
    is_other = units.RAW.spelled(unit) == "%" or bool(sure and names.is_unit(unit, units.DIMENSIONS))
    return is_other and not has_its_unit(column, wanted)


def _is_its_time(column: Column, wanted: Wanted) -> bool:
    """As t_force is."""
    words = set(names.name_words(column.own_header))
    return bool(words & names.TIME_WORDS - wanted.words) and not has_its_unit(column, wanted)


def measurements(table: Table, wanted: Wanted) -> list[Column]:
    """The columns that are named like a signal, unless the rest of the name or the unit says that they are not it."""
    named = (column for column in table.columns if naming(column, wanted) and not _is_its_time(column, wanted))
    return [column for column in named if names.is_measurement(column) and not _has_another_unit(column, wanted)]


def by_unit(table: Table, wanted: Wanted) -> list[Column]:
    def fits(column: Column) -> bool:
        is_mass = names.any_unit(column).lower() in ("kg", "t", "tonnes", "lb")
        is_other = is_namesake(column, wanted) or set(names.name_words(column.own_header)) & wanted.unless
        return has_its_unit(column, wanted) and not is_mass and not is_other and names.is_measurement(column)

    return [column for column in table.columns if wanted.by_unit and column.obvious and fits(column)]


def candidates(table: Table, wanted: Wanted) -> list[Column]:
    """Those with the best evidence. A set point is taken only if there is nothing else."""
    if found := measurements(table, wanted):
        evidence = [(has_its_unit(c, wanted), not is_namesake(c, wanted), naming(c, wanted)) for c in found]
        return [column for column, own in zip(found, evidence, strict=True) if own == max(evidence)]
    named = [column for column in table.columns if naming(column, wanted) == USUAL]
    return by_unit(table, wanted) or [column for column in named if not _has_another_unit(column, wanted)] or named


def choose(table: Table, wanted: Wanted, request: str | None) -> tuple[Column, str]:
    """The column that a flag's COL[:UNIT] names, or else the obvious one; and the flag's unit, if any."""
    if request is None:
        found = candidates(table, wanted)
        if len(found) == 1:
            return found[0], ""
        problem = f"{len(found)} columns could be" if found else "no column is named like"
        labels = [label for column in found for label in column.labels if any(label not in c.labels for c in found)]
        where = f"Keep one series with {where_flag(labels[0])}, or pass" if labels else "Pass"
        raise InputError(
            f"{table.name}: {problem} the {wanted.noun}. {where} {wanted.flag} COL, with a name or a number from "
            f"1. {listing(found or table.columns)}"
        )
    name, _, unit = request.rpartition(":")
    for text, given_unit in ((request, ""), (name, unit)):
        found = named(table, text.strip(), wanted.dimensions)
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
    stated = names.stated_units(column, wanted.dimensions)
    meanings = {(d.name, d.spelled(text)): text for text in stated for d in wanted.dimensions if d.factor(text)}
    if len(meanings) > 1:
        raise InputError(
            f"{table.name}: {column} is said to be in {' and in '.join(meanings.values())}. "
            f"Pass {wanted.flag} {reference(column)}:UNIT."
        )
    return stated[0] if stated else ""


def find(table: Table, wanted: Wanted, request: str | None) -> Found:
    """A unit in the flag wins over the file's. None is ever guessed."""
    column, asked_unit = choose(table, wanted, request)
    unit = asked_unit or stated_unit(table, column, wanted)
    doubts = [] if request else _choice_doubts(table, wanted, column)
    if dimension := next((dimension for dimension in wanted.dimensions if dimension.factor(unit)), None):
        found = Found(column, dimension, dimension.spelled(unit))
        doubts += overridden(table, column, wanted, found.unit) if asked_unit else []
        if not asked_unit and (multiplier := names.multiplier(column)):
            doubts.append(
                f"{table.name}: {column} is read in {found.unit}. If {multiplier!r} is a factor, give it in the unit: "
                f"{wanted.flag} {reference(column)}:<scale>{found.unit}."
            )
    elif scaled := _scaled(table, column, wanted, asked_unit):
        found = scaled
    else:
        raise InputError(f"{table.name}: {column} {_unit_problem(column, wanted, unit, asked=bool(asked_unit))}")
    return found._replace(asked=request is not None, doubts=tuple(doubts))


def overridden(table: Table, column: Column, wanted: Wanted, unit: str) -> list[str]:
    """What to say if a flag's unit is not the file's."""
    stated = [text for text in names.stated_units(column, wanted.dimensions) if names.is_unit(text)]
    same = any(d.factor(unit) and d.spelled(text) == d.spelled(unit) for d in wanted.dimensions for text in stated)
    if same or not stated:
        return []
    remedy = "Is it the right column?"
    if names.is_unit(stated[0], wanted.dimensions):
        remedy = f"If the file is right, leave the unit out of {wanted.flag}."
    elif units.RAW.factor(stated[0]):
        remedy = _scale_advice(column, wanted, stated[0])
    return [f"{table.name}: {column} is read in {unit}, but the file says {stated[0]}. {remedy}"]


def _choice_doubts(table: Table, wanted: Wanted, column: Column) -> list[str]:
    measured = measurements(table, wanted)
    if rivals := [other for other in measured if other != column and not is_namesake(other, wanted)]:
        why = f"but {rivals[0]} could be it too"
    elif not naming(column, wanted):
        why = "by its unit alone"
    elif not measured or is_namesake(column, wanted):
        why = "but its name says that it may be something else, such as a set point or a limit"
    else:
        return []
    return [f"{table.name}: {column} is taken for the {wanted.noun}, {why}. {wanted.flag} COL settles it."]


def _scaled(table: Table, column: Column, wanted: Wanted, text: str) -> Found | None:
    """A flag's unit such as 40kN/V-200kN: what one step of the cells is worth, and what their zero is."""
    if not (match := _SCALED.fullmatch(text.replace(" ", ""))):
        return None
    scale, offset, whole = float(match[1]), float(match[3] or 0), match[2]
    cuts = [(whole, ""), *((whole[: cut.start()], whole[cut.end() :]) for cut in re.finditer("/", whole))]
    for (unit, per), dimension in ((cut, dimension) for cut in cuts for dimension in wanted.dimensions):
        known = (
            dimension.factor(unit) and (not per or units.RAW.factor(per)) and scale and math.isfinite(scale + offset)
        )
        if known and dimension.spelled(match[4] or unit) == dimension.spelled(unit):
            stated = next(filter(units.RAW.factor, names.stated_units(column, wanted.dimensions)), per)
            if per and units.RAW.spelled(per) != units.RAW.spelled(stated):
                raise InputError(
                    f"{table.name}: {column} is in {stated}, but the scale is for one {per}. "
                    f"{_scale_advice(column, wanted, stated)}"
                )
            return Found(column, dimension, dimension.spelled(unit), scale=scale, offset=offset)
    return None


def _scale_advice(column: Column, wanted: Wanted, per: str) -> str:
    unit, per = wanted.dimensions[0].usual[0], units.RAW.spelled(per).removesuffix("s") if units.RAW.factor(per) else ""
    return (
        f"Pass {wanted.flag} {reference(column)}:<scale>{unit}{f'/{per}' * bool(per)}, with the {unit} that one "
        f"{per or 'unit'} stands for in place of <scale>. Add +<offset> or -<offset> in {unit} if it has one."
    )


def _unit_problem(column: Column, wanted: Wanted, unit: str, *, asked: bool) -> str:
    """Only where the file names no unit does it advise one, since calling volts kN gives a wrong result."""
    first, *others = dict.fromkeys(name for dimension in wanted.dimensions for name in dimension.usual)
    if not unit:
        more = f" (or {', '.join(others)})" if others else ""
        return f"has no unit. Pass {wanted.flag} {reference(column)}:{first}{more}."
    if units.RAW.factor(unit):
        return f"is in {unit}, which takes the sensor's calibration. {_scale_advice(column, wanted, unit)}"
    problem = f"is in {unit!r}, which is not a unit of {wanted.dimensions[0].name}"
    if names.is_unit(unit) and not asked:
        return f"{problem}. Choose another column with {wanted.flag} COL."
    known = ", ".join(name for dimension in wanted.dimensions for name in dimension.factors)
    return f"{problem} that is known here: {known}. {_scale_advice(column, wanted, '')}"


def reference(column: Column) -> str:
    """How to name a column in a flag, with no need for shell quotes."""
    return column.header if re.fullmatch(r"\w+", column.header) else str(column.position + 1)


def where_flag(label: str) -> str:
    return f"--where {label}" if re.fullmatch(r"[\w=./:-]+", label) else f"--where {label!r}"


def listing(columns: Sequence[Column]) -> str:
    if not any(column.header for column in columns):
        return f"The file has {len(columns)} columns and no header."
    clocks = {position for column in columns for position in column.clock}
    columns = [column for column in columns if column.position not in clocks]
    shown = [f"{column.position + 1} {column.header[:80]!r}" for column in columns[:_LISTED_COLUMNS]]
    more = f" and {len(columns) - len(shown)} more" if len(columns) > len(shown) else ""
    return f"The columns are {', '.join(shown)}{more}."


def named(table: Table, name: str, dimensions: Sequence[Dimension] = ()) -> list[Column]:
    """The columns that a flag's COL stands for."""
    if not name:
        return []
    key = [word.lower() for word in names.words_of(name)]
    tests: tuple[Callable[[Column], bool], ...] = (
        lambda column: name.isdecimal() and column.position + 1 == int(name),
        lambda column: column.header == name,
        lambda column: name.lower() in (column.header.lower(), column.own_header.lower()),
        lambda column: [word.lower() for word in names.words_of(column.header)] == key,
        lambda column: [word.lower() for word in names.suffix_unit(column.header, (*dimensions, units.RAW))[0]] == key,
    )
    return next((found for matches in tests if (found := list(filter(matches, table.columns)))), [])
