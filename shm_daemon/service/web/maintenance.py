"""Routes on a component's record: backfill, and the parts that have been fitted."""

from typing import Annotated

from aiohttp import web
from pydantic import Field

from shm_daemon.ingest.payload import Stamp, parse_json, parse_stamp
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.views.breakdowns import by_part
from shm_daemon.monitor.views.lives import wec_lives
from shm_daemon.monitor.wear.replacements import Replacement
from shm_daemon.service.clock import now
from shm_daemon.service.turns import in_turns
from shm_daemon.service.web.base import Body, Handlers, answer


class Part(Body):
    wec: str
    component: str
    serial: Annotated[str, Field(min_length=1, max_length=100)]


class NewPart(Part):
    time: Stamp | None = None
    note: Annotated[str, Field(max_length=2000)] = ""
    initial_damage: Annotated[float, Field(ge=0, le=10)] = 0.0
    failed: Annotated[bool | None, Field(description="Whether the part that came out had failed.")] = None


class MaintenanceHandlers(Handlers):
    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/api/v1/backfill", self.backfill),
            web.get("/api/v1/replacements", self.parts),
            web.post("/api/v1/replacements", self.replace),
            web.post("/api/v1/replacements/undo", self.undo),
            web.get("/page/lives", self.lives),
        ]

    async def backfill(self, request: web.Request) -> web.Response:
        wec, name = self.wec(request.query.get("wec", "")), request.query.get("component", "")
        if name != "pto" or not wec.screws:
            self.component(wec.id, name)
        payload = await request.read()
        self.require_storage()
        gained = self.farm.backfill(wec.id, name, payload, now())
        await self.commit()
        return answer({"new_samples": gained})

    async def parts(self, request: web.Request) -> web.Response:
        component = self.queried_component(request)
        return answer({"parts": by_part(component)})

    async def lives(self, request: web.Request) -> web.Response:
        """For `calibrate`."""
        return answer({"wecs": [wec_lives(wec) async for wec in in_turns(self.farm.wecs.values())]})

    async def replace(self, request: web.Request) -> web.Response:
        body = parse_json(NewPart, await request.read())
        component, time = (
            self.component(body.wec, body.component),
            None if body.time is None else parse_stamp(body.time),
        )
        self.require_storage()
        replacement = Replacement(body.serial, time, body.note, body.initial_damage)
        changed = component.replace(replacement, now())
        if body.failed is not None:
            changed |= component.ledger.parts.record_failure(replacement, failed=body.failed)
        return await self._refitted(component, changed=changed)

    async def undo(self, request: web.Request) -> web.Response:
        body = parse_json(Part, await request.read())
        component = self.component(body.wec, body.component)
        self.require_storage()
        component.undo_replacement(body.serial)
        return await self._refitted(component, changed=True)

    async def _refitted(self, component: Component, *, changed: bool) -> web.Response:
        self.farm.wecs[component.wec].refresh()
        self.farm.wecs[component.wec].review()
        await self.commit()
        return answer({"changed": changed, "parts": by_part(component)})
