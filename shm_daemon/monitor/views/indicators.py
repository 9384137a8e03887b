"""A screw's indicators against its damage. The damage, and which time is trusted, are the ledger's word of today."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Annotated

from shm_daemon.fatigue.design import first_failure
from shm_daemon.fatigue.weibull import life_quantile
from shm_daemon.monitor.annotations import View, about
from shm_daemon.monitor.clock import DAY, HOUR
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.condition.indicators import Sums, values_of
from shm_daemon.monitor.condition.trends import Trend, TrendRecord
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.wear.entries import Entry
from shm_daemon.monitor.wear.replacements import InstalledPart
from shm_daemon.monitor.wear.tally import merged

_STEP = 2 * DAY  # of hours, which take about a millisecond


class IndicatorTrends(View):
    serial: str | None
    damage: float
    screws: int
    first_failure_damage: Annotated[
        dict[str, float], about("By probability, the damage by which one of so many equal screws has failed.")
    ]
    indicators: dict[str, Trend]


def first_failure_damage(screws: int, weibull_exponent: float) -> dict[str, float]:
    return {
        str(chance): first_failure(life_quantile(chance, weibull_exponent), screws, weibull_exponent)
        for chance in (0.05, 0.5, 0.95)
    }


class PartIndicators:
    """Of one fitted part. Run `gather` to its end, and then ask for the `view`."""

    def __init__(self, screw: Screw, screws: list[Screw], part: InstalledPart, until: int = ALWAYS) -> None:
        """`screws` are all of its PTO."""
        self._screw, self._screws, self._part, self._until = screw, screws, part, until
        self._record = TrendRecord(screw.settings, screw.condition.settings.thermal_time)
        self._damage = part.initial_damage
        self._trends: dict[str, Trend] = {}

    def gather(self) -> Iterator[None]:
        """A few days at each step, since a whole life takes seconds."""
        screw, since = self._screw, self._part.since
        others = [one for one in self._screws if one is not screw]
        first, last = screw.ledger.coverage.first or 0, min(self._until, screw.ledger.coverage.newest or 0)
        # An entry of format 1 is up to a month wide, and belongs to the step in which it starts.
        for start in range(max(first, since - 31 * DAY) // DAY * DAY, last, _STEP):
            by_hour: dict[int, list[Entry]] = defaultdict(list)
            for entry in screw.ledger.book.between(start, start + _STEP):
                if entry.tally.start >= start:
                    by_hour[entry.tally.start // HOUR * HOUR].append(entry)
            own = screw.hours.between(start, start + _STEP)
            nuts = {one.name: one.hours.between(start, start + _STEP) for one in others} if own else {}
            for hour, entries in by_hour.items():
                self._take(entries, own.get(hour), {name: hours.get(hour, {}) for name, hours in nuts.items()})
            yield
        for name, trend in self._record.trends():
            self._trends[name] = trend
            yield

    def view(self) -> IndicatorTrends:
        count = len(self._screws)
        interval = first_failure_damage(count, self._screw.settings.weibull_exponent)
        return IndicatorTrends(self._part.serial, self._damage, count, interval, self._trends)

    def _take(self, entries: list[Entry], sums: Sums | None, neighbours: Mapping[str, Sums]) -> None:
        """An hour's sums cannot be divided, so it is shown only if all of it is this part's, and trusted alike."""
        rulings, since = self._screw.ledger.rulings, self._part.since
        judged = [rulings.judge(entry) for entry in entries]
        shares = [tally.between(since, self._until) if tally else None for tally, _ in judged]
        if (whole := merged(filter(None, shares))) is None:
            return
        added = self._screw.damage_per_wear * whole.wear
        self._damage += added
        if not sums or any(
            share is None or share is not tally or trust != "trusted"
            for share, (tally, trust) in zip(shares, judged, strict=True)
        ):
            return
        factors = {_factors(self._screw, entry) for entry in entries}
        if len(factors) == 1 and whole.seconds > 0:
            nuts = {
                name: pair[0] / pair[1] for name, theirs in neighbours.items() if (pair := theirs.get("temperature"))
            }
            self._record.add(whole, self._damage - added / 2, values_of(sums, *factors.pop()), nuts)


def _factors(screw: Screw, entry: Entry) -> tuple[float, float]:
    """That corrections have put on its force, and on its speed."""
    each = [one.factors for one in screw.ledger.rulings.at(entry.tally.start) if one.reaches(entry)]
    return math.prod(force for force, _ in each), math.prod(speed for _, speed in each)
