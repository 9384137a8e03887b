"""What components share, and what each one stores."""

from collections.abc import Callable
from dataclasses import dataclass, field

import msgspec

from shm_daemon.config.settings import AlarmSettings, ConditionSettings
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.alarms.incidents import Incidents
from shm_daemon.monitor.alarms.life_cycle import Alarms
from shm_daemon.monitor.condition.drift import ConditionState
from shm_daemon.monitor.forecast.estimates import EstimatesState
from shm_daemon.monitor.journal import Journal, JournalScope, StoredRecord
from shm_daemon.monitor.stream.assembly import AssemblyState
from shm_daemon.monitor.stream.coverage import ALWAYS, CoverageState, Gap
from shm_daemon.monitor.stream.position import LastPosition
from shm_daemon.monitor.wear.ledger import LedgerState
from shm_daemon.monitor.wear.tally import Tally


@dataclass(frozen=True)
class Context:
    """What all components of one monitor share."""

    journal: Journal
    alarms: AlarmSettings = field(default_factory=AlarmSettings)
    condition: ConditionSettings = field(default_factory=ConditionSettings)
    accepted_risk: float = 0.1
    witnesses: int = 1024
    trace_length: int = 0  # ns of the newest samples that the page can show
    large: bool = False  # The farm is, so it trades some seconds of freshness for CPU time. Alarms do not wait.
    waiting: dict[str, None] = field(default_factory=dict)  # the WECs with batches that are yet to be counted
    on_alarm: Callable[[Alarms], None] = lambda alarms: None
    incidents: dict[str, Incidents] = field(default_factory=dict)  # by WEC, once it has a set of alarms

    def alarms_for(self, scope: JournalScope) -> Alarms:
        if scope.wec not in self.incidents:
            self.incidents[scope.wec] = Incidents(scope._replace(component="pto" if scope.wec else "daemon"))
        incidents = self.incidents[scope.wec]
        incidents.sources.append(
            alarms := Alarms(scope, round(self.alarms.off_delay * SECOND), incidents, self.on_alarm)
        )
        return alarms


class PointState(StoredRecord):
    """Of the points for InfluxDB."""

    open: Tally | None = None
    extremes: dict[str, tuple[float, float]] = {}  # noqa: RUF012 - Of the optional signals in the open point.
    newest: int = 0  # the stamp of the newest point
    outdated: bool = False  # Late data has changed the totals since that point.


class ComponentState(StoredRecord):
    """Everything that changes with each batch, so that a commit writes one row."""

    basis: str  # What the stored wear depends on. It cannot change.
    coverage: CoverageState = msgspec.field(default_factory=lambda: CoverageState(Gap(-ALWAYS, ALWAYS)))
    assembly: AssemblyState = msgspec.field(default_factory=AssemblyState)
    position: LastPosition = msgspec.field(default_factory=LastPosition)
    ledger: LedgerState = msgspec.field(default_factory=LedgerState)
    condition: ConditionState = msgspec.field(default_factory=ConditionState)
    point: PointState = msgspec.field(default_factory=PointState)
    skipped: int = 0
    estimates: EstimatesState = msgspec.field(default_factory=EstimatesState)
    origin: int = 0  # the first stamp that was believed
