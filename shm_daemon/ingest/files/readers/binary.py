"""Parquet, LabVIEW TDMS and OpenFAST binary files, through their libraries."""

import contextlib
import io
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from shm_daemon.ingest.files.readers.arrays import Entry, Sliced
from shm_daemon.ingest.files.source import check_expansion


def parquet(path: Path, stack: ExitStack) -> list[Entry]:
    frame = pl.scan_parquet(path, glob=False)
    length = frame.select(pl.len()).collect().item()
    check_expansion(8 * length, path.stat().st_size)

    def read(position: int, start: int, count: int) -> pl.Series:
        return frame.select(pl.nth(position)).slice(start, count).collect().to_series()

    return [Entry(name, Sliced(length, partial(read, at))) for at, name in enumerate(frame.collect_schema().names())]


def tdms(path: Path, stack: ExitStack) -> list[Entry]:
    from nptdms import TdmsFile

    entries: list[Entry] = []
    for group in stack.enter_context(TdmsFile.open(path)).groups():
        channels = [channel for channel in group.channels() if len(channel)]
        # A waveform carries its time as a start and a step. Beside a time channel, equal steps may be defaults.
        own = {
            c.name: (len(c), *map(c.properties.get, _WAVEFORM)) for c in channels if c.properties.get("wf_increment")
        }
        time_channels = {c.name for c in channels if c.dtype.kind == "M" or "time" in c.name.lower()}
        if time_channels and len({clock[-1] for name, clock in own.items() if name not in time_channels}) < 2:
            own = {}
        clocks = {clock: name for name, clock in own.items()}
        places = {clock: len(entries) + len(channels) + at for at, clock in enumerate(clocks)}
        for channel in channels:
            unit, clock = str(channel.properties.get("unit_string", "")), own.get(channel.name)
            entry = Entry(channel.name, channel, unit, group.name)
            entries.append(entry._replace(clock=(places[clock],), step=float(clock[-1])) if clock else entry)
        for (length, *start_and_step), name in clocks.items():
            times = Sliced(length, partial(_waveform_times, *start_and_step))
            entries.append(Entry("time" if len(clocks) == 1 else f"time of {name}", times, "s", group.name))
    return entries


_WAVEFORM = ("wf_start_time", "wf_start_offset", "wf_increment")


def _waveform_times(origin: Any, offset: float | None, step: float, start: int, count: int) -> pl.Series:
    seconds = (offset or 0.0) + step * np.arange(start, start + count)
    if origin is None or origin < np.datetime64("1971"):  # LabVIEW's zero is in 1904.
        return pl.Series(seconds)
    stamps = origin.astype("datetime64[ns]") + np.rint(seconds * 1e9).astype("timedelta64[ns]")
    return pl.Series(stamps).dt.replace_time_zone("UTC")


def openfast(path: Path, stack: ExitStack) -> list[Entry]:
    from openfast_io.FAST_output_reader import load_binary_output

    with contextlib.redirect_stdout(io.StringIO()):
        values, details, *_ = load_binary_output(str(path))
    names, units = details["attribute_names"], details["attribute_units"]
    return [Entry(name, values[:, at], unit) for at, (name, unit) in enumerate(zip(names, units, strict=True))]
