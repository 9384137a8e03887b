"""The report on a running daemon's WECs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from shm_daemon.assess.reports import indicators, inputs, loads, plots, summaries
from shm_daemon.assess.reports.page import Report, Section
from shm_daemon.assess.reports.summaries import Figures, Row, TableRows
from shm_daemon.ingest.samples import Floats
from shm_daemon.ingest.stamps import SECOND, from_iso
from shm_daemon.monitor.wear.tally import Tally
from shm_daemon.monitor.wording import duration, percent

_STALE_SECONDS = 3600


def parts_of(wec: Figures) -> dict[str, Figures]:
    return {f"{family}/{part['id']}": part for family in ("screw", "channel") for part in wec[f"{family}s"]}


def of_daemon(wecs: Sequence[Figures], alarms: Sequence[Figures], views: Mapping[str, Mapping[str, Figures]]) -> Report:
    """`views` are the page's, by WEC and component. WECs that have none get only their verdict."""
    verdicts = [_verdict(wec, [alarm for alarm in alarms if alarm["wec"] in (wec["id"], None)]) for wec in wecs]
    lines = [
        " ".join([line, *indicators.headline(_trends(views.get(wec["id"], {})))])
        for wec, (line, _) in zip(wecs, verdicts, strict=True)
    ]
    sections = [section for wec in wecs if wec["id"] in views for section in _sections(wec, views[wec["id"]])]
    rows = [_alarm_row(alarm) for alarm in alarms]
    sections.append(
        Section(
            "Violations and other alarms",
            tables=[TableRows(("Alarm", "State", "First, UTC", "Last, UTC"), rows)],
            notes=["None is listed."] * (not rows),
        )
    )
    notes = ["The damage that is estimated for gaps and suspect time is in the remaining life, but not in the plots."]
    notes += [inputs.SCREW_MODEL] * any(wec["screws"] for wec in wecs) + [inputs.CHANNEL_MODEL] * any(
        wec["channels"] for wec in wecs
    )
    sections.append(Section(inputs.HEADING, notes=notes))
    title = f"Health report: {wecs[0]['id'] if len(wecs) == 1 else f'{len(wecs)} WECs'}"
    return Report(title, lines, all(good for _, good in verdicts), sections)


def _alarm_row(alarm: Figures) -> Row:
    times = (f"{alarm[key][:10]} {alarm[key][11:19]}" for key in ("time", "last_time"))
    return alarm["message"], f"{alarm['severity']}, {alarm['state']}", *times


def _verdict(wec: Figures, alarms: Sequence[Figures]) -> tuple[str, bool]:
    parts, active = parts_of(wec), sum(alarm["active"] for alarm in alarms)
    if (name := wec["weakest_component"]) is None:
        return f"{wec['id']}: there is no forecast yet, since no wear has been observed.", False
    ends = filter(None, (wec["latest_service_time"], parts[name]["end_of_life_time"]))
    early = any(end < (wec["next_service_time"] or "") for end in ends) or summaries.is_overdue(wec)
    line = f"{wec['id']}: {name} is the weakest, with {duration(parts[name]['remaining_life_seconds'])} left."
    line = f"{line} {summaries.service_words(wec)}".rstrip()
    if parts[name]["forecast"]["method"] == "plain_average":
        line += " That is a plain average, which a calm season makes too long."
    stale = [
        name
        for name, part in parts.items()
        if (part["data_age_seconds"] or 0) > _STALE_SECONDS or not part["observed_until"]
    ]
    line += f" There is no recent data from {', '.join(stale)}." * bool(stale)
    suspect = [name for name, part in parts.items() if part.get("suspect_seconds")]
    line += f" Some of what {', '.join(suspect)} measured is suspect." * bool(suspect)
    return f"{line} Active alarms: {active}.", not (early or stale or suspect or active)


def _trends(views: Mapping[str, Figures]) -> dict[str, Figures]:
    return {name: view["indicators"] for name, view in views.items() if "indicators" in view}


