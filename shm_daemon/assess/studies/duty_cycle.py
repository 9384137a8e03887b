"""Reads a duty cycle: rows of force, speed and share of the time (ISO 3408-5)."""

import math
from pathlib import Path

import numpy as np
import polars as pl

from shm_daemon.config import units
from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.errors import InputError
from shm_daemon.fatigue.ball_screw import YEAR
from shm_daemon.fatigue.preload import effective_force
from shm_daemon.ingest.files import columns, names, numbers
from shm_daemon.ingest.files.columns import Found
from shm_daemon.ingest.files.formats import open_table
from shm_daemon.ingest.files.screw_record import FORCE, SPEED
from shm_daemon.ingest.files.table import Chunk, Column, ReadOptions, Table
from shm_daemon.ingest.samples import Floats

_SHARE = columns.Wanted("", frozenset(["share", "time", "percent", "q", "duration", "hours"]), (units.FILE_TIME,))


def duty_cycle_wear(path: Path, screw: ScrewSettings, screws: int, options: ReadOptions) -> float:
    """A year's pseudo damage of the total force, which so many screws share. Each has its own preload."""
    with open_table(path, options) as table:
        force, speed, share = _columns(table)
        wanted = (force.column, speed.column, share)
        chunks = [_values(table, wanted, chunk) for chunk in table.read([column.position for column in wanted])]
    forces, speeds, shares = np.concatenate(chunks, axis=1)
    in_time = units.FILE_TIME.factor(names.any_unit(share, _SHARE.dimensions))
    if not (shares.any() if in_time else any(math.isclose(shares.sum(), whole, rel_tol=0.01) for whole in (1, 100))):
        raise InputError(
            f"{path}: the shares add up to {shares.sum():g}, not to 1 or 100. Add a row for the time at rest."
        )
    turning = np.abs(speeds) * speed.factor / (screw.lead if speed.dimension is units.AXIAL_SPEED else 1.0)
    loads = effective_force(forces * force.factor, screws * screw.preload)
    return YEAR * float(np.average(turning * loads**screw.exponent, weights=shares))


def _columns(table: Table) -> tuple[Found, Found, Column]:
    try:
        return (
            columns.find(table, FORCE, None),
            columns.find(table, SPEED, None),
            columns.choose(table, _SHARE, None)[0],
        )
    except InputError:  # Its remedy is a flag, which `life` does not have.
        raise InputError(
            f"{table.name}: a duty cycle needs one column each like 'force [kN]', 'speed [rpm]' and 'share [%]', "
            f"with the units. {columns.listing(table.columns)}"
        ) from None


def _values(table: Table, wanted: tuple[Column, ...], chunk: Chunk) -> Floats:
    force, speed, share = chunk.cells
    if share.dtype == pl.String:
        share = share.str.strip_chars_end("% \u00a0")
    cells = zip(wanted, (force, speed, share), strict=True)
    values = np.array([numbers.to_floats(table, column, series, chunk) for column, series in cells])
    if (bad := ~np.isfinite(values).all(axis=0) | (values[2] < 0)).any():
        raise InputError(
            f"{table.name}: {chunk.place(int(bad.argmax()))} needs a force, a speed and a share of zero or more. "
            "Correct or remove it."
        )
    return values
