"""Starts and stops the whole service."""

import asyncio
import gc
import logging
import secrets
import sys
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import NamedTuple

from aiohttp import web

from shm_daemon import __version__
from shm_daemon.config.connections import EMBEDDED
from shm_daemon.config.settings import Settings
from shm_daemon.service import systemd
from shm_daemon.service.engine import Engine
from shm_daemon.service.mqtt.embedded_broker import embedded_broker
from shm_daemon.service.persistence.storage import Storage
from shm_daemon.service.web import server
from shm_daemon.service.web.alarms import AlarmHandlers
from shm_daemon.service.web.corrections import CorrectionHandlers
from shm_daemon.service.web.incidents import IncidentHandlers
from shm_daemon.service.web.loads import LoadHandlers
from shm_daemon.service.web.maintenance import MaintenanceHandlers
from shm_daemon.service.web.metrics import MetricsHandlers
from shm_daemon.service.web.page import PageHandlers
from shm_daemon.service.web.status import StatusHandlers
from shm_daemon.store.directory import StateDirectory

log = logging.getLogger(__name__)


class Running(NamedTuple):
    engine: Engine
    url: str
    token: str
    application: web.Application


@asynccontextmanager
async def running(settings: Settings) -> AsyncIterator[Running]:
    """The daemon runs for the length of the block. If one of its jobs fails, so does the block."""
    async with AsyncExitStack() as stack:
        token_files = (settings.http.token_file, settings.influxdb.token_file if settings.influxdb else None)
        directory = stack.enter_context(StateDirectory(settings.storage.directory, token_files))
        storage = Storage(directory, settings)
        stack.push_async_callback(storage.close)
        engine = Engine(settings, storage)
        await engine.committer.commit()  # So that an alarm about the state is safe, whatever fails next.
        if settings.mqtt.url == EMBEDDED:
            stack.enter_context(embedded_broker(settings.mqtt))
        token = settings.http.read_token() or _stored_token(directory)
        routes = [
            *StatusHandlers(engine).routes(),
            *AlarmHandlers(engine).routes(),
            *IncidentHandlers(engine).routes(),
            *MaintenanceHandlers(engine).routes(),
            *CorrectionHandlers(engine).routes(),
            *(metrics := MetricsHandlers(engine)).routes(),
            *LoadHandlers(engine).routes(),
            *PageHandlers(engine).routes(),
        ]
        application = server.build_application(routes, settings.http, token, int(settings.mqtt.max_payload))
        address = await stack.enter_async_context(server.serve(application, settings.http.listen))
        log.info("shm-daemon %s serves http://%s/ and keeps its state in %s", __version__, address, directory.path)
        if not server.is_loopback(address.host) and not settings.http.protect_reads:
            log.warning("Anyone who reaches %s can read the status. Set http.protect_reads to stop that.", address)
        # Messages leave no reference cycles, yet by default the search for them takes a tenth of the time.
        gc.freeze()
        gc.set_threshold(2000, 5000)  # And one through more than the newest objects holds up alarms.
        sys.setswitchinterval(0.001)  # An alarm waits this long for the store's thread, at each of its system calls.
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(job) for job in (*engine.jobs(), metrics.prepare())]
            systemd.notify("READY=1")  # Without waiting for the broker, which may come later.
            yield Running(engine, f"http://{address}", token, application)
            systemd.notify("STOPPING=1")
            await engine.finish()
            await cancel_all(tasks)
    log.info("Stopped.")


async def cancel_all(tasks: list[asyncio.Task[None]]) -> None:
    """Again and again: Python 3.11's wait_for, which aiomqtt uses, can swallow a cancellation."""
    while unfinished := [task for task in tasks if task.cancel()]:
        await asyncio.wait(unfinished, timeout=1.0)


def _stored_token(directory: StateDirectory) -> str:
    try:
        return directory.token()
    except OSError as error:
        log.warning("Cannot keep a token in %s (%s). No route can change state.", directory.token_file, error.strerror)
        return secrets.token_urlsafe()
