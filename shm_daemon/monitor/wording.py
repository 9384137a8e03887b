"""Figures in an engineer's units."""

from shm_daemon.fatigue.ball_screw import YEAR

UNKNOWN = "-"
_SHOWN_AS = {
    "N": (1e-3, "kN"),
    "Nm": (1e-3, "kNm"),
    "Pa": (1e-6, "MPa"),
    "rev/s": (60.0, "rpm"),
    "degC": (1.0, "°C"),
    "1": (100.0, "%"),
}


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return UNKNOWN
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e7 else f"{value:.{digits}g}"


def shown_as(unit: str | None) -> tuple[float, str]:
    """The factor from SI, and the unit that an engineer expects."""
    return _SHOWN_AS.get(unit or "", (1.0, unit or ""))


def quantity(value: float | None, unit: str | None) -> str:
    if value is None:
        return UNKNOWN
    factor, name = shown_as(unit)
    return f"{number(value * factor)} {name}".strip()


def duration(seconds: float | None) -> str:
    if seconds is None:
        return UNKNOWN
    for least, size, name in ((YEAR, YEAR, "y"), (172_800, 86_400, "d"), (7200, 3600, "h"), (600, 60, "min")):
        if seconds >= least:
            return f"{number(seconds / size, 3)} {name}"
    return f"{number(seconds, 3)} s"


def percent(share: float | None) -> str:
    return UNKNOWN if share is None else f"{number(100 * share, 3)} %"
