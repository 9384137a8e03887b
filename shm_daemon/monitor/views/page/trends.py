"""Every signal of a component over a stretch of time, with the corrections in force."""

from collections.abc import Iterator

from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.clock import DAY, HOUR, MINUTE
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.signal_history import SignalBin
from shm_daemon.monitor.views.page.periods import Shade, shades

_WIDTHS = (MINUTE, HOUR, 6 * HOUR, DAY, 7 * DAY, 30 * DAY)
_MOST_BINS = 800
_READ_AT_ONCE = 10 * DAY
_RATE = "damage_rate"


class Trend(View):
    unit: str
    limits: tuple[float | None, float | None]
    rows: list[tuple[float, float, float | None, float | None, float | None]]  # start, end, least, mean, greatest


class Trends(View):
    start: float
    end: float
    width: float
    signals: dict[str, Trend]
    shades: list[Shade]


class TrendReader:
    """Reads the disk in pieces, so that a long life holds up no alarm."""

    def __init__(self, component: Component, start: int, end: int) -> None:
        self._component, self._start, self._end = component, start, end
        self._width = next((width for width in _WIDTHS if end - start <= _MOST_BINS * width), _WIDTHS[-1])
        self._main: dict[int, SignalBin] = {}
        self._optional: dict[int, SignalBin] = {}

    def read(self) -> Iterator[None]:
        """Run it to its end, and then take `trends`."""
        component, coverage = self._component, self._component.coverage
        first, last = max(self._start, coverage.first or self._end), min(self._end, coverage.newest or 0)
        for low in range(first, last, _READ_AT_ONCE):
            high, since = min(low + _READ_AT_ONCE, last), low if low > first else 0  # Each row belongs to one piece.
            for entry in component.ledger.book.between(low, high):
                if entry.tally.start >= since and (tally := component.ledger.rulings.judge(entry).tally):
                    one = self._bin(self._main, tally.start, tally.end)
                    one.add(_RATE, 0.0, 0.0, component.damage_per_wear * tally.wear, tally.seconds)
                    extremes = ((tally.least_load, tally.most_load), (tally.least_speed, tally.most_speed))
                    for name, (least, most) in zip(component.main_signals, extremes, strict=False):
                        one.add(name, least, most, 0.0, 0.0)
            for row in component.signal_history.between(low, high):
                if row.start >= since:
                    self._bin(self._optional, row.start, row.end).include(row)
            yield

    def trends(self) -> Trends:
        rules = self._component.rules
        signals = {name: Trend(one.unit, rules.allowed(name), []) for name, one in rules.plausible.items()}
        signals[_RATE] = Trend("1/s", (None, None), [])
        for bins in (self._main, self._optional):
            for _, one in sorted(bins.items()):
                for name in one.signals.keys() & signals.keys():
                    spread, times = one.signals[name], (one.start / SECOND, one.end / SECOND)
                    least, most = (None, None) if name == _RATE else (spread.least, spread.most)
                    mean = spread.integral / spread.seconds if spread.seconds else None
                    signals[name].rows.append((*times, least, mean, most))
        always = (*self._component.main_signals, _RATE)
        return Trends(
            start=self._start / SECOND,
            end=self._end / SECOND,
            width=self._width / SECOND,
            signals={name: trend for name, trend in signals.items() if trend.rows or name in always},
            shades=shades(self._component, self._start, self._end),
        )

    def _bin(self, bins: dict[int, SignalBin], start: int, end: int) -> SignalBin:
        one = bins.setdefault(start // self._width, SignalBin(start, end, {}))
        one.start, one.end = min(one.start, start), max(one.end, end)
        return one
