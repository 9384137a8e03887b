"""Finds the columns' names and units among the rows above the data."""

import re
from collections.abc import Sequence

from shm_daemon.config import units
from shm_daemon.ingest.files import names, numbers
from shm_daemon.ingest.files.readers.layout import SEPARATORS, WHITESPACE, Layout, Row, count_values, split
from shm_daemon.ingest.files.table import Column

_MARKS = "#%/!* "
# The keys of rows that hold a value for each column.
_NAME_KEY = re.compile(r"((channel|signal|symbol|variable) )?name|channel|signal|kanal|namn|nom")
_UNIT_KEY = re.compile(r"(y |eng\w* )?(units?|einheit(en)?|enhet|unites?)( label)?")
_STEP_KEY = re.compile(r"delta x|dt|sampl\w* ?(time|interval|period)|abtastzeit")
_UNIT_LINE = re.compile(r"(.+?)[ _](?:units?[\s:=,;]+|in )(\S+)", re.I)
_SCALE_KEYS = {re.compile(r"(unit )?(scale ?factor|scale|gain)"): 1.0, re.compile(r"(unit )?offset"): 0.0}


def read_header(lines: Sequence[str], separator: str, layout: Layout) -> tuple[list[Column], list[str]]:
    """The columns, and remarks on them."""
    above = [line for line in lines[: layout.first_row] if any(split(line, separator))]
    rows = [_cells(line, separator, layout.width) for line in above]
    found = _in_pairs(rows, layout.width) or _in_rows(rows, layout, separator)
    if not any(column.header for column in found):  # A commented header may have a separator of its own.
        rows = [_cells(line, None, layout.width) for line in above]
        found = _in_rows([row for row in rows if len(row) == layout.width], layout, separator)
    cell_units = [*layout.cell_units, *[""] * len(found)]
    found = [column._replace(cell_unit=cell_units[column.position]) for column in found]
    found = _with_unit_lines(_with_unit_columns(found, layout.data), above)
    return _with_steps(found, rows), _unapplied_scales(found, rows)


def _cells(line: str, separator: str | None, width: int) -> Row:
    """Names between spaces may hold spaces themselves, as in "t (s)  Nut force (kN)"."""
    if separator not in (None, WHITESPACE):
        return split(line, separator)
    line = line.lstrip(_MARKS)
    options = [
        option
        for text in (line, re.sub(r"^\w+: +", "", line))
        for option in (
            *(split(text, other) for other in SEPARATORS[:-1] if other in text),
            split(text, WHITESPACE),
            re.findall(r"\S+(?: ?[(\[][^)\]]*[)\]])?", text),
            re.split(r"\s{2,}|\t", text.strip()),
        )
    ]
    return next((cells for cells in options if len(cells) == width), split(line, WHITESPACE))


def _keyed(rows: Sequence[Row], key: re.Pattern[str], width: int) -> Row:
    """The last row that starts with this key."""
    found = [row for row in rows if len(row) > 1 and key.fullmatch(names.plain_name(row[0]))]
    return [*found[-1], *[""] * width] if found else []


def _in_pairs(rows: Sequence[Row], width: int) -> list[Column] | None:
    """Each key stands above a time column, and its values above that time's signals."""
    named = [row for row in rows if len(row) >= width > 1 and _NAME_KEY.fullmatch(names.plain_name(row[0]))]
    named = [row for row in named if row[:width].count(row[0]) > 1] or named
    unit_row, step_row = _keyed(rows, _UNIT_KEY, width), _keyed(rows, _STEP_KEY, width)
    if not named or (named[0].count(named[0][0]) == 1 and not (unit_row or step_row)):
        return None
    header = next((row for row in reversed(named) if row[0] == named[0][0]), named[0])
    if any(names.kind_named(cell) == "time" for cell in header[1:]) and header.count(header[0]) == 1:
        return None
    if header.count(header[0]) == 1 and names.kind_named(rows[-1][0]) == "time" and not count_values(rows[-1]):
        return None
    width = max(width, len(header) - (not header[-1]))  # The rows of a signal that has ended may be cut short.
    unit_row = unit_row and [*unit_row, *[""] * width]
    time_unit = names.any_unit(Column(0, step_row[0]), (units.FILE_TIME,)) if step_row else ""
    found, clock = [], 0
    for position, name in enumerate(header[:width]):
        if name == header[0]:
            clock, name = position, f"time of {header[min(position + 1, width - 1)]}"
            found.append(Column(position, name, time_unit, obvious=False))
        else:
            found.append(Column(position, name, _unit(unit_row[position]) if unit_row else "", clock=(clock,)))
    return found


