"""What screws and channels have in common: each block of samples is checked, and what is new in it is booked."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Protocol

import numpy as np
from msgspec.structs import replace

from shm_daemon.fatigue.ball_screw import YEAR
from shm_daemon.fatigue.kernels import count_outside
from shm_daemon.ingest.samples import Floats, Mask, Samples, Stamps
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.alarms.limits import Rules
from shm_daemon.monitor.alarms.waveforms import SampleRun, WaveformRecorder
from shm_daemon.monitor.clock import EARLIEST, MINUTE, Now
from shm_daemon.monitor.components.intake import MAX_STEPS, Intake
from shm_daemon.monitor.components.refills import Refills
from shm_daemon.monitor.components.signal_history import SignalHistory
from shm_daemon.monitor.components.state import ComponentState, Context
from shm_daemon.monitor.forecast.estimates import Estimates
from shm_daemon.monitor.forecast.life import DamageBalance, Seasons, balance
from shm_daemon.monitor.forecast.recent import recent_rate
from shm_daemon.monitor.journal import JournalScope, RecordTable
from shm_daemon.monitor.sensors.judge import SensorJudge
from shm_daemon.monitor.sensors.signal_summaries import SignalSummary
from shm_daemon.monitor.stream.block import Block, Piece
from shm_daemon.monitor.stream.coverage import Coverage
from shm_daemon.monitor.wear.history import PRESENT_WIDTH
from shm_daemon.monitor.wear.ledger import Ledger, Site
from shm_daemon.monitor.wear.loads import Loads
from shm_daemon.monitor.wear.replacements import ConflictError, Replacement
from shm_daemon.monitor.wear.rulings import Correction
from shm_daemon.monitor.wear.sea import SeaStateChange
from shm_daemon.monitor.wear.tally import Tally

_PAUSE_SECONDS = 2.0
_SEEN_ALL_SEASONS = 0.9 * YEAR

Row = tuple[Tally, Mapping[str, SignalSummary]]


class PointSink(Protocol):
    """Takes what is booked to InfluxDB."""

    def make_room(self, tally: Tally) -> None: ...

    def add(self, tally: Tally, signals: Mapping[str, SignalSummary]) -> None: ...

    def add_booked(self, rows: Sequence[Row], wear: float, revolutions: float) -> None: ...

    def amend(self, correction: str, tallies: Sequence[Tally]) -> None: ...

    def flush(self) -> bool: ...


class Component(ABC):
    family: ClassVar[str]  # The first part of a name like "screw/1", and the label of the id.
    measurement: ClassVar[str]
    main_signals: ClassVar[tuple[str, ...]]
    damage_per_wear: float
    sensors: SensorJudge

    def __init__(
        self, context: Context, wec: str, id: str, basis: str, rules: Rules, site: Site, exponent: float
    ) -> None:
        self.wec, self.id, self.name = wec, id, f"{self.family}/{id}"
        self.tags = tuple(sorted({"wec": wec, self.family: id}.items()))
        self.scope = scope = JournalScope(context.journal, wec, self.name)
        self.rules = rules
        self._table: RecordTable[int, ComponentState] = scope.table("state", ComponentState)
        self.state = state = self._table.rows.setdefault(0, ComponentState(basis))
        self.coverage = Coverage(state.coverage, scope)
        self.ledger = Ledger(state.ledger, scope, self.coverage, site, exponent)
        self.estimates = Estimates(state.estimates, scope, self.ledger)
        self.changes = 0  # What was worked out from its state holds for as long as this stays.
        self._refills, self._backfilling = Refills(scope), False
        if self.ledger.upgraded:
            self.changed()
        self.alarms = context.alarms_for(scope)
        self.recorder = WaveformRecorder(scope, self.main_signals, context.trace_length)
        self.signal_history = SignalHistory(scope)
        self.intake = Intake(self, context)
        self.row_width = PRESENT_WIDTH  # ns that one tally covers at most
        self.neighbours: Sequence[Estimates] = ()  # of the screws of its PTO
        self.points: PointSink | None = None
        self.on_tally: Callable[[Tally], None] | None = None
        self.position_wrap = 0.0  # revolutions after which its encoder starts again, if it does

    @abstractmethod
    def count(self, block: Block) -> None:
        """Admit a block, and book what is new in it."""

    @abstractmethod
    def _signals(self, samples: Samples) -> Mapping[str, Floats]:
        """The signals that can be checked without knowing other messages."""

    def check_limits(self, samples: Samples, at: int | None = None) -> None:
        """Of samples that are not counted now. `at` stands in for stamps that cannot be right."""
        edges = np.append(samples.stamps, samples.stamps[-1]) if at is None else np.full(len(samples) + 1, at)
        for kind, _, found in self.rules.excursions(self._signals(samples), edges, np.zeros(len(samples))):
            self.alarms.trip(kind, found._replace(runs=0), self.intake.present)

    def is_quiet(self, samples: Samples) -> bool:
        """Whether no value is near a limit, or implausible."""
        for name, values in self._signals(samples).items():
            least, most, _ = self.rules.quiet[name]
            if count_outside(values, least, most):
                return False
        return True

    def changed(self) -> None:
        self.changes += 1
        self._table.touch(0)

    def tick(self, now: Now) -> None:
        """Call about once a second."""
        self.sensors.tick(now.monotonic)
        if (pause := self.intake.tick(now)) >= _PAUSE_SECONDS:
            self.flush(pause)

    def flush(self, pause: float = math.inf) -> None:
        """Write what waits for more samples, after a pause of this many seconds or before a stop."""
        if pause >= MINUTE / SECOND:
            self.signal_history.close(self.coverage.newest or 0)
        self.recorder.flush()
        if self.points and self.points.flush():
            self._table.touch(0)

    def balance(self) -> DamageBalance:
        return balance(self.estimates, self.damage_per_wear)

    @property
    def present(self) -> int:
        """The time at which its figures hold: that of the newest sample, or of its WEC's if it has fallen silent."""
        return max(self.coverage.newest or 0, self.estimates.state.horizon, self.ledger.parts.current.since)

    def seasons(self) -> Seasons:
        forecast = self.estimates.rates.forecast()
        return Seasons(self.present / SECOND, forecast.calendar if forecast else None)

    def remaining_life(self, balance: DamageBalance) -> float | None:
        life = balance.life_at(balance.rate)
        return life and self.seasons().on_calendar(life)

    def is_provisional(self) -> bool:
        """Whether its forecast rests on too little. A plain average needs to have seen every season."""
        forecast = self.estimates.rates.forecast()
        return forecast.provisional if forecast else self.ledger.state.trusted.seconds.value < _SEEN_ALL_SEASONS

    def recent_rate(self, duration: int = MINUTE) -> float | None:
        """Damage per second over the newest samples. Doubt never lowers it."""
        rate = recent_rate(self.estimates, self.neighbours, duration)
        return None if rate is None else self.damage_per_wear * rate

    def backfill(self, samples: Samples, now: Now) -> None:
        """Count part of a logger's record. Unlike a message, it can fill time that was excluded."""
        self._backfilling = True
        try:
            self.intake.backfill(samples, now, self._refills.coverages_for(samples, self.ledger.rulings.exclusions))
        finally:
            self._backfilling = False

    def doubt(self, start: int, end: int) -> None:
        """Mark time as suspect."""
        self.ledger.doubt(start, end)
        self.unlearn(start, end)
        self.changed()

    def unlearn(self, start: int, end: int) -> None:  # noqa: B027
        """Forget what this time has taught, outside the ledger."""

    def correction_error(self, before: Sequence[Tally], after: Sequence[Tally], correction: Correction) -> float:
        """By how much the damage may be off after a correction, given what counted before it and after."""
        return 0.0

    def reassign(self, change: SeaStateChange) -> None:
        self.ledger.reassign(change)
        self.changed()

    def replace(self, request: Replacement, now: Now) -> bool:
        """Record a new part. False if this is on record already."""
        present = max(now.wall if now.is_set else 0, self.coverage.newest or 0)
        if not EARLIEST < (present if request.time is None else request.time) <= present + 10 * MINUTE:
            raise ConflictError(
                "That time is in the future or too long ago, or the host's clock is not set. Check both."
            )
        if recorded := self.ledger.replace(request, present):
            self.sensors.refit()
            self._refitted(undone=False)
        return recorded

    def undo_replacement(self, serial: str) -> None:
        self.ledger.parts.undo(serial)
        self.ledger.recount()
        self._refitted(undone=True)

    def _refitted(self, *, undone: bool) -> None:
        self.estimates.forget()
        self.changed()

    @staticmethod
    def _tallies(piece: Piece, times: Stamps, values: Floats) -> list[Tally]:
        """From the rows of `kernels.summarise`."""
        tallies = [Tally(*row_times, *row) for row_times, row in zip(times.tolist(), values.tolist(), strict=True)]
        if piece.prolongs and tallies and tallies[0].start == piece.start:
            tallies[0].samples -= 1
        return tallies

    def _admit(self, block: Block) -> list[Piece]:
        pieces = self.coverage.admit(block)
        if self._backfilling and (exclusions := self.ledger.rulings.exclusions):
            pieces += self._refills.admit(block, pieces, exclusions)
        return pieces

    def _row_width(self, piece: Piece) -> int:
        """A message of many hours is booked by the minute, so that it holds up no other for long."""
        is_long = self.ledger.site.rulings and piece.end - piece.start > MAX_STEPS * self.row_width
        return MINUTE if is_long and piece.high - piece.low > MAX_STEPS else self.row_width

    def _is_live(self, piece: Piece) -> bool:
        return piece.end == self.coverage.newest and not piece.fills

    def _book(
        self,
        piece: Piece,
        tally: Tally,
        signals: Mapping[str, SignalSummary],
        more_wear: float = 0.0,
        loads: Loads | None = None,
        *,
        with_point: bool = True,
    ) -> bool:
        """True if it is trusted. `more_wear` was booked for an earlier time, and goes to InfluxDB with this one."""
        points = self.points if with_point else None
        if points:
            points.make_room(tally)
        counted, trust = self.ledger.add(tally, loads, backfilled=self._backfilling, fills=piece.fills)
        self.alarms.observe(tally.start, tally.end, tally.seconds, signals)
        if signals and self.ledger.site.rulings and not piece.fills:  # A recorded file keeps no history.
            self.signal_history.add(tally, signals, self.coverage.newest or 0)
        if self.on_tally:
            self.on_tally(tally)
        if points and counted:
            counted = replace(counted, wear=counted.wear + more_wear) if more_wear else counted
            if piece.fills:  # What was excluded has points with these stamps.
                points.amend(f"{piece.fills}-filled", [counted])
            else:
                points.add(counted, signals)
        return counted is not None and trust == "trusted"

    def _inspect(self, block: Block, piece: Piece, run: SampleRun, usable: Mask) -> None:
        """Raise the alarms of a piece with samples past a bound, and take back the time of unusable ones."""
        edges, holds, signals = piece.edges(block), piece.holds(block), run.signals
        if piece.refill:  # What is unusable again was dealt with the first time.
            signals = {name: np.where(usable, values, math.nan) for name, values in signals.items()}
        else:
            self.state.skipped += int(np.count_nonzero(~usable[piece.prolongs :]))
        for kind, signal, found in self.rules.excursions(signals, edges, holds):
            # A long block is not late for being long.
            present = found.end if piece.end >= self.intake.present else self.intake.present
            self.alarms.trip(kind, found, present, piece.start)
            if found.limit is not None and found.peak_time is not None and not (found.warning or found.holding):
                self.recorder.capture(kind, signal, found.peak_time, run, worst=found.peak == self.alarms.peak_of(kind))
        if not usable.all():
            (self._refills.coverage_of(piece.fills) if piece.fills else self.coverage).take_back(
                piece, edges, holds, usable
            )
