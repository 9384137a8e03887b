"""The past of a component's optional signals, such as its temperature: by the minute, then the hour, then the day.

Only the newest minute is in memory, so a crash loses that much of a trend. Each stretch of time is in just one row.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from shm_daemon.monitor.clock import DAY, HOUR, MINUTE
from shm_daemon.monitor.journal import JournalScope, PagedTable, StoredRecord, UnreadableError
from shm_daemon.monitor.sensors.signal_summaries import SignalSummary
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.wear.tally import Tally


class _Tier(NamedTuple):
    name: str
    width: int
    kept: int  # before the newest sample. Older rows join the next tier, and the last tier's are dropped.


_TIERS = (_Tier("minutes", MINUTE, 2 * HOUR), _Tier("hours", HOUR, 31 * DAY), _Tier("days", DAY, 3653 * DAY))


class Spread(StoredRecord):
    """Of one signal's values."""

    least: float
    most: float
    integral: float  # over time
    seconds: float

    def add(self, least: float, most: float, integral: float, seconds: float) -> None:
        self.least = least if least < self.least else self.least
        self.most = most if most > self.most else self.most
        self.integral += integral
        self.seconds += seconds


class SignalBin(StoredRecord):
    start: int
    end: int
    signals: dict[str, Spread]

    def include(self, other: "SignalBin") -> None:
        self.start, self.end = min(self.start, other.start), max(self.end, other.end)
        for name, one in other.signals.items():
            self.add(name, one.least, one.most, one.integral, one.seconds)

    def add(self, name: str, least: float, most: float, integral: float, seconds: float) -> None:
        if known := self.signals.get(name):
            known.add(least, most, integral, seconds)
        else:
            self.signals[name] = Spread(least, most, integral, seconds)


class SignalHistory:
    def __init__(self, scope: JournalScope) -> None:
        self._tables: list[PagedTable[SignalBin]] = [scope.paged_table(f"signal {t.name}", SignalBin) for t in _TIERS]
        self._open: SignalBin | None = None
        self._folded = 0  # the hour in which that was last done

    def add(self, tally: Tally, signals: Mapping[str, SignalSummary], newest: int) -> None:
        if self._open and self._open.start // MINUTE != tally.start // MINUTE:
            self.close(newest)
        opened = self._open = self._open or SignalBin(tally.start, tally.end, {})
        opened.start, opened.end = min(opened.start, tally.start), max(opened.end, tally.end)
        for name, summary in signals.items():
            opened.add(name, summary.least, summary.most, summary.mean * tally.seconds, tally.seconds)

    def close(self, newest: int) -> None:
        """Store the open minute. A disk that cannot be read costs the trend that minute, and holds up no sample."""
        opened, self._open = self._open, None
        with suppress(UnreadableError):
            if opened:
                self._store(opened, newest)
            if opened and self._folded != newest // HOUR:
                self._fold(newest)
                self._folded = newest // HOUR

    def between(self, start: int, end: int) -> list[SignalBin]:
        """Those that reach into this time, in order."""
        tiers = zip(_TIERS, self._tables, strict=True)  # A slow sample can hold for long after its row's time.
        bins = [row for tier, table in tiers for row in table.between(start - tier.width - HOUR, end).values()]
        bins += filter(None, [self._open])
        return sorted((one for one in bins if one.start < end and one.end > start), key=lambda one: one.start)

    def _store(self, new: SignalBin, newest: int) -> None:
        """In the finest tier that still keeps its time."""
        for tier, table in zip(_TIERS, self._tables, strict=True):
            if new.start >= _kept_from(tier, newest):
                index = new.start // tier.width * tier.width
                row = table.get(index) or SignalBin(new.start, new.end, {})
                row.include(new)
                table.put(index, row)
                return

    def _fold(self, newest: int) -> None:
        for tier, table in zip(_TIERS, self._tables, strict=True):
            for index, row in table.between(-ALWAYS, _kept_from(tier, newest)).items():
                self._store(row, newest)
                table.remove(index)


def _kept_from(tier: _Tier, newest: int) -> int:
    """On a boundary of the next tier, so that none of its rows is left half filled."""
    step = HOUR if tier.width < HOUR else DAY
    return (newest - tier.kept) // step * step