def _unit(cell: str) -> str:
    """Without what follows it, as in "kN (Force)"."""
    return re.sub(r"(?<=\S) +\([^()]*\)$", "", cell.lstrip("#! ") if cell.strip() == "%" else cell.lstrip("#%! "))


def _in_rows(rows: Sequence[Row], layout: Layout, separator: str) -> list[Column]:
    """The names are the row that reads most like names. Titles may stand above it, and notes below."""
    width = layout.width
    used = sum(any(position < len(row) and row[position] for row in layout.data[-40:]) for position in range(width))

    dates = {at for at, cell in enumerate(layout.data[0]) if ":" in cell and count_values([cell])}

    def is_full(row: Row) -> bool:
        if len(dates) > 1 and sum(map(bool, row)) == len(dates) == width / 2:  # One name for each time and its value.
            return True
        is_title = separator == WHITESPACE and len(row) > width
        filled = sum(map(bool, row)) >= (used - 1 if row[:1] == [""] else used) and len(row) >= used
        return filled and not is_title and bool(re.search(r"[^\W_]", "".join(row)))

    def is_units(index: int) -> bool:
        given = [_unit(cell) for cell in rows[index] if cell] if 0 < index < len(rows) else []
        known = sum(cell[:1] + cell[-1:] in ("()", "[]") or cell == "TS" or names.is_unit(cell) for cell in given)
        known -= given[:1] == ["t"]  # The time, and not tonnes.
        is_named = len(set(map(names.kind_named, given)) - {""}) > 1 and known < len(given)
        return (
            bool(given) and (3 * known >= len(given) or given[0] == "TS") and not is_named and is_full(rows[index - 1])
        )

    def likeness(index: int) -> tuple[float, int]:
        row = rows[index]
        cells = [cell for cell in row if not re.search(r"[=:]", cell.partition("{")[0])]
        with_unit = sum(names.is_unit(names.any_unit(Column(0, cell))) for cell in cells if not names.is_unit(cell))
        kinds = max(with_unit, len(set(map(names.kind_named, cells)) - {""}))
        if count_values(row) or (len(row) > 1 and len(set(row)) == 1):
            return -1, index
        if is_units(index + 1):
            return kinds + 1.5, index
        starts_with_time = len(names.name_words(row[0])) < 3 and names.kind_named(row[0]) == "time" and row[0] in cells
        return kinds if kinds > 1 else 0.5 * starts_with_time, index

    full = [index for index, row in enumerate(rows) if is_full(row) and not is_units(index)]
    full = [index for index in full if index >= len(rows) - 4 or likeness(index)[0] > 0]
    if not full:
        return [Column(position, "") for position in range(width)]
    at = max(full, key=likeness)
    header = [*(cell.lstrip("#% ") for cell in rows[at]), *[""] * width]
    for time in [time for time in dates if len(dates) > 1 and not header[time + 1]]:
        header[time : time + 2] = "", header[time]
    below = [rows[index] for index in range(at + 1, len(rows)) if is_units(index)]
    if unit_row := _keyed([*rows[:at], *rows[at + 1 :]], _UNIT_KEY, width):
        # Such a row may as well be of the rig, as in "Unit,3".
        own = [names.any_unit(Column(0, name)) for name in header]
        unit_row = ["" if unit and not names.is_unit(cell) else cell for cell, unit in zip(unit_row, own, strict=False)]
        unit_row = ["", *unit_row[1:]] if sum(map(bool, unit_row[:width])) > (used - 1) / 2 or not below else []
    if (at + 1 < len(rows) and is_units(at + 1)) or not unit_row:
        unit_row = below[0] if below else []
    width = max([width, *(position + 1 for position, name in enumerate(header) if name)])
    unit_row = [*unit_row, *[""] * width]
    # A row of keys may also say what the X columns hold.
    across = "s" if _keyed(rows, re.compile("x dimension"), 1)[1:2] == ["Time"] else ""
    return [
        Column(position, name, across if across and name == "X_Value" else _unit(unit_row[position]))
        for position, name in enumerate(header[:width])
    ]


