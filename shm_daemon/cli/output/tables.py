"""Results as tables for the terminal."""

from collections.abc import Iterable, Iterator, Sequence

import msgspec
from rich import box
from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from shm_daemon.assess.reports.summaries import (
    Figures,
    TableRows,
    doubt_words,
    is_overdue,
    screw_rows,
    service_words,
    violation_rows,
)
from shm_daemon.monitor.alarms.status import AlarmStatus
from shm_daemon.monitor.wording import duration, number, percent, quantity


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Table:
    """The first `left` columns are text, and the rest figures."""
    columns = [Column(h, justify="left" if i < left else "right", overflow="fold") for i, h in enumerate(headers)]
    result = Table(*columns, box=box.SIMPLE_HEAD, show_header=any(headers), pad_edge=False, collapse_padding=True)
    for row in rows:
        result.add_row(*(Text(printable(cell)) for cell in row))
    return result


def farm_table(status: Figures) -> RenderableType:
    parts: list[RenderableType] = [section for wec in status["wecs"] for section in _wec_sections(wec)]
    if len(status["wecs"]) > 1 and (farm := status["farm"])["wecs_with_forecast"]:
        first = _quantile_words(farm["remaining_life_quantiles_seconds"])
        expected = f"{number(farm['expected_failures'], 3)} expected in {duration(farm['horizon_seconds'])}"
        expected += "".join({" (provisional)" for wec in status["wecs"] if wec["provisional"]})
        parts.append(Text(f"Farm ({farm['wecs_with_forecast']} WECs). First failure: {first}; {expected}.\n"))
    return Group(*parts)


def _quantile_words(quantiles: Figures | None) -> str:
    if quantiles is None:
        return "no forecast yet"
    return ", ".join(f"{percent(float(name))} within {duration(seconds)}" for name, seconds in quantiles.items())


def _wec_sections(wec: Figures) -> Iterator[RenderableType]:
    parts = [(f"{family}/{part['id']}", part) for family in ("screw", "channel") for part in wec[f"{family}s"]]
    rows = [
        (
            name,
            percent(part["damage"]),
            percent(part.get("failure_probability")),
            duration(part["remaining_life_seconds"]),
            duration(part["remaining_life_at_day_rate_seconds"]),
            duration(part["remaining_life_at_hour_rate_seconds"]),
            percent(part["coverage"]),
            duration(part["data_age_seconds"]),
        )
        for name, part in parts
    ]
    headers = (
        "Life\nused",
        "Failure\nprob.",
        "Life\nleft",
        "At day's\nrate",
        "At hour's\nrate",
        "Cover-\nage",
        "Data\nage",
    )
    yield table((wec["id"], *headers), rows)
    yield from (Text(printable(line)) for line in doubt_words(wec, dict(parts)))
    if words := service_words(wec):
        yield Text(words)
    if wec["remaining_life_quantiles_seconds"]:
        yield Text(f"First screw failure: {_quantile_words(wec['remaining_life_quantiles_seconds'])}.")
    if (chance := wec["failure_probability_before_service"]) is not None:
        when = "within a year" if is_overdue(wec) else "before the service"
        yield Text(f"Chance of one {when}: {percent(chance)}.")
    if name := wec["weakest_component"]:
        weakest = dict(parts)[name]
        forecast, end = weakest["forecast"], (weakest["end_of_life_time"] or "")[:10]
        basis = f"It rests on {duration(forecast['observed_seconds'])} of data."
        if interval := forecast["remaining_life_interval_seconds"]:
            measured = percent(forecast["measured_share"])
            basis += f" 90 % interval: {' to '.join(map(duration, interval))}; {measured} from seas seen."
        if band := forecast["damage_at_service"]:
            basis += f" Life used at the service: {percent(band['0.05'])} to {percent(band['0.95'])}."
        yield Text(f"Weakest: {name}{f', whose rated life ends on {end}' if end else ''}. {basis} {forecast['note']}")
    for name, part in parts:
        for indicator, reading in part.get("condition", {}).items():
            if (reading["drift"] or 0) >= 0.5:
                yield Text(f"{name}: {indicator} has drifted by {percent(reading['drift'])} of what is allowed.")
    if wec["load_imbalance"]:
        yield Text(f"Load imbalance: {percent(wec['load_imbalance'])}.")
    yield Text("")


def parts_table(parts: Sequence[Figures]) -> RenderableType:
    rows = [
        (
            part["serial"] or "(the first)",
            (part["fitted_time"] or "")[:16],
            (part["removed_time"] or "in place")[:16] + ", failed" * part.get("failed", False),
            part["note"],
            percent(part["damage"]),
        )
        for part in parts
    ]
    return table(("Serial", "Fitted (UTC)", "Removed", "Note", "Life used"), rows, left=4)


def alarm_table(alarms: Sequence[Figures]) -> RenderableType:
    rows = [
        (_place(alarm), alarm["kind"], f"{alarm['severity']}, {alarm['state']}", finding(alarm)) for alarm in alarms
    ]
    return table(("Where", "Alarm", "State", "What"), rows, left=4) if rows else Text("No alarms.")


def event_table(events: Sequence[Figures]) -> RenderableType:
    def what(event: Figures) -> str:
        operator = event["acknowledgement"] if event["event"] == "acknowledged" else event["shelving"]
        by_hand = operator and event["event"] in ("acknowledged", "shelved", "unshelved")
        return f"{operator['by']}: {operator['reason']}" if by_hand else finding(event)

    rows = [(e["event_time"][:19], _place(e), e["kind"], e["event"], what(e)) for e in events]
    return table(("Time (UTC)", "Where", "Alarm", "Event", "What"), rows, left=5) if rows else Text("No events.")


def finding(alarm: Figures) -> str:
    return msgspec.convert(alarm, AlarmStatus).finding


def _place(alarm: Figures) -> str:
    return f"{alarm['wec'] or ''} {alarm['component']}".strip()


def sections_table(verdict: Sequence[str], sections: Sequence[TableRows], notes: Sequence[str] = ()) -> RenderableType:
    tables = (table(*rows) for rows in sections if rows.rows)
    return Group(*(Text(printable(line)) for line in verdict), *tables, *(Text(printable(line)) for line in notes))


def screw_table(screw: Figures) -> RenderableType:
    violations = table(*violation_rows(screw["violations"])) if screw["violations"] else Text("No limit was passed.")
    return Group(table(("", ""), screw_rows(screw)), violations)


def inspection_table(result: Figures) -> RenderableType:
    signals = result["signals"]
    rows = [
        (
            row["name"],
            row["read_as"],
            row["unit"],
            *(number(row[key]) for key in ("least", "most")),
            "-" if row["read_as"] == "time" else f"{row['values']:,}",
            "-" if row["read_as"] == "time" else f"{row['missing']:,}",
            quantity(row["rate_hz"], "Hz"),
        )
        for row in signals
    ]
    headers = ("Signal", "Read as", "Unit", "Least", "Most", "Values", "Missing", "Rate")
    spans = dict.fromkeys(
        f"Times run from {row['first']} to {row['last']}." for row in signals if row["first"] is not None
    )
    notes = [Text(printable(line)) for line in (*list(spans)[:3], *result["notes"])]
    return Group(*[table(headers, rows, left=3)] * bool(rows), *notes)
