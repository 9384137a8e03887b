"""The one exception that a user's mistake raises."""


class InputError(Exception):
    """Bad input. The message names the file, the place and the remedy."""


def missing_extra(what: str, extra: str) -> str:
    return f"{what} needs the `{extra}` extra. In shm-daemon's folder, run: pip install '.[{extra}]'"
