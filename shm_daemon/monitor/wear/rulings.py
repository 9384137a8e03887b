"""What people have said of a WEC's time: its corrections, and when it was out of service."""

from bisect import bisect_right, insort
from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Literal, NamedTuple

import msgspec

from shm_daemon.monitor.alarms.records import Operator
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.wear.entries import Entry
from shm_daemon.monitor.wear.loads import Loads
from shm_daemon.monitor.wear.periods import Period, holds, union
from shm_daemon.monitor.wear.tally import Tally

Action = Literal["exclude", "force_factor", "speed_factor", "confirm", "out_of_service"]
Trust = Literal["trusted", "suspect", "out_of_service"]

MAX_OPERATING_STATES = 4096


class Effect(StoredRecord):
    """Of a correction on one fitted part, when it was made."""

    component: str
    serial: str | None
    damage_before: float
    damage_after: float
    uncertainty: float  # by how much the damage after it may be off


class Correction(StoredRecord):
    id: int
    components: list[str]
    action: Action
    factor: float | None
    start: int
    end: int
    asked: tuple[int, int]  # before rounding
    made: Operator
    effects: list[Effect] = []  # noqa: RUF012
    notes: list[str] = []  # noqa: RUF012
    undone: Operator | None = None

    @property
    def factors(self) -> tuple[float, float]:
        """On the force, and on the speed."""
        factor = self.factor or 1.0
        return (factor, 1.0) if self.action == "force_factor" else (1.0, factor)

    def reaches(self, entry: Entry) -> bool:
        """A logger's file that was sent after a correction has not been through the sensor's fault."""
        is_later = entry.backfilled is not None and entry.backfilled >= self.id
        return self.start <= entry.tally.start < self.end and not is_later


class OperatingState(StoredRecord):
    in_service: bool


class Rulings:
    def __init__(self, scope: JournalScope) -> None:
        self.corrections: RecordTable[int, Correction] = scope.table("correction", Correction)
        self._states: RecordTable[int, OperatingState] = scope.table("operating", OperatingState)
        self._times = sorted(self._states.rows)

    @property
    def newest_id(self) -> int:
        return max(self.corrections.rows, default=0)

    def report(self, time: int, *, in_service: bool) -> bool:
        """A state holds until the next. False if this one says nothing new.

        A repeated state is kept for as long as there is room, since it ends any other that is reported late.
        """
        rows, times = self._states.rows, self._times
        index = bisect_right(times, time)
        changed = in_service != (rows[times[index - 1]].in_service if index else True)
        if time not in rows:
            insort(times, time)
        self._states.put(time, OperatingState(in_service))
        if len(times) > MAX_OPERATING_STATES:
            repeat = next((i for i in range(1, len(times)) if rows[times[i]] == rows[times[i - 1]]), 0)
            self._states.remove(times.pop(repeat))
            changed |= not repeat
        return changed

    def reported_out_of_service(self) -> list[Period]:
        periods = pairwise([*self._times, ALWAYS])
        return union(period for period in periods if not self._states.rows[period[0]].in_service)

    def in_force(self, component: str) -> list[Correction]:
        rows = sorted(self.corrections.rows.items())
        return [correction for _, correction in rows if component in correction.components and not correction.undone]


class Judged(NamedTuple):
    tally: Tally | None  # None if it does not count
    trust: Trust


class RulingsInForce:
    """Those of one component."""

    def __init__(
        self, corrections: list[Correction], reported: list[Period], fitted: Iterable[int], exponent: float
    ) -> None:
        """`reported` is the time out of service by the WEC's own word, and `fitted` the times of replacements."""
        self._corrections = [one for one in corrections if one.action != "out_of_service"]
        self.exclusions = [one for one in corrections if one.action == "exclude"]
        self.excluded = union((one.start, one.end) for one in self.exclusions)
        self.out_of_service = union(
            [*reported, *((c.start, c.end) for c in corrections if c.action == "out_of_service")]
        )
        self._exponent = exponent
        periods = [*reported, *((one.start, one.end) for one in corrections)]
        self._edges = sorted({*fitted, *(edge for period in periods for edge in period)} - {-ALWAYS})
        self._by_section: dict[int, list[Correction]] = {}

    def at(self, time: int) -> list[Correction]:
        """The exclusions, factors and confirmations whose stretch holds this time."""
        if (section := bisect_right(self._edges, time)) not in self._by_section:
            self._by_section[section] = [one for one in self._corrections if one.start <= time < one.end]
        return self._by_section[section]

    def leave_alone(self, start: int, end: int) -> bool:
        """Whether all of this time counts as it was measured, and lies in one section."""
        return not self.at(start) and bisect_right(self._edges, start) == bisect_right(self._edges, end - 1)

    def section_of(self, tally: Tally) -> Hashable:
        return (bisect_right(self._edges, tally.start), bisect_right(self._edges, tally.end - 1)) if self._edges else 0

    def judge(self, entry: Entry) -> Judged:
        """What an entry counts for."""
        tally, suspect = entry.tally, entry.suspect
        if entry.fills and all(one.id != entry.fills for one in self.exclusions):
            return Judged(None, "trusted")  # The exclusion was undone, and what it excluded counts again.
        for one in self._corrections and self.at(tally.start):
            if one.reaches(entry):
                if one.action == "exclude":
                    return Judged(None, "trusted")
                tally, suspect = self._scaled(tally, one), False
        if self.out_of_service and holds(self.out_of_service, tally.start):
            return Judged(tally, "out_of_service")
        return Judged(tally, "suspect" if suspect else "trusted")

    def loads_of(self, entry: Entry) -> Loads | None:
        """Of an entry that counts."""
        loads = entry.loads
        for one in self.at(entry.tally.start):
            if loads and one.factor and one.reaches(entry):
                loads = loads.corrected(*one.factors, self._exponent)
        return loads

    def _scaled(self, tally: Tally, correction: Correction) -> Tally:
        """Wear goes with the speed, and with the force to the exponent (D5.1, Eq. 3.13)."""
        force, speed = correction.factors
        wear = speed * force**self._exponent
        return msgspec.structs.replace(
            tally,
            cycles=speed * tally.cycles,
            wear=wear * tally.wear,
            peak=wear * tally.peak,
            least_load=force * tally.least_load,
            most_load=force * tally.most_load,
            least_speed=speed * tally.least_speed,
            most_speed=speed * tally.most_speed,
        )
