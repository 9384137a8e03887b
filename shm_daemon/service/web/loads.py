"""Routes that tell how a screw's wear divides: by force, and along its shaft."""

from aiohttp import web

from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.journal import UnreadableError
from shm_daemon.monitor.views.loads import PartLoads
from shm_daemon.service.turns import in_turns
from shm_daemon.service.web.base import Handlers, answer
from shm_daemon.service.web.server import ApiError


class LoadHandlers(Handlers):
    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/v1/load-spectrum", self.spectrum), web.get("/api/v1/shaft-wear", self.shaft_wear)]

    async def spectrum(self, request: web.Request) -> web.Response:
        return answer((await self._loads(request)).spectrum())

    async def shaft_wear(self, request: web.Request) -> web.Response:
        return answer((await self._loads(request)).shaft_wear())

    async def _loads(self, request: web.Request) -> PartLoads:
        screw, serial = self.queried_component(request), request.query.get("serial")
        if not isinstance(screw, Screw):
            raise ApiError(404, "Only a screw has this. A channel's cycles are at /api/v1/histogram.")
        parts = {part.serial or "": (part, until) for part, until in screw.ledger.parts.periods()}
        if serial is not None and serial not in parts:
            known = ", ".join(map(repr, parts))
            raise ApiError(404, f"{screw.name} never had the serial {serial!r}. It had {known}, where '' is the first.")
        loads = PartLoads(screw, screw.ledger.parts.current) if serial is None else PartLoads(screw, *parts[serial])
        try:
            async for _ in in_turns(loads.gather()):
                pass
        except UnreadableError as error:
            raise ApiError(503, f"The daemon {error}. Repair the disk and try again.") from None
        return loads
