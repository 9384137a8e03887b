"""`[[source]]` tables: how a controller's own messages map onto a component's signals."""

import re
from functools import cached_property
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from shm_daemon.config import units
from shm_daemon.config.errors import require_extra
from shm_daemon.config.fields import Duration, Id, Section, section_of
from shm_daemon.config.signals import OPTIONAL
from shm_daemon.config.units import Dimension

Scalar = str | bool | int | float

DIMENSIONS: dict[str, tuple[Dimension, ...]] = {
    "force": (units.FORCE,),
    "speed": (units.ROTATIONAL_SPEED, units.AXIAL_SPEED),
    "position": (units.ANGLE, units.LENGTH),
    **{signal.name: (signal.dimension,) for signal in OPTIONAL},
    "value": units.LOADS,
}
_SPARKPLUG_TOPIC = re.compile(r"spBv1\.0/([^/+#]+)/(?:NDATA/([^/+#]+)|DDATA/([^/+#]+)/([^/+#]+))")


def _check_filter(topic: str) -> str:
    if not re.fullmatch(r"((\+|[^/+#]*)/)*(\+|#|[^/+#]*)", topic) or not topic or not topic.isprintable():
        raise ValueError(f"{topic!r} is not an MQTT topic. + and # must each fill a level, and # must be last")
    return topic


def _check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'{name!r} is not a time zone. Use "UTC", or a name like "Europe/Oslo"') from None
    return name


def _check_time_format(text: str) -> str:
    if text not in ("auto", "s", "ms", "us", "ns") and "%" not in text:
        raise ValueError('use "auto", "s", "ms", "us", "ns", or a strptime format like "%d.%m.%Y %H:%M:%S"')
    return text


def _arrival(value: object) -> object:
    return {"path": None} if value == "arrival" else value


class TimeField(Section):
    path: str | None  # None is the time of arrival.
    format: Annotated[str, AfterValidator(_check_time_format)] = "auto"
    zone: Annotated[str, AfterValidator(_check_zone)] | None = None


class Quality(Section):
    path: str
    good: list[Scalar] = Field(default_factory=list)
    bad: list[Scalar] = Field(default_factory=list)
    missing: Literal["refused", "good"] = "refused"  # OPC UA leaves out the code for good.

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if bool(self.good) == bool(self.bad):
            raise ValueError("list the flag's values either as good or as bad")
        return self


class SignalField(Section):
    """Its value in `unit` is sign x (scale x raw + offset)."""

    unit: str
    path: str = ""  # Empty is the whole payload, or the whole row.
    where: dict[str, Scalar] = Field(default_factory=dict)
    scale: float = 1.0
    offset: float = 0.0
    sign: Literal[1, -1] = 1
    quality: Quality | None = None


class PositionField(SignalField):
    wrap: Annotated[float, Field(gt=0)] | None = None  # The raw span after which the encoder starts again.


_OptionalFields = section_of((signal.name, SignalField) for signal in OPTIONAL)


class SourceSettings(_OptionalFields):  # type: ignore[misc, valid-type]
    topic: Annotated[str, AfterValidator(_check_filter)]
    wec: Id
    component: str
    format: Literal["json", "msgpack", "influx", "sparkplug"] = "json"
    rows: str | None = None
    where: dict[str, Scalar] = Field(default_factory=dict)
    time: Annotated[TimeField, BeforeValidator(_arrival)] | None = None
    sample_rate: Annotated[float, Field(ge=1e-4, le=1e6), BeforeValidator(units.FREQUENCY.parse)] | None = None
    quality: Quality | None = None
    hold: Duration | None = None
    max_wait: Duration = 5.0
    force: SignalField | None = None
    speed: SignalField | None = None
    position: PositionField | None = None
    value: SignalField | None = None

    @cached_property
    def signals(self) -> dict[str, SignalField]:
        return {name: field for name in DIMENSIONS if (field := getattr(self, name))}

    @cached_property
    def sparkplug_address(self) -> tuple[str, str, str]:
        """Group, edge node and device. The device is empty for the node's own metrics."""
        match = _SPARKPLUG_TOPIC.fullmatch(self.topic)
        if match is None:
            raise ValueError('write the topic like "spBv1.0/GROUP/DDATA/NODE/DEVICE" or "spBv1.0/GROUP/NDATA/NODE"')
        return match[1], match[2] or match[3], match[4] or ""

    @property
    def by_position(self) -> bool:
        """Whether the motion is taken from the position. Beside a speed, that only says where the wear is."""
        return self.position is not None and self.speed is None

    @property
    def subscription(self) -> str:
        if self.format != "sparkplug":
            return self.topic
        group, node, _ = self.sparkplug_address
        return f"spBv1.0/{group}/+/{node}/#"  # The sequence numbers run through all of a node's devices.

    @property
    def is_whole(self) -> bool:
        """Whether each of its messages holds complete samples, which need no aligning."""
        if self.format == "sparkplug" or self.hold:
            return False
        motion = self.speed or self.position
        together = self.force and motion and not any(field.where for field in self.signals.values())
        return bool(self.value or together)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.signals:
            raise ValueError('it maps no signal. Add one, like force = { path = "F1", unit = "kN" }')
        if self.speed and self.position and self.position.wrap:
            raise ValueError("beside a speed, a position with a wrap gives no place on the shaft. Keep one of them")
        for name, field in self.signals.items():
            if not any(dimension.factor(field.unit) for dimension in DIMENSIONS[name]):
                known = ", ".join(unit for dimension in DIMENSIONS[name] for unit in dimension.factors)
                raise ValueError(f"{name}.unit: {field.unit!r} is not a unit of it. Use one of {known}")
            if not field.scale:
                raise ValueError(f"{name}.scale is zero. Leave it out for 1")
        if self.format == "sparkplug":
            require_extra("google.protobuf", "Sparkplug", "sparkplug")
            _ = self.sparkplug_address
            if self.time or self.rows or self.where or self.quality or self.hold:
                raise ValueError(
                    "Sparkplug brings its own time and quality. Remove time, rows, where, quality and hold"
                )
        elif self.time is None and self.format != "influx":
            raise ValueError('time is required. Write time = { path = "..." }, or time = "arrival" if there is none')
        return self
