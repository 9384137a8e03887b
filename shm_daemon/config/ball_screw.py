"""The `ball_screw` setting: a preset's name, or a table that may start from one."""

import math
from functools import cached_property
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator, model_validator

from shm_daemon.config import fields, signals, units
from shm_daemon.config.fields import Factor, Section, section_of
from shm_daemon.config.presets import PRESETS
from shm_daemon.fatigue.ball_screw import YEAR, BallScrew

_PLAUSIBLE_MULTIPLE = 10
_PLAUSIBLE_SPEED_WITHOUT_LIMITS = 1000.0  # rev/s


_LimitKeys = section_of(
    (limit.kind, fields.positive(signal.dimension_of(limit), 1e6 if signal is signals.SPEED else 1e12))
    for signal, limit in signals.LIMITS
)


class Limits(_LimitKeys):  # type: ignore[misc, valid-type]
    """Operating limits of one screw, by their kind. None is not checked."""

    @field_validator("*", mode="before")
    @classmethod
    def _false_switches_off(cls, value: object) -> object:
        return None if value is False else value


class LoadFactors(Section):
    radial_load: Factor = 1.0
    moment: Factor = 1.0
    shock: Factor = 1.0
    temperature: Factor = 1.0


class RatingFactors(Section):
    hardness: Factor = 1.0
    accuracy: Factor = 1.0
    melting_process: Factor = 1.0
    calibration: Factor = 1.0


class ScrewSettings(Section):
    preset: str | None = None
    dynamic_load_rating: fields.Force
    lead: fields.Length
    exponent: Annotated[float, Field(ge=1, le=10, strict=True)] = 3.0
    weibull_exponent: Annotated[float, Field(ge=1, le=10, strict=True)] = 1.5
    preload: Annotated[float, Field(ge=0), BeforeValidator(units.FORCE.parse)] = 0.0
    design_life: fields.Duration = 5 * YEAR
    plausible_force: fields.Force | None = None
    plausible_speed: fields.RotationalSpeed | None = None
    limits: Limits = Limits()
    load_factors: LoadFactors = LoadFactors()
    rating_factors: RatingFactors = RatingFactors()

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, value: Any) -> Any:
        table = {"preset": value} if isinstance(value, str) else value
        if not isinstance(table, dict) or "preset" not in table:
            return table
        if not isinstance(table["preset"], str) or table["preset"] not in PRESETS:
            raise ValueError(f"there is no preset {table['preset']!r}. Choose from {', '.join(PRESETS)}")
        preset = PRESETS[table["preset"]]
        limits = table.get("limits", {})
        return preset | table | {"limits": preset["limits"] | limits if isinstance(limits, dict) else limits}

    @model_validator(mode="after")
    def _overloads_stay_plausible(self) -> "ScrewSettings":
        if self.usable_force <= self._largest_force_limit:
            raise ValueError("plausible_force would set real overloads aside. Raise it above the force limits")
        if self.usable_speed <= self._largest_speed_limit:
            raise ValueError("plausible_speed would set real overspeed aside. Raise it above the speed limits")
        return self

    @model_validator(mode="after")
    def _preload_can_be_borne(self) -> "ScrewSettings":
        if self.preload >= self.dynamic_load_rating:
            raise ValueError("preload is not below the dynamic load rating, and is usually a tenth. Check its unit")
        return self

    @property
    def _largest_force_limit(self) -> float:
        return max(self.limits.tensile_force or 0.0, self.limits.buckling_force or 0.0)

    @property
    def _largest_speed_limit(self) -> float:
        return max(self.limits.rotational_speed or 0.0, (self.limits.axial_speed or 0.0) / self.lead)

    @cached_property
    def usable_force(self) -> float:
        """The force in N above which a sample is a sensor fault: no screw survives it."""
        default = _PLAUSIBLE_MULTIPLE * max(self.dynamic_load_rating, self._largest_force_limit)
        return self.plausible_force or default

    @cached_property
    def usable_speed(self) -> float:
        """The speed in rev/s above which a sample is a sensor fault."""
        default = _PLAUSIBLE_MULTIPLE * self._largest_speed_limit or _PLAUSIBLE_SPEED_WITHOUT_LIMITS
        return self.plausible_speed or default

    def plausible(self, signal: signals.Signal) -> tuple[float, float]:
        """The least and the greatest value, in SI, that a sound sensor can give."""
        scale = {"force": self.usable_force, "speed": self.usable_speed, None: 1.0}[signal.times]
        return signal.plausible[0] * scale, signal.plausible[1] * scale

    @cached_property
    def model(self) -> BallScrew:
        return BallScrew(
            dynamic_load_rating=self.dynamic_load_rating,
            exponent=self.exponent,
            load_factor=math.prod(self.load_factors.model_dump().values()),
            rating_factor=math.prod(self.rating_factors.model_dump().values()),
            preload=self.preload,
        )
