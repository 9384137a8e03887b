"""`farm` with 500 WECs, which is the size that the manual advises for one daemon."""

from collections.abc import Iterator

from benchmarks import farm
from benchmarks.report import Figure


def measure() -> Iterator[Figure]:
    return farm.measure(500, ratio=None)
