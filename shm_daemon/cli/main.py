"""The `shm-daemon` command."""

import gc
import io
import sys
from typing import Annotated

import typer

from shm_daemon import __version__
from shm_daemon.cli.commands import (
    alarms,
    analyze,
    assess,
    backfill,
    backup,
    calibrate,
    check_config,
    correct,
    demo,
    fatigue,
    inspect,
    life,
    load_spectrum,
    refused,
    replace,
    report,
    restore,
    run,
    scale,
    scatter,
    simulate,
    status,
)
from shm_daemon.config.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo.demo,
    run.run,
    check_config.check_config,
    status.status,
    refused.refused,
    replace.replace,
    correct.correct,
    analyze.analyze,
    fatigue.fatigue,
    life.life,
    load_spectrum.load_spectrum,
    scale.scale,
    calibrate.calibrate,
    assess.assess,
    report.report,
    inspect.inspect,
    scatter.scatter,
    simulate.simulate,
    backfill.backfill,
    backup.backup,
    restore.restore,
):
    app.command()(command)
app.add_typer(alarms.app, name="alarms")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"shm-daemon {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Structural health monitor for wave energy converters. Start with `shm-daemon demo`."""


def main() -> None:
    gc.set_threshold(100_000)  # Little here makes cycles, and looking for them often slows every start and count.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A controller's locale may be plain ASCII.
    try:
        app(prog_name="shm-daemon")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
