"""Figures, for `--plot` and for reports."""

import io
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shm_daemon.assess.records.channel_analysis import ChannelFindings
from shm_daemon.config.errors import InputError
from shm_daemon.fatigue.ball_screw import YEAR
from shm_daemon.ingest.samples import Floats
from shm_daemon.monitor.wear.tally import Tally
from shm_daemon.monitor.wording import shown_as

Limits = Sequence[float | None]

BLUE, GREY, RED = "#14609b", "#566673", "#b3261e"


def panels(rows: int, columns: int, height: float, shares: Sequence[float] | None = None) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, height_ratios=shares).ravel())
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.grid(alpha=0.25)
    return figure, axes


def plain(text: str) -> str:
    """Between dollar signs, matplotlib would set a user's text as mathematics."""
    return text.replace("$", r"\$")


def cycles(analysis: ChannelFindings) -> Figure:
    """The cycle histogram, the spectrum and the exceedance curve."""
    settings, unit = analysis.channel.settings, plain(analysis.channel.settings.unit)
    figure, (histogram, spectrum, exceedance) = panels(1, 3, 3.3)
    ranges, cycles_in_all = analysis.ranges / settings.to_si, analysis.status["cycles"]
    if len(ranges):
        histogram.hist(ranges, 30, weights=np.full(len(ranges), cycles_in_all / len(ranges)), log=True, color=BLUE)
        shown = np.unique(np.geomspace(1, len(ranges), 300).astype(int))
        exceedance.semilogy(ranges[-shown], shown / len(ranges), ".", color=BLUE, markersize=3, label="counted")
        for (name, tail), style in zip(analysis.tails.items(), ("-", "--"), strict=False):
            near = tail.log_exceedance > np.log(0.01 / len(ranges))
            share, label = np.exp(tail.log_exceedance[near]), name.replace("_", " ")
            exceedance.semilogy(tail.ranges[near] / settings.to_si, share, style, color=GREY, label=label)
        exceedance.legend(frameon=False, fontsize="small")
    histogram.set(title="Cycles", xlabel=f"Range, {unit}")
    exceedance.set(title="Share of cycles above a range", xlabel=f"Range, {unit}")
    for axes in (histogram, exceedance):
        axes.ticklabel_format(axis="x", scilimits=(-3, 4), useMathText=True)  # Long labels would run together.
    if analysis.spectrum and (spectral := analysis.status["spectral"]):
        frequency, density = (series[1:] for series in analysis.spectrum)
        shown = np.flatnonzero(density > 1e-7 * density.max())
        spectrum.loglog(
            frequency[: shown[-1] + 1], np.maximum(density[: shown[-1] + 1], 1e-7 * density.max()), color=BLUE, lw=0.8
        )
        if spectral["split_hz"]:
            spectrum.axvline(spectral["split_hz"], color=GREY, linestyle=":", label="split")
            spectrum.legend(frameon=False, fontsize="small")
    spectrum.set(title="Spectrum", xlabel="Frequency, Hz", ylabel=f"({unit})²/Hz")
    return figure


def over_time(tallies: Sequence[Tally], damage_per_wear: float, signals: Sequence[tuple[str, str, Limits]]) -> Figure:
    """The load's extremes and perhaps the speed's, each by its name and unit; then damage and its intensity."""
    figure, axes = panels(len(signals) + 2, 1, 1.6 * (len(signals) + 2))
    start, end = (np.array([getattr(t, edge) - tallies[0].start for t in tallies]) / 1e9 for edge in ("start", "end"))
    size, unit = next(
        (size, name)
        for size, name in ((86_400, "days"), (3600, "hours"), (1, "seconds"))
        if end[-1] > 3 * size or size == 1
    )
    breaks = np.flatnonzero(start[1:] - end[:-1] > 2 * np.median(end - start)) + 1  # A gap must not look like a calm.
    time = np.insert(start, breaks, end[breaks - 1]) / size

    def series(values: Sequence[float] | Floats) -> Floats:
        return np.insert(np.array(values, dtype=np.float64), breaks, np.nan)

    for one, field, (name, si_unit, limits) in zip(axes, ("load", "speed"), signals, strict=False):
        factor, shown = shown_as(si_unit)
        least, most = (factor * series([getattr(t, f"{side}_{field}") for t in tallies]) for side in ("least", "most"))
        one.fill_between(time, least, most, color=BLUE, linewidth=0.7)
        for limit in limits:
            if limit is not None:
                one.axhline(factor * limit, color=RED, linestyle="--", linewidth=1)
        one.set(ylabel=f"{name}, {shown}")
    damage = damage_per_wear * np.array([tally.wear for tally in tallies])
    axes[-2].plot(time, series(np.cumsum(damage)), color=BLUE)
    axes[-1].plot(time, series(damage / [tally.seconds for tally in tallies]), color=BLUE, linewidth=0.7)
    axes[-2].set(ylabel="Damage")
    axes[-1].set(ylabel="Intensity, 1/s", xlabel=f"Time from the first sample, {unit}")
    return figure


