"""The sea states that a WEC has been told of, and a component's wear in each."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import NamedTuple

import msgspec
import numpy as np

from shm_daemon.fatigue.site.sea_states import MIN_CELL_SECONDS, Seen
from shm_daemon.ingest.reports import SeaReport
from shm_daemon.monitor.clock import HOUR
from shm_daemon.monitor.journal import JournalScope, StoredRecord, UnreadableError
from shm_daemon.monitor.series import Series
from shm_daemon.monitor.wear.tally import Tally

VALID_FOR = 3 * HOUR  # A sea state holds until the next one, but no longer than this.
HS_STEP, TP_STEP = 0.5, 1.0  # The cells are our own, so that the scatter diagram can be changed later.
_MAX_REPORTS, _RESIDENT_REPORTS = 2048, 16


class SeaState(StoredRecord):
    hs: float
    tp: float

    @property
    def cell(self) -> int:
        return 100 * int(self.hs / HS_STEP) + int(self.tp / TP_STEP)

    def mixed_with(self, other: "SeaState", share: float) -> "SeaState":
        """The mean of two in one cell, with this share of the other."""
        hs = math.cbrt((1 - share) * self.hs**3 + share * other.hs**3)
        mixed = SeaState(hs, (1 - share) * self.tp + share * other.tp)
        return mixed if mixed.cell == self.cell else self


def centre_of(cell: int) -> tuple[float, float]:
    """Its Hs and Tp."""
    return (cell // 100 + 0.5) * HS_STEP, (cell % 100 + 0.5) * TP_STEP


class SeaStateChange(NamedTuple):
    """A stretch of time whose sea state is now known better."""

    start: int
    end: int
    new: SeaState


class SeaTimeline:
    def __init__(self, scope: JournalScope) -> None:
        self._table = Series(scope, "sea_state", SeaState, _RESIDENT_REPORTS)
        self._found: SeaStateChange | None = None  # the last answer, which most messages get again

    def at(self, time: int) -> SeaState | None:
        """None too if its report is an old one and the disk fails: a sample must count all the same."""
        if (found := self._found) and found.start <= time < found.end:
            return found.new
        times = self._table.indices
        index = bisect_right(times, time)
        if not index or time - times[index - 1] >= VALID_FOR:
            return None
        try:
            state = self._table.get(times[index - 1])
        except UnreadableError:
            return None
        self._found = self._period_of(times[index - 1], state) if state else None
        return state

    def add(self, report: SeaReport) -> list[SeaStateChange]:
        times, time, state = self._table.indices, report.time, SeaState(report.hs, report.tp)
        if (len(times) >= _MAX_REPORTS and time < times[0]) or (time in self._table and self.at(time) == state):
            return []
        self._table.put(time, state)
        self._found = None
        if len(times) > _MAX_REPORTS:
            self._table.remove(times[0])
        return [self._period_of(time, state)]

    def _period_of(self, time: int, state: SeaState) -> SeaStateChange:
        following = bisect_right(self._table.indices, time)
        return SeaStateChange(time, min([time + VALID_FOR, *self._table.indices[following : following + 1]]), state)


class Cell(StoredRecord):
    seconds: float = 0.0
    wear: float = 0.0
    hs_cubed: float = 0.0  # times seconds; wear follows this better than the plain mean
    tp: float = 0.0  # times seconds
    energy: float = 0.0
    powered_seconds: float = 0.0

    def add(self, tally: Tally, sea: SeaState, sign: int = 1) -> None:
        seconds = sign * tally.seconds
        self.seconds += seconds
        self.wear += sign * tally.wear
        self.hs_cubed += seconds * sea.hs**3
        self.tp += seconds * sea.tp
        self.energy += sign * tally.energy
        self.powered_seconds += sign * tally.powered_seconds

    def copy(self) -> "Cell":
        return msgspec.structs.replace(self)


class OpenCell(StoredRecord):
    """The cell that is being filled. It has no row of its own meanwhile, which spares the disk."""

    index: int = -1
    cell: Cell = msgspec.field(default_factory=Cell)


class WearBySeaState:
    def __init__(self, state: OpenCell, scope: JournalScope) -> None:
        self._state = state
        self._table = Series(scope, "cell", Cell)
        self.seconds = sum(cell.seconds for cell in self.all().values())

    def add(self, tally: Tally, sea: SeaState, sign: int = 1) -> None:
        state, index = self._state, sea.cell
        if index != state.index:
            if state.index >= 0:
                self._table.put(state.index, state.cell)
            state.index, state.cell = index, self._table.get(index) or Cell()
        state.cell.add(tally, sea, sign)
        self.seconds += sign * tally.seconds

    def reset(self, cells: Mapping[int, Cell]) -> None:
        for index in list(self._table.indices):
            self._table.remove(index)
        for index, cell in cells.items():
            self._table.put(index, cell)
        self._state.index, self._state.cell = -1, Cell()
        self.seconds = sum(cell.seconds for cell in cells.values())

    def rates(self) -> dict[int, float]:
        """Wear per second in the cells that have been seen for long enough."""
        cells = self.all().items()
        return {index: max(0.0, cell.wear) / cell.seconds for index, cell in cells if cell.seconds >= MIN_CELL_SECONDS}

    def all(self) -> dict[int, Cell]:
        cells = self._table.between() | {self._state.index: self._state.cell}
        return {index: cell for index in sorted(cells) if (cell := cells[index]).seconds > 1e-3}

    def seen(self) -> Seen:
        cells = self.all()
        index = np.array(list(cells))
        sums = [value for cell in cells.values() for value in (cell.seconds, cell.wear, cell.hs_cubed, cell.tp)]
        seconds, wear, hs_cubed, tp = np.array(sums).reshape(-1, 4).T
        low_hs, low_tp = index // 100 * HS_STEP, index % 100 * TP_STEP
        # Moves are pro rata, so they may leave a little too much or too little behind.
        hs = np.clip(np.cbrt(hs_cubed / seconds), low_hs, low_hs + HS_STEP)
        return Seen(hs, np.clip(tp / seconds, low_tp, low_tp + TP_STEP), seconds, np.maximum(wear, 0))
