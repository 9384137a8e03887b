from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from shm_daemon.cli import options
from shm_daemon.config.errors import InputError

if TYPE_CHECKING:
    from shm_daemon.ingest.files.screw_record import ScrewColumns
    from shm_daemon.ingest.files.table import ReadOptions


@options.with_signal_flags
@options.with_reading_flags()
def analyze(
    files: options.Files,
    ball_screw: options.BallScrew,
    screws: Annotated[
        int, Option("--screws", metavar="N", min=1, help="The force is a total that N screws share.")
    ] = 1,
    *,
    columns: "ScrewColumns",
    reading: "ReadOptions",
    report: options.Report = None,
    load_spectrum: Annotated[
        Path | None,
        Option("--load-spectrum", metavar="FILE", help="Also write one screw's revolutions and time by force as CSV."),
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Give a ball screw's damage, life and limit violations for a recorded file."""
    from functools import partial

    from shm_daemon.assess.records import findings, plausibility
    from shm_daemon.assess.records.analysis import loads_in, screw_analysis, status_of
    from shm_daemon.assess.records.archive import reduce_record
    from shm_daemon.assess.results import as_result
    from shm_daemon.assess.workers import workers
    from shm_daemon.cli.output import spectrum_csv, tables, terminal
    from shm_daemon.cli.output.reading_table import with_reading
    from shm_daemon.config.loading import load_screw
    from shm_daemon.ingest.files.record import Record
    from shm_daemon.ingest.files.screw_record import screw_samples

    terminal.prepare_report(report)
    spectrum_csv.check_target(load_spectrum)
    settings = load_screw(ball_screw)
    with workers(jobs, scheduler) as run, terminal.progress_bar("Reading") as progress:
        record, convert = (
            Record(files, reading, columns, progress),
            partial(screw_samples, lead=settings.lead, screws=screws),
        )
        analysis = reduce_record(record, convert, partial(screw_analysis, settings, traced=bool(report)), run)
    analysis.finish()

    result = findings.with_record_times(status_of(analysis.component), dated=record.dated)
    result["violations"], faults = findings.split_alarms(analysis.component.alarms.describe(), dated=record.dated)
    if not result["samples"]:
        cause = f"{faults[0]} Check the units." if faults else "It takes two rows with a time, a force and a speed."
        raise InputError(f"{files[0]}: no sample could be used. {' '.join([cause, *record.remarks()])}")
    result["sensor_faults"], doubts = findings.sensor_faults(analysis.sensor_faults, dated=record.dated)
    remarks = [*record.remarks(result["samples"] + result["skipped_samples"]), *faults, *doubts]
    remarks += plausibility.doubts(result, settings)
    result["reading"] = as_result(read := record.account.reading(remarks))
    terminal.tell(remarks)
    spectrum, result["shaft_wear"] = loads_in(analysis.component)
    if load_spectrum:
        spectrum_csv.write(load_spectrum, spectrum)
    if report:
        from shm_daemon.assess.reports import records

        records.of_screw(analysis, settings, screws, result, files, remarks).write(report)
    terminal.show(result, lambda: with_reading(read, tables.screw_table(result)), as_json=as_json)
