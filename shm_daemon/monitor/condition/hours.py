"""The indicators' sums for each hour of a screw's life. They stay on disk, and know nothing of damage or of doubt."""

from contextlib import suppress
from typing import Protocol

import numpy as np

from shm_daemon.monitor.clock import DAY, HOUR, MINUTE
from shm_daemon.monitor.condition.indicators import Sums, add_sums
from shm_daemon.monitor.journal import JournalScope, PagedTable, RecordTable, StoredRecord, UnreadableError
from shm_daemon.monitor.wear.tally import Tally

_HOURS, _NUMBER = DAY // HOUR, np.dtype("<f4")
_SAVED_EVERY = 10 * MINUTE


class SumsSink(Protocol):
    def add(self, tally: Tally, sums: Sums) -> None: ...


class Day(StoredRecord):
    sums: dict[str, bytes]  # For each hour, the numerator and the denominator.


class OpenHour(StoredRecord):
    start: int = 0
    sums: Sums = {}  # noqa: RUF012


class IndicatorHours:
    def __init__(self, scope: JournalScope) -> None:
        self._days: PagedTable[Day] = scope.paged_table("indicators", Day)
        self._table: RecordTable[int, OpenHour] = scope.table("indicator hour", OpenHour)
        self._open = self._table.rows.setdefault(0, OpenHour())
        self._saved = 0

    def add(self, tally: Tally, sums: Sums) -> None:
        """In any order. A restart loses up to ten minutes of the hour's mean, which spares the disk."""
        if not sums:
            return
        if (step := tally.start // _SAVED_EVERY) != self._saved:
            self._saved = step
            self._table.touch(0)
            if (hour := tally.start // HOUR * HOUR) != self._open.start:
                with suppress(UnreadableError):  # A trend can do without this hour, and the sample must count.
                    self._close()
                self._open.start, self._open.sums = hour, {}
        add_sums(self._open.sums, sums)

    def between(self, start: int, end: int) -> dict[int, Sums]:
        """By the start of the hour, for the days that start in this time."""
        hours: dict[int, Sums] = {}
        for day, row in self._days.between(start, end).items():
            for name, packed in row.sums.items():
                for hour, (above, below) in enumerate(np.frombuffer(packed, _NUMBER).reshape(-1, 2).tolist()):
                    if below:
                        hours.setdefault(day + hour * HOUR, {})[name] = (above, below)
        if self._open.sums and start <= self._open.start // DAY * DAY < end:
            add_sums(hours.setdefault(self._open.start, {}), self._open.sums)
        return hours

    def _close(self) -> None:
        if not self._open.sums:
            return
        day, hour = divmod(self._open.start // HOUR, _HOURS)
        known = self._days.get(day * DAY)
        packed = dict(known.sums) if known else {}
        for name, pair in self._open.sums.items():
            sums = np.frombuffer(packed[name], _NUMBER).copy() if name in packed else np.zeros(2 * _HOURS, _NUMBER)
            sums[2 * hour : 2 * hour + 2] += pair
            packed[name] = sums.tobytes()
        self._days.put(day * DAY, Day(packed))
