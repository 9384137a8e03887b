"""Results as tables for the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from shm_daemon.fatigue.ball_screw import YEAR
from shm_daemon.monitor.alarm_kinds import KINDS
from shm_daemon.monitor.wording import duration, number, percent, quantity

Figures = Mapping[str, Any]


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Table:
    """The first `left` columns are text, and the rest figures."""
    columns = [Column(h, justify="left" if i < left else "right", overflow="fold") for i, h in enumerate(headers)]
    result = Table(*columns, box=box.SIMPLE_HEAD, show_header=any(headers), pad_edge=False, collapse_padding=True)
    for row in rows:
        result.add_row(*(Text("".join(c if c.isprintable() else "?" for c in cell)) for cell in row))
    return result


def per_year(rate: float | None) -> float | None:
    return None if rate is None else rate * YEAR


def farm_table(status: Figures, alarms: Sequence[Figures]) -> RenderableType:
    rows = [
        (
            wec["id"],
            screw["id"],
            percent(screw["damage"]),
            percent(per_year(screw["damage_intensity_per_second"])),
            quantity(screw["equivalent_force_newtons"], "N"),
            duration(screw["remaining_life_seconds"]),
            duration(screw["observed_seconds"]),
            percent(screw["coverage"]),
        )
        for wec in status["wecs"]
        for screw in wec["screws"]
    ]
    headers = ("WEC", "Screw", "Life\nused", "Use now,\na year", "Feq,T", "Life\nleft", "Observed", "Coverage")
    return Group(table(headers, rows, left=2), alarm_table(alarms) if alarms else Text(" No alarms."))


def alarm_table(alarms: Sequence[Figures]) -> RenderableType:
    def state(alarm: Figures) -> str:
        return "returned" if not alarm["active"] else "acknowledged" if alarm["acknowledged"] else "ACTIVE"

    rows = [
        (
            f"{alarm['wec'] or ''} {alarm['component']}".strip(),
            alarm["kind"],
            f"{alarm['severity']}, {state(alarm)}",
            alarm["time"][:19].replace("T", " "),
            alarm["detail"]
            or f"{quantity(alarm['peak'], alarm['unit'])} against {quantity(alarm['limit'], alarm['unit'])}, "
            f"{alarm['count']}x, {duration(alarm['duration_seconds'])}",
        )
        for alarm in alarms
    ]
    return table(("Where", "Alarm", "State", "Since (UTC)", "What"), rows, left=5)


def screw_table(screw: Figures) -> RenderableType:
    def force(name: str) -> str:
        return quantity(screw[f"{name}_newtons"], "N")

    rows = (
        ("Samples", f"{screw['samples']:,}"),
        ("Observed time", duration(screw["observed_seconds"])),
        ("Unobserved time", duration(screw["unobserved_seconds"])),
        ("Revolutions", number(screw["revolutions"])),
        ("Pseudo damage d", number(screw["pseudo_damage"], 7)),
        ("Damage D (1 is the L10 life)", number(screw["damage"], 7)),
        ("Estimated damage in unobserved time", number(screw["estimated_unobserved_damage"])),
        ("Damage intensity, mean", quantity(screw["mean_damage_intensity_per_second"], "/s")),
        ("Damage intensity, peak", quantity(screw["peak_damage_intensity_per_second"], "/s")),
        ("Equivalent force so far, Feq,T", force("equivalent_force")),
        ("Its margin to Ca", force("equivalent_force_margin")),
        ("Equivalent force for a year, Feq,1", force("annual_equivalent_force")),
        ("Equivalent force for the design life", force("design_life_equivalent_force")),
        ("ISO mean load", force("mean_load")),
        ("ISO mean speed", quantity(screw["mean_speed_rps"], "rev/s")),
        ("L10 life at this load", duration(screw["l10_life_seconds"])),
        ("Remaining life at this load", duration(screw["remaining_life_seconds"])),
    )
    return Group(table(("", ""), rows), violation_table(screw["violations"]))


def violation_table(violations: Sequence[Figures]) -> RenderableType:
    if not violations:
        return Text(" No limit was passed.")
    rows = [
        (
            KINDS[found["kind"]].title,
            quantity(found["peak"], found["unit"]),
            quantity(found["limit"], found["unit"]),
            str(found["count"]),
            duration(found["duration_seconds"]),
            found["time"] if isinstance(found["time"], str) else f"{found['time']:.10g} s",
        )
        for found in violations
    ]
    return table(("Limit passed", "Peak", "Limit", "Times", "Duration", "First at"), rows)
