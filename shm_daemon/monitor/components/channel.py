"""Monitors one mooring line or structural hot spot."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from shm_daemon.config.channels import ChannelSettings, Detail
from shm_daemon.config.errors import InputError
from shm_daemon.config.settings import AlarmSettings
from shm_daemon.fatigue import rainflow
from shm_daemon.fatigue.cycles import count_cycles
from shm_daemon.fatigue.kernels import Screening, summarise
from shm_daemon.fatigue.site.sea_states import SeaMatrix
from shm_daemon.ingest.samples import Floats, Samples
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.alarms.limits import Check, Range, Rules
from shm_daemon.monitor.alarms.waveforms import SampleRun
from shm_daemon.monitor.components import spectra
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.counting import RainflowCounter
from shm_daemon.monitor.components.outliers import Outliers
from shm_daemon.monitor.components.state import Context
from shm_daemon.monitor.sensors.flat_line import FlatLine
from shm_daemon.monitor.sensors.judge import SensorJudge
from shm_daemon.monitor.sensors.scale import Scale
from shm_daemon.monitor.stream.block import Block, Piece
from shm_daemon.monitor.wear.ledger import Site
from shm_daemon.monitor.wear.rulings import Correction
from shm_daemon.monitor.wear.tally import Tally

_WINDOW_SAMPLES = 400_000
_NOTABLE_DAMAGE = 1e-8  # Less than this in one piece is not worth tracing to an outlier.
_SPECTRUM_SECONDS = 60.0  # of new samples, before the spectrum is estimated again


def weighing_of(detail: Detail) -> rainflow.Weighing:
    curve, stress = detail.curve, (detail.pascals_per_load or 1.0) * detail.stress_concentration
    # By default, a round width at which the bins reach the range that lasts some ten thousand cycles.
    width = 10 ** ((curve.log_k - 4) / curve.slope) / detail.to_curve / rainflow.RANGE_BINS
    decade = 10.0 ** math.floor(math.log10(width))
    return rainflow.Weighing(
        slope=curve.slope,
        second_slope=curve.second_slope or 0.0,
        knee=curve.knee / detail.to_curve,
        gate=detail.load(detail.gate) or 0.0,
        ultimate=detail.ultimate_strength / stress if detail.ultimate_strength else math.inf,
        bin_width=detail.load(detail.histogram_bin)
        or decade * max(step for step in (1, 2, 5) if step <= width / decade + 1e-9),
    )


def _rules(settings: ChannelSettings, alarms: AlarmSettings) -> Rules:
    checks = [
        Check(kind, "load", sign, False, sign * limit)
        for kind, sign in (("maximum_load", 1.0), ("minimum_load", -1.0))
        if (limit := settings.load(getattr(settings.limits, kind))) is not None
    ]
    return Rules(checks, {"load": Range(-settings.usable_load, settings.usable_load, settings.si_unit)}, alarms)


class Channel(Component):
    family = "channel"
    measurement = "channel"
    main_signals = ("load",)

    def __init__(self, context: Context, wec: str, settings: ChannelSettings, site: Site) -> None:
        self.settings, self.damage_per_wear = settings, settings.damage_per_wear
        self.weighing = weighing = weighing_of(settings)
        shape = ", ".join(f"{name} {value:.9g}" for name, value in weighing._asdict().items() if name != "bin_width")
        basis = f"{settings.si_unit} with {shape}, bins {settings.load(settings.histogram_bin) or 'by default'}"
        per_hour = settings.design_matrix
        design = per_hour and SeaMatrix(per_hour.hs, per_hour.tp, per_hour.values / self.damage_per_wear)
        super().__init__(
            context,
            wec,
            settings.id,
            basis,
            _rules(settings, context.alarms),
            site._replace(design=design),
            weighing.slope,
        )
        if self.state.basis != basis and self.ledger.has_measured:
            raise InputError(
                f"{wec} {self.name}: its cycles were summed in {self.state.basis}, and cannot be converted to "
                f"{basis}. Set it back, or give the channel a new id to start afresh."
            )
        self.state.basis = basis
        self.counter = RainflowCounter(self.scope, self.coverage, weighing)
        self._outliers = Outliers(self.counter.state.outlier, weighing)
        self.window = spectra.SampleWindow(settings.spectral_window, _WINDOW_SAMPLES)
        quiet = self.rules.quiet["load"]
        self._screening = np.array(Screening(3.0, quiet.most, -quiet.least, 1.0, settings.usable_load, 1.0))
        flat_after = context.alarms.flat_line_after
        self.sensors = SensorJudge(self, Scale.of_channel(settings), flat_after)
        self._flat_line = FlatLine(self.alarms, flat_after, settings.si_unit, self.sensors.doubt_frozen)
        self._spectral: spectra.SpectralStatus | None = None
        self._spectral_due = 0.0

    def rolling_spectrum(self) -> spectra.SpectralStatus | None:
        seconds = self.ledger.totals.seconds.value
        if seconds > self._spectral_due:
            self._spectral_due = seconds + min(_SPECTRUM_SECONDS, self.window.seconds / 10)
            step, runs = self.window.runs()
            found = spectra.estimate(step, runs)
            self._spectral = found and spectra.describe_spectrum(*found, self.settings, self.window.seconds)
            if self._spectral:
                cycles = count_cycles(np.concatenate(runs))
                damage = cycles.counts @ self.settings.curve.damage(cycles.ranges * self.settings.to_curve)
                rate = self.settings.design_fatigue_factor * float(damage) / (step * sum(map(len, runs)))
                self._spectral = self._spectral.with_rainflow(rate)
        return self._spectral

    def power(self) -> float:
        """The sum of range^slope, in SI. Corrections change it as they do the wear, which it equals on one slope."""
        corrected = self.ledger.state.corrected
        return max(0.0, self.counter.state.power.value - (corrected.wear.value if corrected else 0.0))

    def correction_error(self, before: Sequence[Tally], after: Sequence[Tally], correction: Correction) -> float:
        scaled = sum(tally.wear for tally in after if correction.start <= tally.start < correction.end)
        return self.damage_per_wear * self._outliers.correction_error(before, after, scaled, correction.factor or 1.0)

    def _refitted(self, *, undone: bool) -> None:
        super()._refitted(undone=undone)
        self.counter.close(self.ledger.parts.current.since)

    def _signals(self, samples: Samples) -> Mapping[str, Floats]:
        return {"load": samples.force}

    def count(self, block: Block) -> None:
        pieces = self._admit(block)
        last = next((piece for piece in reversed(pieces) if not piece.fills), None)
        for piece in pieces:
            self._count_piece(block, piece, last=piece is last)
            load = block.force[piece.low : piece.high]
            if not piece.fills:
                self.sensors.add(piece, block.edges[piece.low : piece.high + 1], load, np.zeros(len(load)), {})

    def _count_piece(self, block: Block, piece: Piece, *, last: bool) -> None:
        edges, load = block.edges[piece.low : piece.high + 1], block.force[piece.low : piece.high]
        times, values, suspects = summarise(
            edges,
            load,
            np.zeros(len(load)),
            block.step,
            piece.start,
            piece.end,
            self._row_width(piece),
            self._screening,
        )
        tallies = self._tallies(piece, times, values)
        run, live = SampleRun(edges, {"load": load}), self._is_live(piece)
        if live:
            self.recorder.add(run)
        counted = load
        if suspects:
            usable = self.rules.plausible["load"].holds(load)
            self._inspect(block, piece, run, usable)
            counted, load = load[usable], np.where(usable, load, math.nan)
        if live:
            self.recorder.trim()
        if not tallies:
            return
        if live:
            self.window.add(piece.start, piece.end, load, block.step or np.diff(piece.edges(block)) / SECOND)
        residue = self.counter.residues() if self._outliers.note(tallies) and live else None
        added = self.counter.add(piece.start, piece.end, counted, last=last)
        tallies[-1].cycles, wear, more_wear = added.cycles, added.wear, 0.0
        notable = wear * self.damage_per_wear > _NOTABLE_DAMAGE
        if residue is not None and notable and (earlier := self._outliers.earlier_wear(residue, counted, tallies[0])):
            wear -= earlier.wear
            more_wear = booked.wear if (booked := self.ledger.add(earlier).tally) else 0.0
        for tally, share in zip(tallies, self._outliers.shares(tallies), strict=True):
            tally.wear = wear * share
            if live:
                self._flat_line.check(tally, moving=True)
            self._book(piece, tally, {}, more_wear * (tally is tallies[-1]))
