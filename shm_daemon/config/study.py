"""A study file: a site, a component, and how each variant responds in each sea state."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from shm_daemon.config import fields, units
from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.channels import Detail
from shm_daemon.config.fields import File, Section
from shm_daemon.fatigue.site.climate import Climate
from shm_daemon.fatigue.spectral import METHODS

Positive = Annotated[float, Field(gt=0, strict=True)]
Frequency = Annotated[float, Field(ge=1e-4, le=1e6), BeforeValidator(units.FREQUENCY.parse)]
Power = Annotated[float, BeforeValidator(units.POWER.parse)]
ColumnName = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


def _exactly_one(section: Section, *keys: str) -> None:
    if sum(bool(getattr(section, key)) for key in keys) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}")


class Reading(Section):
    """How a file is read. The keys are the flags of `analyze` and `fatigue`."""

    time: ColumnName | None = None
    sample_rate: Frequency | None = None
    time_step: fields.Duration | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    where: list[str] | None = None
    missing: list[float] | None = None


class WaveRecord(Reading):
    file: File
    hs: ColumnName | None = None
    tp: ColumnName | None = None
    te: ColumnName | None = None


class SiteSettings(Section):
    scatter_diagram: fields.ScatterDiagram | None = None
    unit: Literal["hours", "percent", "counts"] | None = None
    wave_record: WaveRecord | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _exactly_one(self, "scatter_diagram", "wave_record")
        if isinstance(self.scatter_diagram, Climate):
            if self.unit == "percent":
                raise ValueError("a diagram by month holds hours. Leave out the unit")
        elif self.scatter_diagram and not self.unit:
            raise ValueError(
                'say what the diagram holds: unit = "hours" a year, "percent", or "counts" to be scaled to a year'
            )
        return self


class Response(Reading):
    hs: Positive
    tp: Positive | None = None
    te: Positive | None = None
    file: File
    force: ColumnName | None = None
    speed: ColumnName | None = None
    column: ColumnName | None = None
    power: ColumnName | None = None
    mean_power: Power | None = None

    @property
    def peak_period(self) -> float:
        return self.tp or (self.te or math.nan) / units.TE_PER_TP

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _exactly_one(self, "tp", "te")
        return self


class Simulation(Section):
    """Of the buoy for a screw, and of the mooring line for a channel."""

    duration: Annotated[fields.Duration, Field(ge=10, le=86_400)] = 1400.0
    damping_share: Annotated[float, Field(ge=0.05, le=3)] = 1.0
    seed: Annotated[int, Field(ge=0)] = 1


class Mode(Section):
    frequency: Frequency
    damping_ratio: Annotated[float, Field(ge=0.002, le=2)] = 0.05


class Path(Section):
    """From an excitation to the channel's load. Its parts multiply."""

    gain: Positive | None = None
    transfer_function: File | None = None
    mode: Mode | None = None


class Cylinder(Section):
    diameter: fields.Length
    depth: fields.Length
    drag_coefficient: Annotated[float, Field(ge=0)] = 1.0
    inertia_coefficient: Positive = 2.0
    density: Positive = 1025.0


class Waves(Path):
    gamma: Annotated[float, Field(ge=1, le=10)] = 3.3
    morison: Cylinder | None = None


class Wind(Path):
    mean_speed: fields.AxialSpeed | None = None
    mean_speed_by_hs: list[tuple[Annotated[float, Field(ge=0)], Positive]] = Field(default_factory=list)
    turbulence_intensity: Annotated[float, Field(gt=0, le=1)]
    length_scale: fields.Length

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _exactly_one(self, "mean_speed", "mean_speed_by_hs")
        return self


class Spectra(Section):
    waves: Waves | None = None
    wind: Wind | None = None
    method: str = "dirlik"
    combine: Literal["summed", "han_ma"] = "summed"
    highest_frequency: Annotated[Frequency, Field(le=20)] = 2.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method not in METHODS:
            raise ValueError(f"there is no method {self.method!r}. Choose from {', '.join(METHODS)}")
        if not (self.waves or self.wind):
            raise ValueError("it has no load. Add waves, wind or both")
        return self


class PassivePitch(Section):
    of: str  # the variant with the fixed foil
    flow_speed: fields.AxialSpeed
    chord: fields.Length
    span: fields.Length
    offset: fields.Length
    stiffness_per_radian: fields.Moment
    lift_slope: Positive = math.tau
    density: Positive = 1025.0


class Variant(Section):
    name: Annotated[str, Field(min_length=1, max_length=60)]
    response: list[Response] = Field(default_factory=list)
    simulation: Simulation | None = None
    spectra: Spectra | None = None
    passive_pitch: PassivePitch | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _exactly_one(self, "response", "simulation", "spectra", "passive_pitch")
        return self


class Study(Section):
    title: str = "Design assessment"
    site: SiteSettings
    ball_screw: ScrewSettings | None = None
    screws: Annotated[int, Field(ge=1, le=64)] | None = None
    channel: Detail | None = None
    design_life: fields.Duration | None = None
    equivalent_cycles: Positive = 31_536_000.0
    variant: Annotated[list[Variant], Field(min_length=1)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _exactly_one(self, "ball_screw", "channel")
        if bool(self.ball_screw) != bool(self.screws):
            raise ValueError("ball_screw and screws go together: screws is how many share the responses' force")
        earlier: dict[str, Variant] = {}
        for number, variant in enumerate(self.variant, 1):
            if problem := self._misfit(variant, earlier):
                raise ValueError(f"variant[{number}]: {problem}")
            earlier[variant.name] = variant
        return self

    def _misfit(self, variant: Variant, earlier: dict[str, Variant]) -> str | None:
        pitch, spectra = variant.passive_pitch, variant.spectra
        if variant.name in earlier:
            return f"the name {variant.name!r} is used twice. Give each its own"
        if (pitch or spectra) and not self.channel:
            return "spectra and passive_pitch are for a channel. A screw needs responses or a simulation"
        if pitch and (pitch.of not in earlier or earlier[pitch.of].passive_pitch):
            return f"passive_pitch.of: {pitch.of!r} is no earlier variant with a fixed foil. Name one"
        in_newtons = self.channel is not None and self.channel.dimension is units.FORCE
        if variant.simulation and not (in_newtons or (self.ball_screw and self.screws == 4)):
            return "the simulators are a buoy with 4 screws, and a line's tension. Use responses for anything else"
        for path in filter(None, (spectra.waves, spectra.wind)) if spectra else ():
            if not (path.gain or path.transfer_function or (in_newtons and isinstance(path, Waves) and path.morison)):
                return "nothing takes waves or wind to the channel's unit. Give a gain or a transfer_function"
        return None
