from typing import Annotated

from typer import Option

from shm_daemon.cli import options


def replace(
    serial: Annotated[str, Option("--serial", metavar="TEXT", help="The serial number of the part that went in.")],
    wec: options.Wec = None,
    screw: Annotated[str | None, Option("--screw", metavar="ID", help="Which screw was replaced.")] = None,
    channel: Annotated[str | None, Option("--channel", metavar="ID", help="Or which channel's part.")] = None,
    time: Annotated[
        str | None, Option("--time", metavar="TIME", help="When, like 2031-06-01T14:00Z. [default: now]")
    ] = None,
    note: Annotated[str, Option("--note", metavar="TEXT", help="Who did it, why, and what was found.")] = "",
    initial_damage: Annotated[
        float, Option("--initial-damage", metavar="D", min=0, help="Of a used part; 1 is its whole rated life.")
    ] = 0.0,
    failed: Annotated[
        bool | None,
        Option("--failed/--not-failed", help="Whether the part that came out had failed. It can be added later."),
    ] = None,
    undo: Annotated[bool, Option("--undo", help="Take back the last replacement, which has this serial.")] = False,
    url: options.DaemonUrl = None,
    config: options.DaemonConfig = None,
    token_file: options.TokenFile = None,
    as_json: options.Json = False,
) -> None:
    """Record that a part was replaced. Repeating the command changes nothing."""
    from shm_daemon.cli.output import tables, terminal
    from shm_daemon.cli.remote import Remote
    from shm_daemon.config.errors import InputError

    if (screw is None) == (channel is None):
        raise InputError("replace: say which part was replaced, with --screw ID or --channel ID.")
    remote = Remote(url, config, token_file)
    request = {
        "wec": remote.choose_wec(wec),
        "component": f"screw/{screw}" if screw else f"channel/{channel}",
        "serial": serial,
    }
    if undo:
        result = remote.post("/api/v1/replacements/undo", request)
    else:
        details: dict[str, object] = {"time": time, "note": note, "initial_damage": initial_damage}
        details |= {} if failed is None else {"failed": failed}  # A daemon of an earlier release refuses the key.
        result = remote.post("/api/v1/replacements", request | details)
    terminal.tell(["Undone." if undo else "Recorded." if result["changed"] else "That was on record already."])
    terminal.show(result, lambda: tables.parts_table(result["parts"]), as_json=as_json)
