"""Figures, for `--plot` and for reports."""

import io
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shm_daemon.assess.channel_analysis import ChannelAnalysis
from shm_daemon.config.errors import InputError

BLUE, GREY, RED = "#14609b", "#566673", "#b3261e"


def panels(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.grid(alpha=0.25)
    return figure, axes


def plain(text: str) -> str:
    """Between dollar signs, matplotlib would set a user's text as mathematics."""
    return text.replace("$", r"\$")


def cycles(analysis: ChannelAnalysis) -> Figure:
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
