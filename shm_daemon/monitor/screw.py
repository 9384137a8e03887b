"""Monitors one ball screw."""

from collections.abc import Mapping

import numpy as np

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.errors import InputError
from shm_daemon.fatigue.kernels import summarise
from shm_daemon.ingest.samples import Floats, Samples
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.block import Block, Piece
from shm_daemon.monitor.component import Component, Context, Extremes
from shm_daemon.monitor.history import PRESENT_WIDTH
from shm_daemon.monitor.limits import screw_rules
from shm_daemon.monitor.points import Fields
from shm_daemon.monitor.position import differentiate
from shm_daemon.monitor.screw_status import Status, screw_status
from shm_daemon.monitor.tally import Tally

_MOVING = 0.1  # rev/s; less may be the noise of a sensor at rest
_POINT_STATUS = (
    "revolutions",
    "pseudo_damage",
    "damage",
    "equivalent_force_newtons",
    "remaining_life_seconds",
    "unobserved_seconds",
)


class Screw(Component):
    family = "screw"
    measurement = "ball_screw"

    def __init__(self, context: Context, wec: str, id: str, settings: ScrewSettings) -> None:
        basis = f"exponent = {settings.exponent!r}"
        super().__init__(context, wec, id, basis, screw_rules(settings))
        if self.state.basis != basis and self.state.totals.samples:
            raise InputError(
                f"{wec} {self.name}: its stored pseudo damage was summed with {self.state.basis}, and cannot be "
                f"converted to {basis}. Set the exponent back, or give the screw a new id to start afresh."
            )
        self.state.basis = basis
        self.settings = settings
        self._quiet = {name: self.rules.quiet_range(name) for name in self.rules.plausible}
        force, speed = self._quiet["force"], self._quiet["speed"]
        self._kernel_model = np.array(
            [settings.exponent, force.most, -force.least, speed.most, settings.usable_force, settings.usable_speed]
        )
        self._row_width = SECOND if context.point_interval else PRESENT_WIDTH
        self._flat_force = self._flat_seconds = 0.0
        self._flat_since = 0

    def status(self) -> Status:
        figures = screw_status(self.settings, self.state.totals, self.unobserved_seconds, self.history.present_rate())
        first, newest = self.coverage.first, self.coverage.newest
        return {
            "id": self.id,
            "first_sample_time": None if first is None else to_iso(first),
            "observed_until": None if newest is None else to_iso(newest),
            "skipped_samples": self.state.skipped,
            **figures,
        }

    def _signals(self, samples: Samples) -> Mapping[str, Floats]:
        speed = samples.motion
        if samples.is_position:
            with np.errstate(all="ignore"):
                steps = samples.step or np.diff(samples.stamps) / SECOND
                speed = np.concatenate(([np.nan], np.diff(samples.motion) / steps))
        return {"force": samples.force, "speed": speed, **samples.signals}

    def _count(self, block: Block) -> None:
        speed = differentiate(block, self.state.position) if block.is_position else block.motion
        for piece in self.coverage.admit(block):
            self._count_piece(block, piece, speed[piece.low : piece.high])

    def _count_piece(self, block: Block, piece: Piece, speed: Floats) -> None:
        edges, force = block.edges[piece.low : piece.high + 1], block.force[piece.low : piece.high]
        times, values, suspects = summarise(
            edges, force, speed, block.step, piece.start, piece.end, self._row_width, self._kernel_model
        )
        tallies = [Tally(*row_times, *row) for row_times, row in zip(times.tolist(), values.tolist(), strict=True)]
        if piece.prolongs and tallies and tallies[0].start == piece.start:
            tallies[0].samples -= 1
        optional = {name: series[piece.low : piece.high] for name, series in block.signals.items()}
        if suspects or not all(self._quiet[name].holds(series).all() for name, series in optional.items()):
            usable = self.rules.plausible["force"].holds(force) & self.rules.plausible["speed"].holds(speed)
            self._inspect(block, piece, {"force": force, "speed": speed, **optional}, usable)
        for tally, extremes in zip(tallies, self._extremes(optional, block, piece, tallies), strict=True):
            self._book(tally, extremes)
            if piece.end == self.coverage.newest:
                self._check_flat_line(tally)

    def _extremes(
        self, signals: Mapping[str, Floats], block: Block, piece: Piece, tallies: list[Tally]
    ) -> list[Extremes]:
        """For each tally, the least and greatest plausible value of each optional signal."""
        found: list[Extremes] = [{} for _ in tallies]
        if signals and tallies and self._points:
            starts = np.searchsorted(block.edges[piece.low : piece.high], [tally.start for tally in tallies])
            starts = np.minimum(starts, piece.high - piece.low - 1)
            starts[0] = 0
            for name, series in signals.items():
                series = np.where(self.rules.plausible[name].holds(series), series, np.nan)
                least, most = (np.fmin.reduceat(series, starts).tolist(), np.fmax.reduceat(series, starts).tolist())
                for extremes, pair in zip(found, zip(least, most, strict=True), strict=True):
                    if pair[0] <= pair[1]:
                        extremes[name] = pair
        return found

    def _check_flat_line(self, tally: Tally) -> None:
        if tally.least_load != tally.most_load or tally.most_load != self._flat_force:
            if self._flat_since or tally.least_load != tally.most_load:  # After a restart, wait for proof.
                self.alarms.clear("flat_line")
            self._flat_force, self._flat_seconds, self._flat_since = tally.most_load, 0.0, tally.start
        if tally.least_load == tally.most_load and tally.cycles > _MOVING * tally.seconds:
            self._flat_seconds += tally.seconds
            if self._flat_seconds >= self._settings.flat_line_after:
                detail = f"The force has been exactly {self._flat_force:.6g} N while the screw moved."
                self.alarms.set("flat_line", self._flat_since or tally.start, detail, self._flat_force)

    def _own_fields(self, tally: Tally) -> Fields:
        damage = self.settings.model.damage
        return {
            "pseudo_damage_increment": tally.wear,
            "observed_seconds_increment": tally.seconds,
            "damage_intensity_per_second": damage(tally.wear / tally.seconds),
            "force_min": tally.least_load,
            "force_max": tally.most_load,
            "speed_min": tally.least_speed,
            "speed_max": tally.most_speed,
        }

    def _status_fields(self) -> Fields:
        status = screw_status(self.settings, self.state.totals, self.unobserved_seconds, None)
        return {name: status[name] for name in _POINT_STATUS if status[name] is not None}
