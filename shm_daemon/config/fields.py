"""Building blocks of the settings models."""

from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from shm_daemon.config import units

MAX_ID_LENGTH = 64


class Section(BaseModel):
    """A table of the configuration file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(text: object) -> Address:
    host, _, port = str(text).rpartition(":")
    if not (host and port.isdecimal() and int(port) < 65536):
        raise ValueError(f'{text!r} is not a host and port. Write it like "127.0.0.1:9464"')
    return Address(host.strip("[]"), int(port))


def check_id(text: str) -> str:
    """Ids become topic levels, which cannot hold / + #, and InfluxDB tags, which cannot escape a backslash."""
    if not 0 < len(text) <= MAX_ID_LENGTH or not text.isprintable() or text != text.strip():
        raise ValueError(f"{text!r} cannot be an id. Use 1 to {MAX_ID_LENGTH} printable characters, unpadded")
    if set(text) & set("/+#\\") or not text.strip("."):
        raise ValueError(f"{text!r} cannot be an id. Leave out / + # and \\, and use more than dots")
    return text


def _whole_number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    directory: Path = (info.context or {}).get("directory", Path())
    return directory / path.expanduser()


def _existing(path: Path) -> Path:
    try:
        path.open("rb").close()
    except OSError as error:
        raise ValueError(f"cannot read {path} ({error.strerror}). Correct the path or its permissions") from None
    return path


Id = Annotated[str, BeforeValidator(_whole_number_as_text), AfterValidator(check_id)]
Listen = Annotated[Address, BeforeValidator(parse_address)]
Location = Annotated[Path, AfterValidator(_beside_the_file)]
File = Annotated[Location, AfterValidator(_existing)]
Factor = Annotated[float, Field(ge=0.01, le=100, strict=True)]

Force = Annotated[float, Field(gt=0, le=1e12), BeforeValidator(units.FORCE.parse)]
Moment = Annotated[float, Field(gt=0), BeforeValidator(units.MOMENT.parse)]
Length = Annotated[float, Field(gt=0), BeforeValidator(units.LENGTH.parse)]
AxialSpeed = Annotated[float, Field(gt=0, le=1e6), BeforeValidator(units.AXIAL_SPEED.parse)]
RotationalSpeed = Annotated[float, Field(gt=0, le=1e6), BeforeValidator(units.ROTATIONAL_SPEED.parse)]
Temperature = Annotated[float, Field(gt=0), BeforeValidator(units.TEMPERATURE.parse)]
Duration = Annotated[float, Field(gt=0, le=1e10), BeforeValidator(units.DURATION.parse)]
Size = Annotated[float, Field(gt=0), BeforeValidator(units.SIZE.parse)]
