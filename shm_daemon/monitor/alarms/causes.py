"""Which kinds of alarm share a cause. A kind that is not named here is a cause of its own."""

from typing import NamedTuple

from shm_daemon.monitor.alarms.kinds import KINDS, Severity


class Cause(NamedTuple):
    title: str
    kinds: tuple[str, ...]
    warning_title: str = ""  # while its limits are only near


_NAMED = {
    "overspeed": Cause("Overspeed", ("rotational_speed", "axial_speed"), "Speed near its limit"),
    "overload": Cause("Overload", ("tensile_force", "buckling_force"), "Force near its limit"),
    "side_load": Cause("Side load too high", ("radial_force", "bending_moment"), "Side load near its limit"),
    "overheating": Cause("Nut too hot", ("temperature",), "Nut near its temperature limit"),
    "high_load": Cause("Load too high", ("maximum_load",), "Load near its upper limit"),
    "low_load": Cause("Load too low", ("minimum_load",), "Load near its lower limit"),
    "wear": Cause("Life is running out", ("damage", "remaining_life", "service_risk")),
    "friction": Cause(
        "Signs of more friction", ("temperature_drift", "vibration_drift", "current_drift", "power_drift")
    ),
    "sensor": Cause("Sensor in doubt", ("sensor_fault", "flat_line", "implausible_value")),
    "silence": Cause("No data", ("no_data",)),
}
_CAUSE_OF = {kind: name for name, cause in _NAMED.items() for kind in cause.kinds}
CAUSES = _NAMED | {kind: Cause(about.title, (kind,)) for kind, about in KINDS.items() if kind not in _CAUSE_OF}


def cause_of(kind: str) -> str:
    return _CAUSE_OF.get(kind, kind)


def title_of(cause: str, severity: Severity) -> str:
    return (severity == "warning" and CAUSES[cause].warning_title) or CAUSES[cause].title
