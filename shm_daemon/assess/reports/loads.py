"""A report's section on a screw's load spectrum and the wear along its shaft."""

import numpy as np
from matplotlib.figure import Figure

from shm_daemon.assess.reports import plots
from shm_daemon.assess.reports.page import Section
from shm_daemon.assess.reports.summaries import Figures, shaft_words


def section(title: str, spectrum: Figures, shaft: Figures | None) -> list[Section]:
    """Both are as the API gives them. There is no section if the screw has not turned."""
    if not any(row["revolutions"] for row in spectrum["classes"]):
        return []
    worst = shaft_words(shaft)
    notes = [f"The worst wear along the shaft is {worst}." if worst else "The wear along the shaft needs a position."]
    if spectrum["missing_seconds"]:
        notes.append(f"The load spectrum has been kept only since {spectrum['kept_since'][:10]}.")
    return [Section(title, [_figure(spectrum, shaft["stretches"] if shaft else [])], notes=notes)]


def _figure(spectrum: Figures, stretches: list[Figures]) -> Figure:
    figure, axes = plots.panels(1, 2 if stretches else 1, 3.0)
    force, revolutions = (
        np.array([row[key] for row in spectrum["classes"]]) for key in ("force_newtons", "revolutions")
    )
    for side, colour, name in ((force >= 0, plots.BLUE, "tension"), (force < 0, plots.GREY, "compression")):
        if (side := side & (revolutions > 0)).any():
            order = np.argsort(-np.abs(force[side]))
            sizes, counts = np.abs(force[side])[order] / 1e3, np.cumsum(revolutions[side][order])
            axes[0].step([counts[0] / 2, *counts], [sizes[0], *sizes], where="pre", color=colour, label=name)
    axes[0].set(title="Load spectrum", xscale="log", xlabel="Revolutions at this force or more", ylabel="Force, kN")
    axes[0].set_ylim(bottom=0)
    axes[0].legend(frameon=False, fontsize="small")
    if stretches:
        starts, ends, shares = (np.array([one[key] for one in stretches]) for key in ("from_m", "to_m", "share"))
        axes[1].bar(starts, shares * len(shares), ends - starts, align="edge", color=plots.BLUE)
        axes[1].set(title="Wear along the shaft", xlabel="Position, m", ylabel="Times the mean")
    return figure
