"""The work of `shm-daemon fatigue`."""

import itertools
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from shm_daemon.assess.records import findings
from shm_daemon.assess.records.analysis import run_through
from shm_daemon.assess.records.archive import reduce_record
from shm_daemon.assess.records.channel_analysis import ChannelAnalysis
from shm_daemon.assess.results import as_result
from shm_daemon.assess.studies import choices
from shm_daemon.assess.workers import workers
from shm_daemon.cli.output import channel_tables, terminal
from shm_daemon.cli.output.reading_table import with_reading
from shm_daemon.cli.parsing import parse_quantity
from shm_daemon.config.channels import ChannelSettings
from shm_daemon.config.errors import InputError
from shm_daemon.config.loading import from_flags
from shm_daemon.ingest.files.channel_record import LoadColumn, channel_samples, read_spectrum
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.table import ReadOptions
from shm_daemon.monitor.components.spectra import describe_spectrum

_IMPOSSIBLE_PASCALS = 1e10


class Outputs(NamedTuple):
    as_json: bool
    plot: Path | None
    report: Path | None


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
    jobs: int,
    scheduler: str | None,
) -> None:
    if outputs.plot:
        terminal.need_extra("matplotlib", "--plot", "plot")
    terminal.prepare_report(outputs.report)
    with workers(jobs, scheduler) as run, terminal.progress_bar("Reading") as progress:
        record = Record(files, reading, LoadColumn(column), progress)
        # The unit is in the file, and standard input can be read only once.
        columns, chunks = record.first_columns(), iter(record)
        ahead = [] if columns else [next(chunks)]
        settings = _settings(detail, (columns or ahead[0].found)["load"].unit, str(files[0]))
        clipped = parse_quantity("--clip", clip, settings.dimension) if clip else None
        start = partial(ChannelAnalysis, settings, traced=bool(outputs.report))
        if ahead:
            run_through(whole := start(), map(channel_samples, itertools.chain(ahead, chunks)))
        else:
            whole = reduce_record(record, channel_samples, start, run)
    analysis = whole.findings(clipped)

    result = findings.with_record_times(analysis.status, dated=record.dated)
    faults = findings.split_alarms(analysis.channel.alarms.describe(), dated=record.dated)[1]
    if not result["samples"]:
        raise InputError(f"{files[0]}: no sample could be used. It takes two rows with a time and a plausible value.")
    extremes = analysis.channel.ledger.history.whole()
    if (
        extremes
        and max(extremes.most_load, -extremes.least_load) * (settings.pascals_per_load or 0) > _IMPOSSIBLE_PASCALS
    ):
        faults.append(
            "The record has stresses over 10 GPa, and they were counted. Check the unit, or pass --plausible-load."
        )
    if result["late_segments"]:
        faults.append(f"{result['late_segments']} parts came too far out of order, and were counted by themselves.")
    result["sensor_faults"], doubts = findings.sensor_faults(whole.sensor_faults, dated=record.dated)
    result["notes"] = choices.of_channel(settings)
    remarks = [*record.remarks(result["samples"] + result["skipped_samples"]), *faults, *doubts]
    result["reading"] = as_result(read := record.account.reading(remarks))
    terminal.tell(remarks)
    if outputs.report:
        from shm_daemon.assess.reports import records

        records.of_channel(whole, analysis, result, files, remarks).write(outputs.report)
    if outputs.plot:
        from shm_daemon.assess.reports import plots

        plots.save(plots.cycles(analysis), outputs.plot)
    terminal.show(result, lambda: with_reading(read, channel_tables.channel_table(result)), as_json=outputs.as_json)


def of_spectrum(
    file: Path, reading: ReadOptions, frequency: str, column: str | None, detail: Mapping[str, object], *, as_json: bool
) -> None:
    hertz, density, unit = read_spectrum(file, reading, frequency, column)
    settings = _settings(detail, unit, str(file))
    spectral = describe_spectrum(hertz, density * settings.to_si**2, settings, None)
    if spectral is None:
        raise InputError(f"{file}: the spectrum has no variance above 0 Hz. Check the column.")
    result = {"sn_curve": settings.curve.name, "spectral": as_result(spectral)}
    result["notes"] = notes = choices.of_channel(settings, counted=False)
    terminal.show(result, lambda: channel_tables.spectral_table(as_result(spectral), notes), as_json=as_json)