def _with_unit_columns(found: list[Column], data: Sequence[Row]) -> list[Column]:
    """A column that is named Unit gives that of the one before it, if it has just one."""
    for column in found[1:]:
        before = found[column.position - 1]
        if _UNIT_KEY.fullmatch(names.plain_name(column.header)) and not before.unit:
            given = {row[column.position] for row in data if column.position < len(row)} - {""}
            own = [kind for kind in names.ALL_UNITS if kind.factor(names.any_unit(before))]
            if len(given) == 1 and names.is_unit(min(given), own or names.ALL_UNITS):
                found[before.position] = before._replace(unit=given.pop())
    return found


def _with_unit_lines(found: list[Column], lines: Sequence[str]) -> list[Column]:
    """From lines such as "Force unit: kN" or "# time in ms", for the columns that have none."""
    matches = [_UNIT_LINE.fullmatch(line.strip(_MARKS + ",;\t")) for line in lines if len(line) < 100]
    given = {match[1].lower(): match[2] for match in matches if match and names.is_unit(match[2])}
    return [c if names.any_unit(c) else c._replace(unit=given.get(c.header.lower(), c.unit)) for c in found]


def _with_steps(found: list[Column], rows: Sequence[Row]) -> list[Column]:
    """From a row such as "SampleTime[ms], 5", or cells such as "dt = 5 ms". A blank time column has its signal's."""
    keyed, steps = _keyed(rows, _STEP_KEY, len(found)), {}
    if keyed:
        unit = names.any_unit(Column(0, keyed[0]), (units.FILE_TIME,)) or "s" * ("X" in keyed[0])
        steps = {at: _seconds(f"{cell} {unit}") for at, cell in enumerate(keyed) if at}
    for row in rows:
        cells = [re.fullmatch(r"dt *= *(.*)", cell) for cell in row] if len(row) > 1 else []
        steps |= {at: _seconds(match[1]) for at, match in enumerate(cells) if match}
    return [c._replace(step=steps.get(c.position) or steps.get(c.position + 1, 0.0) * (c.position == 0)) for c in found]


def _seconds(text: str) -> float:
    number, unit = numbers.split_unit(text.strip())
    if not units.FILE_TIME.factor(unit) or not re.fullmatch(r"\d*[.,]?\d+([eE][-+]?\d)?", number):
        return 0.0
    seconds = units.FILE_TIME.parse(f"{number.replace(',', '.')} {unit}")
    return seconds if 1e-6 <= seconds <= 1e4 else 0.0


def _unapplied_scales(found: list[Column], rows: Sequence[Row]) -> list[str]:
    """There is no telling whether the program that wrote them has applied them."""
    return [
        f"the header gives {column} the {row[0]} {row[column.position][:20]}. Its cells are read as they stand."
        for key, neutral in _SCALE_KEYS.items()
        for row in rows
        if len(row) >= len(found) > 1 and key.fullmatch(names.plain_name(row[0]))
        for column in found[1:]
        if re.fullmatch(r"-?\d+[.,]?\d*", cell := row[column.position]) and float(cell.replace(",", ".")) != neutral
    ][:4]
