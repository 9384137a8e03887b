"""Which columns of a file hold a ball screw's signals."""

from dataclasses import replace

import numpy as np

from shm_daemon.config import signals, units
from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files import columns
from shm_daemon.ingest.files.columns import Found, Wanted
from shm_daemon.ingest.files.rows import AlignedSamples, Rows
from shm_daemon.ingest.files.table import Table
from shm_daemon.ingest.samples import POSITION, Floats, Samples


def _wanted(signal: signals.Signal, *more: units.Dimension, unless: tuple[str, ...] = ()) -> Wanted:
    words, dimensions = frozenset(signal.words), (signal.dimension, *more)
    return Wanted(signal.flag, words, dimensions, frozenset(signal.unless + unless), signal.name)


FORCE = _wanted(signals.FORCE, unless=("radial",))
SPEED = _wanted(signals.SPEED, units.AXIAL_SPEED, unless=("wind",))
_POSITION = Wanted("--speed", frozenset(["position", "displacement", "stroke"]), (units.LENGTH,), kind="position")
_OPTIONAL = {signal.name: _wanted(signal) for signal in signals.IN_FILES}
_OPTIONAL[POSITION] = replace(_POSITION, flag="--position")
_SHARED = {signal.name for signal in signals.IN_FILES if signal.shared}


class ScrewColumns:
    """Selects columns by the user's COL[:UNIT] for each signal, or else by their names."""

    def __init__(self, **requests: str | None) -> None:
        self.requests = requests

    def __call__(self, table: Table) -> dict[str, Found]:
        force = columns.find(table, replace(FORCE, by_unit=True), self.requests.get("force"))
        found = {"force": force, "motion": self._motion(table)}
        for name, wanted in _OPTIONAL.items():
            if name == POSITION and found["motion"].dimension is units.LENGTH:
                continue
            if request := self.requests.get(name):
                found[name] = columns.find(table, wanted, request)._replace(optional=True)
            elif optional := _unasked(table, name, {signal.column.position for signal in found.values()}):
                found[name] = optional
        return found

    def _motion(self, table: Table) -> Found:
        if (request := self.requests.get("speed")) is None:
            speed, position = (
                max((columns.naming(column, wanted) for column in columns.measurements(table, wanted)), default=0)
                for wanted in (SPEED, _POSITION)
            )
            wanted = _POSITION if position > speed else replace(SPEED, by_unit=True)
            only_position = not columns.candidates(table, wanted) and columns.candidates(table, _POSITION)
            return columns.find(table, _POSITION if only_position else wanted, None)
        either = replace(SPEED, dimensions=(*SPEED.dimensions, units.LENGTH))
        column, unit = columns.choose(table, either, request)
        is_speed = columns.naming(column, SPEED) == columns.USUAL and not unit
        return columns.find(table, SPEED if is_speed else either, request)


def _unasked(table: Table, name: str, taken: set[int]) -> Found | None:
    """An optional signal that no flag names. One that seems to be there but is unclear is left out with a remark."""
    wanted = _OPTIONAL[name]
    seen = [
        column
        for column in columns.measurements(table, wanted)
        if column.position not in taken
        and not columns.is_namesake(column, wanted)
        and (columns.naming(column, wanted) == columns.USUAL or columns.has_its_unit(column, wanted))
    ]
    seen = [column for column in seen if columns.has_its_unit(column, wanted)] or seen
    seen = [column for column in seen if columns.naming(column, wanted) == columns.USUAL] or seen
    if not seen:
        return None
    try:
        if len(seen) > 1:
            raise InputError(
                f"{table.name}: {len(seen)} columns could be the {name.replace('_', ' ')}. Pass {wanted.flag} COL. "
                f"{columns.listing(seen)}"
            )
        return columns.find(table, wanted, str(seen[0].position + 1))._replace(optional=True, asked=False)
    except InputError as error:
        if name != POSITION:
            loss = "its limit is not checked" if signals.SIGNALS[name].limits else "it is not read"
            table.remarks.append(f"{error} Until then {loss}.")
        return None


def screw_signals(rows: Rows) -> dict[str, Floats]:
    """A file's vibration is often an acceleration with a sign. Its size has the same root mean square."""
    return {name: np.abs(values) if name == "vibration" else values for name, values in rows.signals.items()}


def screw_samples(rows: Rows, lead: float, screws: int) -> Samples:
    """One screw's samples, from rows whose force is shared by `screws` screws of this lead."""
    dimension, values = rows.found["motion"].dimension, screw_signals(rows)
    divisors = dict.fromkeys(_SHARED, screws) | {POSITION: lead}
    optional = {
        name: values[name] / divisors[name] if divisors.get(name, 1) != 1 else values[name]
        for name in _OPTIONAL
        if name in values
    }
    force = values["force"] / screws if screws != 1 else values["force"]
    motion = values["motion"] if dimension is units.ROTATIONAL_SPEED else values["motion"] / lead
    if rows.end is not None:
        return AlignedSamples(rows.stamps, 0.0, force, motion, False, optional, rows.end)
    return Samples(rows.stamps, rows.step, force, motion, dimension is units.LENGTH, optional)
