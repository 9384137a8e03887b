"""What a user is told of a mistake."""

import importlib.util


class InputError(Exception):
    """Bad input. The message names the file, the place and the remedy."""


def require_extra(module: str, what: str, extra: str) -> None:
    """Raises ValueError with the command that installs it."""
    try:
        found = importlib.util.find_spec(module)
    except ModuleNotFoundError:
        found = None
    if found is None:
        raise ValueError(f"{what} needs the `{extra}` extra. In shm-daemon's folder, run: pip install '.[{extra}]'")
