"""Filters and ranks a farm's incidents."""

from collections.abc import Iterable
from typing import NamedTuple

from shm_daemon.monitor.alarms.incident_status import IncidentCounts, IncidentList, IncidentSummary
from shm_daemon.monitor.alarms.incidents import Incident

STATE_FILTERS = {
    "active": ("active",),
    "acknowledged": ("acknowledged",),
    "returned": ("returned",),
    "shelved": ("shelved",),
    "unacknowledged": ("active", "returned"),
}


class IncidentFilter(NamedTuple):
    """An empty field lets everything pass."""

    wec: str = ""
    severity: str = ""
    state: str = ""
    kind: str = ""  # of an alarm, or a cause
    text: str = ""

    def passes(self, incident: Incident | IncidentSummary) -> bool:
        if self.wec not in ("", incident.wec) or self.severity not in ("", incident.severity):
            return False
        if self.state and incident.state not in STATE_FILTERS[self.state]:
            return False
        if self.kind and self.kind not in (incident.cause, *incident.kinds):
            return False
        if not self.text:
            return True
        words = " ".join((incident.id, incident.title, *incident.components, *incident.kinds)).casefold()
        return all(word in words for word in self.text.casefold().split())


def list_incidents(incidents: Iterable[Incident], wanted: IncidentFilter, limit: int) -> IncidentList:
    ranked = sorted(incidents, key=lambda incident: incident.urgency)
    heard = [incident for incident in ranked if incident.state != "shelved"]
    new = [incident for incident in heard if incident.state in STATE_FILTERS["unacknowledged"]]
    critical = sum(incident.severity == "critical" for incident in heard)
    matching = list(filter(wanted.passes, ranked))
    return IncidentList(
        incidents=[incident.status() for incident in matching[:limit]],
        matching=len(matching),
        counts=IncidentCounts(len(ranked), len(new), critical, len(heard) - critical, len(ranked) - len(heard)),
        worst=new[0].status() if new else None,
    )
