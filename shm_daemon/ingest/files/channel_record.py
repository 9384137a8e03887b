"""Which column of a file holds a channel's load, or its spectrum."""

import math
import re
from pathlib import Path

import numpy as np

from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files import columns, names, numbers
from shm_daemon.ingest.files.columns import Found, Wanted
from shm_daemon.ingest.files.formats import open_table
from shm_daemon.ingest.files.rows import Rows
from shm_daemon.ingest.files.series.selecting import Filtered
from shm_daemon.ingest.files.table import ReadOptions, Table
from shm_daemon.ingest.samples import Floats, Samples

_LOAD = Wanted(
    "--column",
    frozenset(["stress", "tension", "load", "force", "moment", "value", "psd"]),
    units.LOADS,
    kind="load",
    by_unit=True,
)
_PER_HERTZ = units.Dimension("frequency", "1 Hz", {"Hz": 1.0, "rad/s": 1 / math.tau})
_FREQUENCY = Wanted("--frequency", frozenset(["frequency", "freq", "f", "omega"]), (_PER_HERTZ,))


class LoadColumn:
    """Selects it in each file, and holds all files to the first one's kind of unit."""

    def __init__(self, request: str | None) -> None:
        self._request = request
        self._first: Found | None = None

    def __call__(self, table: Table) -> dict[str, Found]:
        found = columns.find(table, _LOAD, self._request)
        self._first = self._first or found
        if found.dimension is not self._first.dimension:
            raise InputError(
                f"{table.name}: {found.column} is in {found.unit}, unlike the first file's. Pass its unit."
            )
        return {"load": found}


def channel_samples(rows: Rows) -> Samples:
    return Samples(rows.stamps, rows.step, rows.signals["load"], np.zeros(len(rows.stamps)))


def read_series(
    path: Path, options: ReadOptions, frequency: str | None, column: str | None
) -> tuple[Floats, Floats, float, str, str]:
    """Frequencies in Hz and the values at them; the factor that made them Hz; and the values' name and unit."""
    with open_table(path, options) as whole:
        table = Filtered(whole, options) if options.where else whole
        axis = columns.find(table, _FREQUENCY, frequency)
        others = [other for other in table.columns if other != axis.column]
        chosen, unit = (others[0], "") if column is None and len(others) == 1 else columns.choose(table, _LOAD, column)
        if chosen.length != axis.column.length:
            raise InputError(f"{table.name}: {chosen} and {axis.column} differ in length. Choose two that match.")
        parts = [
            [
                numbers.to_floats(table, which, cells, chunk)
                for which, cells in zip((axis.column, chosen), chunk.cells, strict=True)
            ]
            for chunk in table.read([axis.column.position, chosen.position])
        ]
    hertz, values = (np.concatenate(series) for series in zip(*parts, strict=True))
    values, order = numbers.without_marks(values, options.missing), np.argsort(hertz)
    hertz, values = axis.to_si(hertz[order]), values[order]
    if len(hertz) < 2 or not (
        np.isfinite(hertz + values).all() and hertz[0] >= 0 and np.diff(hertz).all() and values.min() >= 0
    ):
        raise InputError(
            f"{table.name}: every row needs its own frequency and a value, both zero or more. Correct the rows."
        )
    return hertz, values, axis.factor, columns.reference(chosen), unit or names.any_unit(chosen, _LOAD.dimensions)


def read_spectrum(
    path: Path, options: ReadOptions, frequency: str | None, column: str | None
) -> tuple[Floats, Floats, str]:
    """Frequencies in Hz, densities per Hz, and the unit whose square they are in."""
    hertz, density, to_hertz, name, unit = read_series(path, options, frequency, column)
    match = re.fullmatch(r"\(?(.+?)\)?(?:\^?[2²] ?(/Hz|\*? ?s/rad)?)?", unit)
    if match is None or not any(dimension.factor(match[1]) for dimension in units.LOADS):
        raise InputError(f"{path}: say what the density is the square of. Pass --column {name}:MPa (or N, kN, kNm).")
    # A density is per unit of its own frequency axis, unless its unit says otherwise.
    per = to_hertz if match[2] is None else 1.0 if match[2] == "/Hz" else 1 / math.tau
    return hertz, density / per, match[1]
