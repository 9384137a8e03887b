"""Monitors one ball screw."""

import math
from collections.abc import Mapping
from itertools import repeat

import numpy as np

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.errors import InputError
from shm_daemon.fatigue.ball_screw import equivalent_force
from shm_daemon.fatigue.kernels import Screening, summarise, wear_per_revolution
from shm_daemon.fatigue.weibull import Ageing
from shm_daemon.ingest.samples import POSITION, Floats, Samples
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.alarms.limits import screw_rules
from shm_daemon.monitor.alarms.waveforms import SampleRun
from shm_daemon.monitor.clock import MINUTE
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.state import Context
from shm_daemon.monitor.condition.drift import Condition
from shm_daemon.monitor.condition.hours import IndicatorHours, SumsSink
from shm_daemon.monitor.condition.indicators import summarise_work, sums_of
from shm_daemon.monitor.sensors.flat_line import FlatLine
from shm_daemon.monitor.sensors.judge import SensorJudge
from shm_daemon.monitor.sensors.scale import Scale
from shm_daemon.monitor.sensors.signal_summaries import SignalSummary, summarise_signals
from shm_daemon.monitor.stream.block import Block, Piece
from shm_daemon.monitor.stream.position import differentiate, unwrapped
from shm_daemon.monitor.wear.history import PRESENT_WIDTH
from shm_daemon.monitor.wear.ledger import Site
from shm_daemon.monitor.wear.loads import Loads, loads_by_row
from shm_daemon.monitor.wear.tally import Tally

_MOVING = 0.1  # rev/s; less may be the noise of a sensor at rest


