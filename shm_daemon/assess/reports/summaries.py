"""A component's figures as labelled rows of text, for the terminal and for reports alike."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from shm_daemon.monitor.alarms.kinds import KINDS
from shm_daemon.monitor.wording import duration, number, percent, quantity

Figures = Mapping[str, Any]
Row = Sequence[str]


class TableRows(NamedTuple):
    headers: Row
    rows: Sequence[Row]


def _coverage_rows(part: Figures) -> list[Row]:
    return [
        ("Samples", f"{part['samples']:,}"),
        ("Observed time", duration(part["observed_seconds"])),
        ("Unobserved time", duration(part["unobserved_seconds"])),
        (
            "Estimated damage in it" + " and in suspect time" * bool(part.get("suspect_seconds")),
            number(part["estimated_unobserved_damage"]),
        ),
    ]


def screw_rows(screw: Figures) -> list[Row]:
    def force(name: str) -> str:
        return quantity(screw[f"{name}_newtons"], "N")

    return [
        *_coverage_rows(screw),
        ("Revolutions", number(screw["revolutions"])),
        ("Pseudo damage d", number(screw["pseudo_damage"], 7)),
        ("Damage D (1 is the L10 life)", number(screw["damage"], 7)),
        ("Damage intensity, mean", quantity(screw["mean_damage_intensity_per_second"], "/s")),
        ("Damage intensity, peak", quantity(screw["peak_damage_intensity_per_second"], "/s")),
        ("Equivalent force so far, Feq,T", force("equivalent_force")),
        ("Its margin to Ca", force("equivalent_force_margin")),
        ("Equivalent force for a year, Feq,1", force("annual_equivalent_force")),
        ("Equivalent force for the design life", force("design_life_equivalent_force")),
        ("ISO mean load", force("mean_load")),
        ("ISO mean speed", quantity(screw["mean_speed_rps"], "rev/s")),
        ("L10 life at this load", duration(screw["l10_life_seconds"])),
        ("Remaining life", duration(screw["remaining_life_seconds"])),
        *([("Worst wear along the shaft", words)] if (words := shaft_words(screw.get("shaft_wear"))) else []),
    ]


def shaft_words(shaft: Figures | None) -> str:
    """Empty if no position is known."""
    if not shaft or not shaft["stretches"]:
        return ""
    words = f"{shaft['worst_over_mean']:.1f} times the mean, at {number(shaft['worst_position_m'], 3)} m"
    located = shaft["located_share"]
    return words if located >= 0.99 else f"{words}, of the {percent(located)} with a position"


def channel_rows(channel: Figures) -> list[Row]:
    def load(name: str) -> str:
        return f"{number(channel[name])} {channel['unit']}"

    return [
        ("S-N curve", channel["sn_curve"]),
        *_coverage_rows(channel),
        ("Cycles", f"{channel['cycles']:,.1f}"),
        ("Damage, by rainflow", number(channel["damage"], 7)),
        ("Equivalent range", load("equivalent_range")),
        ("Equivalent stress range", quantity(channel["equivalent_stress_range_mpa"], "MPa")),
        ("Damage-equivalent load at 1 Hz", load("damage_equivalent_load")),
        ("Remaining life", duration(channel["remaining_life_seconds"])),
    ]


def violation_rows(violations: Sequence[Figures]) -> TableRows:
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
    return TableRows(("Limit passed", "Peak", "Limit", "Times", "Duration", "First at"), rows)


def spectral_rows(spectral: Figures) -> TableRows:
    rates = spectral["damage_per_second"]
    counted = rates.get("rainflow")
    rows = [
        (
            method.replace("_", " "),
            number(rate),
            duration(1 / rate if rate else None),
            *([f"{100 * (rate / counted - 1):+.1f} %" if rate is not None else "-"] if counted else []),
        )
        for method, rate in rates.items()
    ]
    return TableRows(("Method", "Damage a second", "Life", *["Against rainflow"] * bool(counted)), rows)


def spectrum_words(spectral: Figures) -> str:
    split = f", split at {number(spectral['split_hz'], 3)} Hz" if spectral["split_hz"] else ""
    rates = (
        f"{number(spectral['crossing_rate_hz'], 3)} crossings and {number(spectral['peak_rate_hz'], 3)} peaks a second"
    )
    return f"The spectrum has {rates}, and a bandwidth of {number(spectral['bandwidth'], 3)}{split}."


def tail_rows(channel: Figures) -> TableRows:
    rows: list[Row] = [("raw rainflow", number(channel["damage"]), "", "", "")]
    for method, tail in channel["tail"].items():
        cells = ("does not fit", "", "", "")
        if tail:
            band, rare = (
                " to ".join(number(end, 3) for end in tail["damage_interval"]),
                tail["range_once_in_10000_cycles"],
            )
            cells = (number(tail["damage"]), band, percent(tail["tail_share"]), f"{number(rare)} {channel['unit']}")
        rows.append((method.replace("_", " "), *cells))
    return TableRows(("Tail", "Damage", "90 % band", "Tail's share", "Range, 1 in 10,000"), rows)


def doubt_words(wec: Figures, parts: Mapping[str, Figures]) -> list[str]:
    """A line each on a WEC's suspect time, estimated damage and time out of service, if it has any."""
    suspect = [
        f"{name} for {duration(part['suspect_seconds'])}, with {percent(part['suspect_damage'])} of its life"
        for name, part in parts.items()
        if part.get("suspect_seconds")
    ]
    estimated = [
        f"{name} {percent(damage)}" for name, part in parts.items() if (damage := part["estimated_unobserved_damage"])
    ]
    lines = [f"Suspect: {'; '.join(suspect)}. `shm-daemon correct --list` shows when."] * bool(suspect)
    lines += [f"Estimated for gaps and suspect time, on top of the life used: {', '.join(estimated)}."] * bool(
        estimated
    )
    seconds = max(part.get("out_of_service_seconds", 0) for part in parts.values())
    if wec.get("operating_state") == "out_of_service":
        lines.append(f"Out of service now, and for {duration(seconds)} in all.")
    elif seconds:
        lines.append(f"It has been out of service for {duration(seconds)} in all.")
    return lines


def is_overdue(wec: Figures) -> bool:
    newest = max((part["observed_until"] or "" for part in (*wec["screws"], *wec["channels"])), default="")
    return bool(wec["next_service_time"] and wec["next_service_time"][:19] <= newest[:19])


def service_words(wec: Figures) -> str:
    """Empty if the WEC has no forecast."""
    latest, planned = wec["latest_service_time"], wec["next_service_time"]
    if latest is None:
        return "These forecasts are provisional." * bool(wec["provisional"] and wec["weakest_component"])
    words = f"Service by {latest[:10]} at the latest" if wec["latest_service_seconds"] else "Service now"
    if planned:
        late = ", which is TOO LATE" * (latest < planned)
        words += f". It {'was due' if is_overdue(wec) else 'is planned'} on {planned[:10]}{late}"
    return f"{words}." + " These forecasts are provisional." * bool(wec["provisional"])
