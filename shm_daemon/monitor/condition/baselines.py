"""What is normal for one fitted part in each bin of load and speed, and how far it has drifted from that."""

import math
from hashlib import blake2b
from typing import NamedTuple

from shm_daemon.monitor.clock import DAY, HOUR, MINUTE
from shm_daemon.monitor.condition.indicators import BIN_RATIO
from shm_daemon.monitor.journal import JournalScope, PagedTable, RecordTable, StoredRecord, UnreadableError

CLEARS_AT = 0.5  # of the allowance
_WINDOWS_TO_LEARN, _WINDOWS_TO_SETTLE = 10, 120
_SLOW_WINDOWS_TO_SETTLE, _SLOW_TIME_TO_SETTLE = 720, 30 * DAY
_OLD = 7 * DAY  # A bin that is this old shows a slow fault, even if it is still learning.
_MARKS, _MARK_INTERVAL = 6, 15 * MINUTE
_SMOOTHING = 0.1  # The weight of one window in the drift,
_LEVEL_SMOOTHING = 1 / 600  # and in the level.
_SURE_LEVEL = 0.2
_DEVIATIONS = 3.0
_KEY_BYTES = 6
_KEYS = 1 << 8 * _KEY_BYTES


class Baseline(StoredRecord):
    count: int = 0
    mean: float = 0.0
    squares: float = 0.0  # Welford's sum of squared deviations
    first: int = 0  # the times of what it has learnt
    last: int = 0
    marks: list[tuple[int, int, float, float]] = []  # noqa: RUF012 - Some times, and its three sums just before them.

    def unlearn(self, start: int) -> None:
        """Go back to what it knew before this time, or to nothing."""
        self.marks = [mark for mark in self.marks if mark[0] <= start]
        self.last, self.count, self.mean, self.squares = self.marks.pop() if self.marks else (0, 0, 0.0, 0.0)

    def add(self, value: float, start: int, end: int) -> None:
        if not self.marks or start - self.marks[-1][0] >= _MARK_INTERVAL:
            self.marks = [*self.marks[1 - _MARKS :], (start, self.count, self.mean, self.squares)]
        self.first, self.last = self.first if self.count else start, end
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self.squares += step * (value - self.mean)


class Drift(StoredRecord):
    """Of one series of observations, over all its bins."""

    share: float | None = None  # the smoothed excess over the baseline, as a share of what is allowed
    level: float = 0.0  # the excess of the last day or so, as a share of the size
    surprise: float = 0.0  # the part of `share` that the level does not account for
    excess: float | None = None  # of the newest observation, if its bin had a baseline
    time: int = 0  # of that observation
    sound: int = 0  # how many observations came while it was within what is allowed


class BaselinesState(StoredRecord):
    drifts: dict[str, Drift] = {}  # noqa: RUF012 - By series.
    part: int = 0  # It counts the replacements.
    learnt: int = 0  # the newest time that was


class Allowance(NamedTuple):
    share: float  # of the size that is expected
    least: float = 0.0
    most: float = math.inf
    slow: bool = False  # Its errors last for hours, as when a housing warms up, so one visit to a bin is not enough.


class Observation(NamedTuple):
    start: int
    end: int
    bin: str
    value: float
    size: float  # of what friction would make grow in proportion
    per: float = 1.0  # Within a bin, the value is in proportion to this.


def bin_of(load: float, speed: float) -> str:
    return f"{round(math.log(load, BIN_RATIO))} {round(math.log(speed, BIN_RATIO))}"


