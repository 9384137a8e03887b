from typing import Annotated

import typer
from typer import Argument, Option

from shm_daemon.cli import options

app = typer.Typer(no_args_is_help=True, help="Act on a running daemon's alarms.", rich_markup_mode=None)

Kind = Annotated[str, Argument(metavar="KIND", help="The alarm's kind, like tensile_force.")]
Wec = Annotated[str | None, Option("--wec", metavar="ID", help="Leave it out for the daemon's own alarms.")]
Component = Annotated[str, Option("--component", metavar="NAME", help="Like screw/1.")]


@app.command()
def acknowledge(
    kind: Kind,
    wec: Wec = None,
    component: Component = "daemon",
    url: options.DaemonUrl = None,
    config: options.DaemonConfig = None,
    token_file: options.TokenFile = None,
) -> None:
    """Confirm that an alarm has been seen. It leaves the list once it has also returned."""
    from shm_daemon.cli.remote import Remote

    Remote(url, config, token_file).post(
        "/api/v1/alarms/acknowledge", {"wec": wec, "component": component, "kind": kind}
    )
    print("Acknowledged.")
