"""Routes for incidents."""

from collections.abc import Collection
from itertools import islice
from typing import Annotated, get_args

import msgspec
from aiohttp import web
from pydantic import Field

from shm_daemon.ingest.payload import parse_json
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.alarms.causes import CAUSES
from shm_daemon.monitor.alarms.incident_list import STATE_FILTERS, IncidentFilter, list_incidents
from shm_daemon.monitor.alarms.incident_status import IncidentEvent, IncidentOutcome
from shm_daemon.monitor.alarms.incidents import INCIDENT_LOG
from shm_daemon.monitor.alarms.kinds import KINDS, Severity
from shm_daemon.monitor.alarms.records import Operator
from shm_daemon.service.clock import now
from shm_daemon.service.web.alarms import LONGEST_SHELVING
from shm_daemon.service.web.base import Body, Handlers, answer, limit_of
from shm_daemon.service.web.server import ApiError
from shm_daemon.store.database import LOG_ENTRIES

_CHOICES: dict[str, Collection[str]] = {
    "severity": get_args(Severity),
    "state": STATE_FILTERS,
    "kind": sorted(CAUSES.keys() | KINDS.keys()),
}
_decode_event = msgspec.json.Decoder(IncidentEvent).decode


class SeenIncident(Body):
    id: Annotated[str, Field(max_length=200)]
    revision: Annotated[int | None, Field(description="The one that was seen. Newer alarms are left alone.")] = None


class IncidentAcknowledgement(Body):
    incidents: Annotated[list[SeenIncident], Field(min_length=1, max_length=10_000)]
    by: Annotated[str, Field(min_length=1, max_length=100)]
    reason: Annotated[str, Field(max_length=1000)] = ""


class IncidentShelving(IncidentAcknowledgement):
    reason: Annotated[str, Field(min_length=1, max_length=1000)]
    seconds: Annotated[float, Field(ge=0, le=LONGEST_SHELVING)]


class IncidentHandlers(Handlers):
    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/v1/incidents", self.incidents),
            web.get("/api/v1/incidents/history", self.history),
            web.post("/api/v1/incidents/acknowledge", self.acknowledge),
            web.post("/api/v1/incidents/shelve", self.shelve),
        ]

    async def incidents(self, request: web.Request) -> web.Response:
        return answer(list_incidents(self.farm.incidents(), self._filter(request), limit_of(request.query)))

    async def history(self, request: web.Request) -> web.Response:
        wanted, limit = self._filter(request), limit_of(request.query)
        where = {key: request.query[key] for key in ("id", "wec", "severity") if request.query.get(key)}
        sifted = wanted.state or wanted.kind or wanted.text
        entries = await self.read_entries(INCIDENT_LOG, LOG_ENTRIES[INCIDENT_LOG] if sifted else limit, where)
        return answer({"events": list(islice(filter(wanted.passes, map(_decode_event, entries)), limit))})

    async def acknowledge(self, request: web.Request) -> web.Response:
        return await self._act(parse_json(IncidentAcknowledgement, await request.read()))

    async def shelve(self, request: web.Request) -> web.Response:
        return await self._act(parse_json(IncidentShelving, await request.read()))

    def _filter(self, request: web.Request) -> IncidentFilter:
        given = {name: request.query.get(name, "") for name in IncidentFilter._fields}
        for name, choices in _CHOICES.items():
            if given[name] and given[name] not in choices:
                raise ApiError(400, f"{name} must be one of {', '.join(choices)}.")
        if given["wec"]:
            self.wec(given["wec"])
        return IncidentFilter(**given)

    async def _act(self, body: IncidentAcknowledgement) -> web.Response:
        operator, outcome = Operator(now().wall, body.by, body.reason), IncidentOutcome([], [], [])
        until = operator.time + round(body.seconds * SECOND) if isinstance(body, IncidentShelving) else None
        incidents = {incident.id: incident for incident in self.farm.incidents()}
        for id, seen in {item.id: item.revision for item in body.incidents}.items():
            result = incidents[id].answer(operator, seen, until) if id in incidents else "closed"
            getattr(outcome, result).append(id)
        self.engine.announce()
        await self.engine.committer.commit()  # If the disk is full, it holds all the same and is saved later.
        return answer(outcome)
