from typing import Annotated
from urllib.parse import urlencode

from typer import Option

from shm_daemon.cli import options

_INCIDENTS = 10


def status(
    connections: Annotated[
        bool, Option("--connections", help="Show how each component's messages fare instead.")
    ] = False,
    wec: Annotated[str | None, Option("--wec", metavar="ID", help="Show only this WEC.")] = None,
    url: options.DaemonUrl = None,
    config: options.DaemonConfig = None,
    token_file: options.TokenFile = None,
    as_json: options.Json = False,
) -> None:
    """Show a running daemon's damage, remaining life and incidents, and what is wrong with its connections."""
    from rich.console import Group

    from shm_daemon.cli.output import connection_tables, incident_tables, tables, terminal
    from shm_daemon.cli.remote import Remote

    remote, chosen = Remote(url, config, token_file), urlencode({"wec": wec} if wec else {})
    result = remote.get(f"/api/v1/{'connections' if connections else 'status'}?{chosen}")

    def overview() -> Group:
        wiring = remote.get(f"/api/v1/connections?{chosen}")
        incidents = remote.get(f"/api/v1/incidents?limit={_INCIDENTS}&{chosen}")
        listed = incident_tables.incident_table(incidents, wiring["services"])
        return Group(tables.farm_table(result), listed, connection_tables.brief(wiring))

    terminal.show(
        result, lambda: connection_tables.connection_table(result) if connections else overview(), as_json=as_json
    )