def heat_maps(hs: Floats, tp: Floats, maps: Mapping[str, Floats]) -> Figure:
    maps = {title: values for title, values in maps.items() if not np.isnan(values).all()}
    figure, axes = panels((len(maps) + 1) // 2, 2, 3.0 * ((len(maps) + 1) // 2))
    for one, (title, values) in zip(axes, maps.items(), strict=False):
        image = one.imshow(values, origin="lower", aspect="auto", cmap="Blues", vmin=0)
        figure.colorbar(image, ax=one)
        for axis, centres in ((one.xaxis, tp), (one.yaxis, hs)):
            ticks = range(0, len(centres), len(centres) // 9 + 1)
            axis.set_ticks(ticks, [f"{centres[tick]:.3g}" for tick in ticks])
        one.set(title=title, xlabel="Tp, s", ylabel="Hs, m", facecolor="#dddddd")
        one.grid(visible=False)
    for spare in axes[len(maps) :]:
        spare.set_visible(False)
    return figure


def life_distribution(lives: Mapping[str, float], exponent: float, design_life: float | None) -> Figure:
    """The chance of a failure by each age, for L10 lives in seconds by their label."""
    figure, (axes,) = panels(1, 1, 3.0)
    ages = np.linspace(0, max(8 * min(lives.values()), 1.5 * (design_life or 0)), 300)
    for (label, life), style in zip(lives.items(), itertools.cycle(("-", "--", "-.", ":"))):
        axes.plot(ages / YEAR, 100 * (1 - 0.9 ** ((ages / life) ** exponent)), style, label=plain(f" {label}"))
    axes.axhline(10, color=GREY, linewidth=0.7)
    if design_life:
        axes.axvline(design_life / YEAR, color=RED, linestyle="--", linewidth=1, label=" design life")
    axes.set(xlabel="Age, years", ylabel="Chance of a failure, %", xlim=(0, None), ylim=(0, 100))
    axes.legend(frameon=False)
    return figure


def against_design(measured: Mapping[str, tuple[Floats, Floats]], rates: Mapping[str, float]) -> Figure:
    """Each part's damage over seconds, beside straight lines at rates of damage per second."""
    figure, (axes,) = panels(1, 1, 3.2)
    longest = max(float(seconds[-1]) for seconds, _ in measured.values())
    size, unit = (86_400, "days") if longest > 3 * 86_400 else (3600, "hours")
    for label, (seconds, damage) in measured.items():
        axes.plot(seconds / size, 100 * damage, label=plain(f" {label}"))
    for (label, rate), style in zip(rates.items(), itertools.cycle(("--", ":", "-."))):
        axes.plot([0, longest / size], [0, 100 * rate * longest], style, color=GREY, label=plain(f" {label}"))
    axes.set(xlabel=f"Time in service, {unit}", ylabel="Life used, %")
    axes.legend(frameon=False, fontsize="small", ncols=2)
    return figure


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a plot is a .png, an .svg or a .pdf. Change the name's ending.")
    try:
        figure.savefig(path, dpi=150)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}). Choose another place.") from None


def svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(buffer, format="svg", dpi=150)
    return buffer.getvalue()
