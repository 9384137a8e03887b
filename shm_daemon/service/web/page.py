"""The operator page: its files, and the data that only it uses. Routes under /page/ are no part of the API."""

import math
from functools import partial
from pathlib import Path

from aiohttp import web

from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.components.channel import Channel
from shm_daemon.monitor.components.spectra import estimate
from shm_daemon.monitor.views.overview import component_view
from shm_daemon.monitor.views.page.farm import Outlook, Ranking, outlook, ranking, tile
from shm_daemon.monitor.views.page.life import life_curve
from shm_daemon.monitor.views.page.margins import margins
from shm_daemon.monitor.views.page.trends import TrendReader
from shm_daemon.monitor.views.status import wec_status
from shm_daemon.monitor.views.status_types import FarmStatus
from shm_daemon.monitor.wear.history import TIERS
from shm_daemon.service.clock import now
from shm_daemon.service.engine import Engine
from shm_daemon.service.turns import in_turns
from shm_daemon.service.web.base import Handlers, answer
from shm_daemon.service.web.libraries import library_files
from shm_daemon.service.web.reuse import ReusedResult
from shm_daemon.service.web.server import ApiError

_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
}
_INCIDENTS_SECONDS, _FORECASTS_SECONDS = 4.0, 60.0  # for which a large farm's may be reused
_LAST_SECOND = 4_102_444_800  # 2100


def _files() -> dict[str, Path]:
    own = (path for path in _STATIC.rglob("*") if path.suffix in _TYPES)
    files = {f"/page/{path.relative_to(_STATIC).as_posix()}": path for path in own} | {"/": _STATIC / "index.html"}
    return files | {f"/page/{path.name}": path for path in library_files()}


def _stamp(request: web.Request, name: str) -> int:
    try:
        seconds = float(request.query.get(name, ""))
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds <= _LAST_SECOND:
        raise ApiError(400, f"{name} must be a time in seconds since 1970, before the year 2100.")
    return round(seconds * 1000) * (SECOND // 1000)


class PageHandlers(Handlers):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._risk = engine.settings.forecast.accepted_risk
        self._ranking = ReusedResult(self._rank, _INCIDENTS_SECONDS)
        self._forecasts = ReusedResult(self._forecast, _FORECASTS_SECONDS)

    def routes(self) -> list[web.RouteDef]:
        return [
            *(web.get(route, partial(self.file, path)) for route, path in _files().items()),
            web.get("/page/sign-in", self.token_hint),
            web.post("/page/sign-in", self.token_hint),  # The server's guard tells whether the token is right.
            web.get("/page/bar", self.bar),
            web.get("/page/urgent", self.urgent),
            web.get("/page/farm", self.tiles),
            web.get("/page/wec", self.one_wec),
            web.get("/page/component", self.detail),
            web.get("/page/samples", self.samples),
            web.get("/page/life", self.life),
            web.get("/page/trends", self.trends),
            web.get("/page/spectrum", self.spectrum),
        ]

    async def file(self, path: Path, request: web.Request) -> web.FileResponse:
        """The browser may keep it, but must ask whether it has changed."""
        return web.FileResponse(path, headers={"Content-Type": _TYPES[path.suffix], "Cache-Control": "no-cache"})

    async def token_hint(self, request: web.Request) -> web.Response:
        """The file is null where the token is set in the configuration or the environment."""
        http, directory = self.engine.settings.http, self.engine.settings.storage.directory
        file = None if http.token else str((http.token_file or directory / "token").absolute())
        return answer({"token_file": file, "protect_reads": http.protect_reads})

    async def bar(self, request: web.Request) -> web.Response:
        """The page asks for `fresh` incidents when its operator has just answered some."""
        urgent = (await self._ranking.get(fresh="fresh" in request.query)).urgent
        return answer({"counts": urgent.counts, "worst": urgent.worst, "services": self.engine.services()})

    async def urgent(self, request: web.Request) -> web.Response:
        return answer((await self._ranking.get(fresh="fresh" in request.query)).urgent)

    async def tiles(self, request: web.Request) -> web.Response:
        farm, outlooks = await self._forecasts.get()
        headlines = (await self._ranking.get(fresh="fresh" in request.query)).headlines
        wecs = in_turns(self.farm.wecs.values())
        tiles = [tile(wec, outlooks.get(wec.id), headlines.get(wec.id), now()) async for wec in wecs]
        return answer({"farm": farm, "wecs": tiles})

    async def one_wec(self, request: web.Request) -> web.Response:
        wec = self.wec(request.query.get("wec", ""))
        return answer(
            {
                "status": wec_status(wec, now()),
                "incidents": [incident.status() for incident in wec.incidents.open()],
                "margins": margins(wec, self._risk),
                "accepted_risk": self._risk,
            }
        )

    async def detail(self, request: web.Request) -> web.Response:
        """For the health report."""
        tier = next((tier for tier in TIERS if tier.name == request.query.get("tier")), None)
        if tier is None:
            raise ApiError(400, f"tier must be one of {', '.join(tier.name for tier in TIERS)}.")
        return answer(component_view(self.queried_component(request), tier))

    async def samples(self, request: web.Request) -> web.Response:
        component = self.queried_component(request)
        units = {name: plausible.unit for name, plausible in component.rules.plausible.items()}
        limits = {name: component.rules.allowed(name) for name in units}
        return answer({"newest": component.recorder.recent(), "units": units, "limits": limits})

    async def life(self, request: web.Request) -> web.Response:
        component = self.queried_component(request)
        return answer(life_curve(self.wec(component.wec), component, self._risk))

    async def trends(self, request: web.Request) -> web.Response:
        reader = TrendReader(self.queried_component(request), _stamp(request, "start"), _stamp(request, "end"))
        async for _ in in_turns(reader.read()):
            pass
        return answer(reader.trends())

    async def spectrum(self, request: web.Request) -> web.Response:
        """Of a channel's newest samples, in its own unit."""
        channel = self.queried_component(request)
        if not (isinstance(channel, Channel) and (found := estimate(*channel.window.runs()))):
            return answer({"hertz": [], "density": []})
        return answer({"hertz": found[0].tolist(), "density": (found[1] / channel.settings.to_si**2).tolist()})

    async def _rank(self) -> Ranking:
        return ranking(self.farm.incidents())

    async def _forecast(self) -> tuple[FarmStatus, dict[str, Outlook | None]]:
        wecs = in_turns(self.farm.wecs.values())
        outlooks = {wec.id: self.farm.attempt(wec, partial(outlook, wec), now()) async for wec in wecs}
        return await self.engine.farm_status(), outlooks
