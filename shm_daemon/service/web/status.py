"""Routes that tell how things stand."""

from aiohttp import web
from msgspec import Raw, json

from shm_daemon.monitor.components.channel import Channel
from shm_daemon.monitor.farm import REFUSED_LOG, REFUSED_POINTS_LOG, hearing_of
from shm_daemon.monitor.views.breakdowns import by_cycle_size, by_sea_state
from shm_daemon.monitor.views.status import wec_status
from shm_daemon.service.clock import now
from shm_daemon.service.turns import in_turns
from shm_daemon.service.web.base import Handlers, answer, limit_of
from shm_daemon.service.web.openapi import describe_api
from shm_daemon.service.web.server import ApiError


class StatusHandlers(Handlers):
    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/healthz", self.alive),
            web.get("/readyz", self.ready),
            web.get("/api/v1/openapi.json", self.openapi),
            web.get("/api/v1/status", self.status),
            web.get("/api/v1/sea-states", self.sea_states),
            web.get("/api/v1/histogram", self.histogram),
            web.get("/api/v1/connections", self.connections),
            web.get("/api/v1/refused", self.refused),
        ]

    async def alive(self, request: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    async def ready(self, request: web.Request) -> web.Response:
        problem = self.engine.problem
        return web.Response(text=f"{problem or 'ready'}\n", status=503 if problem else 200)

    async def openapi(self, request: web.Request) -> web.Response:
        return answer(describe_api())

    async def status(self, request: web.Request) -> web.Response:
        if "wec" in request.query:
            return answer({"wecs": [wec_status(self.wec(request.query["wec"]), now())]})
        wecs = [Raw(json.encode(status)) async for status in self.engine.wec_statuses()]
        return answer({"farm": await self.engine.farm_status(), "wecs": wecs})

    async def sea_states(self, request: web.Request) -> web.Response:
        return answer({"sea_states": by_sea_state(self.queried_component(request))})

    async def histogram(self, request: web.Request) -> web.Response:
        component = self.queried_component(request)
        if not isinstance(component, Channel):
            raise ApiError(404, "Only a channel has a histogram: a screw's cycles are its revolutions.")
        return answer(by_cycle_size(component))

    async def connections(self, request: web.Request) -> web.Response:
        wec, engine = request.query.get("wec"), self.engine
        parts = self.wec(wec).components.values() if wec else self.farm.components()
        limit, failure, wiring = limit_of(request.query), engine.look_around.failure, self.farm.wiring
        diagnoses = [wiring.diagnose(hearing_of(part), now()) async for part in in_turns(parts)]
        return answer(wiring.describe(diagnoses, engine.services(), failure, limit, now()))

    async def refused(self, request: web.Request) -> web.Response:
        query = {"limit": request.query.get("limit", "100")}
        messages, points = [await self.read_log(name, query) for name in (REFUSED_LOG, REFUSED_POINTS_LOG)]
        return answer({"messages": messages, "points": points})