def _tallies(history: Figures) -> list[Tally]:
    extremes = ("least_load", "most_load", "least_speed", "most_speed")
    return [
        Tally(round(start * SECOND), round(end * SECOND), 0, seconds, 0.0, damage, 0.0, *rest)
        for start, end, seconds, damage, *rest in zip(
            *(history[key] for key in ("start", "end", "seconds", "damage", *extremes)), strict=True
        )
    ]


def _in_service(part: Figures, view: Figures) -> tuple[Floats, Floats] | None:
    """The part that is fitted now: seconds since then, and its measured damage."""
    since = from_iso(part["fitted_time"] or part["first_sample_time"]) if part["samples"] else None
    shares = [share for tally in _tallies(view["history"]) if since and (share := tally.between(since, 2**62))]
    if not shares or since is None:
        return None
    seconds = np.array([(time - since) / SECOND for share in shares for time in (share.start, share.end)])
    after = part["initial_damage"] + np.cumsum([share.wear for share in shares])
    return seconds, np.column_stack((after - [share.wear for share in shares], after)).ravel()


def _sections(wec: Figures, views: Mapping[str, Figures]) -> list[Section]:
    parts = parts_of(wec)
    rows = [
        (
            name,
            percent(part["damage"]),
            duration(part["remaining_life_seconds"]),
            duration(part["observed_seconds"]),
            percent(part["coverage"]),
        )
        for name, part in parts.items()
    ]
    measured = {name: line for name, part in parts.items() if (line := _in_service(part, views[name]))}
    rates = {
        f"design matrix, {name.partition('/')[0]}": view["design_rate"]
        for name, view in views.items()
        if view["design_rate"]
    }
    if life := next((view["design_life_seconds"] for view in views.values() if view["design_life_seconds"]), None):
        rates["the whole rated life in the design life"] = 1 / life
    table = TableRows(("Component", "Life used", "Life left", "Observed", "Coverage"), rows)
    sections = [
        Section(
            f"{wec['id']}: measured against design",
            [plots.against_design(measured, rates)] if measured else [],
            [table],
            summaries.doubt_words(wec, parts),
        )
    ]
    sections += indicators.section(f"{wec['id']}: indicators against damage", _trends(views))
    if name := wec["weakest_component"]:
        part, view = parts[name], views[name]
        signals = [(signal.capitalize(), view["units"][signal], limits) for signal, limits in view["ranges"].items()]
        figures = [plots.over_time(_tallies(view["history"]), 1.0, signals)] if view["history"]["start"] else []
        figures += [_sea_states(view["sea_states"])] if view["sea_states"] else []
        details = summaries.channel_rows(part) if "cycles" in part else summaries.screw_rows(part)
        if band := part["forecast"]["damage_at_service"]:
            details.append(
                ("Life used at the service, 90 % band", f"{percent(band['0.05'])} to {percent(band['0.95'])}")
            )
        details += [
            (f"{percent(float(p))} chance of failure within", duration(t))
            for p, t in (part.get("remaining_life_quantiles_seconds") or {}).items()
        ]
        sections.append(
            Section(
                f"{wec['id']}: {name}, the weakest", figures, [TableRows(("", ""), details)], [part["forecast"]["note"]]
            )
        )
        sections += loads.section(f"{wec['id']}: {name}, its loads", *view["loads"]) if "loads" in view else []
    return sections


def _sea_states(cells: Sequence[Figures]) -> Figure:
    hs, tp = (np.unique([cell[key] for cell in cells]) for key in ("hs_m", "tp_s"))
    damage, hours = np.full((2, len(hs), len(tp)), math.nan)
    for cell in cells:
        place = np.searchsorted(hs, cell["hs_m"]), np.searchsorted(tp, cell["tp_s"])
        damage[place], hours[place] = cell["damage_per_hour"], cell["observed_seconds"] / 3600
    return plots.heat_maps(hs, tp, {"Damage per hour": damage, "Hours observed": hours})
