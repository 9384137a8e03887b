"""How a component responds in one sea state: from a record, a simulation or spectra."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from shm_daemon.assess.records.analysis import Analysis, analyse, lone_context, run_through
from shm_daemon.config import units
from shm_daemon.config.channels import ChannelSettings, Detail
from shm_daemon.config.errors import InputError
from shm_daemon.config.signals import SIGNALS
from shm_daemon.config.study import Path, Reading, Response, Simulation, Spectra, Study, Waves
from shm_daemon.fatigue import loads, spectral
from shm_daemon.fatigue.site.waves import jonswap
from shm_daemon.fatigue.sn_curves import SnCurve
from shm_daemon.fatigue.spectrum import Band
from shm_daemon.ingest.files import columns
from shm_daemon.ingest.files.channel_record import LoadColumn, channel_samples, read_series
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.screw_record import ScrewColumns, screw_samples
from shm_daemon.ingest.files.table import ReadOptions, Table
from shm_daemon.ingest.samples import Floats, Samples
from shm_daemon.monitor.alarms.kinds import KINDS
from shm_daemon.monitor.components.channel import Channel
from shm_daemon.monitor.components.component import Component

# Of a study, its simulation, Hs and Tp: one screw's or one line's samples, and the mean power in W if there is one.
Simulator = Callable[[Study, Simulation, float, float], tuple[Samples, float | None]]

_POWER = columns.Wanted("power", frozenset(["power"]), (units.POWER,))
_FREQUENCY_STEP = 2e-4  # Hz
_DRAG_WARNING = 0.25


class Outcome(NamedTuple):
    """Per second."""

    damage: float
    wear: float  # A screw's pseudo damage, or a channel's sum of range^slope in SI.
    power: float | None = None  # W
    notes: tuple[str, ...] = ()
    violations: tuple[str, ...] = ()


class Case(NamedTuple):
    """All that one sea state's outcome depends on, so that it can be worked out anywhere."""

    study: Study
    source: Response | Simulation | Spectra
    hs: float
    tp: float
    load_factor: float = 1.0  # multiplies a channel's ranges


def read_options(reading: Reading) -> ReadOptions:
    rate = reading.sample_rate or (1 / reading.time_step if reading.time_step else None)
    return ReadOptions(
        reading.time, rate, None, reading.date_order, reading.decimal, reading.sheet, reading.where, reading.missing
    )


def respond(simulate: Simulator, case: Case) -> Outcome:
    if isinstance(case.source, Spectra):
        assert case.study.channel is not None
        outcome = _from_spectra(case, case.source, case.study.channel)
    elif isinstance(case.source, Simulation):
        samples, power = simulate(case.study, case.source, case.hs, case.tp)
        outcome = _outcome(_count(case, [samples]), "the simulation")._replace(power=power)
    else:
        outcome = _from_record(case, case.source)
    # What pitching does to the power is not known.
    return outcome if case.load_factor == 1 else outcome._replace(power=None, wear=_scaled_wear(case, outcome))


def _scaled_wear(case: Case, outcome: Outcome) -> float:
    return outcome.wear * math.pow(case.load_factor, case.study.channel.curve.slope if case.study.channel else 0)


def _count(case: Case, record: Iterable[Samples]) -> Component:
    study = case.study
    if study.ball_screw:
        return analyse(record, study.ball_screw)
    assert study.channel is not None
    values = {name: getattr(study.channel, name) for name in Detail.model_fields}
    values["stress_concentration"] *= case.load_factor
    if study.channel.ultimate_strength:  # The mean load stays as it is.
        values["ultimate_strength"] *= case.load_factor
    context, site = lone_context()
    channel = Channel(context, "study", ChannelSettings.model_construct(id="1", **values), site)
    return run_through(Analysis(channel, traced=False), record)


def _outcome(component: Component, name: str) -> Outcome:
    seconds, wear = component.ledger.totals.seconds.value, component.ledger.totals.wear.value
    if not seconds:
        raise InputError(f"{name}: no sample could be used. Check its units, and that it has two rows or more.")
    power_sum = component.counter.state.power.value if isinstance(component, Channel) else wear
    alarms = component.alarms.describe()
    notes = [f"{name}: {alarm.detail}" for alarm in alarms if alarm.detail]
    violations = [KINDS[a.kind].title.lower() for a in alarms if a.severity == "critical" and a.limit is not None]
    return Outcome(
        component.damage_per_wear * wear / seconds, power_sum / seconds, None, tuple(notes), tuple(violations)
    )


