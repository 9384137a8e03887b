"""The view of the farm: its most urgent incidents, and a tile for each WEC."""

from typing import NamedTuple

from msgspec.structs import asdict

from shm_daemon.monitor.alarms.incident_list import IncidentFilter, list_incidents
from shm_daemon.monitor.alarms.incident_status import IncidentList
from shm_daemon.monitor.alarms.incidents import Incident
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.views.status import iso_time, latest_service
from shm_daemon.monitor.wec import Wec

_URGENT = 7  # As many as fit on a screen.


class Outlook(View):
    """What changes slowly, and is costly to work out. It is empty for a WEC on which that fails."""

    used: float | None = None  # of the most worn component
    latest_service_time: str | None = None
    latest_service_seconds: float | None = None
    next_service_time: str | None = None
    provisional: bool = True
    hs_m: float | None = None


class Headline(View):
    """Of a WEC's most urgent incident."""

    title: str
    severity: str
    state: str
    rank: int  # in the farm
    others: int = 0


class Ranking(NamedTuple):
    urgent: IncidentList
    headlines: dict[str, Headline]


class Tile(Outlook, kw_only=True):
    id: str
    in_service: bool
    ages: list[float | None]  # of each component's data
    worst: Headline | None


def outlook(wec: Wec) -> Outlook:
    """It reads no history, since a large farm keeps that on the disk."""
    time, seconds = latest_service(wec)
    sea = None if wec.newest is None else wec.timeline.at(wec.newest)
    return Outlook(
        used=max(part.balance().used for part in wec.components.values()),
        latest_service_time=time,
        latest_service_seconds=seconds,
        next_service_time=iso_time(wec.next_service()),
        provisional=wec.is_provisional(),
        hs_m=sea.hs if sea else None,
    )


def ranking(incidents: list[Incident]) -> Ranking:
    ranked = sorted(incidents, key=lambda incident: incident.urgency)
    headlines: dict[str, Headline] = {}
    for rank, one in enumerate(ranked):
        if one.wec in headlines:
            headlines[one.wec].others += 1
        else:
            headlines[one.wec] = Headline(one.title, one.severity, one.state, rank)
    return Ranking(list_incidents(ranked, IncidentFilter(), _URGENT), headlines)


def tile(wec: Wec, known: Outlook | None, worst: Headline | None, now: Now) -> Tile:
    ages = [(age := part.intake.data_age(now)) and round(age, 1) for part in wec.components.values()]
    return Tile(**asdict(known or Outlook()), id=wec.id, in_service=wec.in_service(now), ages=ages, worst=worst)
