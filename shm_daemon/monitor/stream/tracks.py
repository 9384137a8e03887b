"""One signal's readings in order of time, while they wait to be aligned with another's."""

import math
from bisect import bisect_left

import numpy as np

from shm_daemon.ingest.cadence import learn
from shm_daemon.ingest.holding import in_order
from shm_daemon.ingest.mapping import Series
from shm_daemon.monitor.journal import StoredRecord

_FEW = 64  # readings, which are quicker to insert one by one


class Track(StoredRecord):
    stamps: list[int] = []  # noqa: RUF012
    values: list[float] = []  # noqa: RUF012
    usual: int = 0  # ns
    slope: float = math.nan  # of a position, where its first reading starts
    steps: list[int] = []  # noqa: RUF012
    misdated: int = 0  # The last wrong stamp, which may be delivered again.

    @property
    def newest(self) -> int:
        return self.stamps[-1] if self.stamps else 0

    def series(self) -> Series:
        return Series(np.array(self.stamps, dtype=np.int64), np.array(self.values, dtype=np.float64))

    def merge(self, series: Series) -> None:
        """Of two values for one stamp, the first that is known stays."""
        if len(series.stamps) > _FEW:
            own = self.series()
            stamps, values = in_order(
                Series(np.append(own.stamps, series.stamps), np.append(own.values, series.values))
            )
            self.stamps, self.values = stamps.tolist(), values.tolist()
            return
        for stamp, value in zip(series.stamps.tolist(), series.values.tolist(), strict=True):
            index = bisect_left(self.stamps, stamp)
            if self.stamps[index : index + 1] != [stamp]:
                self.stamps.insert(index, stamp)
                self.values.insert(index, value)
            elif math.isnan(self.values[index]):
                self.values[index] = value

    def extend(self, series: Series) -> None:
        """Merge, and learn the usual step from what goes beyond the newest reading."""
        newest = self.newest
        self.merge(series)
        if len(fresh := self.stamps[bisect_left(self.stamps, newest) :][-16:]) > 1:
            self.usual = learn(self.usual, self.steps, np.diff(fresh).tolist())

    def drop_before(self, index: int) -> None:
        del self.stamps[:index], self.values[:index]
