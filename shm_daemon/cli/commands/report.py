from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from shm_daemon.cli import options

_DETAILED_WECS = 10


def report(
    file: Annotated[Path, Argument(metavar="FILE.html", help="The page to write.")],
    wec: Annotated[
        str | None, Option("--wec", metavar="ID", help="[default: all, with plots for the worst ten]")
    ] = None,
    url: options.DaemonUrl = None,
    config: options.DaemonConfig = None,
    token_file: options.TokenFile = None,
) -> None:
    """Write a health report on a running daemon's WECs."""
    import math
    from urllib.parse import urlencode

    from shm_daemon.cli.output import terminal
    from shm_daemon.cli.remote import Remote

    terminal.prepare_report(file)
    from shm_daemon.assess.reports import health
    from shm_daemon.assess.reports.summaries import Figures
    from shm_daemon.ingest.stamps import from_iso
    from shm_daemon.monitor.wear.history import TIERS

    remote, query = Remote(url, config, token_file), urlencode({"wec": wec} if wec else {})

    def least_life(entry: Figures) -> float:
        name = entry["weakest_component"]
        return health.parts_of(entry)[name]["remaining_life_seconds"] if name else math.inf

    def view(entry: Figures, name: str, part: Figures) -> Figures:
        """From the finest roll-ups that hold its whole history."""
        span = from_iso(part["observed_until"]) - from_iso(part["first_sample_time"]) if part["observed_until"] else 0
        tier = next(tier for tier in TIERS if span < tier.width * (tier.bins - 1))
        which = urlencode({"wec": entry["id"], "component": name})
        found = dict(remote.get(f"/page/component?{which}&tier={tier.name}"))
        if name == entry["weakest_component"] and name.startswith("screw/"):
            found["loads"] = [remote.get(f"/api/v1/{what}?{which}") for what in ("load-spectrum", "shaft-wear")]
        if name.startswith("screw/"):
            found["indicators"] = remote.get(f"/api/v1/indicators?{which}")
        return found

    wecs = sorted(remote.get(f"/api/v1/status?{query}")["wecs"], key=least_life)
    views = {
        entry["id"]: {name: view(entry, name, part) for name, part in health.parts_of(entry).items()}
        for entry in wecs[:_DETAILED_WECS]
    }
    health.of_daemon(wecs, remote.get(f"/api/v1/alarms?{query}")["alarms"], views).write(file)
    print(f"Wrote {file}.")
