from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from shm_daemon.cli import options

if TYPE_CHECKING:
    from shm_daemon.ingest.files.screw_record import ScrewColumns
    from shm_daemon.ingest.files.table import ReadOptions


@options.with_signal_flags
@options.with_reading_flags()
def inspect(
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="A recorded file; - is standard input.")] = None,
    config: Annotated[Path | None, Option("--config", metavar="FILE", help="Or listen as this daemon would.")] = None,
    duration: Annotated[str, Option("--duration", metavar="TIME", help="How long to listen.")] = "5 s",
    *,
    columns: "ScrewColumns",
    reading: "ReadOptions",
    as_json: options.Json = False,
) -> None:
    """Show how each signal of a file or a broker would be read. It changes nothing."""
    from shm_daemon.cli.output import connection_tables, tables, terminal
    from shm_daemon.config.errors import InputError

    if config and not file:
        from shm_daemon.cli.listening import listen
        from shm_daemon.cli.parsing import parse_duration

        result = listen(config, parse_duration("--duration", duration))
    elif file and not config:
        from shm_daemon.assess.records.inspection import inspect_file

        result = inspect_file(file, reading, columns)
    else:
        raise InputError("inspect: name a file, or pass --config to listen to the broker.")
    shown = connection_tables.listening_table if config else tables.inspection_table
    terminal.show(result, lambda: shown(result), as_json=as_json)
