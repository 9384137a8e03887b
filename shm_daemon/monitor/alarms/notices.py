"""The outbox for people: alerts for Alertmanager, and one digest for each WEC for the other routes.

Both are records in the journal, so they are committed with their cause and outlast a restart.
"""

import json
from collections.abc import Collection
from itertools import count

import msgspec
from msgspec.structs import asdict, replace

from shm_daemon.config.notify import NotifySettings
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.alarms import digest_text
from shm_daemon.monitor.alarms.causes import CAUSES, cause_of
from shm_daemon.monitor.alarms.digest_text import ToldAlarm
from shm_daemon.monitor.alarms.life_cycle import News
from shm_daemon.monitor.alarms.queues import Notice, append, open_queues
from shm_daemon.monitor.alarms.status import AlarmStatus
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord

_SOON = 60 * SECOND  # One wave overloads several screws, and that should make few messages.


class Alert(StoredRecord):
    """An alarm as Alertmanager should know it."""

    alarm: AlarmStatus
    over: bool = False
    delivered: int | None = None  # when Alertmanager first took it
    raised: int | None = None  # by the host's clock; None if the alarm's own time is its start
    starts: int | None = None  # by Alertmanager's clock, once that is known
    again: int = 0  # Above 0, this alert is there only to have people told of the alarm once more.


class Digest(StoredRecord):
    firing: dict[str, str] = {}  # noqa: RUF012 - Severity by alarm, as of now.
    pending: dict[str, ToldAlarm] = {}  # noqa: RUF012 - News that waits, by alarm.
    told: list[str] = []  # noqa: RUF012 - The critical causes and alarms that people know of, until a quiet spell.
    told_firing: bool = False
    sent: int = 0
    soon: bool = False  # A critical alarm that people do not know of is pending.


def identity(alarm: AlarmStatus) -> str:
    return json.dumps([alarm.wec, alarm.component, alarm.kind, alarm.severity])


def _causes(identities: Collection[str]) -> list[str]:
    return [cause_of(json.loads(key)[2]) for key in identities]


class Notices:
    def __init__(self, scope: JournalScope, settings: NotifySettings) -> None:
        self._to_alertmanager = settings.alertmanager_url is not None
        self._interval = round(settings.group_interval * SECOND)
        self.alerts: RecordTable[str, Alert] = scope.table("alert", Alert)
        self._digests: RecordTable[str, Digest] = scope.table("digest", Digest)
        self.targets = settings.digest_targets()
        self.queues, self.dropped = open_queues(scope, self.targets)
        self.changed = False  # Whether there is something new to send.

    def resume(self, firing: list[AlarmStatus]) -> None:
        """At the start: components and routes may have come or gone since the last run."""
        current = {identity(alarm): alarm for alarm in firing}
        for alert in self.alerts.rows.values():
            alert.over |= identity(alert.alarm) not in current
        for key in current.keys() - self.alerts.rows.keys() if self._to_alertmanager else ():
            self.alerts.put(key, Alert(current[key]))
        for digest in self._digests.rows.values():
            digest.firing = {key: severity for key, severity in digest.firing.items() if key in current}

    def add(self, wec: str, news: list[News], now: Now) -> None:
        if self._to_alertmanager:
            for item in news:
                self._alert(item, now)
        if self.queues and news:
            digest = self._digests.rows.get(wec) or Digest()
            self._digests.put(wec, digest)
            ended = [alarm for event, alarm in news if event == "returned" and alarm.severity == "critical"]
            if digest.soon and any(identity(alarm) in digest.pending for alarm in ended):
                self._send(wec, digest, now)  # Or people would hear only that it is over.
            if self._gather(digest, news, now):
                self._send(wec, digest, now, [identity(alarm) for event, alarm in news if event == "worse"])

    def tick(self, now: Now) -> None:
        for wec, digest in self._digests.rows.items():
            wait = min(_SOON, self._interval) if digest.soon else self._interval
            if digest.pending and abs(now.wall - digest.sent) >= wait:
                self._send(wec, digest, now)

    def tell_again(self, key: str, now: Now) -> None:
        """Alertmanager tells people once of each set of labels. More news of a firing alert takes a further alert."""
        rows = self.alerts.rows
        again = next(number for number in count(1) if f"{key} {number}" not in rows)
        self.alerts.put(f"{key} {again}", Alert(rows[key].alarm, raised=now.wall, again=again))

    def _alert(self, item: News, now: Now) -> None:
        key, rows = identity(item.alarm), self.alerts.rows
        known, firing = rows.get(key), item.event in ("raised", "worse")
        if known is None and item.event in ("returned", "shelved"):
            return
        self.changed = True
        if known is None or item.event == "past":
            self.alerts.put(key, Alert(item.alarm, not firing, raised=now.wall if firing else None))
            return
        for other in [key, *(other for other in rows if other.startswith(f"{key} ") and not firing)]:
            self.alerts.put(other, replace(rows[other], alarm=item.alarm, over=not firing))
        if item.event == "worse" or (firing and known.over and known.delivered):
            self.tell_again(key, now)

    def _gather(self, digest: Digest, news: list[News], now: Now) -> bool:
        """Whether this cannot wait: the first alarm of a quiet WEC, a critical one of a new cause, or a worse one."""
        if not digest.firing and abs(now.wall - digest.sent) >= self._interval:
            digest.told = []
        urgent = any(item.event == "worse" for item in news)
        for what, alarm in news:
            key, event = identity(alarm), "raised" if what == "worse" else what
            if event == "raised":
                digest.firing[key] = alarm.severity
                urgent |= not digest.told_firing
            elif event != "past":
                digest.firing.pop(key, None)
            if event in ("raised", "past") and alarm.severity == "critical":
                urgent |= cause_of(alarm.kind) not in digest.told
                name = key if event == "raised" else f"{key} past"  # A live one is news after a past one.
                digest.soon |= name not in digest.told
                digest.told += [new for new in (cause_of(alarm.kind), name) if new not in digest.told]
            if event == "shelved":
                digest.pending.pop(key, None)
                digest.told = [name for name in digest.told if name != key]
                digest.told_firing &= bool(digest.firing)
            else:
                digest.pending[key] = ToldAlarm(**asdict(alarm), event=event)
        return urgent

    def _send(self, wec: str, digest: Digest, now: Now, worse: Collection[str] = ()) -> None:
        alarms = sorted(digest.pending.values(), key=ToldAlarm.urgency)
        body = {
            "time": to_iso(now.wall),
            "wec": wec or None,
            "title": digest_text.title(wec, alarms),
            "text": digest_text.text(alarms, lambda alarm: _opening(alarm, digest, worse), _causes(digest.firing)),
            "active_alarms": len(digest.firing),
            "alarms": msgspec.to_builtins(alarms),
        }
        self.dropped += sum(append(queue, Notice(body)) for queue in self.queues.values())
        if "critical" not in digest.firing.values():  # In a storm they come and go, and people are on their guard.
            digest.told = [name for name in digest.told if name in CAUSES or name.endswith(" past")]
        digest.pending, digest.sent, digest.told_firing, digest.soon = {}, now.wall, bool(digest.firing), False
        self._digests.touch(wec)
        self.changed = True


def _opening(entry: ToldAlarm, digest: Digest, worse: Collection[str]) -> str:
    if entry.event != "returned":
        return "Worse. " if identity(entry) in worse else ""
    for severity, words in (("critical", "Now critical. "), ("warning", "Now only a warning. ")):
        if identity(replace(entry, severity=severity)) in digest.firing:
            return words
    return "Over in part. " if cause_of(entry.kind) in _causes(digest.firing) else "Returned to normal. "
