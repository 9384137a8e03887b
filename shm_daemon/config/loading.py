"""Reads the configuration file and its overrides, and explains their mistakes."""

import difflib
import os
import re
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.encoding import detect_encoding
from shm_daemon.config.errors import InputError
from shm_daemon.config.presets import PRESETS
from shm_daemon.config.settings import Settings
from shm_daemon.config.study import Study

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str | int, ...]

SAMPLE = Path(__file__).with_name("sample.toml")
_OVERRIDE = re.compile(r"SHM_([A-Z]+)__?([A-Z][A-Z_]*)")
_REMEDIES = {
    "missing": "this is required. Add it",
    "model_type": "this must be a table. Write it as a [section] with keys below it",
    "list_type": 'this must be a list. Write values as ["a", "b"], and tables with double brackets: [[wec]]',
    "string_type": "this must be text. Put it in quotes",
    "too_short": "this list is empty. Add an entry",
}


def load_settings(path: Path, environment: Mapping[str, str] = os.environ) -> Settings:
    table = read_toml(path)
    return _validate(Settings, table, path, _apply_overrides(table, environment))


def load_screw(preset_or_file: str) -> ScrewSettings:
    """A preset, or a TOML file with the keys of a `ball_screw` table."""
    if preset_or_file in PRESETS:
        return ScrewSettings.model_validate(preset_or_file)
    path = Path(preset_or_file)
    if not path.is_file():
        raise InputError(
            f"--ball-screw: {preset_or_file!r} is neither a preset nor a file. Choose from "
            f"{', '.join(PRESETS)}, or name a TOML file with the keys of a ball_screw table."
        )
    return _validate(ScrewSettings, read_toml(path), path, {})


def load_study(path: Path) -> Study:
    return _validate(Study, read_toml(path), path, {})


def from_flags(model: type[Model], values: dict[str, Any], subject: str) -> Model:
    """Settings that a command's flags give. Errors name the flags in place of the keys."""
    try:
        return _validate(model, values, Path(subject), {})
    except InputError as error:
        keys = "|".join(key for key in (*model.model_fields, "second_slope", "second_log_k", "log_k") if "_" in key)
        text = re.sub(rf"(?<![\w/.-])({keys})\b", lambda match: f"--{match[1].replace('_', '-')}", str(error))
        raise InputError(text.replace("--sn-curve", "the curve")) from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        encoding = detect_encoding(content)
        # A code page cannot be told from the bytes, and a wrong guess would change an id or a password.
        text = content.decode("utf-8" if encoding == "cp1252" else encoding)
        return tomllib.loads(re.sub(r"\r+\n?", "\n", text))
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Correct that line; text needs quotes.") from None


def _apply_overrides(table: dict[str, Any], environment: Mapping[str, str]) -> dict[Place, str]:
    """Put SHM_SECTION__KEY variables into the table, and return which place each one set."""
    origins: dict[Place, str] = {}
    for name, value in environment.items():
        match = _OVERRIDE.fullmatch(name)
        if match is None or match[1].lower() not in Settings.model_fields.keys() - {"wec"}:
            continue  # Other programs use the prefix too, for shared memory.
        section, key = match[1].lower(), match[2].lower()
        keys = table.setdefault(section, {})
        if isinstance(keys, dict):
            # A secret from the environment replaces the file's, in whichever form that is given.
            if (secret := key.removesuffix("_file")).endswith(("password", "token", "webhook_url", "apprise_urls")):
                keys.pop(secret, None)
                keys.pop(f"{secret}_file", None)
            keys[key] = value
            origins[section, key] = name
    return origins


def _validate(model: type[Model], table: dict[str, Any], path: Path, origins: dict[Place, str]) -> Model:
    try:
        return model.model_validate(table, context={"directory": path.absolute().parent})
    except ValidationError as failure:
        lines = [
            f"{origins.get(error['loc'], path)}: {_name(error['loc'])}{_explain(model, error)}."
            for error in failure.errors(include_input=False)
            if error["type"] != "default_factory_not_called"
        ]
        raise InputError("\n".join(lines)) from None


def _name(place: Place) -> str:
    name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)
    return f"{name[1:]}: " if name else ""


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    if error["type"] == "extra_forbidden":
        known = _keys_at(model, error["loc"][:-1])
        if close := difflib.get_close_matches(str(error["loc"][-1]).lower(), known, n=1):
            return f"unknown key. Did you mean {close[0]}? Correct or remove it"
        return f"unknown key. Remove it; the keys here are {', '.join(known)}"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    return _REMEDIES.get(error["type"], error["msg"].replace("Input should", "change the value. It should"))


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    for part in place:
        if isinstance(part, str):
            model = _model_in(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