class Baselines:
    """A bin learns until it has settled, and never again. It learns each value less the excess that old bins show.

    So a bin that is first met long after a slow fault began still learns what the sound part would have given.
    """

    __slots__ = ("_bins", "_inherited", "_state", "drifts")

    def __init__(self, state: BaselinesState, scope: JournalScope) -> None:
        self._state, self.drifts = state, state.drifts
        self._bins: PagedTable[Baseline] = scope.paged_table("baselines", Baseline)
        self._inherited: RecordTable[str, Baseline] = scope.table("baseline", Baseline)  # from format 1

    def compare(self, series: str, seen: Observation, allowance: Allowance) -> Drift:
        self._take_over()
        drift, index = self.drifts.setdefault(series, Drift()), self._index(f"{series} {seen.bin}")
        drift.excess, drift.time = None, seen.end
        drift.sound += (drift.share or 0.0) < 1
        try:
            baseline = self._bins.get(index) or Baseline()
        except UnreadableError:  # This can wait, and the sample must count.
            return drift
        if baseline.count < _WINDOWS_TO_LEARN:
            learns = abs(drift.surprise) < CLEARS_AT  # Just after a sudden change, the level is not yet right.
        else:
            learns = self._follow(drift, baseline, seen, allowance)
        if learns:
            # A small level may be the season, or an error of the first bins. It must not spread to all the others.
            sure = min(1.0, abs(drift.level) / _SURE_LEVEL) ** 2 if allowance.slow else 1.0
            baseline.add((seen.value - sure * drift.level * seen.size) / seen.per, seen.start, seen.end)
            self._bins.put(index, baseline)
            self._state.learnt = max(self._state.learnt, seen.end)
        return drift

    def unlearn(self, start: int, end: int) -> None:
        for index, baseline in self._of_this_part().items() if start < self._state.learnt else ():
            if baseline.count and baseline.first < end and baseline.last > start:
                baseline.unlearn(start)
                self._bins.put(index, baseline)
        for drift in self.drifts.values():
            if min(end, drift.time) - max(start, drift.time - DAY) > HOUR:  # Less cannot have moved the level far.
                drift.level = drift.surprise = 0.0

    def refit(self, *, undone: bool) -> None:
        """A new part has baselines of its own. The old part's stay, in case the replacement is undone."""
        self._take_over()
        for index in self._of_this_part() if undone else ():
            self._bins.remove(index)
        self._state.part += -1 if undone else 1
        self.drifts.clear()

    def _index(self, key: str) -> int:
        """A table on disk has numbers for keys. Each part has a range of them."""
        digest = blake2b(key.encode(), digest_size=_KEY_BYTES).digest()
        return self._state.part * _KEYS + int.from_bytes(digest, "big")

    def _of_this_part(self) -> dict[int, Baseline]:
        return self._bins.between(self._state.part * _KEYS, (self._state.part + 1) * _KEYS)

    def _take_over(self) -> None:
        for key, baseline in list(self._inherited.rows.items()):
            self._bins.put(self._index(key), baseline)
            self._inherited.remove(key)

    @staticmethod
    def _follow(drift: Drift, baseline: Baseline, seen: Observation, allowance: Allowance) -> bool:
        """Move the drift by one observation. True if its bin may learn from it."""
        drift.excess = excess = seen.value - baseline.mean * seen.per
        in_proportion = allowance.share * abs(seen.size - excess)
        spread = _DEVIATIONS * seen.per * math.sqrt(baseline.squares / (baseline.count - 1))
        settled, allowed = min(baseline.count / _WINDOWS_TO_SETTLE, 1.0), max(in_proportion, allowance.least)
        if allowance.slow:  # It needs more windows, or else windows from several weeks.
            age = (seen.end - baseline.first) / _SLOW_TIME_TO_SETTLE
            settled = min(settled, max(baseline.count / _SLOW_WINDOWS_TO_SETTLE, age))
            allowed *= 1.5 - settled / 2
        allowed = max(spread, min(allowed, allowance.most), 1e-12)
        share, deviation = drift.share or 0.0, _capped(excess / allowed, 3)
        # A calm is too cool to show that a lasting fault has gone.
        is_hidden = in_proportion < allowance.least and drift.level > allowance.share / (1 + allowance.share) > 0
        if deviation > share or not is_hidden:
            share += _SMOOTHING * (deviation - share)
        drift.share = share
        drift.surprise += _SMOOTHING * (_capped((excess - drift.level * seen.size) / allowed, 3) - drift.surprise)
        # What is learnt while a fault shows would make the fault look normal.
        is_open = settled < 1 and abs(share) < CLEARS_AT
        if seen.size > 0 and (not is_open or seen.end - baseline.first > _OLD):
            weight = min(1.0, allowance.share * seen.size / allowance.least) ** 2 if allowance.slow else 1.0
            drift.level += _LEVEL_SMOOTHING * weight * (_capped(excess / seen.size, 1) - drift.level)
        return is_open and abs(deviation) < 1


def _capped(value: float, most: float) -> float:
    """So that one wild minute does little."""
    return max(-most, min(value, most))
