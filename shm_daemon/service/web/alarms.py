"""Routes for alarms."""

from typing import Annotated

from aiohttp import web
from pydantic import Field

from shm_daemon.ingest.payload import parse_json
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.alarms.life_cycle import ALARM_LOG
from shm_daemon.monitor.alarms.records import Operator
from shm_daemon.monitor.alarms.waveforms import WAVEFORM_LOG
from shm_daemon.service.clock import now
from shm_daemon.service.web.base import Body, Handlers, answer
from shm_daemon.service.web.server import ApiError

LONGEST_SHELVING = 30 * 86_400


class Acknowledgement(Body):
    wec: str | None
    component: str
    kind: str
    by: Annotated[str, Field(min_length=1, max_length=100)]
    reason: Annotated[str, Field(max_length=1000)] = ""


class Shelving(Acknowledgement):
    reason: Annotated[str, Field(min_length=1, max_length=1000)]
    seconds: Annotated[float, Field(ge=0, le=LONGEST_SHELVING)]


class AlarmHandlers(Handlers):
    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/v1/alarms", self.alarms),
            web.get("/api/v1/alarms/history", self.history),
            web.get("/api/v1/alarms/waveforms", self.waveforms),
            web.post("/api/v1/alarms/acknowledge", self.acknowledge),
            web.post("/api/v1/alarms/shelve", self.shelve),
        ]

    async def alarms(self, request: web.Request) -> web.Response:
        if "wec" in request.query:
            return answer({"alarms": self.farm.alarms.describe() + self.wec(request.query["wec"]).describe_alarms()})
        return answer({"alarms": self.farm.describe_alarms()})

    async def history(self, request: web.Request) -> web.Response:
        return answer({"events": await self.read_log(ALARM_LOG, request.query)})

    async def waveforms(self, request: web.Request) -> web.Response:
        worst = self.queried_component(request).recorder.worst(request.query.get("kind", ""))
        return answer({"worst": worst, "recent": await self.read_log(WAVEFORM_LOG, {"limit": "10", **request.query})})

    async def acknowledge(self, request: web.Request) -> web.Response:
        return await self._act(parse_json(Acknowledgement, await request.read()))

    async def shelve(self, request: web.Request) -> web.Response:
        return await self._act(parse_json(Shelving, await request.read()))

    async def _act(self, body: Acknowledgement) -> web.Response:
        alarms, operator = (
            self.farm.alarms_of(body.wec or "", body.component),
            Operator(now().wall, body.by, body.reason),
        )
        if alarms is None or not (
            alarms.shelve(body.kind, operator.time + round(body.seconds * SECOND), operator)
            if isinstance(body, Shelving)
            else alarms.acknowledge(body.kind, operator)
        ):
            raise ApiError(404, "There is no such alarm. `shm-daemon alarms list` shows them.")
        self.engine.announce()
        await self.engine.committer.commit()  # If the disk is full, it holds all the same and is saved later.
        return answer({"alarms": alarms.describe()})
