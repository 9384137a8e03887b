"""An alarm as people and programs see it."""

import math
from typing import Annotated, Literal

from shm_daemon.monitor.alarms.kinds import KINDS, Severity
from shm_daemon.monitor.annotations import View, about
from shm_daemon.monitor.wording import duration, quantity

Event = Literal["raised", "past", "returned", "acknowledged", "shelved", "unshelved"]
State = Literal["active", "acknowledged", "returned", "shelved"]


def excess_of(peak: float | None, limit: float | None) -> float | None:
    """How far a peak is above its limit, as a share of the limit."""
    return (peak - limit) / abs(limit) if limit and peak is not None else None


def nearness(peak: float | None, limit: float | None) -> float:
    """A sort key, least for the worst. What has no limit to be measured by cannot be told to be mild."""
    excess = excess_of(peak, limit)
    return -math.inf if excess is None else -round(excess, 9)  # Two limits on one signal may be the same.


class OperatorStatus(View):
    time: str
    by: str
    reason: str


class ShelvingStatus(OperatorStatus):
    until: str


class AlarmStatus(View):
    wec: Annotated[str | None, about("Null for the daemon's own alarms.")]
    component: str
    kind: str
    severity: Severity
    state: State
    active: bool
    acknowledged: bool
    peak: Annotated[float | None, about("For a screw a size, without sign.")]
    limit: float | None
    unit: str | None
    time: Annotated[str, about("When it first came, in sample time.")]
    last_time: str
    peak_time: str | None
    duration_seconds: Annotated[float, about("The sum of its excursions.")]
    count: int
    detail: str
    acknowledgement: OperatorStatus | None
    shelving: ShelvingStatus | None
    message: Annotated[str, about("Where, what, how much and what to do.")]
    incident: Annotated[str, about("The id that it shares with its WEC's other alarms of the same cause.")] = ""

    @property
    def finding(self) -> str:
        """What was found, in an engineer's units."""
        if self.limit is None:
            return self.detail
        figures = f"{quantity(self.peak, self.unit)} against a limit of {quantity(self.limit, self.unit)}"
        if self.peak_time is None:
            return f"{figures}."
        times = "once" if self.count == 1 else f"{self.count} times"
        how = "Past it" if self.severity == "critical" else "Near it"
        lasting = f", for {duration(self.duration_seconds)}" if self.duration_seconds else ""
        return f"{figures}. {how} {times}{lasting}."

    def worded(self, *, past: bool) -> str:
        """The text for `message`."""
        kind, place = KINDS[self.kind], f"{self.wec or 'shm-daemon'} {self.component}".removesuffix(" daemon")
        when = f" (past, last at {self.last_time[:19].replace('T', ' ')} UTC)" if past else ""
        return f"{place}: {kind.title}{when}: {self.finding} {kind.advice}"


class EventStatus(AlarmStatus, kw_only=True):
    event: Event
    event_time: str
