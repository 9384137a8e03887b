import getpass
from typing import Annotated
from urllib.parse import urlencode

import typer
from typer import Argument, Option

from shm_daemon.cli import options

app = typer.Typer(
    no_args_is_help=True, help="List, acknowledge and shelve incidents, and test the routes.", rich_markup_mode=None
)

Names = Annotated[
    list[str],
    Argument(
        metavar="WHAT...",
        help="An incident like wec-01/overspeed/1, a cause like overspeed, or an alarm's kind like tensile_force.",
    ),
]
Wec = Annotated[str | None, Option("--wec", metavar="ID", help="Needed if several WECs have this cause or kind.")]
AllWecs = Annotated[bool, Option("--all-wecs", help="Every WEC's incident of this cause or kind.")]
Component = Annotated[
    str | None, Option("--component", metavar="NAME", help="With an alarm's kind; like screw/1. [default: all]")
]


@app.command("list")
def list_alarms(
    history: Annotated[bool, Option("--history", help="Show the newest events instead.")] = False,
    wec: Annotated[str | None, Option("--wec", metavar="ID", help="Only this WEC's.")] = None,
    severity: Annotated[str | None, Option("--severity", metavar="NAME", help="warning or critical.")] = None,
    state: Annotated[
        str | None, Option("--state", metavar="NAME", help="active, acknowledged, returned, shelved or unacknowledged.")
    ] = None,
    kind: Annotated[str | None, Option("--kind", metavar="NAME", help="A cause, or an alarm's kind.")] = None,
    text: Annotated[
        str | None, Option("--text", metavar="WORDS", help="Words in the id, the title, the components or the kinds.")
    ] = None,
    limit: Annotated[int, Option("--limit", min=1, max=1000, help="How many incidents or events to show.")] = 100,
    by_alarm: Annotated[bool, Option("--by-alarm", help="Show each alarm, as --json does.")] = False,
    url: options.DaemonUrl = None,
    config: options.DaemonConfig = None,
    token_file: options.TokenFile = None,
    as_json: options.Json = False,
) -> None:
    """Show the incidents that are active or unacknowledged, the most urgent first."""
    from rich.console import RenderableType

    from shm_daemon.cli.output import incident_tables, tables, terminal
    from shm_daemon.cli.remote import Remote

    remote, route, key = Remote(url, config, token_file), "/history" * history, "events" if history else "alarms"
    given = {"wec": wec, "severity": severity, "state": state, "kind": kind, "text": text}
    filters = {name: value for name, value in given.items() if value}
    listing = remote.get(f"/api/v1/incidents{route}?{urlencode(filters | {'limit': limit})}")
    result = {}
    if as_json or by_alarm:
        incidents = listing["events" if history else "incidents"]
        alarms = remote.get(f"/api/v1/alarms{route}?limit={1000 if filters else limit}")[key]
        if filters:
            ids = {incident["id"] for incident in incidents}
            alarms = [alarm for alarm in alarms if alarm.get("incident") in ids][: limit if history else None]
        result = {key: alarms, "incident_events" if history else "incidents": incidents}

    def shown() -> RenderableType:
        if history:
            return tables.event_table(result[key]) if by_alarm else incident_tables.history_table(listing["events"])
        if by_alarm and result[key]:
            return tables.alarm_table(result[key])
        return incident_tables.incident_table(listing, remote.get("/api/v1/connections?limit=1")["services"])

    terminal.show(result, shown, as_json=as_json)


@app.command()
def acknowledge(
    names: Names,
    wec: Wec = None,
    all_wecs: AllWecs = False,
    component: Component = None,
    by: options.By = None,
    reason: Annotated[str, Option("--reason", metavar="TEXT", help="What was found or done.")] = "",
    url: options.DaemonUrl = None,
    config: options.DaemonConfig = None,
    token_file: options.TokenFile = None,
) -> None:
    """Confirm that incidents or alarms have been seen. They leave the list once they have also returned."""
    from shm_daemon.cli.answering import Choice, answer
    from shm_daemon.cli.remote import Remote

    fields = {"by": by or getpass.getuser(), "reason": reason}
    if not answer(Remote(url, config, token_file), Choice(names, wec, component, all_wecs), fields):
        raise typer.Exit(1)


@app.command()
def shelve(
    names: Names,
    duration: Annotated[str, Option("--for", metavar="TIME", help="Like 8h, up to 30d. 0 unshelves it.")],
    reason: Annotated[str, Option("--reason", metavar="TEXT", help="Why it can be ignored.")],
    wec: Wec = None,
    all_wecs: AllWecs = False,
    component: Component = None,
    by: options.By = None,
    url: options.DaemonUrl = None,
    config: options.DaemonConfig = None,
    token_file: options.TokenFile = None,
) -> None:
    """Stop the notifications of incidents or alarms for a time."""
    from shm_daemon.cli.answering import Choice, answer
    from shm_daemon.cli.parsing import parse_duration
    from shm_daemon.cli.remote import Remote

    seconds = 0.0 if duration == "0" else parse_duration("--for", duration)
    fields = {"by": by or getpass.getuser(), "reason": reason, "seconds": seconds}
    if not answer(Remote(url, config, token_file), Choice(names, wec, component, all_wecs), fields):
        raise typer.Exit(1)


@app.command()
def test(config: options.Config) -> None:
    """Send a test message by each route. It exits with 1 if one fails."""
    import asyncio

    from shm_daemon.config.loading import load_settings
    from shm_daemon.service.notify.trial import try_routes

    outcomes = asyncio.run(try_routes(load_settings(config)))
    for route, problem in outcomes.items():
        print(f"{route}: {f'FAILED: {problem}' if problem else 'sent'}")
    raise typer.Exit(int(any(outcomes.values())))
