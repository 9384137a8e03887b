from typing import TYPE_CHECKING, Annotated

from typer import Option

from shm_daemon.cli import options

if TYPE_CHECKING:
    from shm_daemon.ingest.files.table import ReadOptions


@options.with_reading_flags("sample_rate", "time_zone")
def scatter(
    files: options.Files,
    hs: Annotated[str | None, Option("--hs", metavar="COL[:UNIT]", help="Significant wave height.")] = None,
    tp: Annotated[str | None, Option("--tp", metavar="COL", help="Peak period.")] = None,
    te: Annotated[str | None, Option("--te", metavar="COL", help="Or the energy period.")] = None,
    *,
    reading: "ReadOptions",
    by_month: Annotated[
        bool, Option("--by-month", help="Give the hours in each month of each year, for a forecast with seasons.")
    ] = False,
) -> None:
    """Print a site's scatter diagram as CSV, in hours a year, from a wave record."""
    import sys

    from shm_daemon.assess.studies.matrix_csv import write_matrix, write_months
    from shm_daemon.assess.studies.wave_record import months_from_record, scatter_from_record
    from shm_daemon.cli.output import terminal

    if by_month:
        months, remarks = months_from_record(files, reading, hs, tp, te)
        terminal.tell(remarks)
        write_months(sys.stdout, months)
    else:
        diagram, remarks = scatter_from_record(files, reading, hs, tp, te)
        terminal.tell(remarks)
        write_matrix(sys.stdout, diagram, "hours a year")
