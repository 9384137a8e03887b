"""Routes that read one screw's whole life: its wear by force and along its shaft, and its indicators."""

from collections.abc import Iterator

from aiohttp import web

from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.journal import UnreadableError
from shm_daemon.monitor.views.indicators import PartIndicators
from shm_daemon.monitor.views.loads import PartLoads
from shm_daemon.monitor.wear.replacements import InstalledPart
from shm_daemon.service.turns import in_turns
from shm_daemon.service.web.base import Handlers, answer
from shm_daemon.service.web.server import ApiError


class LoadHandlers(Handlers):
    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/v1/load-spectrum", self.spectrum),
            web.get("/api/v1/shaft-wear", self.shaft_wear),
            web.get("/api/v1/indicators", self.indicators),
        ]

    async def spectrum(self, request: web.Request) -> web.Response:
        return answer((await self._loads(request)).spectrum())

    async def shaft_wear(self, request: web.Request) -> web.Response:
        return answer((await self._loads(request)).shaft_wear())

    async def indicators(self, request: web.Request) -> web.Response:
        screw, part, until = self._part(request)
        indicators = PartIndicators(screw, self.wec(screw.wec).screws, part, until)
        await _run(indicators.gather())
        return answer(indicators.view())

    async def _loads(self, request: web.Request) -> PartLoads:
        loads = PartLoads(*self._part(request))
        await _run(loads.gather())
        return loads

    def _part(self, request: web.Request) -> tuple[Screw, InstalledPart, int]:
        """The part that is asked for, and when it was taken out."""
        screw, serial = self.queried_component(request), request.query.get("serial")
        if not isinstance(screw, Screw):
            raise ApiError(404, "Only a screw has this. A channel's cycles are at /api/v1/histogram.")
        parts = {part.serial or "": (part, until) for part, until in screw.ledger.parts.periods()}
        if serial is not None and serial not in parts:
            known = ", ".join(map(repr, parts))
            raise ApiError(404, f"{screw.name} never had the serial {serial!r}. It had {known}, where '' is the first.")
        return screw, *(screw.ledger.parts.periods()[-1] if serial is None else parts[serial])


async def _run(steps: Iterator[None]) -> None:
    try:
        async for _ in in_turns(steps):
            pass
    except UnreadableError as error:
        raise ApiError(503, f"The daemon {error}. Repair the disk and try again.") from None
