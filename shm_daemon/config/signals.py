"""Every signal of a ball screw, one row each.

The message keys, the keys of a `[[source]]`, the limits with their alarms, the check of plausibility, and the flags
and column names for files all follow from this table.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from shm_daemon.config import units
from shm_daemon.config.units import Dimension


class Limit(NamedTuple):
    """An operating limit. `kind` is both its key in the configuration and its alarm's kind."""

    kind: str
    title: str
    advice: str
    side: Literal["above", "below", "either"] = "above"  # of zero. The limit itself is a size.
    along_shaft: bool = False  # It is in m/s, and the signal in rev/s.


@dataclass(frozen=True)
class Signal:
    name: str
    dimension: Dimension
    keys: Mapping[str, float]  # in our own messages, with their factors to SI
    plausible: tuple[float, float]  # in SI, or as multiples of the screw's plausible force or speed
    times: Literal["force", "speed"] | None = None
    limits: tuple[Limit, ...] = ()
    shared: bool = False  # A PTO's message gives the total of its screws.
    words: tuple[str, ...] = ()  # One of these marks its column in a file. Without any, files are not read for it.
    unless: tuple[str, ...] = ()  # One of these marks a column as another signal's.

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    def dimension_of(self, limit: Limit) -> Dimension:
        return units.AXIAL_SPEED if limit.along_shaft else self.dimension


_INSPECT = "and have the screw inspected if it was far past the limit."
_GUIDES = "Check the guides and the screw's alignment."
_AMBIENT = ("ambient", "amb", "seawater", "umgebung", "umgebungstemperatur")

FORCE = Signal(
    "force",
    units.FORCE,
    {"force_n": 1.0, "force_kn": 1e3},
    (-1, 1),
    "force",
    (
        Limit("tensile_force", "Tensile force", f"Lower the PTO's force limit, {_INSPECT}"),
        Limit("buckling_force", "Compressive force", f"Check the pre-tension and the end stops, {_INSPECT}", "below"),
    ),
    shared=True,
    words=("force", "thrust", "load", "kraft"),
)
SPEED = Signal(
    "speed",
    units.ROTATIONAL_SPEED,
    {"speed_rpm": 1 / 60, "speed_rps": 1.0, "speed_rad_s": units.ROTATIONAL_SPEED.factors["rad/s"]},
    (-1, 1),
    "speed",
    (
        Limit("rotational_speed", "Rotational speed", f"Raise the PTO's damping, {_INSPECT}", "either"),
        Limit("axial_speed", "Axial speed", f"Raise the PTO's damping, {_INSPECT}", "either", along_shaft=True),
    ),
    words=("speed", "rpm", "velocity", "omega", "drehzahl"),
)
OPTIONAL = (
    Signal(
        "temperature",
        units.TEMPERATURE,
        {"temperature_c": 1.0},
        (-80, 500),  # Broken probes read -127, -999 or 850.
        limits=(Limit("temperature", "Nut temperature", "Reduce the load, and check lubrication and cooling."),),
        words=("temperature", "temp"),
        unless=_AMBIENT,
    ),
    Signal(
        "radial_force",
        units.FORCE,
        {"radial_force_n": 1.0, "radial_force_kn": 1e3},
        (-1, 1),
        "force",
        (Limit("radial_force", "Radial force", _GUIDES, "either"),),
        words=("radial",),
    ),
    Signal(
        "bending_moment",
        units.MOMENT,
        {"bending_moment_nm": 1.0, "bending_moment_knm": 1e3},
        (-1, 1),
        "force",  # on a lever of one metre
        (Limit("bending_moment", "Bending moment", _GUIDES, "either"),),
        words=("bending",),
    ),
    Signal("vibration", units.ACCELERATION, {"vibration_rms_m_s2": 1.0}, (0, 1e5), words=("vibration", "vib")),
    Signal("current", units.CURRENT, {"current_a": 1.0}, (-1e6, 1e6), shared=True, words=("current", "strom")),
    Signal(
        "power", units.POWER, {"power_w": 1.0, "power_kw": 1e3}, (-1e9, 1e9), shared=True, words=("power", "leistung")
    ),
    Signal("ambient_temperature", units.TEMPERATURE, {"ambient_temperature_c": 1.0}, (-80, 150), words=_AMBIENT),
)

SIGNALS = {signal.name: signal for signal in (FORCE, SPEED, *OPTIONAL)}
IN_FILES = tuple(signal for signal in OPTIONAL if signal.words)
LIMITS = tuple((signal, limit) for signal in SIGNALS.values() for limit in signal.limits)
