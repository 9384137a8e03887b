"""The work of `shm-daemon fatigue`."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from shm_daemon.assess.channel_analysis import analyse_channel
from shm_daemon.cli import channel_tables, findings, terminal
from shm_daemon.cli.parsing import parse_quantity
from shm_daemon.config.channels import ChannelSettings
from shm_daemon.config.errors import InputError
from shm_daemon.config.loading import from_flags
from shm_daemon.ingest.files.channel_record import LoadColumn, channel_samples, read_spectrum
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.table import ReadOptions
from shm_daemon.monitor.spectra import describe_spectrum

_IMPOSSIBLE_PASCALS = 1e10


class Outputs(NamedTuple):
    as_json: bool
    plot: Path | None


def _settings(detail: Mapping[str, object], unit: str, name: str) -> ChannelSettings:
    given = {key: value for key, value in detail.items() if value is not None}
    # A record is taken as it is unless the user says otherwise: there is somebody at hand to look at it.
    return from_flags(ChannelSettings, {"id": "1", "unit": unit, "plausible_load": f"1e30 {unit}", **given}, name)


def of_record(
    files: list[Path],
    reading: ReadOptions,
    column: str | None,
    detail: Mapping[str, object],
    clip: str | None,
    outputs: Outputs,
) -> None:
    if outputs.plot:
        terminal.need_extra("matplotlib", "--plot", "plot")
    with terminal.progress_bar("Reading") as progress:
        record = Record(files, reading, LoadColumn(column), progress)
        chunks = iter(record)
        first = next(chunks)
        settings = _settings(detail, first.found["load"].unit, str(files[0]))
        clipped = parse_quantity("--clip", clip, settings.dimension) if clip else None
        analysis = analyse_channel(map(channel_samples, itertools.chain([first], chunks)), settings, clipped)

    result = findings.with_record_times(analysis.status, dated=record.dated)
    faults = findings.split_alarms(analysis.channel.alarms.describe(), dated=record.dated)[1]
    if not result["samples"]:
        raise InputError(f"{files[0]}: no sample could be used. It takes two rows with a time and a plausible value.")
    whole = analysis.channel.ledger.history.whole()
    if whole and max(whole.most_load, -whole.least_load) * (settings.pascals_per_load or 0) > _IMPOSSIBLE_PASCALS:
        faults.append(
            "The record has stresses over 10 GPa, and they were counted. Check the unit, or pass --plausible-load."
        )
    if result["late_segments"]:
        faults.append(f"{result['late_segments']} parts came too far out of order, and were counted by themselves.")
    terminal.tell([*record.remarks(result["samples"] + result["skipped_samples"]), *faults])
    if outputs.plot:
        from shm_daemon.assess import plots

        plots.save(plots.cycles(analysis), outputs.plot)
    terminal.show(result, lambda: channel_tables.channel_table(result), as_json=outputs.as_json)


def of_spectrum(
    file: Path, reading: ReadOptions, frequency: str, column: str | None, detail: Mapping[str, object], *, as_json: bool
) -> None:
    hertz, density, unit = read_spectrum(file, reading, frequency, column)
    settings = _settings(detail, unit, str(file))
    spectral = describe_spectrum(hertz, density * settings.to_si**2, settings, None)
    if spectral is None:
        raise InputError(f"{file}: the spectrum has no variance above 0 Hz. Check the column.")
    result = {"sn_curve": settings.curve.name, "spectral": spectral}
    terminal.show(result, lambda: channel_tables.spectral_table(spectral), as_json=as_json)