def _from_record(case: Case, response: Response) -> Outcome:
    screw, screws, channel = case.study.ball_screw, case.study.screws or 1, case.study.channel
    select = ScrewColumns(force=response.force, speed=response.speed) if screw else LoadColumn(response.column)
    powers: list[tuple[float, float]] = []

    def with_power(table: Table) -> dict[str, columns.Found]:
        # A column is the study's power only if the response names it.
        found = {name: one for name, one in select(table).items() if name not in SIGNALS or SIGNALS[name].limits}
        if channel and found["load"].dimension is not channel.dimension:
            raise InputError(
                f"{table.name}: its load is in {found['load'].unit}, and the channel's in {channel.unit}. Check both."
            )
        return found | (
            {"power": columns.find(table, _POWER, response.power)._replace(optional=True)} if response.power else {}
        )

    record = Record([response.file], read_options(response), with_power)

    def stream() -> Iterator[Samples]:
        for rows in record:
            samples = screw_samples(rows, screw.lead, screws) if screw else channel_samples(rows)
            watts = rows.signals.get("power")
            if watts is None and screw and not samples.is_position:
                watts = samples.force * screws * samples.motion * screw.lead
            if watts is not None:
                holds = np.diff(rows.stamps, append=rows.end) if rows.end else np.ones(len(watts))
                powers.append((float(np.nansum(watts * holds)), float(holds[np.isfinite(watts)].sum())))
            yield samples

    try:
        outcome = _outcome(_count(case, stream()), str(response.file))
    except InputError as error:
        raise InputError(
            f"{error} In a study, that flag is a key of the response." if "--" in str(error) else str(error)
        ) from None
    total, count = map(sum, zip(*powers, strict=True)) if powers else (0.0, 0)
    power = response.mean_power if response.mean_power is not None else abs(total / count) if count else None
    return outcome._replace(power=power, notes=(*outcome.notes, *record.remarks()))


def _gain_squared(frequency: Floats, path: Path, default: float) -> Floats:
    gain = np.full(len(frequency), (path.gain or default) ** 2)
    if path.transfer_function:
        hertz, values, *_ = read_series(path.transfer_function, ReadOptions(), None, None)
        gain *= np.interp(frequency, hertz, values, left=0, right=0) ** 2
    return (
        gain * loads.mode_gain_squared(frequency, path.mode.frequency, path.mode.damping_ratio) if path.mode else gain
    )


def _wave_spectrum(frequency: Floats, waves: Waves, case: Case, detail: Detail, notes: list[str]) -> Floats:
    density, default = jonswap(frequency, case.hs, case.tp, waves.gamma), 1.0
    if pile := waves.morison:
        variance, default = Band.of(frequency, density).variance, 1.0 if waves.transfer_function else 1 / detail.to_si
        gains = loads.morison(
            frequency,
            variance,
            pile.diameter,
            pile.depth,
            pile.drag_coefficient,
            pile.inertia_coefficient,
            pile.density,
        )
        if math.sqrt(gains.drag**2 @ variance / (gains.inertia**2 @ variance)) > _DRAG_WARNING:
            notes.append("In some sea states drag is over a quarter of inertia. Linearising it then misses damage.")
        density = density * (gains.drag**2 + gains.inertia**2)
    return density * _gain_squared(frequency, waves, default)


def _from_spectra(case: Case, spectra: Spectra, detail: Detail) -> Outcome:
    frequency = np.linspace(0, spectra.highest_frequency, round(spectra.highest_frequency / _FREQUENCY_STEP) + 1)
    notes: list[str] = []
    densities = [_wave_spectrum(frequency, spectra.waves, case, detail, notes)] if spectra.waves else []
    if wind := spectra.wind:
        speed = wind.mean_speed or float(np.interp(case.hs, *np.array(sorted(wind.mean_speed_by_hs)).T))
        turbulence = loads.von_karman(frequency, speed, wind.turbulence_intensity * speed, wind.length_scale)
        densities.append(turbulence * _gain_squared(frequency, wind, 1.0))
    if spectra.combine == "summed":
        densities = [np.sum(densities, axis=0)]
    slope, first_slope = detail.curve.slope, SnCurve(slope=detail.curve.slope, log_k=0)
    # Han and Ma's rule holds for one slope.
    curve = detail.curve if len(densities) == 1 else SnCurve(slope=slope, log_k=detail.curve.log_k)
    if detail.curve.knee and (len(densities) > 1 or spectra.method != "narrow_band"):
        notes.append("The curve's first slope is extended to small ranges, which gives more damage.")

    def rate(scale: float, on: SnCurve) -> float:
        parts = [
            spectral.spectral_damage(frequency, density * scale**2, on, spectra.method, detail.split)
            for density in densities
        ]
        if any(map(math.isnan, parts)):
            raise InputError(
                f"{spectra.method} does not hold for Hs {case.hs:g} m and Tp {case.tp:.3g} s. Choose another method."
            )
        return parts[0] if len(parts) == 1 else spectral.combine_han_ma(parts[0], parts[1], slope)

    damage = detail.design_fatigue_factor * rate(detail.to_si * detail.to_curve * case.load_factor, curve)
    return Outcome(damage, rate(detail.to_si, first_slope), None, tuple(notes))
