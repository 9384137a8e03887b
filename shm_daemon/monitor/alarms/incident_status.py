"""An incident as people and programs see it."""

from collections.abc import Sequence
from typing import Annotated, Literal

from shm_daemon.monitor.alarms.kinds import KINDS, Severity
from shm_daemon.monitor.alarms.status import AlarmStatus, OperatorStatus, ShelvingStatus, State
from shm_daemon.monitor.annotations import View, about

Happening = Literal["raised", "worse", "returned", "acknowledged", "shelved", "unshelved", "closed"]


class IncidentSummary(View):
    id: Annotated[str, about("It holds until the incident closes. The next occurrence has another.")]
    revision: Annotated[int, about("It grows when an alarm comes, comes back or grows clearly worse.")]
    wec: Annotated[str | None, about("Null for the daemon's own incidents.")]
    cause: str
    title: str
    summary: str
    advice: str
    severity: Severity
    state: State
    active: Annotated[bool, about("Whether the cause is present.")]
    acknowledged: bool
    excess: Annotated[float | None, about("How far the worst peak is past its limit, as a share of the limit.")]
    time: Annotated[str, about("When its first alarm came, in sample time.")]
    last_time: str
    components: list[str]
    kinds: list[str]
    acknowledgement: OperatorStatus | None
    shelving: ShelvingStatus | None


class IncidentStatus(IncidentSummary):
    alarms: Annotated[list[AlarmStatus], about("The worst first.")]


class IncidentEvent(IncidentSummary):
    event: Happening
    event_time: str


class IncidentCounts(View):
    """Only `open` and `shelved` count the shelved ones."""

    open: int
    unacknowledged: int
    critical: int
    warning: int
    shelved: int


class IncidentList(View):
    incidents: Annotated[list[IncidentStatus], about("The most urgent first.")]
    matching: Annotated[int, about("How many fit the filters, before the limit.")]
    counts: Annotated[IncidentCounts, about("Of the whole farm.")]
    worst: Annotated[IncidentStatus | None, about("The farm's most urgent unacknowledged incident.")]


class IncidentOutcome(View):
    """The ids of a request, by what became of them."""

    done: list[str]
    changed: Annotated[list[str], about("They have alarms newer than the given revision, which were left alone.")]
    closed: Annotated[list[str], about("They were not open.")]


def summarise(title: str, alarms: Sequence[AlarmStatus]) -> str:
    """What was found, given an incident's title, and its alarms with the worst first."""
    worst = alarms[0]
    what = KINDS[worst.kind].title * (KINDS[worst.kind].title != title)
    where = "" if worst.component in ("pto", "daemon") else f"{' on' if what else 'On'} {worst.component}"
    text = f"{what}{where}: {worst.finding}".removeprefix(": ")
    return f"{text} It is one of {spread(alarms)}." if len(alarms) > 1 else text


def spread(alarms: Sequence[AlarmStatus]) -> str:
    """Like "8 alarms on 4 screws"."""
    places = {alarm.component for alarm in alarms}
    families = {place.partition("/")[0] for place in places}
    where = places.pop() if len(places) == 1 else counted(len(places), "part" if len(families) > 1 else families.pop())
    return f"{counted(len(alarms), 'alarm')} on {where}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
