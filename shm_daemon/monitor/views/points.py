"""Gathers tallies into points for InfluxDB.

A point is stamped with its first sample. No sample is counted twice, so no point overwrites another,
and the increments add up to the total however late their data came. No field is ever given a second value for
one stamp, since InfluxDB 3 and VictoriaMetrics may keep either.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from shm_daemon.monitor.components.component import Component, Row
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.journal import Point
from shm_daemon.monitor.sensors.signal_summaries import SignalSummary
from shm_daemon.monitor.views.point_fields import (
    Fields,
    earlier_fields,
    increment_fields,
    interval_fields,
    total_fields,
)
from shm_daemon.monitor.wear.tally import Tally

STAMP_STEP = 1_000_000  # ns. VictoriaMetrics tells no finer stamps apart.


class PointWriter:
    def __init__(self, component: Component, interval: int) -> None:
        self._component = component
        self._state = component.state.point
        self._journal = component.scope.journal
        self._series = (component.measurement, component.tags)
        self._interval = interval
        self._totals: Callable[[], Fields] = partial(total_fields, component)

    def make_room(self, tally: Tally) -> None:
        """Call before the totals take a tally, so that a point shows the totals at its own end."""
        opened = self._state.open
        if opened and opened.start // self._interval != tally.start // self._interval:
            self._close()

    def add(self, tally: Tally, signals: Mapping[str, SignalSummary]) -> None:
        state = self._state
        if state.open:
            state.open.add(tally)
        else:
            state.open = tally.copy()
        for name, (least, most, *_) in signals.items():
            known = state.extremes.get(name, (least, most))
            state.extremes[name] = (min(least, known[0]), max(most, known[1]))
        if state.open.end // self._interval > state.open.start // self._interval:
            self._close()

    def add_booked(self, rows: Sequence[Row], wear: float, revolutions: float) -> None:
        """A screw's rows that its totals have all taken already. Its part had these sums before them."""
        screw, present = self._component, self._totals
        assert isinstance(screw, Screw)
        totals = present()
        self._totals = lambda: earlier_fields(screw, totals, wear, revolutions)
        try:
            for tally, signals in rows:
                self.make_room(tally)
                wear, revolutions = wear + tally.wear, revolutions + tally.cycles
                if tally is rows[-1][0]:
                    self._totals = totals.copy
                self.add(tally, signals)
        finally:
            self._totals = present

    def amend(self, correction: str, tallies: Sequence[Tally]) -> None:
        """Write increments that a correction has added or taken away. Their tag gives them a series of their own."""
        component = self._component
        fields = increment_fields(component, math.fsum(t.wear for t in tallies), math.fsum(t.seconds for t in tallies))
        tags = tuple(sorted((*component.tags, ("correction", correction))))
        self._journal.points.append(Point(component.measurement, tags, min(t.start for t in tallies), fields))
        self._state.outdated = True

    def flush(self) -> bool:
        """Write the part-filled point, and the totals if late data has changed them. True if either was due."""
        state = self._state
        due = state.open is not None or state.outdated
        if state.open:
            self._close()
        if state.outdated:
            state.newest += STAMP_STEP
            self._journal.points.append(Point(*self._series, state.newest, total_fields(self._component)))
            state.outdated = False
        return due

    def _close(self) -> None:
        state = self._state
        assert state.open is not None
        fields = interval_fields(self._component, state.open)
        for name, (least, most) in state.extremes.items():
            fields[f"{name}_min"], fields[f"{name}_max"] = least, most
        # Today's totals on a point in the past would put a spike in every graph.
        state.outdated = state.open.start < state.newest + STAMP_STEP
        if not state.outdated:
            fields.update(self._totals())
            state.newest = state.open.start
        self._journal.points.append(Point(*self._series, state.open.start, fields))
        state.open, state.extremes = None, {}
