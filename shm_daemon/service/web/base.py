"""What the route handlers share."""

from collections.abc import Mapping
from typing import Any

import msgspec
from aiohttp import web
from pydantic import BaseModel, ConfigDict

from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.wec import Wec
from shm_daemon.service.clock import now
from shm_daemon.service.engine import Engine
from shm_daemon.service.persistence.storage import DISK_ERRORS
from shm_daemon.service.web.server import ApiError

MAX_LIMIT = 1000


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, str_strip_whitespace=True)


def answer(body: object) -> web.Response:
    return web.Response(body=msgspec.json.encode(body), content_type="application/json")


def limit_of(query: Mapping[str, str]) -> int:
    limit = query.get("limit", "100")
    if not (limit.isdecimal() and len(limit) < 9 and 0 < int(limit) <= MAX_LIMIT):
        raise ApiError(400, f"limit must be from 1 to {MAX_LIMIT}.")
    return int(limit)


class Handlers:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.farm = engine.farm

    def wec(self, name: str) -> Wec:
        if name not in self.farm.wecs:
            raise ApiError(404, f"There is no WEC {name!r}. /api/v1/status lists them.")
        wec = self.farm.wecs[name]
        self.farm.attempt(wec, wec.count_waiting, now())
        return wec

    def component(self, wec: str, name: str) -> Component:
        components = self.wec(wec).components
        if name not in components:
            raise ApiError(404, f"{wec} has no {name!r}. It has {', '.join(components)}.")
        return components[name]

    def queried_component(self, request: web.Request) -> Component:
        return self.component(request.query.get("wec", ""), request.query.get("component", ""))

    def require_storage(self) -> None:
        if failure := self.engine.storage.failure:
            raise ApiError(503, f"The state cannot be saved ({failure}). Repair the disk and try again.")

    async def commit(self) -> None:
        self.engine.announce()
        await self.engine.committer.commit()
        self.require_storage()

    async def read_log(self, name: str, query: Mapping[str, str]) -> list[Any]:
        """The newest entries that match the query's wec, component and kind, up to its limit."""
        where = {key: query[key] for key in ("wec", "component", "kind") if key in query}
        return [msgspec.Raw(entry) for entry in await self.read_entries(name, limit_of(query), where)]

    async def read_entries(self, name: str, limit: int, where: Mapping[str, str]) -> list[bytes]:
        await self.engine.committer.commit_logs()
        try:
            return await self.engine.storage.read_log(name, limit, where)
        except DISK_ERRORS as error:
            raise ApiError(503, f"The state cannot be read ({error}). Repair the disk and try again.") from None
