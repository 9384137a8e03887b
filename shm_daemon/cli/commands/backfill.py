from typing import TYPE_CHECKING, Annotated

from typer import Option

from shm_daemon.cli import options

if TYPE_CHECKING:
    from shm_daemon.ingest.files.screw_record import ScrewColumns
    from shm_daemon.ingest.files.table import ReadOptions


@options.with_signal_flags
@options.with_reading_flags("sample_rate")
def backfill(
    files: options.Files,
    wec: options.Wec = None,
    screw: Annotated[str | None, Option("--screw", metavar="ID", help="The force is this screw's.")] = None,
    pto: Annotated[bool, Option("--pto", help="The force is the total of all the WEC's screws.")] = False,
    channel: Annotated[str | None, Option("--channel", metavar="ID", help="The file is this channel's.")] = None,
    column: Annotated[str | None, Option("--column", metavar="COL[:UNIT]", help="The channel's column.")] = None,
    *,
    columns: "ScrewColumns",
    reading: "ReadOptions",
    url: options.DaemonUrl = None,
    config: options.DaemonConfig = None,
    token_file: options.TokenFile = None,
    as_json: options.Json = False,
) -> None:
    """Fill a running daemon's gaps from a logger's file. Time that is covered is not counted again."""
    from shm_daemon.assess.results import as_result
    from shm_daemon.cli import upload
    from shm_daemon.cli.output import terminal
    from shm_daemon.cli.output.reading_table import with_reading
    from shm_daemon.cli.remote import Remote
    from shm_daemon.ingest.files.channel_record import LoadColumn
    from shm_daemon.ingest.files.record import Record

    remote = Remote(url, config, token_file)
    target = upload.choose_target(remote, wec, screw, pto, channel)
    select = LoadColumn(column) if channel else columns
    if all(file.is_file() for file in files):  # What has been sent stays counted, so a fault must show before that.
        with terminal.progress_bar("Checking") as progress:
            upload.check(Record(files, reading, select, progress), str(files[0]))
    with terminal.progress_bar("Sending") as progress:
        record = Record(files, reading, select, progress)
        gained = upload.send(remote, target, record, str(files[0]))
    terminal.tell(remarks := record.remarks())
    read = record.account.reading(remarks)
    lines = [
        f"{target['wec']} {name}: {count:,} of {record.rows:,} samples were new." for name, count in gained.items()
    ]
    result = {"rows": record.rows, "new_samples": gained, "reading": as_result(read)}
    terminal.show(result, lambda: with_reading(read, "\n".join(lines)), as_json=as_json)
