"""Judges one component's sensors, minute by minute of sample time, and raises `sensor_fault`."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from shm_daemon.ingest.samples import Floats, Stamps
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.alarms.life_cycle import Alarms
from shm_daemon.monitor.clock import MINUTE
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord
from shm_daemon.monitor.sensors.blame import vote, weigh
from shm_daemon.monitor.sensors.evidence import Collector, Minute
from shm_daemon.monitor.sensors.neighbour_checks import NeighbourChecks
from shm_daemon.monitor.sensors.own_checks import OwnChecks, Recent
from shm_daemon.monitor.sensors.references import References, Usual
from shm_daemon.monitor.sensors.scale import Scale
from shm_daemon.monitor.sensors.verdicts import NOTABLE, Patience, Reading, Verdict
from shm_daemon.monitor.stream.block import Piece
from shm_daemon.monitor.stream.coverage import Coverage
from shm_daemon.monitor.wear.ledger import Ledger

KIND = "sensor_fault"
_FIRST_LESSONS = 8  # minutes in which a screw is compared with every neighbour
_MOST_NEIGHBOURS = 4
_KEPT_MINUTES = 180  # for a neighbour whose messages are behind
_LEAST_WAIT, _LONGEST_WAIT = 10.0, 1200.0  # seconds of silence, before a neighbour is no longer waited for

_LASTING, _LEARNT, _EVENT = Patience(), Patience(learnt=True), Patience(1, 10, event=True)
_IN_LARGE_WAVES = Patience(2, 30)  # It shows only now and then, and the minutes between are no fair sample.
# One fault trips several checks. The first of them here gives the alarm its text.
_CHECKS = {
    "frozen force": _LASTING,
    "stuck speed": _LASTING,
    "speed noise": _LASTING,
    "force noise": _LASTING,
    "speed clipping": _IN_LARGE_WAVES,
    "force clipping": _IN_LARGE_WAVES,
    "speed gain": _LEARNT,
    "force gain": _LEARNT,
    "force offset": _LEARNT,
    "speed offset": _LASTING,
    "phase": _LEARNT,
    "force level": _LASTING,
    "speed unit": _LASTING,
    "lag": _LEARNT,
    "current": _LEARNT,
    "power": _LEARNT,
    "power size": _LASTING,
    "sea state": Patience(5, 5, learnt=True),
    "spike": _EVENT,
    "force spike": _EVENT,
    "speed spike": _EVENT,
}


class Judged(Protocol):
    """The component, as the judge of its sensors sees it."""

    name: str
    scope: JournalScope
    alarms: Alarms
    ledger: Ledger
    coverage: Coverage

    def doubt(self, start: int, end: int) -> None: ...


class Finding(NamedTuple):
    start: int
    end: int
    text: str


class JudgeState(StoredRecord):
    judged: int | None = None  # the end of the last minute that was
    verdicts: dict[str, Verdict] = {}  # noqa: RUF012
    recent: Recent | None = None
    lessons: int = 0  # minutes of work that have been learnt from
    confirmed: bool = False
    doubted: tuple[int, int] = (0, 0)  # the newest stretch that was


class Before(StoredRecord):
    """What was normal before an engineer confirmed something else."""

    verdicts: dict[str, Verdict]
    recent: Recent | None
    lessons: int
    confirmed: bool
    references: dict[str, dict[str, Usual]]  # its own, and its neighbours' of it


class SensorJudge:
    def __init__(self, component: Judged, scale: Scale, frozen_after: float) -> None:
        self._component, self._scale, scope = component, scale, component.scope
        self._table: RecordTable[int, JudgeState] = scope.table("sensors", JudgeState)
        self._state = self._table.rows.setdefault(0, JudgeState())
        self._minutes: RecordTable[int, Minute] = scope.table("sensor_minute", Minute)
        self._waiting = sorted(start for start in self._minutes.rows if not self._has_judged(start))
        self._references = References(scope)
        self._before: RecordTable[int, Before] = scope.table("sensors before", Before)
        self._checks = _CHECKS | {"frozen force": Patience(max(_LASTING.to_raise, math.ceil(frozen_after / 60)))}
        closed = self._waiting[-1] + MINUTE if self._waiting else self._state.judged
        self.collector = Collector(scope, closed, self.take)
        self.on_finding: Callable[[Finding], None] | None = None
        self._neighbours: Sequence[SensorJudge] = ()
        self._panel: Sequence[SensorJudge] = (self,)
        self._fed = 0  # ns that the newest piece covered, if one came since the last tick
        self._heard: float | None = None
        self._rhythm = 0.0  # seconds that its messages have lately been apart
        self._silent = False

    @staticmethod
    def join(judges: Sequence["SensorJudge"]) -> None:
        """Make the screws of one PTO each other's neighbours: in a ring, if they are many."""
        for index, judge in enumerate(judges):
            others = [*judges[index + 1 :], *judges[:index]]
            del others[_MOST_NEIGHBOURS // 2 : -_MOST_NEIGHBOURS // 2]
            judge._neighbours, judge._panel = others, judges

    def add(self, piece: Piece, edges: Stamps, force: Floats, speed: Floats, signals: Mapping[str, Floats]) -> None:
        """Take the samples of a piece, the unusable ones too."""
        self._fed, self._silent = piece.end - piece.start, False
        if not piece.refill and (
            late := self.collector.add(edges, force, speed, signals, int(piece.prolongs), piece.end)
        ):
            self._check_late(edges, force[:late])

    def take(self, minute: Minute) -> None:
        self._minutes.put(minute.start, minute)
        self._waiting.append(minute.start)
        self._judge_all_ready()

    def tick(self, now: float) -> None:
        """Call about once a second, with the monotonic clock. It only ends the wait for messages that do not come."""
        if self._fed or self._heard is None:
            pause = 0.0 if self._heard is None else now - self._heard
            self._rhythm = max(0.99 * self._rhythm if pause > 2 else self._rhythm - 0.1, pause, self._fed / SECOND)
            self._fed, self._heard = 0, now
        elif now - self._heard > _LEAST_WAIT:
            wait = min(_LEAST_WAIT + 1.5 * max(judge._rhythm for judge in self._panel), _LONGEST_WAIT)
            if now - self._heard > wait and not self._silent:
                self._silent = True
                self._judge_all_ready()
            if now - self._heard > wait + 60:
                self.collector.close()

    def finish(self) -> None:
        """At the end of a record. What all of a short one shows clearly cannot wait for more minutes."""
        self.collector.close()
        first, end = self._component.coverage.first, self._component.coverage.newest
        for name, patience in self._checks.items():
            verdict = self._state.verdicts.get(name)
            if first is None or end is None or verdict is None or patience.to_raise > _LASTING.to_raise:
                continue
            if verdict.raised and not patience.event:
                return
            if verdict.against and not verdict.raised and verdict.onset <= first and verdict.excess >= 2:
                self._report(Finding(first, end, verdict.text))
                return

    def accept(self, correction: int = 0) -> None:
        """Make what the sensors show now their new normal, and clear the alarm."""
        state, name = self._state, self._component.name
        references = {other._component.name: other._references.copy(f" {name}") for other in self._neighbours}
        references[name] = self._references.copy()
        self._before.put(correction, Before(state.verdicts, state.recent, state.lessons, state.confirmed, references))
        self._forget(confirmed=True)
        self._state.verdicts = {
            name: Verdict(verdict.against, accepted=True)
            for name, verdict in self._state.verdicts.items()
            if verdict.against and not self._checks[name].event
        }
        self._component.alarms.clear(KIND)

    def take_back(self, correction: int) -> None:
        """Go back to what was normal before this correction was accepted, if it was."""
        if (before := self._before.rows.get(correction)) is None:
            return
        state, name = self._state, self._component.name
        state.verdicts, state.recent = before.verdicts, before.recent
        state.lessons, state.confirmed = before.lessons, before.confirmed
        self._references.restore(before.references[name])
        for other in self._neighbours:
            other._references.restore(before.references.get(other._component.name, {}), f" {name}")
        self._before.remove(correction)
        self._table.touch(0)

    def refit(self) -> None:
        """A new part may take another share. A sensor in doubt may have stayed, and must first prove sound."""
        if not self._is_faulty:
            self._forget(confirmed=False)

    def doubt_frozen(self, start: int, end: int) -> None:
        """For `flat_line`. A screw that has never shown anything but constants is on a test bench."""
        verdict = self._state.verdicts.get("frozen force")
        if (self._state.recent or not self._scale.rating) and not (verdict and verdict.accepted):
            self._component.doubt(start, end)

    def _forget(self, *, confirmed: bool) -> None:
        self._references.forget()
        for neighbour in self._neighbours:
            neighbour._references.forget(f" {self._component.name}")
            neighbour._state.lessons = 0
            neighbour._table.touch(0)
        self._state.recent, self._state.lessons, self._state.confirmed = None, 0, confirmed
        self._table.touch(0)

    @property
    def _is_faulty(self) -> bool:
        return any(verdict.raised and not self._checks[name].event for name, verdict in self._state.verdicts.items())

    def _has_judged(self, start: int) -> bool:
        return self._state.judged is not None and start < self._state.judged

    def _is_ready(self) -> bool:
        """Whether the oldest waiting minute has all the neighbours' evidence that it can hope for, or enough."""
        start = self._waiting[0]
        if len(self._waiting) > _KEPT_MINUTES or all(
            other._silent or (other.collector.closed is not None and other.collector.closed > start)
            for other in self._neighbours
        ):
            return True
        return (
            len(self._waiting) > 1 and sum(start in o._minutes.rows and not o._is_faulty for o in self._neighbours) > 1
        )

    def _judge_all_ready(self) -> None:
        judged = False
        # In order of time, so that a screw with a fault is known for one when the next minute is judged.
        while ready := [judge for judge in self._panel if judge._waiting and judge._is_ready()]:
            start, judged = min(judge._waiting[0] for judge in ready), True
            for judge in ready:
                if judge._waiting[0] == start:
                    judge._judge(judge._minutes.rows[judge._waiting.pop(0)])
        for judge in self._panel if judged else ():
            judge._drop_minutes()

    def _drop_minutes(self) -> None:
        """Those that no neighbour needs any more."""
        rows = self._minutes.rows
        while rows and self._has_judged(start := min(rows)):
            if len(rows) - len(self._waiting) <= _KEPT_MINUTES and not all(
                o._has_judged(start) for o in self._neighbours
            ):
                break
            self._minutes.remove(start)

    def _judge(self, minute: Minute) -> None:
        state, ledger = self._state, self._component.ledger
        in_service = ledger.in_service(minute.start)
        sea = ledger.site.timeline.at(minute.start) if in_service and not self._scale.rating else None
        witnesses = self._witnesses(minute)
        others = [other for _, other in witnesses if other.force.mean != minute.force.mean]
        raised = [name for name, verdict in state.verdicts.items() if verdict.raised]
        # At the quay the loads are not those of the sea, so only physics and the neighbours can judge them.
        recent = state.recent if in_service else None
        own = OwnChecks(minute, self._scale, self._references, recent, sea.hs if sea else None, others, raised)
        readings = own.readings()
        compared, disputed = self._against_neighbours(minute, witnesses, raised)
        readings |= compared
        weigh(readings, minute, others)
        self._conclude(minute, readings)
        learn = in_service and not any(
            verdict.stops_learning(self._checks[name]) for name, verdict in state.verdicts.items()
        )
        self._references.conclude(learn=learn)
        if learn and minute.is_full and own.is_working and not disputed:
            state.lessons += 1
            if state.recent:
                state.recent.follow(minute)
            else:
                state.recent = Recent.of(minute)
        state.judged = minute.start + MINUTE
        self._table.touch(0)

    def _witnesses(self, minute: Minute) -> list[tuple["SensorJudge", Minute]]:
        found = [(judge, other) for judge in self._neighbours if (other := judge._minutes.rows.get(minute.start))]
        sound = [
            (judge, other)
            for judge, other in found
            if not (other.doubted if judge._has_judged(minute.start) else judge._is_faulty)
        ]
        turn = minute.start // MINUTE % max(len(sound), 1)
        # If all are in doubt, they must be able to clear each other.
        return sound[turn:] + sound[:turn] or (found if self._is_faulty else [])

    def _against_neighbours(
        self, minute: Minute, witnesses: list[tuple["SensorJudge", Minute]], raised: list[str]
    ) -> tuple[dict[str, Reading | None], bool]:
        """Also tells whether the screws were evenly split."""
        state, each = self._state, []
        for judge, other in witnesses:
            confirmed = state.confirmed or judge._state.confirmed
            checks = NeighbourChecks(minute, other, judge._component.name, self._scale, self._references, confirmed)
            each.append(first := checks.readings())
            # While all is well, one neighbour's word is enough. They take turns.
            settled = len(each) == 1 and state.lessons >= _FIRST_LESSONS and not state.verdicts
            if settled and all(reading is None or reading.excess < NOTABLE for reading in first.values()):
                return first, False
        pasts = [(other, judge._state.recent) for judge, other in witnesses]
        return vote(each, (minute, state.recent), pasts, raised)

    def _conclude(self, minute: Minute, readings: Mapping[str, Reading | None]) -> None:
        verdicts = self._state.verdicts
        for name, reading in readings.items():
            if reading and (reading.excess > NOTABLE or name in verdicts):
                verdict = verdicts.setdefault(name, Verdict())
                verdict.hear(reading, minute, self._checks[name])
                if verdict.is_blank:
                    del verdicts[name]
        raised = [name for name in self._checks if name in verdicts and verdicts[name].raised] if verdicts else []
        if not raised:
            self._component.alarms.clear(KIND)
            return
        # Minutes that look sound are doubted only if the fault returns, or if it shows only in large waves.
        showing = [name for name in raised if not verdicts[name].sound or self._checks[name] is _IN_LARGE_WAVES]
        if showing:
            minute.doubted = True
            self._minutes.touch(minute.start)
            start = min(verdicts[name].onset for name in showing)
            self._report(Finding(start, minute.end, verdicts[showing[0]].text))

    def _report(self, finding: Finding) -> None:
        alarms, state, first = self._component.alarms, self._state, self._component.coverage.first
        finding = finding if first is None else finding._replace(start=max(finding.start, first))
        if not alarms.is_active(KIND):
            alarms.set(KIND, finding.start, finding.text)
        alarms.set(KIND, finding.end, finding.text)
        # What is in doubt already is not named again, however long the fault lasts.
        known = state.doubted[0] <= finding.start <= state.doubted[1] < finding.end
        self._component.doubt(state.doubted[1] if known else finding.start, finding.end)
        state.doubted = (state.doubted[0] if known else finding.start, finding.end)
        if self.on_finding:
            self.on_finding(finding)

    def _check_late(self, edges: Stamps, force: Floats) -> None:
        """Samples of minutes that have been judged are held only to what the part can bear."""
        signal = self._scale.force
        beyond = np.flatnonzero(np.isfinite(force) & (np.abs(force) > self._scale.breaking))
        for run in np.split(beyond, np.flatnonzero(np.diff(edges[beyond]) > MINUTE) + 1) if len(beyond) else ():
            worst = signal.show(force[run][np.argmax(np.abs(force[run]))])
            text = f"A late {signal.name} of {worst} would break the part: a spike, or a wrong unit?"
            self._report(Finding(edges.item(run[0]), edges.item(run[-1] + 1), text))
            self._state.verdicts.setdefault("spike", Verdict(1, 1, raised=True, text=text))
            self._table.touch(0)
