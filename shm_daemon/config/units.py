"""Unit names and their factors to SI. Rotational speed is in revolutions per second.

It imports nothing heavy, since `--help` needs it.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

TE_PER_TP = 0.9  # Energy period over peak period, for a JONSWAP sea.

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_PLAIN = str.maketrans("¹²³", "123", " ·*.^-⁻")
_G, _POUND, _INCH, _FOOT = 9.80665, 4.4482216152605, 0.0254, 0.3048


@dataclass(frozen=True, eq=False)
class Dimension:
    """A kind of quantity and the units that it may be given in."""

    name: str
    example: str
    factors: Mapping[str, float]
    spellings: Mapping[str, str] = field(default_factory=dict)  # Other names for those units, in lower case.
    rare: tuple[str, ...] = ()  # Units that a short list of them leaves out.
    zeros: Mapping[str, float] = field(default_factory=dict)  # In SI, of the units whose zero is another.

    def __reduce__(self) -> str:
        """Dimensions are compared by identity, which must hold in another process too."""
        return next(name for name, value in globals().items() if value is self)

    @property
    def si_unit(self) -> str:
        return next(unit for unit, factor in self.factors.items() if factor == 1)

    @property
    def usual(self) -> list[str]:
        """The units that are not rare, with the example's first."""
        common = (unit for unit in self.factors if unit not in self.rare)
        return sorted(common, key=lambda unit: unit != self.example.split()[-1])

    def factor(self, unit: str) -> float | None:
        """The factor to SI, or None for an unknown unit."""
        return self.factors.get(self.spelled(unit))

    def zero(self, unit: str) -> float:
        """What is added after the factor."""
        return self.zeros.get(self.spelled(unit), 0.0)

    def spelled(self, unit: str) -> str:
        """A known unit, in this table's spelling. Any other stays as it is."""
        plain = unit.translate(_PLAIN)
        plain = self.spellings.get(plain.lower(), plain)
        if plain in self.factors:
            return plain
        if plain.startswith(("mN", "mW", "mPa")):  # Milli must not be read as mega.
            return unit
        return next((name for name in self.factors if name.lower() == plain.lower()), unit)

    def parse(self, text: object) -> float:
        """The SI value of a text such as "500 kN"."""
        match = _QUANTITY.fullmatch(text) if isinstance(text, str) else None
        factor = self.factor(match[2]) if match else None
        if match is None or factor is None or not math.isfinite(float(match[1]) * factor):
            article = "an" if self.name[0] == "a" else "a"
            raise ValueError(
                f'{text!r} is not {article} {self.name} with its unit. Write it like "{self.example}", '
                f"in one of {', '.join(self.factors)}"
            )
        return float(match[1]) * factor + self.zero(match[2])


def _spellings(names: Mapping[str, str]) -> dict[str, str]:
    """From each unit's other names, with spaces between them."""
    return {name: unit for unit, others in names.items() for name in others.split()}


