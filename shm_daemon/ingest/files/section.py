"""A share of one large file, which a worker can read while others read the rest."""

from pathlib import Path
from typing import NamedTuple

SECTION_BYTES = 128_000_000


class Section(NamedTuple):
    """Its reader first takes the file's first rows and the row before its own, to learn what they would teach."""

    number: int  # from 0
    among: int
    name: str  # of the file, as the user wrote it

    def within(self, length: int) -> tuple[int, int]:
        """Where it starts and stops among so many bytes or rows."""
        return length * self.number // self.among, length * (self.number + 1) // self.among


class IndivisibleError(Exception):
    """How this file's rows are read depends on those before them, so one reader must take them all."""


def sections_of(path: Path) -> list[Section | None]:
    """None stands for the whole of a small file."""
    count = -(-path.stat().st_size // SECTION_BYTES)
    return [Section(number, count, str(path)) for number in range(count)] if count > 1 else [None]
