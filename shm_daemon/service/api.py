"""The routes of the HTTP API."""

import json
from typing import Annotated

from aiohttp import web
from prometheus_client.exposition import choose_encoder
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from shm_daemon.ingest import topics
from shm_daemon.ingest.payload import Stamp, parse_json, parse_stamp
from shm_daemon.monitor.component import Component
from shm_daemon.monitor.farm import REFUSED_LOG, REFUSED_POINTS_LOG
from shm_daemon.monitor.fittings import Replacement
from shm_daemon.monitor.life import describe_fittings, describe_sea_states
from shm_daemon.service.clock import now
from shm_daemon.service.engine import Engine
from shm_daemon.service.http import ApiError
from shm_daemon.service.metrics import build_registry
from shm_daemon.service.storage import DISK_ERRORS
from shm_daemon.store.database import LOG_ENTRIES


class _AlarmRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    wec: str | None
    component: str
    kind: str


class _PartRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    wec: str
    component: str
    serial: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]


class _ReplacementRequest(_PartRequest):
    time: Stamp | None = None
    note: Annotated[str, Field(max_length=2000)] = ""
    initial_damage: Annotated[float, Field(ge=0, le=10)] = 0.0


class Api:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._farm = engine.farm
        self._registry = build_registry(engine)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/healthz", self.alive),
            web.get("/readyz", self.ready),
            web.get("/metrics", self.metrics),
            web.get("/api/v1/status", self.status),
            web.get("/api/v1/alarms", self.alarms),
            web.post("/api/v1/alarms/acknowledge", self.acknowledge),
            web.get("/api/v1/refused", self.refused),
            web.post("/api/v1/backfill", self.backfill),
            web.get("/api/v1/replacements", self.parts),
            web.post("/api/v1/replacements", self.replace),
            web.post("/api/v1/replacements/undo", self.undo_replacement),
            web.get("/api/v1/sea-states", self.sea_states),
        ]

    async def alive(self, request: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    async def ready(self, request: web.Request) -> web.Response:
        problem = self._engine.problem
        return web.Response(text=f"{problem or 'ready'}\n", status=503 if problem else 200)

    async def metrics(self, request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(self._registry), headers={"Content-Type": content_type})

    async def status(self, request: web.Request) -> web.Response:
        return web.json_response(self._farm.status(now()))

    async def alarms(self, request: web.Request) -> web.Response:
        return web.json_response({"alarms": self._farm.describe_alarms()})

    async def acknowledge(self, request: web.Request) -> web.Response:
        body = parse_json(_AlarmRequest, await request.read())
        alarms = self._farm.alarms_of(body.wec or "", body.component)
        if alarms is None or not alarms.acknowledge(body.kind):
            raise ApiError(404, "There is no such alarm. /api/v1/alarms lists them.")
        await self._engine.committer.commit()
        return await self.alarms(request)

    async def refused(self, request: web.Request) -> web.Response:
        limit = request.query.get("limit", "100")
        if not (limit.isdecimal() and len(limit) < 9 and 0 < int(limit) <= LOG_ENTRIES):
            raise ApiError(400, f"limit must be from 1 to {LOG_ENTRIES}.")
        await self._engine.committer.commit_logs()
        return web.json_response(
            {
                "messages": await self._read_log(REFUSED_LOG, int(limit)),
                "points": await self._read_log(REFUSED_POINTS_LOG, int(limit)),
            }
        )

    async def backfill(self, request: web.Request) -> web.Response:
        wec, screw = request.query.get("wec", ""), request.query.get("screw")
        if wec not in self._farm.wecs:
            raise ApiError(404, f"There is no WEC {wec!r}. /api/v1/status lists them.")
        if screw is not None and f"screw/{screw}" not in self._farm.wecs[wec].components:
            raise ApiError(404, f"{wec} has no screw {screw!r}. /api/v1/status lists them.")
        topic = topics.pto_samples(wec) if screw is None else topics.screw_samples(wec, screw)
        payload = await request.read()
        self._require_storage()
        gained = self._farm.backfill(topic, payload, now())
        await self._engine.committer.commit()
        self._require_storage()
        return web.json_response({"new_samples": gained})

    async def parts(self, request: web.Request) -> web.Response:
        component = self._component(request.query.get("wec", ""), request.query.get("component", ""))
        return web.json_response({"parts": describe_fittings(component.ledger, component.damage_per_wear)})

    async def replace(self, request: web.Request) -> web.Response:
        body = parse_json(_ReplacementRequest, await request.read())
        component, time = (
            self._component(body.wec, body.component),
            None if body.time is None else parse_stamp(body.time),
        )
        self._require_storage()
        changed = component.replace(Replacement(body.serial, time, body.note, body.initial_damage), now())
        return await self._refitted(component, changed=changed)

    async def undo_replacement(self, request: web.Request) -> web.Response:
        body = parse_json(_PartRequest, await request.read())
        component = self._component(body.wec, body.component)
        self._require_storage()
        component.undo_replacement(body.serial)
        return await self._refitted(component, changed=True)

    async def sea_states(self, request: web.Request) -> web.Response:
        component = self._component(request.query.get("wec", ""), request.query.get("component", ""))
        return web.json_response({"sea_states": describe_sea_states(component.ledger, component.damage_per_wear)})

    async def _refitted(self, component: Component, *, changed: bool) -> web.Response:
        self._farm.wecs[component.wec].review()
        await self._engine.committer.commit()
        self._require_storage()
        parts = describe_fittings(component.ledger, component.damage_per_wear)
        return web.json_response({"changed": changed, "parts": parts})

    def _component(self, wec: str, name: str) -> Component:
        if wec not in self._farm.wecs:
            raise ApiError(404, f"There is no WEC {wec!r}. /api/v1/status lists them.")
        components = self._farm.wecs[wec].components
        if name not in components:
            raise ApiError(404, f"{wec} has no {name!r}. It has {', '.join(components)}.")
        return components[name]

    def _require_storage(self) -> None:
        if failure := self._engine.storage.failure:
            raise ApiError(503, f"The state cannot be saved ({failure}). Repair the disk and try again.")

    async def _read_log(self, name: str, limit: int) -> list[object]:
        try:
            return [json.loads(entry) for entry in await self._engine.storage.read_log(name, limit)]
        except DISK_ERRORS as error:
            raise ApiError(503, f"The state cannot be read ({error}). Repair the disk and try again.") from None
