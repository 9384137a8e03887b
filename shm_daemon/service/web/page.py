"""The operator page: its files, and the data that only it uses. Routes under /page/ are no part of the API."""

from functools import partial
from pathlib import Path

from aiohttp import web

from shm_daemon.monitor.views.overview import component_view, wec_summary
from shm_daemon.monitor.wear.history import TIERS
from shm_daemon.service.clock import now
from shm_daemon.service.turns import in_turns
from shm_daemon.service.web.base import Handlers, answer
from shm_daemon.service.web.libraries import library_files
from shm_daemon.service.web.server import ApiError

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_MAX_ALARMS = 200


def _files() -> dict[str, Path]:
    paths = (*_STATIC.iterdir(), *library_files())
    return {f"/page/{path.name}": path for path in paths if path.suffix in _TYPES} | {"/": _STATIC / "index.html"}


class PageHandlers(Handlers):
    def routes(self) -> list[web.RouteDef]:
        return [
            *(web.get(route, partial(self.file, path)) for route, path in _files().items()),
            web.get("/page/farm", self.overview),
            web.get("/page/component", self.detail),
        ]

    async def file(self, path: Path, request: web.Request) -> web.Response:
        return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")  # noqa: ASYNC240

    async def overview(self, request: web.Request) -> web.Response:
        farm = await self.engine.farm_status()
        summaries = (self.farm.attempt(wec, partial(wec_summary, wec, now()), now()) for wec in self.farm.wecs.values())
        wecs = [summary async for summary in in_turns(summaries) if summary]
        alarms = sorted(self.farm.describe_alarms(), key=lambda alarm: (alarm.state != "active", alarm.severity))
        return answer(
            {
                "farm": farm,
                "wecs": wecs,
                "alarms": alarms[:_MAX_ALARMS],
                "more_alarms": max(0, len(alarms) - _MAX_ALARMS),
            }
        )

    async def detail(self, request: web.Request) -> web.Response:
        tier = next((tier for tier in TIERS if tier.name == request.query.get("tier")), None)
        if tier is None:
            raise ApiError(400, f"tier must be one of {', '.join(tier.name for tier in TIERS)}.")
        return answer(component_view(self.queried_component(request), tier))
