"""How often the 90 % intervals of `calibrate` hold the truth."""

from collections.abc import Iterator

from benchmarks.report import Figure
from tests.support.life_trials import PLANS, coverage

_INTERVALS = ("life, exponent known", "life, exponent fitted", "exponent")


def measure() -> Iterator[Figure]:
    for plan in PLANS:
        for failures in (3, 5, 10, 40):
            for name, held in zip(_INTERVALS, coverage(plan, failures, 2000), strict=True):
                yield Figure(f"{plan.__name__.replace('_', ' ')}, {failures} failures: {name}", 100 * held, "%", 86, 96)
