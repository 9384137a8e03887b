"""A record's indicators against its damage."""

from collections.abc import Iterable, Sequence

from shm_daemon.monitor.clock import MINUTE
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.condition.indicators import Sums, add_sums, values_of
from shm_daemon.monitor.condition.trends import Trend, TrendRecord
from shm_daemon.monitor.sensors.judge import Finding
from shm_daemon.monitor.wear.periods import union, within
from shm_daemon.monitor.wear.tally import Tally

_MOST_PERIODS = 4000


class IndicatorTrace:
    """The indicators' sums by the minute, or in longer periods if the record is long."""

    def __init__(self) -> None:
        self._width = MINUTE
        self._periods: dict[int, tuple[Tally, Sums]] = {}

    def add(self, tally: Tally, sums: Sums) -> None:
        if known := self._periods.get(tally.start // self._width):
            known[0].add(tally)
            add_sums(known[1], sums)
        else:
            self._periods[tally.start // self._width] = (tally.copy(), dict(sums))
            if len(self._periods) > _MOST_PERIODS:
                self._widen(2 * self._width)

    def include(self, other: "IndicatorTrace") -> None:
        """Take over what was gathered from another part of the record."""
        if other._width > self._width:
            self._widen(other._width)
        self._add_all(other._periods.values())

    def trends(self, screw: Screw, faults: Sequence[Finding]) -> dict[str, Trend]:
        """Time in which a sensor is in doubt adds its damage, but is not shown."""
        record, damage = TrendRecord(screw.settings, screw.condition.settings.thermal_time), 0.0
        doubted = union((fault.start, fault.end) for fault in faults)
        for _, (tally, sums) in sorted(self._periods.items()):
            added = screw.damage_per_wear * tally.wear
            damage += added
            if tally.seconds > 0 and not within(doubted, tally.start, tally.end):
                record.add(tally, damage - added / 2, values_of(sums), {})
        return dict(record.trends())

    def _widen(self, width: int) -> None:
        finer, self._periods, self._width = self._periods, {}, width
        self._add_all(finer.values())

    def _add_all(self, periods: Iterable[tuple[Tally, Sums]]) -> None:
        for tally, sums in periods:
            self.add(tally, sums)
