"""A report's section on the indicators against damage."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shm_daemon.assess.reports import plots
from shm_daemon.assess.reports.page import Section
from shm_daemon.assess.reports.summaries import Figures
from shm_daemon.monitor.wording import number, quantity, shown_as

_UNITS = {"degC": (1.0, "°C"), "m/s2": (1.0, "m/s²"), "A/N": (1e3, "A/kN")}
_TRENDS = {"rising": "rises", "falling": "falls"}


def section(title: str, screws: Mapping[str, Figures]) -> list[Section]:
    """Each screw's figures are as the API gives them, by its name. There is no section without an indicator."""
    by_title: dict[str, dict[str, Figures]] = defaultdict(dict)
    for name, screw in screws.items():
        for trend in screw["indicators"].values():
            by_title[trend["title"]][name] = trend
    if not by_title:
        return []
    notes = [line for heading, trends in by_title.items() for line in _words(heading, trends)]
    any_screw = next(iter(screws.values()))
    count, (low, middle, high) = any_screw["screws"], any_screw["first_failure_damage"].values()
    notes.append(
        f"The model expects {f'the first of the {count} screws' if count > 1 else 'the screw'} to fail between "
        f"D = {number(low, 2)} and {number(high, 2)} in 9 cases of 10, and by D = {number(middle, 2)} in half of them. "
        f"So far D is {'at most ' * (len(screws) > 1)}{number(max(one['damage'] for one in screws.values()), 3)}."
    )
    return [Section(title, [_figure(screws, by_title)], notes=notes)]


def headline(screws: Mapping[str, Figures]) -> list[str]:
    """One line on those that trend, if any does."""
    found = [
        f"{trend['title'].lower()} {_TRENDS[trend['verdict']]}{f' on {name}' * bool(name)}"
        for name, screw in screws.items()
        for trend in screw["indicators"].values()
        if trend["verdict"] in _TRENDS
    ]
    return [f"As the damage grows, {'; '.join(found)}."] * bool(found)


def _words(title: str, trends: Mapping[str, Figures]) -> list[str]:
    """Screws of which the same is said share a line."""
    names = defaultdict(list)
    for name, trend in trends.items():
        names[trend["text"]].append(name)
    return [f"{', '.join(filter(None, [title, *some]))}: {text}" for text, some in names.items()]


def _figure(screws: Mapping[str, Figures], by_title: Mapping[str, Mapping[str, Figures]]) -> Figure:
    drawn = {title: trends for title, trends in by_title.items() if any(one["points"] for one in trends.values())}
    heights = [0.35 + 0.15 * len(screws), *[1.7] * len(drawn)]
    figure, (overview, *panels) = plots.panels(len(heights), 1, sum(heights) + 0.6 * len(heights), heights)
    interval = list(next(iter(screws.values()))["first_failure_damage"].values())
    colours = {name: plots.BLUE if len(screws) == 1 else f"C{index}" for index, name in enumerate(screws)}
    damages = [screw["damage"] for screw in screws.values()]
    # The interval may be a million times further on than a record has come, so it has a scale of its own.
    least = min(interval[0], *filter(None, damages), 0.1) / 10
    overview.barh([plots.plain(name) or "so far" for name in screws], damages, 0.6, color=list(colours.values()))
    overview.set(xscale="log", xlim=(least, 2 * max(interval[-1], *damages)))
    overview.set_title("Damage D so far, and where the first failure is expected (shaded)", loc="left", size="medium")
    overview.invert_yaxis()
    _shade(overview, interval)
    for axes, (title, trends) in zip(panels, drawn.items(), strict=True):
        shown = {name: trend for name, trend in trends.items() if trend["points"]}
        first = next(iter(shown.values()))
        factor, unit = _UNITS.get(first["unit"]) or shown_as(first["unit"])
        for name, trend in shown.items():
            damage, value = (np.array([point[key] for point in trend["points"]]) for key in ("damage", "value"))
            axes.plot(damage, factor * value, ".-", color=colours[name], markersize=3, linewidth=0.7)
        load, speed = (np.mean([one[key] for one in shown.values()]) for key in ("load_newtons", "speed_rps"))
        at = f"{quantity(float(f'{load:.2g}'), 'N')} and {number(float(f'{60 * speed:.2g}'))} rpm"
        axes.set_title(f"{title}, at about {at}", loc="left", size="medium")
        axes.set(ylabel="K" if first["reference"] else unit, xlim=(0, 1.03 * max(damages) or 1))
        axes.ticklabel_format(axis="x", scilimits=(-3, 4), useMathText=True)
        axes.ticklabel_format(axis="y", useOffset=False)
        _shade(axes, interval)
    figure.axes[-1].set(xlabel="Damage D")
    return figure


def _shade(axes: Axes, interval: list[float]) -> None:
    axes.axvspan(interval[0], interval[-1], color=plots.RED, alpha=0.1, linewidth=0)
    axes.axvline(interval[1], color=plots.RED, linestyle="--", linewidth=1)
