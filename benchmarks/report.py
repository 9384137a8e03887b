"""How benchmarks time their work and state their results."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def holds(self) -> bool:
        above = self.at_least is None or self.value >= self.at_least
        return above and (self.at_most is None or self.value <= self.at_most)

    def __str__(self) -> str:
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        target = "".join(f"  ({words} {bound:g})" for words, bound in bounds if bound is not None)
        return f"{self.name:<66}{self.value:>10.4g} {self.unit}{target}{'' if self.holds else '  MISSED'}"


def best_cpu_seconds(*works: Callable[[], object], rounds: int = 9) -> list[float]:
    """The least CPU time of each. They take turns, so that the machine's mood touches all alike."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = time.process_time()
            work()
            best[index] = min(best[index], time.process_time() - start)
    return best
