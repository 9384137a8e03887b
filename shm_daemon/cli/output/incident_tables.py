"""Incidents for the terminal."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from shm_daemon.assess.reports.summaries import Figures
from shm_daemon.cli.output.tables import printable, table
from shm_daemon.monitor.alarms.incident_status import counted


def incident_table(listing: Figures, services: Figures | None = None) -> RenderableType:
    """With `services`, it starts with those that are down, and does not call it calm if the daemon is deaf."""
    down = {name: service["detail"] for name, service in (services or {}).items() if service["state"] == "down"}
    lines: list[RenderableType] = [Text(printable(detail)) for detail in down.values()]
    counts, incidents = listing["counts"], listing["incidents"]
    if down.keys() & {"broker", "data"}:
        lines.append(Text("No samples are being counted, and no limit is being checked."))
    elif not counts["open"]:
        lines.append(Text("No incidents."))
    if not counts["open"]:
        return Group(*lines)
    rows = [
        (one["id"], f"{one['severity']}, {one['state']}", f"{one['title']}. {one['summary']} {one['advice']}")
        for one in incidents
    ]
    if rows:
        listed = table(("Incident", "State", "What, and what to do"), rows, left=3)
        listed.columns[0].no_wrap = True  # It is there to be copied.
        lines.append(listed)
    kinds = ", ".join(f"{counts[name]:,} {name}" for name in ("critical", "unacknowledged", "shelved") if counts[name])
    total = f"{counted(counts['open'], 'incident')}{f': {kinds}' * bool(kinds)}."
    if listing["matching"] < counts["open"]:
        total += f" Of those, {listing['matching']:,} fit."
    if len(incidents) < listing["matching"]:
        total += f" These are the {len(incidents):,} most urgent; `shm-daemon alarms list --limit` shows more."
    return Group(*lines, Text(total))


def history_table(events: Sequence[Figures]) -> RenderableType:
    def what(event: Figures) -> str:
        operator = {"acknowledged": event["acknowledgement"], "shelved": event["shelving"]}.get(event["event"])
        return f"{operator['by']}: {operator['reason']}".removesuffix(": ") if operator else str(event["summary"])

    rows = [(e["event_time"][:19], e["id"], e["severity"], e["event"], what(e)) for e in events]
    return table(("Time (UTC)", "Incident", "Severity", "Event", "What"), rows, left=5) if rows else Text("No events.")
