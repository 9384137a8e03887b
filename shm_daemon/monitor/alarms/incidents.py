"""One WEC's incidents. An incident is all its alarms with one cause, from the first one until the last is over."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from msgspec.structs import asdict

from shm_daemon.ingest.stamps import to_iso
from shm_daemon.monitor.alarms.causes import cause_of, title_of
from shm_daemon.monitor.alarms.incident_status import Happening, IncidentEvent, IncidentStatus, summarise
from shm_daemon.monitor.alarms.kinds import KINDS, Severity
from shm_daemon.monitor.alarms.life_cycle import Alarms
from shm_daemon.monitor.alarms.records import Alarm, Operator
from shm_daemon.monitor.alarms.status import State, excess_of, nearness
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord

INCIDENT_LOG = "incident"
_STATES = ("active", "acknowledged", "returned", "shelved")  # The most urgent first.


class Condition(StoredRecord):
    severity: Severity
    active: bool
    acknowledged: bool
    shelved: bool


class Occurrence(StoredRecord):
    """Of one cause: the incident that is open, or else the next one."""

    number: int = 1
    revision: int = 0
    start: int | None = None
    logged: Condition | None = None  # as the history has it


class Member(NamedTuple):
    owner: Alarms
    alarm: Alarm

    @property
    def is_shelved(self) -> bool:
        return self.owner.is_shelved(self.alarm.kind)

    def order(self) -> tuple[bool, bool, bool, float]:
        alarm = self.alarm
        return self.is_shelved, alarm.severity != "critical", not alarm.active, nearness(alarm.peak, alarm.limit)


class Incident:
    """Cheap enough to make for every alarm of a farm. Only `status` puts it into words."""

    def __init__(self, id: str, wec: str, cause: str, occurrence: Occurrence, members: list[Member]) -> None:
        self.id, self.wec, self.cause = id, wec, cause
        self._occurrence = occurrence
        self.members = sorted(members, key=Member.order)
        worst = self.members[0]
        shelved = worst.is_shelved  # Then they all are. Otherwise the shelved ones have no say.
        heard = [member.alarm for member in members if shelved or not member.is_shelved]
        self.severity = worst.alarm.severity
        active, acknowledged = any(a.active for a in heard), all(a.acknowledged for a in heard)
        self.condition = Condition(self.severity, active, acknowledged, shelved)
        self.state: State = (
            "shelved" if shelved else "returned" if not active else "acknowledged" if acknowledged else "active"
        )
        margin = nearness(worst.alarm.peak, worst.alarm.limit)
        self.urgency = (shelved, self.severity != "critical", _STATES.index(self.state), margin, id)

    @property
    def title(self) -> str:
        return title_of(self.cause, self.severity)

    @property
    def kinds(self) -> list[str]:
        return sorted({member.alarm.kind for member in self.members})

    @property
    def components(self) -> list[str]:
        return sorted({member.owner.component for member in self.members})

    @property
    def start(self) -> int:
        return min(filter(None, (self._occurrence.start, *(m.alarm.start for m in self.members))), default=0)

    def status(self) -> IncidentStatus:
        alarms = [owner.status_of(alarm) for owner, alarm in self.members]
        worst = self.members[0].alarm
        answers = [alarm.acknowledged for _, alarm in self.members if alarm.acknowledged]
        newest = max(answers, key=lambda operator: operator.time) if self.condition.acknowledged else None
        return IncidentStatus(
            id=self.id,
            revision=self._occurrence.revision,
            wec=self.wec or None,
            cause=self.cause,
            title=self.title,
            summary=summarise(self.title, alarms),
            advice=KINDS[worst.kind].advice,
            severity=self.severity,
            state=self.state,
            active=self.condition.active,
            acknowledged=self.condition.acknowledged,
            excess=excess_of(worst.peak, worst.limit),
            time=to_iso(self.start),
            last_time=to_iso(max(alarm.end for _, alarm in self.members)),
            components=self.components,
            kinds=self.kinds,
            acknowledgement=newest.status() if newest else None,
            shelving=alarms[0].shelving,
            alarms=alarms,
        )

    def answer(self, operator: Operator, seen: int | None, until: int | None = None) -> Literal["done", "changed"]:
        """Acknowledge it, or shelve it until a time. Alarms that are newer than the revision `seen` are left alone."""
        places = dict.fromkeys((owner, alarm.kind) for owner, alarm in self.members)
        unshelving = until is not None and until <= operator.time
        unseen = {(o, a.kind) for o, a in self.members if seen is not None and a.revision > seen and not unshelving}
        for owner, kind in places:
            if (owner, kind) in unseen:
                continue
            if until is None:
                owner.acknowledge(kind, operator)
            elif not unshelving or owner.is_shelved(kind):
                owner.shelve(kind, until, operator)
        return "changed" if unseen else "done"


class Incidents:
    """It stores no alarms, only what tells one occurrence of a cause from the next."""

    def __init__(self, scope: JournalScope) -> None:
        self._wec, self._journal = scope.wec, scope.journal
        self._table: RecordTable[str, Occurrence] = scope.table("incident", Occurrence)
        self._ended: list[Member] = []
        self.sources: list[Alarms] = []

    def id_of(self, kind: str) -> str:
        return self._id(cause_of(kind))

    def revise(self, kind: str) -> int:
        occurrence = self._occurrence(cause := cause_of(kind))
        occurrence.revision += 1
        self._table.put(cause, occurrence)
        return occurrence.revision

    def leave(self, owner: Alarms, alarm: Alarm) -> None:
        self._ended.append(Member(owner, alarm))

    def open(self) -> list[Incident]:
        """The most urgent first."""
        members: dict[str, list[Member]] = {}
        for owner in self.sources:
            for alarm in owner.listed():
                members.setdefault(cause_of(alarm.kind), []).append(Member(owner, alarm))
        return sorted((self._incident(*item) for item in members.items()), key=lambda incident: incident.urgency)

    def review(self, time: int) -> None:
        """Write the history, and close what is over. Call it after the alarms' `news`."""
        current = {incident.cause: incident for incident in self.open()}
        for incident in current.values():
            self._follow(incident, time)
        for cause, occurrence in list(self._table.rows.items()):
            if occurrence.logged and cause not in current:
                # It has no last alarms if their component has left the configuration.
                if last := [member for member in self._ended if cause_of(member.alarm.kind) == cause]:
                    self._follow(incident := self._incident(cause, last), time)
                    self._log("closed", incident, time)
                self._table.put(cause, Occurrence(occurrence.number + 1, occurrence.revision))
        self._ended.clear()

    def _follow(self, incident: Incident, time: int) -> None:
        occurrence = self._occurrence(incident.cause)
        if occurrence.logged != incident.condition:
            for event in _events(occurrence.logged, incident):
                self._log(event, incident, time)
            occurrence.logged, occurrence.start = incident.condition, incident.start
            self._table.put(incident.cause, occurrence)

    def _log(self, event: Happening, incident: Incident, time: int) -> None:
        fields = asdict(incident.status())
        del fields["alarms"]
        self._journal.log(INCIDENT_LOG, IncidentEvent(**fields, event=event, event_time=to_iso(time)))

    def _occurrence(self, cause: str) -> Occurrence:
        return self._table.rows.get(cause) or Occurrence()

    def _id(self, cause: str) -> str:
        return f"{self._wec or 'daemon'}/{cause}/{self._occurrence(cause).number}"

    def _incident(self, cause: str, members: list[Member]) -> Incident:
        return Incident(self._id(cause), self._wec, cause, self._occurrence(cause), members)


def _events(before: Condition | None, incident: Incident) -> Iterator[Happening]:
    after = incident.condition
    if before is None:
        yield "raised"
    elif before.shelved and not after.shelved:
        yield "worse" if any(member.is_shelved for member in incident.members) else "unshelved"
    elif after.shelved and not before.shelved:
        yield "shelved"
    else:
        if after.active != before.active:
            yield "raised" if after.active else "returned"
        if after.acknowledged and not before.acknowledged:
            yield "acknowledged"
        elif before.acknowledged > after.acknowledged or (before.severity, after.severity) == ("warning", "critical"):
            yield "worse"
