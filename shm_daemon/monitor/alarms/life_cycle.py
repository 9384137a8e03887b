"""One component's alarms, after ISA-18.2. A cause that recurs is one alarm with a count and a peak."""

from collections.abc import Callable, Container, Iterator
from typing import Literal, NamedTuple, Protocol

from msgspec.structs import asdict, replace

from shm_daemon.config.signals import OPTIONAL
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.alarms.kinds import KINDS, Severity
from shm_daemon.monitor.alarms.records import Alarm, Excursion, Operator, Shelving
from shm_daemon.monitor.alarms.status import AlarmStatus, Event, EventStatus
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.journal import JournalScope, RecordTable

ALARM_LOG = "alarm"
LATE = 30 * SECOND  # What is this far behind the newest sample is past.
_PEAK_STEP = 0.05  # A peak that grows by this share is published again.
_CLEARLY_WORSE = 0.2  # An acknowledged peak that grows by this share is new again.
_OPTIONAL_SIGNALS = {limit.kind: signal.name for signal in OPTIONAL for limit in signal.limits}


class News(NamedTuple):
    event: Literal["raised", "worse", "past", "returned", "shelved"]
    alarm: AlarmStatus


class IncidentRegister(Protocol):
    """A WEC's incidents, as its alarms see them."""

    def id_of(self, kind: str) -> str: ...

    def revise(self, kind: str) -> int: ...

    def leave(self, owner: "Alarms", alarm: Alarm) -> None: ...


def _is_clearly_worse(peak: float, than: float, limit: float) -> bool:
    return peak - than > _CLEARLY_WORSE * max(abs(than), abs(limit))


def _warning_key(kind: str) -> str:
    """A limit's warning level is an alarm of its own, which stays out of sight behind the critical one."""
    return f"{kind} warning"


