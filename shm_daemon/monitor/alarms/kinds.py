"""Every kind of alarm, and what to do about it."""

from typing import Literal, NamedTuple

from shm_daemon.config.signals import LIMITS

Severity = Literal["warning", "critical"]


class AlarmKind(NamedTuple):
    title: str
    severity: Severity
    unit: str | None  # of the peak and the limit
    advice: str
    event: bool = False  # It has no cause that could go away, so acknowledging ends it.
    sign: int = 1  # -1 where lower is worse. Peak and limit are then kept negated, so that more is always worse.


_FRICTION = "Check the sensor and the lubrication. If other indicators drift too, plan an inspection."

KINDS = {
    **{
        limit.kind: AlarmKind(limit.title, "critical", signal.dimension_of(limit).si_unit, limit.advice)
        for signal, limit in LIMITS
    },
    "maximum_load": AlarmKind(
        "Load", "critical", None, "Go to survival mode, and have the part inspected if it was far past the limit."
    ),
    "minimum_load": AlarmKind(
        "Low load",
        "critical",
        None,
        "A line may be slack or broken: check the WEC's position and the other lines.",
        sign=-1,
    ),
    "no_data": AlarmKind(
        "No data", "warning", None, "Check the sensor, its publisher and the broker; then backfill the gap."
    ),
    "flat_line": AlarmKind("Signal is frozen", "warning", None, "Check the sensor. Damage in this time is in doubt."),
    "sensor_fault": AlarmKind(
        "Sensor in doubt", "warning", None, "Check the sensor. The damage that it measures meanwhile is suspect."
    ),
    "clock": AlarmKind("Clock fault", "warning", None, "Check the time synchronisation of the sensor and of the host."),
    "implausible_value": AlarmKind(
        "Implausible value", "warning", None, "Check the sensor, its wiring and the unit that it publishes in."
    ),
    "damage": AlarmKind("Life used", "warning", "1", "Plan a replacement, and record it with `shm-daemon replace`."),
    "remaining_life": AlarmKind(
        "Life ends before the service", "warning", None, "Bring the service forward, or let the controller back off."
    ),
    "service_risk": AlarmKind(
        "Service comes too late", "warning", None, "Bring the service forward, or let the controller back off."
    ),
    "service_overdue": AlarmKind(
        "Service is overdue", "warning", None, "Service the WEC, and then record it and set its next_service."
    ),
    "temperature_drift": AlarmKind("Nut runs warmer", "warning", None, _FRICTION),
    "vibration_drift": AlarmKind("Vibration has risen", "warning", None, _FRICTION),
    "current_drift": AlarmKind("Current per force has drifted", "warning", None, _FRICTION),
    "power_drift": AlarmKind("Power at like load has drifted", "warning", None, _FRICTION),
    "load_imbalance": AlarmKind(
        "Unequal load sharing", "warning", None, "Check the force sensors' calibration and the screws' synchronisation."
    ),
    "internal_error": AlarmKind(
        "Fault in the monitor", "critical", None, "Its figures may be stale. Report this with the daemon's log."
    ),
    "storage": AlarmKind(
        "State cannot be saved", "critical", None, "Free or repair the disk before the broker's queue overflows."
    ),
    "message_skipped": AlarmKind(
        "Message skipped",
        "warning",
        None,
        "Find it with `shm-daemon refused`, mend its publisher or the network, and backfill its time.",
        event=True,
    ),
    "state_restored": AlarmKind(
        "State restored from a snapshot",
        "critical",
        None,
        "Backfill the time since then, and check the disk.",
        event=True,
    ),
}
