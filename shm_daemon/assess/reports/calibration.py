"""The report on `calibrate`."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from shm_daemon.assess.calibration.fit import CONFIDENCE, HAZARD_AT_L10
from shm_daemon.assess.calibration.result import Calibrated, how_to_apply, verdict
from shm_daemon.assess.reports import inputs, plots
from shm_daemon.assess.reports.page import Report, Section
from shm_daemon.assess.reports.summaries import Row, TableRows
from shm_daemon.monitor.wording import number, percent

_PERCENTS = np.array([0.001, 0.01, 0.1, 0.3, 1, 2, 5, 10, 20, 50, 80, 95, 99.9])
_MOST_ROWS = 100


def weibull_plot(calibrated: Calibrated) -> Figure:
    """On logarithmic scales of damage and of cumulative hazard, a Weibull life is a straight line."""
    result, lives, rating = calibrated
    figure, (axes,) = plots.panels(1, 1, 5.0)
    failures, positions = lives.plotting_positions()
    hazards = np.geomspace(min(0.01, positions.min(initial=1) / 2), max(3.0, 1.5 * positions.max(initial=0)), 25)
    rated = (hazards / HAZARD_AT_L10) ** (1 / rating.weibull_exponent)
    life = result.life_factor or result.life_factor_lower_bound or 1.0
    line = life * (hazards / HAZARD_AT_L10) ** (1 / result.weibull_exponent)
    if result.failures:
        known = None if result.weibull_exponent_interval else result.weibull_exponent
        low, high = np.clip(np.transpose(lives.life_intervals(known, hazards.tolist())), line[0] / 1e3, line[-1] * 1e3)
        axes.fill_betweenx(
            hazards, low, high, color=plots.BLUE, alpha=0.12, lw=0, label=f"{100 * CONFIDENCE:g} % interval"
        )
        axes.plot(failures, positions, "o", color=plots.BLUE, markersize=5, label="failures")
    axes.plot(line, hazards, color=plots.BLUE, label="fitted" if result.failures else "lower bound")
    axes.plot(rated, hazards, "--", color=plots.GREY, label="rated")
    if result.survivors:
        survivors, counts = np.unique(lives.survivors, return_counts=True)
        for damage, count in zip(survivors[counts > 1], counts[counts > 1], strict=True):
            axes.text(damage, 1.2 * hazards[0], str(count), color=plots.GREY, ha="center", fontsize="small")
        axes.plot(
            survivors,
            np.full(len(survivors), 1.1 * hazards[0]),
            ">",
            color=plots.GREY,
            fillstyle="none",
            label="survivors",
        )
    axes.axhline(HAZARD_AT_L10, color=plots.GREY, linewidth=0.7)
    shown = np.concatenate((line, rated, failures, lives.survivors[-1:]))
    axes.set(xscale="log", yscale="log", xlabel="Damage (1 is the rated L10 life)", ylabel="Share that has failed, %")
    axes.set_yticks(-np.log1p(-_PERCENTS / 100), [f"{share:g}" for share in _PERCENTS])
    axes.set(xlim=(shown.min() / 1.2, shown.max() * 1.2), ylim=(hazards[0], hazards[-1]))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if shown.max() < 1e4 * shown.min() else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_minor_locator(NullLocator())
    axes.legend(frameon=False, loc="upper left")
    return figure


def of_calibration(calibrated: Calibrated, sources: str) -> Report:
    result, lives, rating = calibrated
    failures = zip(*lives.plotting_positions(), strict=True)
    rows: list[Row] = [(number(damage), percent(-np.expm1(-hazard))) for damage, hazard in failures]
    given: list[Row] = [
        ("Lives from", sources),
        ("Ball screw", rating.preset or ("own" if rating.model else "not given")),
        ("Life exponent; Weibull exponent as rated", f"{rating.exponent:g}; {rating.weibull_exponent:g}"),
    ]
    method = (
        "The fit is by maximum likelihood. It takes the screws to fail independently and by fatigue, and survivors to "
        "have been removed for reasons other than their state. A failure's place in the plot allows for the survivors."
    )
    sections = [
        Section("Weibull plot", [weibull_plot(calibrated)], notes=result.notes),
        Section("Configuration", notes=[how_to_apply(result)] * bool(result.configuration), code=result.configuration),
        Section(
            "Failures", tables=[TableRows(("Damage", "Share failed by then"), rows)] * (0 < len(rows) <= _MOST_ROWS)
        ),
        Section(inputs.HEADING, tables=[TableRows(("", ""), given)], notes=[method, inputs.SCREW_MODEL]),
    ]
    interval = result.life_factor_interval
    proven = (interval.low if interval else result.life_factor_lower_bound or 0.0) > 1
    return Report(
        "Calibration of the life model",
        verdict(result),
        proven or (False if interval and interval.high < 1 else None),
        sections,
    )