FORCE = Dimension(
    "force",
    "500 kN",
    {"N": 1.0, "kN": 1e3, "MN": 1e6, "lbf": _POUND, "daN": 10.0, "kgf": _G, "tf": 1e3 * _G, "kip": 1e3 * _POUND},
    # A ton is left out, since there are three.
    _spellings(
        {
            "N": "newton newtons",
            "kN": "kilonewton kilonewtons",
            "lbf": "lb lbs lbsf pound pounds poundforce",
            "daN": "decanewton decanewtons",
            "kgf": "kg kgs kp kilogram kilograms kilopond",
            "tf": "t te tonne tonnes tonnef tonneforce",
            "kip": "kips klbf klb klbs",
        }
    ),
    rare=("daN", "kgf", "tf", "kip"),
)
MOMENT = Dimension(
    "moment",
    "9 kNm",
    {"Nm": 1.0, "kNm": 1e3, "MNm": 1e6, "Nmm": 1e-3, "daNm": 10.0, "kgfm": _G}
    | {"lbfft": _POUND * _FOOT, "lbfin": _POUND * _INCH},
    _spellings({"lbfft": "ftlbf ftlb ftlbs lbft", "lbfin": "inlbf inlb inlbs lbin"}),
    rare=("Nmm", "daNm", "kgfm", "lbfft", "lbfin"),
)
LENGTH = Dimension(
    "length",
    "0.12 m",
    {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": _INCH, "ft": _FOOT},
    _spellings({"m": "metre metres meter meters", "um": "\u00b5m \u03bcm", "in": "inch inches", "ft": "foot feet"}),
    rare=("um", "in", "ft"),
)
AXIAL_SPEED = Dimension(
    "speed",
    "2 m/s",
    {"m/s": 1.0, "mm/s": 1e-3, "cm/s": 1e-2, "m/min": 1 / 60, "mm/min": 1e-3 / 60}
    | {"in/s": _INCH, "in/min": _INCH / 60, "ft/s": _FOOT, "ft/min": _FOOT / 60},
    _spellings(
        {
            "m/s": "m/sec metres/second meters/second mps",
            "mm/s": "mm/sec",
            "cm/s": "cm/sec",
            "in/s": "in/sec inch/s inch/sec inches/s inches/sec inches/second ips",
            "in/min": "inch/min inches/min ipm",
            "ft/s": "ft/sec feet/s feet/sec feet/second",
            "ft/min": "feet/min fpm",
        }
    ),
    rare=("cm/s", "m/min", "mm/min", "in/s", "in/min", "ft/s", "ft/min"),
)
ROTATIONAL_SPEED = Dimension(
    "speed",
    "1000 rpm",
    {"rpm": 1 / 60, "rev/s": 1.0, "rad/s": 1 / math.tau, "deg/s": 1 / 360},
    _spellings(
        {
            "rpm": "rev/min r/min u/min 1/min /min min1 upm tr/min tr/mn varv/min o/min omdr/min giri/min",
            "rev/s": "rps rev/sec r/s u/s tr/s varv/s",
            "rad/s": "rad/sec",
            "deg/s": "deg/sec °/s",
        }
    ),
    rare=("deg/s",),
)
TEMPERATURE = Dimension(
    "temperature",
    "70 degC",
    {"degC": 1.0, "degF": 5 / 9, "K": 1.0},
    _spellings({"degC": "°c ºc ℃ c celsius", "degF": "°f ºf ℉ f fahrenheit", "K": "kelvin"}),
    zeros={"degF": -160 / 9, "K": -273.15},
)
DURATION = Dimension(
    "duration",
    "60 s",
    {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "y": 365 * 86400.0},
    {"day": "d", "days": "d", "year": "y", "years": "y"},
)
FILE_TIME = Dimension(
    "time",
    "1 s",
    {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0},
    _spellings(
        {
            "s": "sec secs second seconds sek sekunde sekunden sekunder seconde secondes",
            "ms": "msec msecs msek milli millis millisec millisecs millisecond milliseconds millisekunden",
            "us": "\u00b5s \u03bcs usec usecs \u00b5sec micros microsec microsecond microseconds",
            "ns": "nsec nanos nanosec nanosecond nanoseconds",
            "min": "mins minute minutes minuten minuter",
            "h": "hr hrs hour hours stunden timmar heures",
            "d": "day days tage dagar jours",
        }
    ),
)
STRESS = Dimension(
    "stress",
    "100 MPa",
    {"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "psi": _POUND / _INCH**2, "ksi": 1e3 * _POUND / _INCH**2},
    {"n/mm2": "MPa"},
    rare=("psi", "ksi"),
)
AREA = Dimension("area", "3000 mm2", {"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6})
SECTION_MODULUS = Dimension("section modulus", "0.02 m3", {"m3": 1.0, "cm3": 1e-6, "mm3": 1e-9})
ANGLE = Dimension("angle", "1 rev", {"rev": 1.0, "deg": 1 / 360, "rad": 1 / math.tau})
ACCELERATION = Dimension("acceleration", "1 m/s2", {"m/s2": 1.0, "g": _G})
CURRENT = Dimension("current", "100 A", {"A": 1.0, "kA": 1e3})
POWER = Dimension("power", "100 kW", {"W": 1.0, "kW": 1e3, "MW": 1e6})
ENERGY = Dimension("energy", "600 MWh", {"J": 1.0, "kWh": 3.6e6, "MWh": 3.6e9, "GWh": 3.6e12})
FREQUENCY = Dimension("frequency", "100 Hz", {"Hz": 1.0, "kHz": 1e3})
SIZE = Dimension("size", "256 MB", {"kB": 1e3, "MB": 1e6, "GB": 1e9})
RAW = Dimension(  # What a sensor gives before its calibration. These have no factors to each other.
    "raw signal",
    "1 V",
    dict.fromkeys(("V", "mV", "mV/V", "mA", "counts", "%"), 1.0),
    _spellings(
        {"V": "volt volts vdc", "counts": "count cts digit digits inc increments raw adc lsb", "%": "percent pct"}
    ),
)

LOADS = (STRESS, FORCE, MOMENT)  # What a channel may measure.
DIMENSIONS = (
    *LOADS,
    LENGTH,
    AXIAL_SPEED,
    ROTATIONAL_SPEED,
    TEMPERATURE,
    FILE_TIME,
    ANGLE,
    ACCELERATION,
    CURRENT,
    POWER,
)
