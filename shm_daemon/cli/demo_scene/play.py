"""Starts the demo, and shows it in the terminal."""

import asyncio
import contextlib
import heapq
import math
import socket
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from shm_daemon.assess.studies.matrix_csv import write_months
from shm_daemon.cli.demo_scene.fleet import RECENT_SECONDS, DemoWec, Publisher, fleet
from shm_daemon.cli.demo_scene.history import History
from shm_daemon.cli.output import tables, terminal
from shm_daemon.cli.simulation import publish_to
from shm_daemon.cli.stop_signals import stop_signals
from shm_daemon.config.settings import Settings
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.views.status import wec_status
from shm_daemon.monitor.wording import percent
from shm_daemon.service.clock import now
from shm_daemon.service.daemon import Running, cancel_all, running
from shm_simulators.seasons import SiteWeather

_PIPED_FRAME_SECONDS = 5.0
_SHOWN_WECS = 8


async def play(seconds: float | None, count: int) -> None:
    wecs, start = fleet(count), math.floor(time.time())
    weather = SiteWeather(start, seed=1)
    with stop_signals() as stop, tempfile.TemporaryDirectory(prefix="shm-demo-") as directory:
        async with running(_settings(Path(directory), wecs, weather)) as daemon:
            publishers = await _book_the_past(daemon, wecs, History(weather), start, stop)
            if stop.is_set():
                return
            print(f"Open {daemon.url}/ in a browser. Ctrl-C stops the demo.", flush=True)
            print(f"To acknowledge or change anything there, sign in with this token: {daemon.token}", flush=True)
            jobs = [asyncio.create_task(_publish(daemon, publishers, start)), asyncio.create_task(_show(daemon, wecs))]
            for job in jobs:
                job.add_done_callback(lambda _: stop.set())
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), seconds)
            await cancel_all(jobs)
            outcomes = await asyncio.gather(*jobs, return_exceptions=True)
            terminal.console().print(_view(daemon, wecs))
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome


def _free_port(wanted: int) -> int:
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", wanted))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _settings(directory: Path, wecs: Sequence[DemoWec], weather: SiteWeather) -> Settings:
    with (climate := directory / "site.csv").open("w") as file:
        write_months(file, weather.by_month())
    return Settings.model_validate(
        {
            "mqtt": {"url": "embedded", "embedded_listen": f"127.0.0.1:{_free_port(0)}"},
            "http": {"listen": f"127.0.0.1:{_free_port(9464)}"},
            "storage": {"directory": str(directory / "state")},
            "wec": [wec.settings() | {"scatter_diagram": str(climate)} for wec in wecs],
        }
    )


async def _book_the_past(
    daemon: Running, wecs: Sequence[DemoWec], history: History, start: int, stop: asyncio.Event
) -> list[Publisher]:
    farm, publishers = daemon.engine.farm, [Publisher(wec, start) for wec in wecs]
    with terminal.progress_bar("Simulating the past") as progress:
        for index, (wec, publisher) in enumerate(zip(wecs, publishers, strict=True)):
            for _ in history.book(wec, farm.wecs[wec.id], (start - RECENT_SECONDS) * SECOND):
                await daemon.engine.committer.commit()
                if stop.is_set():
                    return []
            for message in publisher.recent():
                if refusal := farm.receive(message.topic, message.payload, now()):
                    raise refusal
            farm.wecs[wec.id].refresh()
            farm.wecs[wec.id].review()
            progress((index + 1) / len(wecs))
    daemon.engine.announce()
    return publishers


async def _publish(daemon: Running, publishers: Sequence[Publisher], start: int) -> None:
    await daemon.engine.link.subscribed.wait()
    late = time.time() - start
    stream = heapq.merge(*(publisher.live() for publisher in publishers), key=lambda message: message.due)
    await publish_to(daemon.engine.settings.mqtt, (one._replace(due=one.due - late) for one in stream), speed=1.0)


def _view(daemon: Running, wecs: Sequence[DemoWec]) -> RenderableType:
    rows, alarms = [], []
    for demo in wecs[:_SHOWN_WECS]:
        wec = daemon.engine.farm.wecs[demo.id]
        status = wec_status(wec, now())
        used, sea = max(screw.damage for screw in status.screws), status.sea_state
        dates = ((date or "-")[:10] for date in (status.next_service_time, status.latest_service_time))
        rows.append((wec.id, demo.story, f"{sea.hs_m:.1f} m" if sea else "-", percent(used), *dates))
        if kinds := sorted({alarm.kind for alarm in wec.describe_alarms() if alarm.active}):
            alarms.append(Text(f" Alarms on {wec.id}: {', '.join(kinds)}"))
    headers = ("Simulated\nWEC", "", "Wave\nheight", "Life\nused", "Service\nplanned", "At the\nlatest")
    more = [Text(f" The page shows all {len(wecs)} WECs.")] * (len(wecs) > _SHOWN_WECS)
    return Group(tables.table(headers, rows, left=2), *alarms, *more)


async def _show(daemon: Running, wecs: Sequence[DemoWec]) -> None:
    console = terminal.console()
    if not console.is_terminal:
        while True:
            await asyncio.sleep(_PIPED_FRAME_SECONDS)
            console.print(_view(daemon, wecs))
    with Live(console=console, auto_refresh=False, transient=True) as live:
        while True:
            live.update(_view(daemon, wecs), refresh=True)
            await asyncio.sleep(1.0)
