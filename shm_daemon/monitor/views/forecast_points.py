"""Writes the forecasts to InfluxDB: about once a minute, and when a stream pauses."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from shm_daemon.fatigue.weibull import Ageing
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.journal import Journal, Point
from shm_daemon.monitor.views.figures import Labels, point_fields
from shm_daemon.monitor.views.points import STAMP_STEP
from shm_daemon.monitor.views.status import wec_status
from shm_daemon.monitor.views.status_types import FarmStatus
from shm_daemon.monitor.wec import REVIEW_SECONDS, Wec

_POINT_SECONDS = 60.0


@dataclass(slots=True)
class _Progress:
    seen: object = None  # What the WEC had counted at the last look.
    written: object = None  # And at the last points.
    written_at: float = -math.inf
    ageing: list[Ageing] | None = None  # at that time. Working out a whole farm's at once would hold up alarms.


class ForecastPoints:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._progress: dict[str, _Progress] = {}
        self._stamps: dict[tuple[str, Labels], int] = {}  # The newest of each series.
        self._farm_time = 0  # The newest WEC's, if the farm's points are due.
        self._farm_written_at = -math.inf

    def write_wec(self, wec: Wec, now: Now) -> None:
        """Call after each of the WEC's reviews."""
        if (newest := wec.newest) is None:
            return
        progress = self._progress.get(wec.id) or self._progress.setdefault(wec.id, _Progress())
        counted = [(part.ledger.totals.samples, part.ledger.revision) for part in wec.components.values()]
        paused, progress.seen = counted == progress.seen, counted
        if counted != progress.written and (paused or now.monotonic - progress.written_at >= _POINT_SECONDS):
            progress.written, progress.written_at = counted, now.monotonic
            self._farm_time = max(self._farm_time, newest)
            status, progress.ageing = wec_status(wec, now, routine=True), wec.ageing()
            for component, own in zip(wec.components.values(), (*status.screws, *status.channels), strict=True):
                self._write(f"{component.measurement}_forecast", component.tags, newest, own)
            self._write("wec", (("wec", wec.id),), newest, status)

    def write_farm(self, status: Callable[[Iterable[list[Ageing] | None]], FarmStatus], now: Now) -> None:
        pause = REVIEW_SECONDS if len(self._progress) < 10 else _POINT_SECONDS
        if self._farm_time and now.monotonic - self._farm_written_at >= pause:
            # Daemons that split a farm tell their parts apart by the first WEC of each.
            whole = status(progress.ageing for progress in self._progress.values())
            self._write("farm", (("part", next(iter(self._progress))),), self._farm_time, whole)
            self._farm_time, self._farm_written_at = 0, now.monotonic

    def _write(self, name: str, tags: Labels, time: int, status: View) -> None:
        if fields := point_fields(status):
            time = self._stamps[name, tags] = max(time, self._stamps.get((name, tags), 0) + STAMP_STEP)
            self._journal.points.append(Point(name, tags, time, fields))
