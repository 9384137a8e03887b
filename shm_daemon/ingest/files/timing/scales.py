"""What a time that is written as a number counts, and from when."""

import re
from typing import NamedTuple

import numpy as np

from shm_daemon.config import units
from shm_daemon.ingest.samples import Floats
from shm_daemon.ingest.stamps import SECOND, epoch_unit, to_iso

_DAY = 86_400 * SECOND
_YEAR_1990 = 631_152_000 * SECOND
_NO_UNIT = ("", "utc", "ts", "epoch", "unix")


class TimeScale(NamedTuple):
    name: str  # as --time takes it
    nanoseconds: int  # in one of its units
    origin: int = 0  # its value at the start of 1970
    local: bool = False  # It names no time zone.
    grain: int = 1  # ns to which a float of its size is good


SCALES = {
    scale.name: scale
    for scale in (
        TimeScale("excel", _DAY, 25_569, local=True, grain=10_000),  # Days since 30 December 1899,
        TimeScale("matlab", _DAY, 719_529, local=True, grain=100_000),  # and since the year 0.
        TimeScale("labview", SECOND, 2_082_844_800),  # Seconds since 1904.
        TimeScale("filetime", 100, 116_444_736_000_000_000),  # Steps of 100 ns since 1601,
        TimeScale("dotnet", 100, 621_355_968_000_000_000, local=True),  # and since the year 1.
    )
}
_ALIASES = {"datenum": "matlab", "oadate": "excel", "ticks": "dotnet", ".net": "dotnet"}


def named(unit: str) -> TimeScale | None:
    if factor := units.FILE_TIME.factor(unit):
        return TimeScale(units.FILE_TIME.spelled(unit), round(factor * SECOND))
    if (steps := re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?([mun]?s)", unit)) and units.FILE_TIME.parse(unit) >= 1e-9:
        return TimeScale(steps[0], round(units.FILE_TIME.parse(unit) * SECOND))
    return SCALES.get(_ALIASES.get(unit.lower(), unit.lower()))


def infer(values: Floats, unit: str, words: list[str], flag: str) -> tuple[TimeScale | None, str]:
    """From the first times, and what the file calls them. With the scale or in its place comes a doubt, if any."""
    steps = np.diff(np.unique(values[:10_000]))  # Several series may share each time.
    size, step = float(np.median(values)), float(np.median(steps)) if len(steps) else 1.0
    stated, said = named(unit), [scale for word in [unit, *words] if (scale := named(word)) and scale.origin]
    if stated is None and unit.lower() not in _NO_UNIT:
        return None, f"is in {unit!r}, which is not a unit of time. Pass {flag}:UNIT, with s, ms, us, ns, min or h"
    fitting = {
        name: scale for name, scale in SCALES.items() if 12 < (size - scale.origin) * scale.nanoseconds / 3.156e16 < 130
    }
    if found := next((scale for scale in said if scale.name in fitting), None):
        return found, ""
    if unit.lower() in ("ticks", ".net"):
        return None, f"counts ticks of an unknown length. Pass {flag}:UNIT, with ms, us or ns, or else --sample-rate"
    name = stated.name if stated else ""
    # As nanoseconds these would be of the 1970s or of 1990, which a wave record with hourly rows may well be.
    if name != "ns" and step < 1e11 and (ticks := fitting.get("filetime") or fitting.get("dotnet")):
        return ticks, ""
    if name in ("", "s") and "labview" in fitting and size > 3e9:
        return SCALES["labview"], f"is read as seconds since 1904, as in LabVIEW. If it is since 1970, pass {flag}:s"
    if name == "d" and "matlab" in fitting:
        return SCALES["matlab"], ""
    if stated and not stated.origin:
        return stated, ""
    is_round = abs(step - round(step, 4)) <= 1e-7
    in_days = step < 9e-4 or (abs(step * 86_400 - round(step * 86_400)) < 0.05 and not is_round)
    if 30_000 < values[0] < 70_000 and in_days:
        return None, f"may hold seconds or a spreadsheet's day numbers. Pass {flag}:s or {flag}:excel"
    if "matlab" in fitting and 0 < step < 9e-5 and abs(step * 1e6 - round(step * 1e6)) > 1e-3:
        return SCALES["matlab"], f"is read as MATLAB's day numbers. If it holds seconds, pass {flag}:s"
    nanoseconds = epoch_unit(size)
    scale = next(
        scale for name in units.FILE_TIME.factors if (scale := named(name)) and scale.nanoseconds == nanoseconds
    )
    return scale, _doubt(scale, size, step, [name for name in ("excel", "matlab") if name in fitting], in_days, flag)


def _doubt(scale: TimeScale, size: float, step: float, day_numbers: list[str], in_days: bool, flag: str) -> str:
    """Of a unit that only the size of the numbers speaks for."""
    if size * scale.nanoseconds >= _YEAR_1990:
        return ""
    settle = f"Pass {flag}:{scale.name} if that is right, or else"
    if scale.name != "s":
        year = to_iso(round(size * scale.nanoseconds))[:4]
        return f"has no unit, and is read as {scale.name} since 1970, which gives {year}. {settle} {flag}:us or :ns"
    days = [f"{flag}:{name} for day numbers" for name in day_numbers if in_days or step in (0.125, 0.25, 0.5, 1)]
    if others := [f"{flag}:ms or :us"] * (step >= 1) + days:
        return (
            f"has no unit, and is read in seconds, so its rows are {step:.4g} s apart. {settle} {', or '.join(others)}"
        )
    return ""
