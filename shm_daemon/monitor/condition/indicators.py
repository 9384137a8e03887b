"""The indicators of condition, and the sums that they are worked out from."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.fatigue.kernels import summarise_signal
from shm_daemon.ingest.samples import Floats, Stamps
from shm_daemon.monitor.sensors.signal_summaries import SignalSummary

# By name, the numerator and the denominator of a quotient. Both add up over time.
Sums = dict[str, tuple[float, float]]

BIN_RATIO = 1.3  # between neighbouring bins of load, and of speed
LEAST_LOAD, LEAST_SPEED = 0.005, 0.1  # share of the rating; rev/s. Below them the screw is at rest.
WARM_UP = 3.0  # thermal time constants


class Indicator(NamedTuple):
    alarm: str  # its kind, and the setting that says how much is allowed
    unit: str
    title: str


INDICATORS = {
    "temperature": Indicator("temperature_drift", "degC", "Nut temperature"),
    "vibration": Indicator("vibration_drift", "m/s2", "Vibration"),
    "current_per_force": Indicator("current_drift", "A/N", "Current per force"),
    "power_ratio": Indicator("power_drift", "1", "Power over force times speed"),
}


def summarise_work(
    force: Floats, speed: Floats, edges: Stamps, times: Stamps, screw: ScrewSettings
) -> list[SignalSummary]:
    """The mechanical power in W, for each row of `kernels.summarise`."""
    most = screw.usable_force * screw.usable_speed * screw.lead
    with np.errstate(all="ignore"):
        rows, _ = summarise_signal(force * speed * screw.lead, edges, times, -most, most, -most, most)
    return [SignalSummary(*row) for row in rows.tolist()]


def sums_of(signals: Mapping[str, SignalSummary], work: SignalSummary | None, seconds: float) -> Sums:
    sums = {}
    if found := signals.get("temperature"):
        sums["temperature"] = (found.mean * seconds, seconds)
    if found := signals.get("ambient_temperature"):
        sums["ambient"] = (found.mean * seconds, seconds)
    if found := signals.get("vibration"):
        sums["vibration"] = (found.mean_square * seconds, seconds)
    if (found := signals.get("current")) and (force := signals.get("force")):
        sums["current_per_force"] = (found.mean_size * seconds, force.mean_size * seconds)
    if work and work.mean_size > 0 and (found := signals.get("power")):
        sums["power"] = (found.mean * seconds, work.mean_size * seconds)
        sums["work"] = (work.mean * seconds, work.mean_size * seconds)
    return sums


def add_sums(total: Sums, more: Sums) -> None:
    for name, (above, below) in more.items():
        known = total.get(name)
        total[name] = (known[0] + above, known[1] + below) if known else (above, below)


def values_of(sums: Sums, force_factor: float = 1.0, speed_factor: float = 1.0) -> dict[str, float]:
    """The indicators, and the ambient temperature. The factors are those of a correction."""
    values = {
        name: value for name, (above, below) in sums.items() if below > 0 and math.isfinite(value := above / below)
    }
    if "vibration" in values:
        values["vibration"] = math.sqrt(values["vibration"])
    if "current_per_force" in values:
        values["current_per_force"] /= force_factor
    power, work = values.pop("power", None), values.pop("work", None)
    if power is not None and work is not None:
        # Where the work flows one way, this is the power over the work, whichever way either counts as positive.
        # Where it flows back and forth and leaves no net work, it is still 1 plus the share that is lost.
        values["power_ratio"] = 1 + abs(power) / (force_factor * speed_factor) - abs(work)
    return values
