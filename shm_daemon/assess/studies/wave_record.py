"""A scatter diagram, or the hours of each month, from a record of sea states."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.fatigue.ball_screw import YEAR
from shm_daemon.fatigue.site.climate import Climate, MonthlyHours
from shm_daemon.fatigue.site.sea_states import Floats, SeaMatrix
from shm_daemon.ingest.files import columns
from shm_daemon.ingest.files.columns import Found, Wanted
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.table import ReadOptions, Table
from shm_daemon.monitor.clock import HOUR
from shm_daemon.monitor.wear.sea import HS_STEP, TP_STEP, VALID_FOR

_HS = Wanted("--hs", frozenset(["hs", "hm", "wvht", "swh", "significant"]), (units.LENGTH,))
_TP = Wanted("--tp", frozenset(["tp", "dpd", "peak"]), (units.FILE_TIME,))
_TE = Wanted("--te", frozenset(["te", "energy"]), (units.FILE_TIME,))
_HIGHEST, _LONGEST = 30.0, 40.0  # Buoys write 99 for a missing value.
_MAX_YEARS = 100
_MONTH_HOURS = 24.0 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class _Waves(NamedTuple):
    months: MonthlyHours  # All in one month, if the rows have no dates.
    dated: bool
    remarks: list[str]


def scatter_from_record(
    paths: Sequence[Path], options: ReadOptions, hs: str | None, tp: str | None, te: str | None
) -> tuple[SeaMatrix, list[str]]:
    """Hours a year in each cell, and remarks on the record."""
    months, dated, remarks = _read(paths, options, hs, tp, te)
    held = months.hours.sum(axis=(0, 2, 3))
    # Each month counts by its length, however much of it the record has, unless that is too little to stand for it.
    if not dated or (months.lacking_months() and held.min() < held.max() / 4):
        remarks.append("The record does not cover all twelve months, so this diagram does not stand for a whole year.")
        held = np.maximum(held, _MONTH_HOURS)
    hours = np.tensordot(_MONTH_HOURS / held, months.hours.sum(axis=0), 1)
    return SeaMatrix(months.hs, months.tp, hours / hours.sum() * YEAR / 3600), remarks


def months_from_record(
    paths: Sequence[Path], options: ReadOptions, hs: str | None, tp: str | None, te: str | None
) -> tuple[MonthlyHours, list[str]]:
    """The hours in each cell in each month of each year, and remarks on the record."""
    months, dated, remarks = _read(paths, options, hs, tp, te)
    if not dated:
        raise InputError(f"{paths[0]}: --by-month needs a date in each row. Name that column with --time.")
    try:
        years = Climate.of(months).years
    except ValueError as error:
        raise InputError(f"{paths[0]}: {error}, or leave out --by-month.") from None
    present = np.flatnonzero(months.hours.any(axis=(2, 3)))
    if thin := int(months.thin().ravel()[present[0] : present[-1] + 1].sum()):
        remarks.append(
            f"The record lacks more than half of {thin} of its {present[-1] - present[0] + 1} months. "
            "A forecast takes the weather of those from other years."
        )
    if years.mean() < 5:
        remarks.append("With fewer than five years, a forecast rests mostly on an allowance for how years differ.")
    return months, remarks


def _read(paths: Sequence[Path], options: ReadOptions, hs: str | None, tp: str | None, te: str | None) -> _Waves:
    assumed: set[str] = set()

    def find(table: Table, wanted: Wanted, request: str | None, usual: str) -> Found:
        column, unit = columns.choose(table, wanted, request)
        if unit or columns.stated_unit(table, column, wanted):
            return columns.find(table, wanted, request)
        assumed.add(f"{table.name}: {column} gives no unit, and is read in {usual}.")
        return Found(column, wanted.dimensions[0], usual)

    def select(table: Table) -> dict[str, Found]:
        if tp and te:
            raise InputError("--tp and --te both give the period. Pass one of them.")
        by_energy = te or (not tp and not columns.candidates(table, _TP) and columns.candidates(table, _TE))
        period = {"te": find(table, _TE, te, "s")} if by_energy else {"tp": find(table, _TP, tp, "s")}
        return {"hs": find(table, _HS, hs, "m"), **period}

    record = Record(paths, options, select, blanks_hold=False)
    chunks = [
        (
            rows.stamps,
            rows.signals["hs"],
            rows.signals["tp"] if "tp" in rows.signals else rows.signals["te"] / units.TE_PER_TP,
        )
        for rows in record
    ]
    stamps, heights, periods = (np.concatenate(series) for series in zip(*chunks, strict=True))
    valid = (heights >= 0) & (heights < _HIGHEST) & (periods >= 1) & (periods < _LONGEST)
    stamps, first = np.unique(stamps[valid], return_index=True)
    if not len(stamps):
        raise InputError(f"{paths[0]}: no row has a plausible wave height and period. Check the columns and units.")
    row, column = (heights[valid][first] // HS_STEP).astype(int), (periods[valid][first] // TP_STEP).astype(int)

    month = stamps.astype("datetime64[ns]").astype("datetime64[M]").astype(int) * record.dated  # since January 1970
    year = month // 12 - month[0] // 12
    if year[-1] >= _MAX_YEARS:
        raise InputError(f"{paths[0]}: its dates span more than {_MAX_YEARS} years. Correct them, or use a part.")
    hours = np.zeros((year[-1] + 1, 12, row.max() + 1, column.max() - column.min() + 1))
    np.add.at(hours, (year, month % 12, row, column - column.min()), _hours_held(stamps) if record.dated else 1.0)
    months = MonthlyHours(
        (np.arange(row.max() + 1) + 0.5) * HS_STEP,
        (np.arange(column.min(), column.max() + 1) + 0.5) * TP_STEP,
        1970 + int(month[0]) // 12,
        hours,
    )
    read = ", ".join(f"{c.column!r} as {c.signal} ({c.unit})" for c in record.account.columns.values())
    remarks = [
        f"Read {read}.",
        *sorted(assumed),
        *record.remarks(),
        f"{len(stamps):,} of {record.rows:,} rows hold a sea state.",
    ]
    return _Waves(months, record.dated, remarks)


def _hours_held(stamps: NDArray[np.int64]) -> Floats:
    """Each row holds until the next, since a buoy's interval may change over the years. No row holds through a gap."""
    steps = np.diff(stamps) / 3600e9
    if not len(steps):
        return np.ones(1)
    usual = float(np.median(steps))
    return np.append(np.where(steps <= max(VALID_FOR / HOUR, usual), steps, usual), usual)
