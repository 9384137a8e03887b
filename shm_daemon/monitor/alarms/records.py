"""What raises an alarm, and what is stored of one."""

from typing import Literal, NamedTuple

from msgspec.structs import asdict, replace

from shm_daemon.ingest.stamps import to_iso
from shm_daemon.monitor.alarms.kinds import KINDS, Severity
from shm_daemon.monitor.alarms.status import AlarmStatus, OperatorStatus, ShelvingStatus
from shm_daemon.monitor.journal import StoredRecord


class Excursion(NamedTuple):
    """The samples of one block that were past a threshold."""

    start: int
    end: int
    peak: float | None = None
    peak_time: int | None = None
    limit: float | None = None
    duration: float = 0.0  # seconds
    runs: int = 0  # of consecutive samples
    detail: str = ""
    warning: bool = False  # The threshold is the warning level below a limit.
    unit: str | None = None
    holding: bool = False  # It is only in the deadband: it keeps an alarm up, but raises none.


class Operator(StoredRecord):
    """Who did something, when and why."""

    time: int
    by: str
    reason: str

    def status(self) -> OperatorStatus:
        return OperatorStatus(time=to_iso(self.time), by=self.by, reason=self.reason)


class Shelving(StoredRecord):
    until: int
    operator: Operator

    def status(self) -> ShelvingStatus:
        return ShelvingStatus(**asdict(self.operator.status()), until=to_iso(self.until))


class Alarm(StoredRecord):
    kind: str
    severity: Severity
    start: int
    end: int
    active: bool = False
    acknowledged: Operator | None = None
    until_cleared: bool = False  # It lasts until it is cleared, not for the off-delay.
    peak: float | None = None
    peak_time: int | None = None
    limit: float | None = None
    duration: float = 0.0
    count: int = 0
    counted_end: int = 0  # where the last counted run ended
    held: int = 0  # when the value was last within the deadband
    detail: str = ""
    fresh: bool = False  # It came, or came back, since `news` last looked.
    logged: bool = False  # The history has it as active.
    announced: Severity | None = None  # People have been told that it is on.
    published_peak: float = 0.0
    unit: str | None = None  # for a kind whose unit differs between components
    calm: int = 0  # ns of samples since the cause was last there
    acknowledged_peak: float | None = None
    worse: bool = False  # It grew clearly worse after it was acknowledged, and people have yet to be told.
    revision: int = 0  # of its incident, when this alarm last had news for an operator
    revised_peak: float | None = None

    @property
    def last_seen(self) -> int:
        return max(self.end, self.held)

    @property
    def state(self) -> Literal["active", "acknowledged", "returned"]:
        return "returned" if not self.active else "acknowledged" if self.acknowledged else "active"

    def status(self, wec: str, component: str, incident: str, shelving: Shelving | None, *, past: bool) -> AlarmStatus:
        sign = KINDS[self.kind].sign
        status = AlarmStatus(
            wec=wec or None,
            component=component,
            kind=self.kind,
            severity=self.severity,
            state="shelved" if shelving else self.state,
            active=self.active,
            acknowledged=self.acknowledged is not None,
            peak=self.peak and sign * self.peak,
            limit=self.limit and sign * self.limit,
            unit=KINDS[self.kind].unit or self.unit,
            time=to_iso(self.start),
            last_time=to_iso(self.end),
            peak_time=None if self.peak_time is None else to_iso(self.peak_time),
            duration_seconds=self.duration,
            count=max(self.count, 1),
            detail=self.detail,
            acknowledgement=self.acknowledged.status() if self.acknowledged else None,
            shelving=shelving.status() if shelving else None,
            message="",
            incident=incident,
        )
        return replace(status, message=status.worded(past=past or not self.active))
