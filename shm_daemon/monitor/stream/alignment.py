"""Joins signals that come apart, on stamps of their own, into blocks.

Each value holds until its own signal's next. A block reaches as far as every main signal is known,
or further once one of them has been awaited long enough.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np

from shm_daemon.ingest.cadence import ENOUGH_FOR_A_MEDIAN, longest_hold, median_step
from shm_daemon.ingest.holding import (
    Hold,
    common_stamps,
    held_at,
    known_runs,
    latest_at,
    optional_hold,
    speeds_of,
    step_function,
)
from shm_daemon.ingest.mapping import Series
from shm_daemon.ingest.samples import POSITION, Floats, Samples, Stamps
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord
from shm_daemon.monitor.stream.block import Block
from shm_daemon.monitor.stream.coverage import Coverage
from shm_daemon.monitor.stream.jumps import Jump, UnalignedReadings, Verdict, sift
from shm_daemon.monitor.stream.position import unwrapped
from shm_daemon.monitor.stream.tracks import Track

MAX_READINGS = 100_000
FOR_EVER = 2**61
_LATE_HOLD = 60 * SECOND  # Historical values come with no proof that nothing is missing between them.
_OPTIONAL_READINGS = 32
_REORDERED_MESSAGES = 3


class Lane(StoredRecord):
    tracks: dict[str, Track] = {}  # noqa: RUF012
    done: int = 0  # Blocks have been made up to here.
    edge: int = 0  # The next block starts here.


class AlignmentState(StoredRecord):
    live: Lane = msgspec.field(default_factory=Lane)
    late: Lane = msgspec.field(default_factory=Lane)
    optional: dict[str, Track] = {}  # noqa: RUF012
    jumps: dict[str, Jump] = {}  # noqa: RUF012 - By signal, or under "" where a message speaks for all.


class AlignmentPlan(NamedTuple):
    main: tuple[str, ...]  # "force", and for a screw "motion"
    holds: Mapping[str, int]  # ns, for the signals that are sent by exception
    max_wait: float
    is_position: bool = False
    wrap: float = 0.0


class Aligner:
    def __init__(
        self, scope: JournalScope, plan: AlignmentPlan, coverage: Coverage, on_misdated: Callable[[int], None]
    ) -> None:
        """`on_misdated` gets the stamp of readings that were set aside."""
        self._table: RecordTable[int, AlignmentState] = scope.table("alignment", AlignmentState)
        self._state = self._table.rows.setdefault(0, AlignmentState())
        self._plan = plan
        self._coverage = coverage
        self._on_misdated = on_misdated
        self._progressed: float | None = None  # When the live lane last moved on, on the monotonic clock.
        self._heard: float | None = None
        self._heard_late: float | None = None
        self._known_until = 0
        self._unbroken = False  # A node that sends by exception is alive, and we have missed nothing.

    def add(self, message: UnalignedReadings, now: float) -> list[Block]:
        state, main, reached = self._state, self._plan.main, min(self._frontiers())
        for name, series in message.readings.items():
            if name not in main:
                self._remember(name, series)
            elif message.historical:
                self._add_late(name, series, now)
            elif not message.known_until:
                self._sift(name, UnalignedReadings({name: series}), now)
        if message.known_until and not message.historical:
            self._sift("", message, now)
        for key in [key for key, jump in state.jumps.items() if jump.first <= max(self._frontiers())]:
            self._apply(Verdict(state.jumps.pop(key).content, True), now)  # The other signal has got there too.
        self._table.touch(0)
        frontiers = self._frontiers()
        blocks = self._make(state.live, min(frontiers))
        if min(frontiers) > reached or self._progressed is None:
            self._progressed = now
        if any(len(track.stamps) > MAX_READINGS for lane in (state.live, state.late) for track in lane.tracks.values()):
            blocks += self._make(state.live, max(frontiers)) + self._flush_late()
        return blocks

    def lose(self, name: str, stamp: int, now: float) -> None:
        """A reading with this wrong stamp was lost. A signal that is sent by exception then has an unknown value."""
        if name in self._plan.holds:
            self._settle_jumps(now)
            self._cut_off(name, stamp)

    def tick(self, now: float) -> list[Block]:
        """Stop waiting for what is overdue."""
        self._heard, self._heard_late, self._progressed = (
            now if time is None else time for time in (self._heard, self._heard_late, self._progressed)
        )
        wait, live = self._plan.max_wait, self._state.live
        blocks = self._flush_late() if now - self._heard_late >= wait else []
        if now - self._heard >= wait:
            self._settle_jumps(now)
            horizon = self._end(live)
            if self._unbroken and self._at_rest():
                horizon = max(horizon, self._known_until + round((now - self._heard - wait) * SECOND))
            # If the link has only stalled, the signal that is behind may yet catch up.
            blocks += self._make(live, horizon, keep_from=min(self._frontiers()))
        elif now - self._progressed >= wait:
            horizon = max(self._frontiers())
            for name in set(self._plan.main) - self._plan.holds.keys():
                track = self._track(live, name)
                if horizon <= track.newest + longest_hold(track.usual):  # Its next reading may still be in time.
                    horizon = min(horizon, track.newest + track.usual)
            blocks += self._make(live, horizon, keep_from=max(min(self._frontiers()), horizon - round(wait * SECOND)))
        return blocks

    def interrupt(self, now: float) -> list[Block]:
        """End the hold of every value."""
        self._settle_jumps(now)
        live = self._state.live
        blocks = self._make(live, self._end(live))
        live.tracks = {name: Track(usual=track.usual) for name, track in live.tracks.items()}
        self._state.optional, self._unbroken, self._known_until = {}, False, 0
        self._table.touch(0)
        return blocks

    def with_optional(self, samples: Samples) -> Samples:
        """Whole samples, with the signals that come on other topics."""
        return replace(samples, signals={**self._optional_at(samples.stamps), **samples.signals})

    def _sift(self, key: str, message: UnalignedReadings, now: float) -> None:
        tracks = [self._track(self._state.live, name) for name in ([key] if key else self._plan.main)]
        newest, reach = max(self._known_until, *(t.newest for t in tracks)), longest_hold(min(t.usual for t in tracks))
        if any(series.stamps.max() >= newest for series in message.readings.values()):
            self._heard = now
        patience = _REORDERED_MESSAGES if key and key not in self._plan.holds else 0
        for verdict in sift(self._state.jumps, key, message, newest, reach, patience):
            self._apply(verdict, now)

    def _settle_jumps(self, now: float) -> None:
        """No message will come to judge them."""
        while self._state.jumps:
            jump = self._state.jumps.popitem()[1]
            self._apply(Verdict(jump.content, not jump.passed), now)
            self._table.touch(0)

    def _apply(self, verdict: Verdict, now: float) -> None:
        readings, known_until, _ = verdict.content
        if not verdict.believed:
            for name, series in readings.items():
                self._cut_off(name, series.stamps.item(0))
            self._on_misdated(min(series.stamps.item(0) for series in readings.values()))
            return
        live = self._state.live
        for name in readings.keys() & set(self._plan.main):
            track, (stamps, values) = self._track(live, name), readings[name]
            lost = name in self._plan.holds and len(track.stamps) > 1 and math.isnan(track.values[-1])
            if lost and track.stamps[-2] < stamps.min() < track.newest:  # It came before `_cut_off` expected.
                del track.stamps[-1], track.values[-1]
            late = stamps < min(live.done, track.newest)
            track.extend(Series(stamps[~late], values[~late]))
            if late.any() and name in self._plan.holds:  # A stray duplicate must not be held over a later hole.
                late &= [self._coverage.is_missing(stamp) for stamp in stamps.tolist()]
            if late.any():
                self._add_late(name, Series(stamps[late], values[late]), now)
        if known_until:
            self._known_until, self._unbroken = max(self._known_until, known_until), True

    def _cut_off(self, name: str, stamp: int) -> None:
        if name not in self._plan.main or name not in self._plan.holds:
            return
        track = self._track(self._state.live, name)
        if track.stamps and not math.isnan(track.values[-1]) and stamp != track.misdated:
            track.stamps.append(max(track.newest, self._known_until) + max(1, self._last_hold(name, track)))
            track.values.append(math.nan)
        track.misdated = stamp
        self._table.touch(0)

    def _add_late(self, name: str, series: Series, now: float) -> None:
        self._track(self._state.late, name).merge(series)
        self._heard_late = now

    def _frontiers(self) -> list[int]:
        """How far each main signal is known."""
        return [max(self._known_until, self._track(self._state.live, name).newest) for name in self._plan.main]

    def _at_rest(self) -> bool:
        """In waves, a screw that moves cannot keep its force and speed. Its silence is then no proof."""
        latest = [self._track(self._state.live, name).values[-1:] for name in self._plan.main]
        known = all(values and math.isfinite(values[0]) for values in latest)
        return known and (len(latest) == 1 or latest[1] == [0.0])

    def _remember(self, name: str, series: Series) -> None:
        track = self._state.optional.setdefault(name, Track())
        track.merge(series)
        track.drop_before(max(0, len(track.stamps) - max(_OPTIONAL_READINGS, len(series.stamps))))

    def _optional_at(self, stamps: Stamps) -> dict[str, Floats]:
        return {
            name: latest_at(track.series(), stamps, self._plan.holds.get(name, optional_hold(name)))
            for name, track in self._state.optional.items()
        }

    @staticmethod
    def _track(lane: Lane, name: str) -> Track:
        return lane.tracks.get(name) or lane.tracks.setdefault(name, Track())

    def _last_hold(self, name: str, track: Track) -> int:
        return min(track.usual, SECOND) if name in self._plan.holds else track.usual

    def _end(self, lane: Lane) -> int:
        """When the newest value of all has held for its usual step."""
        tracks = {name: self._track(lane, name) for name in self._plan.main}
        ends = [(t.newest, self._last_hold(name, t)) for name, t in tracks.items() if t.stamps]
        newest = max((stamp for stamp, _ in ends), default=0)
        return newest + min((hold for _, hold in ends if hold), default=0)

    def _flush_late(self) -> list[Block]:
        late = self._state.late
        if not any(track.stamps for track in late.tracks.values()):
            return []
        for name, track in late.tracks.items():
            track.usual = self._track(self._state.live, name).usual
            if len(track.stamps) > (ENOUGH_FOR_A_MEDIAN if track.usual else 1):
                own = median_step(np.diff(track.stamps))
                # Duplicates of a few scattered readings must not pass for a slower signal.
                track.usual = min(own, track.usual or own)
        self._state.late = Lane()
        self._table.touch(0)
        return self._make(late, self._end(late), _LATE_HOLD)

    def _make(self, lane: Lane, horizon: int, most_hold: int = FOR_EVER, keep_from: int = FOR_EVER) -> list[Block]:
        """Blocks up to the horizon. Readings from `keep_from` on stay, to be used again."""
        if horizon <= lane.done:
            return []
        steps = [self._steps(name, self._track(lane, name), most_hold) for name in self._plan.main]
        stamps = common_stamps(steps, lane.edge, horizon)
        if not len(stamps):
            return []
        held, optional = [held_at(step, stamps) for step in steps], self._optional_at(stamps)
        if self._plan.is_position and not self._plan.wrap:
            optional[POSITION] = held_at(lane.tracks["motion"].series(), stamps)
        lane.done, lane.edge = horizon, int(stamps[stamps <= keep_from].max(initial=lane.edge))
        for name, (times, values) in zip(self._plan.main, steps, strict=True):
            track = lane.tracks[name]
            if kept := max(0, bisect_right(track.stamps, lane.edge) - 1):
                track.slope = values.item(np.searchsorted(times, track.stamps[kept - 1]))
                track.drop_before(kept)
        self._table.touch(0)
        motion = held[1] if len(held) > 1 else np.zeros(len(stamps))
        block = Block(np.append(stamps, horizon), 0.0, held[0], motion, False, optional)
        return [block.part(*run) for run in known_runs(held)]

    def _steps(self, name: str, track: Track, most_hold: int) -> Series:
        """The signal as a step function, which is NaN where it has a gap."""
        times, values = track.series()
        if not len(times):
            return Series(times, values)
        longest = min(
            self._plan.holds.get(name) or longest_hold(track.usual), max(most_hold, longest_hold(track.usual))
        )
        before_gap = max(1, min(self._last_hold(name, track), longest))
        at_end = longest if name in self._plan.holds else before_gap
        if name == "motion" and self._plan.is_position:
            with np.errstate(all="ignore"):
                values = speeds_of(times, unwrapped(np.diff(values), self._plan.wrap), longest, track.slope)
            at_end = before_gap  # An unchanged position is no steady speed.
        return step_function(Series(times, values), Hold(longest, before_gap, at_end))