class Screw(Component):
    family = "screw"
    measurement = "ball_screw"
    main_signals = ("force", "speed")

    def __init__(self, context: Context, wec: str, id: str, settings: ScrewSettings, site: Site) -> None:
        basis = f"exponent = {settings.exponent!r}"
        basis += f" and preload = {settings.preload:.9g} N" if settings.preload else ""
        super().__init__(context, wec, id, basis, screw_rules(settings, context.alarms), site, settings.exponent)
        if self.state.basis != basis and self.ledger.has_measured:
            raise InputError(
                f"{wec} {self.name}: its stored pseudo damage was summed with {self.state.basis}, and cannot be "
                f"converted to {basis}. Set the exponent and the preload back, or give the screw a new id to start "
                "afresh. With the old values, `shm-daemon load-spectrum` gives its history for another rating."
            )
        self.state.basis = basis
        self.settings = settings
        self.damage_per_wear = settings.model.damage(1.0)
        force, speed = self.rules.quiet["force"], self.rules.quiet["speed"]
        bounds = (force.most, -force.least, speed.most, settings.usable_force, settings.usable_speed)
        self._screening = np.array(Screening(settings.exponent, *bounds, settings.preload))
        self.sensors = SensorJudge(self, Scale.of_screw(settings), context.alarms.flat_line_after)
        self._flat_line = FlatLine(self.alarms, context.alarms.flat_line_after, "N", self.sensors.doubt_frozen)
        parts = self.ledger.parts
        self.condition = Condition(self.state.condition, self.scope, self.alarms, parts, context.condition, settings)
        self.hours = IndicatorHours(self.scope)
        self.indicator_sums: SumsSink | None = self.hours if site.rulings else None  # A recorded file keeps no hours.

    def ageing(self) -> Ageing | None:
        now = self.balance()
        return None if now.rate is None else Ageing(now.used, now.rate, self.settings.weibull_exponent)

    def damage_per_revolution(self) -> float | None:
        """At the newest force."""
        edge = self.state.coverage.last.before
        force = abs(edge.marks[0][0]) if edge else math.nan
        if not force <= self.settings.usable_force:
            return None
        return self.damage_per_wear * wear_per_revolution(force, self.settings.exponent, self.settings.preload)

    def equivalent_force(self) -> float:
        """It reaches the rating as the damage reaches 1, so a used screw's initial damage is in it."""
        part = self.ledger.parts.current
        wear = part.totals.wear.value + part.initial_damage / self.damage_per_wear
        return equivalent_force(wear, self.settings.exponent)

    def unlearn(self, start: int, end: int) -> None:
        self.condition.unlearn(start, end)

    def _refitted(self, *, undone: bool) -> None:
        super()._refitted(undone=undone)
        self.condition.refit(undone=undone)

    def _signals(self, samples: Samples) -> Mapping[str, Floats]:
        speed = samples.motion
        if samples.is_position:
            with np.errstate(all="ignore"):
                steps = samples.step or np.diff(samples.stamps) / SECOND
                speed = np.concatenate(([np.nan], unwrapped(np.diff(samples.motion), self.position_wrap) / steps))
        signals = {"force": samples.force, "speed": speed, **samples.signals}
        signals.pop(POSITION, None)
        return signals

    def count(self, block: Block) -> None:
        speed = differentiate(block, self.state.position, self.position_wrap) if block.is_position else block.motion
        for piece in self._admit(block):
            self._count_piece(block, piece, speed)

    def _count_piece(self, block: Block, piece: Piece, all_speeds: Floats) -> None:
        own = slice(piece.low, piece.high)
        edges, force, speed = block.edges[piece.low : piece.high + 1], block.force[own], all_speeds[own]
        optional = {name: series[own] for name, series in block.signals.items() if name != POSITION}
        run = SampleRun(edges, {"force": force, "speed": speed, **optional})
        samples, sums_before = (edges, force, speed, block.step, piece.start, piece.end), self._sums_to_book_on(piece)
        width = PRESENT_WIDTH if sums_before else self._row_width(piece)
        times, values, suspects = summarise(*samples, width, self._screening)
        with_force = optional | {"force": force} if "current" in optional else optional  # For the current per force.
        summaries, suspect_signal = summarise_signals(with_force, edges, times, self.rules)
        self._watch(block, piece, run, is_suspect=bool(suspects or suspect_signal))

        position = block.motion if block.is_position and not self.position_wrap else block.signals.get(POSITION)
        loads = loads_by_row(block, piece, all_speeds, position, times, self._screening)
        works = summarise_work(force, speed, edges, times, self.settings) if "power" in optional else repeat(None)
        for row in zip(self._tallies(piece, times, values), summaries, loads, works, strict=False):
            self._book_row(piece, *row, with_point=not sums_before)
        if self.points and sums_before:
            times, values, _ = summarise(*samples, self.row_width, self._screening)
            summaries, _ = summarise_signals(optional, edges, times, self.rules)
            self.points.add_booked(list(zip(self._tallies(piece, times, values), summaries, strict=True)), *sums_before)
        if not piece.fills:
            self.sensors.add(piece, edges, force, speed, optional)

    def _watch(self, block: Block, piece: Piece, run: SampleRun, *, is_suspect: bool) -> None:
        """Keep the newest samples for waveforms, and look closely at a piece with a sample past a bound."""
        if live := self._is_live(piece):
            self.recorder.add(run)
        if is_suspect:
            force, speed = (self.rules.plausible[name].holds(run.signals[name]) for name in self.main_signals)
            self._inspect(block, piece, run, force & speed)
        if live:
            self.recorder.trim()

    def _book_row(
        self,
        piece: Piece,
        tally: Tally,
        signals: Mapping[str, SignalSummary],
        loads: Loads,
        work: SignalSummary | None,
        *,
        with_point: bool,
    ) -> None:
        if "power" in signals:
            tally.energy, tally.powered_seconds = signals["power"].mean * tally.seconds, tally.seconds
        if live := self._is_live(piece):
            self._flat_line.check(tally, moving=tally.cycles > _MOVING * tally.seconds)
        shown = {name: signals[name] for name in signals if name != "force"} if "force" in signals else signals
        sums = sums_of(signals, work, tally.seconds) if signals else {}
        if self._book(piece, tally, shown, loads=loads, with_point=with_point) and live and signals:
            self.condition.add(tally, sums)
        if self.indicator_sums and not piece.fills:
            self.indicator_sums.add(tally, sums)

    def _sums_to_book_on(self, piece: Piece) -> tuple[float, float] | None:
        """Its part's wear and revolutions, if only the points need this piece's seconds one by one.

        Booking them together takes a fraction of the time. It cannot be done where a ruling tells them apart.
        """
        part = self.ledger.parts.current
        if not self.points or not 2 * self.row_width < piece.end - piece.start <= MINUTE or piece.start < part.since:
            return None
        is_plain = not piece.fills and self.ledger.rulings.leave_alone(piece.start, piece.end)
        return (part.totals.wear.value, part.totals.cycles.value) if is_plain else None
