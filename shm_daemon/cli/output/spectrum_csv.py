"""A load spectrum as CSV. It has no remarks in it, so that any program reads it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from shm_daemon.config.errors import InputError


def text_of(spectrum: Mapping[str, Any]) -> str:
    lines = ["force [kN],speed [rpm],duration [s],revolutions"]
    for row in spectrum["classes"]:
        revolutions, seconds = row["revolutions"], row["seconds"]
        values = (row["force_newtons"] / 1e3, 60 * revolutions / seconds, seconds, revolutions)
        lines.append(",".join(f"{value:.7g}" for value in values))
    return "\n".join(lines) + "\n"


def check_target(path: Path | None) -> None:
    """Say before the work, not after it, if the spectrum cannot go there."""
    if path and (path.suffix.lower() != ".csv" or not path.absolute().parent.is_dir()):
        raise InputError(f"{path}: a load spectrum is a .csv file in a folder that exists. Correct the name.")
    if path and path.exists() and not _is_spectrum(path):
        raise InputError(f"{path}: it exists, and is not a load spectrum to write over. Choose another name.")


def _is_spectrum(path: Path) -> bool:
    header = text_of({"classes": []}).strip().encode()
    try:
        with path.open("rb") as file:
            return header.startswith(file.read(len(header)))
    except OSError:
        return False


def write(path: Path, spectrum: Mapping[str, Any]) -> None:
    try:
        path.write_text(text_of(spectrum), encoding="ascii")
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}). Choose another place.") from None
