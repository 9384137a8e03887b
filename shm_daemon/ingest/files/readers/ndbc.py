"""The standard meteorological records of the National Data Buoy Center."""

import math
import re
from datetime import UTC, datetime

import numpy as np
import polars as pl

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.readers.arrays import Entry
from shm_daemon.ingest.files.readers.text import MOST_EMPTY_LINES
from shm_daemon.ingest.files.source import Source

HEADER = re.compile(rb"(\xef\xbb\xbf)?#?YY(YY)? +MM +DD +hh")
MOST_BYTES = 250_000_000  # Fifty years of rows every ten minutes.
_MISSING = {"WDIR": 999, "WD": 999, "MWD": 999, "ATMP": 999, "WTMP": 999, "DEWP": 999, "PRES": 9999, "BAR": 9999}


def read(source: Source) -> list[Entry]:
    text = bytearray()
    for piece in source.pieces():
        text += piece
        if len(text) > MOST_BYTES:
            raise InputError(f"{source.name}: a buoy's record may have {MOST_BYTES // 10**6} MB. Split it by year.")
    if text.count(b"\n") + text.count(b"\r") > MOST_EMPTY_LINES + len(text) // 10:
        raise InputError(f"{source.name}: it has more than {MOST_EMPTY_LINES:,} empty lines. Remove them.")
    lines = text.decode("utf-8-sig", errors="replace").splitlines()
    names = lines[0].lstrip("#").split()
    if sum(bool(re.fullmatch(r"\d*\.\d+", name)) for name in names) > 1 or "(freq_1)" in names:
        raise InputError(
            f"{source.name}: it is an NDBC spectral file, with a value for each frequency. Use the buoy's standard "
            "meteorological file, which has the wave height WVHT and the period DPD."
        )
    units = lines[1].lstrip("#").split() if lines[1:] and lines[1].startswith("#") else []
    clock = 5 if "mm" in names else 4
    times, rows = [], []
    for number, line in enumerate(lines[1:], 2):
        cells = line.split()
        if cells and not line.startswith("#"):
            try:
                year, month, day, hour, minute = [*map(int, cells[:clock]), 0][:5]
                times.append(datetime(year + 1900 * (year < 100), month, day, hour, minute, tzinfo=UTC))
                rows.append([math.nan if cell == "MM" else float(cell) for _, cell in zip(names, cells, strict=True)])
            except ValueError:
                raise InputError(
                    f"{source.name}: line {number} is not {len(names)} numbers. Correct or remove it."
                ) from None
    order = np.argsort([time.timestamp() for time in times], kind="stable")  # Real-time files start with the newest.
    values = np.array(rows).reshape(-1, len(names))[order]
    entries = [Entry("time", pl.Series(times, dtype=pl.Datetime("us", "UTC")).gather(order))]
    for at, name in list(enumerate(names))[clock:]:
        series = np.where(values[:, at] == _MISSING.get(name, 99), math.nan, values[:, at])
        entries.append(Entry(name, series, units[at] if at < len(units) else ""))
    return entries
