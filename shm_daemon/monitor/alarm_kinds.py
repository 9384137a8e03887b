"""Every kind of alarm, and what to do about it."""

from typing import Literal, NamedTuple

Severity = Literal["warning", "critical"]


class Kind(NamedTuple):
    title: str
    severity: Severity
    unit: str | None  # of the peak and the limit
    advice: str
    event: bool = False  # It has no cause that could go away, so acknowledging ends it.


_INSPECT = "and have the screw inspected if it was far past the limit."

KINDS = {
    "tensile_force": Kind("Tensile force", "critical", "N", f"Lower the PTO's force limit, {_INSPECT}"),
    "buckling_force": Kind(
        "Compressive force", "critical", "N", f"Check the pre-tension and the end stops, {_INSPECT}"
    ),
    "rotational_speed": Kind("Rotational speed", "critical", "rev/s", f"Raise the PTO's damping, {_INSPECT}"),
    "axial_speed": Kind("Axial speed", "critical", "m/s", f"Raise the PTO's damping, {_INSPECT}"),
    "temperature": Kind("Nut temperature", "critical", "degC", "Reduce the load, and check lubrication and cooling."),
    "radial_force": Kind("Radial force", "critical", "N", "Check the guides and the screw's alignment."),
    "bending_moment": Kind("Bending moment", "critical", "Nm", "Check the guides and the screw's alignment."),
    "no_data": Kind(
        "No data", "warning", None, "Check the sensor, its publisher and the broker; then backfill the gap."
    ),
    "flat_line": Kind("Force is frozen", "warning", "N", "Check the force sensor. Damage in this time is in doubt."),
    "clock": Kind("Clock fault", "warning", None, "Check the time synchronisation of the sensor and of the host."),
    "implausible_value": Kind(
        "Implausible value", "warning", None, "Check the sensor, its wiring and the unit that it publishes in."
    ),
    "storage": Kind(
        "State cannot be saved", "critical", None, "Free or repair the disk before the broker's queue overflows."
    ),
    "state_restored": Kind(
        "State restored from a snapshot",
        "critical",
        None,
        "Backfill the time since then, and check the disk.",
        event=True,
    ),
}
