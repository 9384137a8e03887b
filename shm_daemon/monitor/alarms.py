"""One component's alarms. There is at most one of each kind, however often its cause recurs."""

from collections.abc import Callable
from typing import Any, NamedTuple

from shm_daemon.ingest.stamps import to_iso
from shm_daemon.monitor.alarm_kinds import KINDS, Severity
from shm_daemon.monitor.journal import Record, Shelf, Table


class Excursion(NamedTuple):
    """The samples of one block that were past a limit."""

    start: int
    end: int
    peak: float | None = None
    peak_time: int | None = None
    limit: float | None = None
    duration: float = 0.0  # seconds
    runs: int = 0  # of consecutive samples
    detail: str = ""


class Alarm(Record):
    kind: str
    severity: Severity
    start: int
    end: int
    active: bool = False
    acknowledged: bool = False
    standing: bool = False  # It lasts until it is cleared, not for the off-delay.
    peak: float | None = None
    peak_time: int | None = None
    limit: float | None = None
    duration: float = 0.0
    count: int = 0
    counted_end: int = 0  # where the last counted run ended
    detail: str = ""


class Alarms:
    def __init__(self, shelf: Shelf, off_delay: int, on_change: Callable[[str], None]) -> None:
        self._shelf = shelf
        self.component = shelf.component
        self._table: Table[str, Alarm] = shelf.table("alarm", Alarm)
        self._off_delay = off_delay
        self._on_change = on_change

    def trip(self, kind: str, excursion: Excursion, present: int) -> None:
        """Record an excursion. One without runs only makes sure that the alarm is up."""
        alarm = self._table.rows.get(kind) or Alarm(kind, KINDS[kind].severity, excursion.start, excursion.end)
        if not alarm.active:
            alarm.acknowledged = False
        continues = abs(excursion.start - alarm.counted_end) < 1000
        if excursion.runs:
            alarm.count += excursion.runs - continues
            alarm.duration += excursion.duration
            alarm.counted_end = max(alarm.counted_end, excursion.end)
        alarm.start, alarm.end = min(alarm.start, excursion.start), max(alarm.end, excursion.end)
        if alarm.peak is None or (excursion.peak is not None and abs(excursion.peak) > abs(alarm.peak)):
            alarm.peak, alarm.peak_time, alarm.limit = excursion.peak, excursion.peak_time, excursion.limit
            alarm.detail = excursion.detail
        alarm.active = present - alarm.end < self._off_delay
        self._store(alarm)

    def advance(self, present: int) -> None:
        """Let alarms return whose cause has been absent from the data for the off-delay."""
        for alarm in list(self._table.rows.values()):
            if alarm.active and not alarm.standing and present - alarm.end >= self._off_delay:
                alarm.active = False
                self._store(alarm)

    def set(
        self,
        kind: str,
        time: int,
        detail: str,
        peak: float | None = None,
        limit: float | None = None,
        severity: Severity | None = None,
    ) -> None:
        """Raise an alarm that stands until `clear`."""
        severity = severity or KINDS[kind].severity
        alarm = self._table.rows.get(kind) or Alarm(kind, severity, time, time, standing=True)
        news = not alarm.active or (alarm.severity, severity) == ("warning", "critical")
        alarm.detail, alarm.peak, alarm.limit, alarm.end = detail, peak, limit, max(alarm.end, time)
        alarm.severity = severity
        if news:
            alarm.count += not alarm.active
            alarm.active, alarm.acknowledged = True, False
            self._store(alarm)

    def clear(self, kind: str) -> None:
        alarm = self._table.rows.get(kind)
        if alarm and alarm.active:
            alarm.active = False
            self._store(alarm)

    def is_active(self, kind: str) -> bool:
        return kind in self._table.rows and self._table.rows[kind].active

    def acknowledge(self, kind: str) -> bool:
        alarm = self._table.rows.get(kind)
        if alarm:
            alarm.acknowledged = True
            alarm.active &= not KINDS[kind].event
            self._store(alarm)
        return alarm is not None

    def describe(self) -> list[dict[str, Any]]:
        """The alarms that are active or unacknowledged, as the API gives them."""
        return [
            {
                "wec": self._shelf.wec or None,
                "component": self._shelf.component,
                "kind": alarm.kind,
                "severity": alarm.severity,
                "active": alarm.active,
                "acknowledged": alarm.acknowledged,
                "peak": alarm.peak,
                "limit": alarm.limit,
                "unit": KINDS[alarm.kind].unit,
                "time": to_iso(alarm.start),
                "last_time": to_iso(alarm.end),
                "peak_time": None if alarm.peak_time is None else to_iso(alarm.peak_time),
                "duration_seconds": alarm.duration,
                "count": max(alarm.count, 1),
                "detail": alarm.detail,
            }
            for alarm in self._table.rows.values()
        ]

    def _store(self, alarm: Alarm) -> None:
        self._table.put(alarm.kind, alarm)
        if alarm.acknowledged and not alarm.active:
            self._table.remove(alarm.kind)
        self._on_change(self._shelf.wec)