class Alarms:
    def __init__(
        self, scope: JournalScope, off_delay: int, incidents: IncidentRegister, on_change: Callable[["Alarms"], None]
    ) -> None:
        """`on_change` must see to it that `news` is called soon."""
        self.wec, self.component = scope.wec, scope.component
        self._journal = scope.journal
        self._table: RecordTable[str, Alarm] = scope.table("alarm", Alarm)
        self._shelved: RecordTable[str, Shelving] = scope.table("shelving", Shelving)
        self._off_delay = off_delay
        self._incidents = incidents
        self._on_change = on_change
        self.outdated = False  # Whether the retained message should be published again.

    def trip(self, kind: str, excursion: Excursion, present: int, calm_from: int | None = None) -> None:
        """Record an excursion. One without runs only makes sure that the alarm is up.

        `calm_from` is where the samples start that lead up to it, if they are yet to be observed.
        """
        key = _warning_key(kind) if excursion.warning else kind
        alarm = self._table.rows.get(key)
        if alarm and calm_from is not None:
            self._calm_down(key, alarm, excursion.start - max(calm_from, alarm.last_seen))
        if alarm and excursion.end > alarm.last_seen:
            alarm.calm = 0
        if excursion.holding:
            if alarm and alarm.active:
                alarm.held = max(alarm.held, excursion.end)
                self._table.touch(key)
            return
        if alarm is None or self._is_over(alarm):
            severity = "warning" if excursion.warning else KINDS[kind].severity
            announced = alarm.announced if alarm else None
            alarm = Alarm(kind, severity, excursion.start, excursion.end, announced=announced)
        late = present - excursion.end > LATE
        if not alarm.active:
            alarm.acknowledged, alarm.fresh, self.outdated = None, True, True
        if excursion.runs:
            alarm.count += excursion.runs - (abs(excursion.start - alarm.counted_end) < 1000)
            alarm.duration += excursion.duration
            alarm.counted_end = max(alarm.counted_end, excursion.end)
        alarm.start, alarm.end = min(alarm.start, excursion.start), max(alarm.end, excursion.end)
        if alarm.peak is None or (excursion.peak is not None and excursion.peak > alarm.peak):
            self._reopen_if_worse(alarm, excursion.peak)
            alarm.peak, alarm.peak_time, alarm.limit = excursion.peak, excursion.peak_time, excursion.limit
            alarm.detail, alarm.unit = excursion.detail, excursion.unit
            if alarm.peak and abs(alarm.peak - alarm.published_peak) > _PEAK_STEP * abs(alarm.published_peak):
                alarm.published_peak, self.outdated = alarm.peak, True
        alarm.active |= not late
        self._store(key, alarm)

    def observe(self, start: int, end: int, seconds: float, optional: Container[str]) -> None:
        """Take usable samples. An alarm returns once they have shown its cause absent for the off-delay in all.

        Silence shows nothing, and nor does a probe that has not been heard since its alarm.
        """
        for key, alarm in self._table.rows.items():
            signal = _OPTIONAL_SIGNALS.get(alarm.kind)
            if signal is None or alarm.calm or (signal in optional and start >= alarm.last_seen):
                share = (end - max(start, alarm.last_seen)) / (end - start)
                self._calm_down(key, alarm, round(share * seconds * SECOND))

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
        alarm = self._table.rows.get(kind) or Alarm(kind, severity, time, time, until_cleared=True)
        news = not alarm.active or (alarm.severity, severity) == ("warning", "critical")
        changed = news or self._reopen_if_worse(alarm, peak) or severity != alarm.severity
        alarm.detail, alarm.peak, alarm.limit, alarm.end = detail, peak, limit, max(alarm.end, time)
        if news:
            alarm.count += not alarm.active
            alarm.active, alarm.acknowledged, alarm.fresh = True, None, True
        if changed:
            alarm.severity, self.outdated = severity, True
            self._store(kind, alarm)

    def reword(self, kind: str, detail: str) -> None:
        """Say something else of an alarm that is up. That is no news, so nobody is told."""
        if (alarm := self._table.rows[kind]).detail != detail:
            alarm.detail, self.outdated = detail, True
            self._store(kind, alarm)

    def clear(self, kind: str) -> None:
        alarm = self._table.rows.get(kind)
        if alarm and alarm.active:
            alarm.active, self.outdated = False, True
            self._store(kind, alarm)

    def is_active(self, kind: str) -> bool:
        return kind in self._table.rows and self._table.rows[kind].active

    def is_critical(self, kind: str) -> bool:
        return self.is_active(kind) and self._table.rows[kind].severity == "critical"

    def peak_of(self, kind: str) -> float | None:
        return self._table.rows[kind].peak if kind in self._table.rows else None

    def acknowledge(self, kind: str, operator: Operator) -> bool:
        """False if there is no such alarm."""
        found = self._of_kind(kind)
        for key, alarm in found.items():
            if not alarm.acknowledged:
                visible = self._is_listed(key, alarm)
                alarm.acknowledged, alarm.acknowledged_peak, self.outdated = operator, alarm.peak, True
                alarm.active &= not KINDS[kind].event
                self._store(key, alarm)
                if visible:
                    self._log("acknowledged", alarm, operator.time)
        return bool(found)

    def shelve(self, kind: str, until: int, operator: Operator) -> bool:
        """Keep an alarm quiet until a time, also if it comes back meanwhile. A time that has passed unshelves it."""
        found = self._of_kind(kind)
        if not found and kind not in self._shelved.rows:
            return False
        self._shelved.put(kind, Shelving(until, operator))
        self.outdated = True
        self._on_change(self)
        if found and until > operator.time:
            self._log("shelved", max(found.values(), key=lambda alarm: alarm.severity == "critical"), operator.time)
        return True

    def is_shelved(self, kind: str) -> bool:
        return kind in self._shelved.rows

    @property
    def has_shelved(self) -> bool:
        return bool(self._shelved.rows)

    def news(self, now: Now) -> list[News]:
        """What people should hear of since the last call. It also writes the history."""
        for kind, shelving in list(self._shelved.rows.items()):
            if now.wall >= shelving.until:
                for alarm in list(self._of_kind(kind).values())[-1:]:
                    self._log("unshelved", alarm, now.wall)
                self._shelved.remove(kind)
                self.outdated = True
        found = [item for key, alarm in self._table.rows.items() for item in self._news_of(key, alarm, now)]
        for key in [key for key, alarm in self._table.rows.items() if self._is_over(alarm)]:
            self._incidents.leave(self, self._table.rows[key])
            self._table.remove(key)
        return found

    def listed(self) -> list[Alarm]:
        """The alarms that are active or unacknowledged."""
        return [alarm for key, alarm in self._table.rows.items() if self._is_listed(key, alarm)]

    def describe(self) -> list[AlarmStatus]:
        return [self.status_of(alarm) for alarm in self.listed()]

    def status_of(self, alarm: Alarm, *, past: bool = False) -> AlarmStatus:
        incident, shelving = self._incidents.id_of(alarm.kind), self._shelved.rows.get(alarm.kind)
        return alarm.status(self.wec, self.component, incident, shelving, past=past)

    def excursions(self) -> list[tuple[str, Excursion]]:
        """Each alarm as one excursion, for another set of alarms to take over."""
        return [
            (
                a.kind,
                Excursion(
                    a.start, a.end, a.peak, a.peak_time, a.limit, a.duration, a.count, a.detail, key != a.kind, a.unit
                ),
            )
            for key, a in self._table.rows.items()
        ]

    def announced(self) -> list[AlarmStatus]:
        return [self.status_of(alarm) for alarm in self._table.rows.values() if alarm.announced]

    def _news_of(self, key: str, alarm: Alarm, now: Now) -> Iterator[News]:
        before = (alarm.fresh, alarm.worse, alarm.logged, alarm.announced)
        shelved, hidden = alarm.kind in self._shelved.rows, self._is_hidden(key, alarm)
        # A backlog comes in order, so by its own time its alarms are active. To people they are past.
        stale = now.is_set and alarm.peak_time is not None and now.wall - alarm.end > max(self._off_delay, 10 * LATE)
        current = alarm.active and (alarm.announced is not None or not stale)
        if alarm.fresh and not hidden:
            self._log("raised" if current else "past", alarm, now.wall)
            alarm.logged = current
        elif alarm.logged and not alarm.active:
            self._log("returned", alarm, now.wall)
            alarm.logged = False
        if alarm.announced and (shelved or not current or alarm.announced != alarm.severity):
            yield News("shelved" if shelved else "returned", replace(self.status_of(alarm), severity=alarm.announced))
            alarm.announced = None
        if alarm.announced and alarm.worse:
            yield News("worse", self.status_of(alarm))
        if not (alarm.announced or shelved or hidden) and (current or alarm.fresh):
            yield News("raised" if current else "past", self.status_of(alarm, past=not current))
            alarm.announced = alarm.severity if current else None
        alarm.fresh = alarm.worse = False
        if before != (alarm.fresh, alarm.worse, alarm.logged, alarm.announced):
            self._table.touch(key)

    def _calm_down(self, key: str, alarm: Alarm, duration: int) -> None:
        if alarm.active and not alarm.until_cleared and duration > 0:
            alarm.calm += duration
            self._table.touch(key)
            if alarm.calm >= self._off_delay:
                alarm.active, self.outdated = False, True
                self._on_change(self)

    def _reopen_if_worse(self, alarm: Alarm, peak: float | None) -> bool:
        """Call before the alarm takes this peak."""
        if alarm.acknowledged is None or alarm.limit is None or alarm.peak is None or peak is None:
            return False
        if alarm.acknowledged_peak is None:  # Format 1 did not keep it.
            alarm.acknowledged_peak = alarm.peak
        if not _is_clearly_worse(peak, alarm.acknowledged_peak, alarm.limit):
            return False
        alarm.acknowledged = None
        alarm.fresh = alarm.worse = self.outdated = True
        return True

    def _of_kind(self, kind: str) -> dict[str, Alarm]:
        return {key: self._table.rows[key] for key in (_warning_key(kind), kind) if key in self._table.rows}

    @staticmethod
    def _is_over(alarm: Alarm) -> bool:
        return alarm.acknowledged is not None and not alarm.active

    def _is_hidden(self, key: str, alarm: Alarm) -> bool:
        critical = self._table.rows.get(alarm.kind)
        if key == alarm.kind or critical is None or self._is_over(critical):
            return False
        return critical.active or not alarm.active

    def _is_listed(self, key: str, alarm: Alarm) -> bool:
        return not self._is_over(alarm) and not self._is_hidden(key, alarm)

    def _log(self, event: Event, alarm: Alarm, time: int) -> None:
        self._journal.log(ALARM_LOG, EventStatus(**asdict(self.status_of(alarm)), event=event, event_time=to_iso(time)))

    def _store(self, key: str, alarm: Alarm) -> None:
        peak, before = alarm.peak, alarm.revised_peak
        if alarm.fresh or (peak is not None and (before is None or _is_clearly_worse(peak, before, alarm.limit or 0))):
            alarm.revision, alarm.revised_peak = self._incidents.revise(alarm.kind), peak
        self._table.put(key, alarm)
        self._on_change(self)
