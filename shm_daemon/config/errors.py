"""The one exception that a user's mistake raises."""


class InputError(Exception):
    """Bad input. The message names the file, the place and the remedy."""
