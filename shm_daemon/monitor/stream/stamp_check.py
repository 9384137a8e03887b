"""Judges a sensor's stamps against the host's clock and against what the sensor sent before."""

from array import array
from bisect import bisect_left

import msgspec
import numpy as np

from shm_daemon.ingest.cadence import longest_hold, median_step
from shm_daemon.ingest.samples import Mask, RefusalError, Samples, Stamps
from shm_daemon.ingest.stamps import LATEST, SECOND, to_iso
from shm_daemon.monitor.clock import DAY, EARLIEST, HOST_SET_AFTER, HOUR, Now
from shm_daemon.monitor.stream.coverage import Coverage

_HOST_TOLERANCE = 600 * SECOND
_LEAP = 20 * SECOND  # A stamp this far past both the host's time and the stream's needs others to bear it out.
_BORNE_OUT = 2 * SECOND
_STEADY_SECONDS = 30.0


class StampWindow(msgspec.Struct, frozen=True, gc=False):
    """The stamps that are believed."""

    earliest: int
    latest: int  # for the start of a message, or after a jump within it
    leap: int = HOUR  # The longest step that is no jump.

    @property
    def latest_end(self) -> int:
        """A long record that starts in time may run on."""
        return min(self.latest + DAY, LATEST - 1)

    def split(self, samples: Samples) -> tuple[Samples | None, RefusalError | None]:
        """The samples that are believed, and why the rest are not."""
        stamps = samples.stamps
        if samples.step:
            if self.earliest <= stamps.item(0) <= self.latest and stamps.item(-1) <= self.latest_end:
                return samples, None
            good = np.zeros(len(samples), dtype=bool)
        elif (good := self._holds(stamps)).all():
            return samples, None
        stamp = stamps[~good].item(0)
        if stamp < self.earliest:
            refusal = RefusalError("too_old", f"The stamp {to_iso(stamp)} is too old to be right")
        else:
            refusal = RefusalError("in_future", f"The stamp {to_iso(stamp)} is in the future")
        return samples.select(good) if good.any() else None, refusal

    def _holds(self, stamps: Stamps) -> Mask:
        good = (stamps >= self.earliest) & (stamps <= self.latest)
        if good.any() and not good.all():
            later = np.sort(stamps[stamps >= stamps[good].max()])
            leap = max(
                self.leap,
                longest_hold(median_step(np.diff(np.sort(stamps)).astype(np.int64))) if len(stamps) > 3 else 0,
            )
            jumps = np.flatnonzero(np.diff(later) > min(leap, HOUR))
            reach = min(later.item(jumps[0] if len(jumps) else -1), self.latest_end)
            good = (stamps >= self.earliest) & (stamps <= reach)
        return good


class _Pace:
    """Notices a stream whose stamps keep time with the host, which a backlog or a glitch does not."""

    def __init__(self) -> None:
        self._origin: tuple[int, float] | None = None

    def reset(self) -> None:
        self._origin = None

    def steady(self, stamp: int, now: float) -> bool:
        origin_stamp, origin_time = self._origin = self._origin or (stamp, now)
        elapsed = now - origin_time
        if abs((stamp - origin_stamp) / SECOND - elapsed) > 2 + 0.2 * elapsed:
            self._origin = (stamp, now)
            return False
        return elapsed >= _STEADY_SECONDS


class _Leap:
    """Stamps that have left their stream. One may be a glitch, but a run of them is the stream's new place."""

    def __init__(self) -> None:
        self._first = self._last = 0

    def reset(self) -> None:
        self._last = 0

    def borne_out(self, start: int, end: int) -> bool:
        if not 0 < start - self._last <= HOUR:
            self._first = start
        self._last = end
        return start - self._first >= _BORNE_OUT


class StampCheck:
    def __init__(self, coverage: Coverage, witnesses: int, origin: int) -> None:
        """`origin` is the first stamp that was ever believed, counted or not. It is 0 until there is one."""
        self._coverage = coverage
        self._capacity = witnesses
        # One sample of each recent batch: a redelivery agrees with it, and a stepped clock does not.
        self._stamps = array("q")
        self._forces = array("d")
        self._conflicts = 0
        self._ahead = _Pace()
        self._behind = _Pace()
        self._reached = max(coverage.newest or 0, origin)  # by the believed stamps, counted or not
        self.origin = origin
        self._lead = 0  # of those over the host's clock
        self._steps = (0, 0)  # between the last three messages that moved on. One long step may be an outage.
        self._leap_ahead, self._leap_back = _Leap(), _Leap()

    def split(self, samples: Samples, now: Now) -> tuple[Samples | None, RefusalError | None]:
        """The samples of a live message that are believed, and why the rest are not."""
        believed, refusal = self._window(samples.stamps.item(0), samples.stamps.item(-1), now).split(samples)
        if believed and (end := _end_of(believed)) > self._reached:
            step = believed.stamps.item(0) - self._reached
            self._steps = (self._steps[1], step) if step <= self._leap() else self._steps
            self.origin = self.origin or believed.stamps.item(0)
            self._reached, self._lead = end, max(0, end - now.wall)
        return believed, refusal

    def _leap(self) -> int:
        return max(_LEAP, min(longest_hold(min(self._steps)), HOUR))

    def _window(self, start: int, end: int, now: Now) -> StampWindow:
        first, newest = self._coverage.first or self.origin, max(self._coverage.newest or 0, self._reached)
        earliest = max(EARLIEST, first - 366 * DAY)
        if not now.is_set:
            return StampWindow(earliest, min(max(newest or LATEST, HOST_SET_AFTER) + 366 * DAY, LATEST - DAY))
        if not newest:
            return StampWindow(earliest, now.wall + DAY, _LEAP)
        # Before a live stream's start, a wrong stamp would turn all the time in between into a gap.
        is_live = abs(now.wall - newest) < _HOST_TOLERANCE
        if is_live and not (start < first - DAY and self._leap_back.borne_out(start, end)):
            earliest = first - DAY
        latest = max(now.wall + self._lead, newest) + self._leap()
        if start <= latest:
            self._ahead.reset()
            self._leap_ahead.reset()
        elif self._ahead.steady(start, now.monotonic):
            latest = max(latest, now.wall + 31 * DAY)  # The host may be the one that is wrong.
        elif self._leap_ahead.borne_out(start, end):
            latest = max(latest, now.wall + _HOST_TOLERANCE, newest + HOUR)
        return StampWindow(earliest, min(latest, now.wall + 366 * DAY), self._leap())

    def record_window(self, now: Now) -> StampWindow:
        """The believable stamps for a logger's record, which may be much older than the stream."""
        if not now.is_set:
            return StampWindow(EARLIEST, LATEST - DAY)
        return StampWindow(EARLIEST, max(now.wall + _HOST_TOLERANCE, self._coverage.newest or 0))

    def lead(self, stamp: int, now: Now) -> str | None:
        """What to tell the operator if believed stamps run well ahead of the host."""
        if now.is_set and stamp > now.wall + HOUR - _HOST_TOLERANCE:
            return f"The sensor's clock is {(stamp - now.wall) / HOUR:.1f} h ahead of the host's."
        return None

    def stepped_back(self, samples: Samples, now: Now) -> str | None:
        """What to tell the operator if these are new samples with old stamps."""
        start, end, newest = samples.stamps.item(0), samples.stamps.item(-1), self._coverage.newest
        if newest is None or end >= newest:
            self._behind.reset()
            self._witness(samples)
            return None
        lag = (newest - end) / SECOND
        if self._contradicts(samples, start, end):
            return (
                f"Samples stamped {to_iso(start)} differ from those already counted for that time: the "
                f"sensor's clock stepped back by about {lag:.0f} s, or two publishers share the topic."
            )
        if self._behind.steady(start, now.monotonic) and lag > 5:
            return f"The sensor's clock stepped back: live samples are stamped {lag:.0f} s before the newest."
        return None

    def _witness(self, samples: Samples) -> None:
        middle = len(samples) // 2  # Jitter never lays a neighbouring batch over this one.
        stamp = samples.stamps.item(middle)
        if self._stamps and stamp < self._stamps[-1] + SECOND // 2:
            return
        if len(self._stamps) >= self._capacity:
            older = slice(1, self._capacity // 2, 2)
            del self._stamps[older], self._forces[older]
        self._stamps.append(stamp)
        self._forces.append(samples.force.item(middle))

    def _contradicts(self, samples: Samples, start: int, end: int) -> bool:
        index = bisect_left(self._stamps, start)
        if index == len(self._stamps) or self._stamps[index] > end or not np.isfinite(self._forces[index]):
            return False
        agrees = np.isclose(samples.force, self._forces[index], rtol=1e-6, atol=0).any()
        self._conflicts = 0 if agrees else self._conflicts + 1
        if agrees:
            self._behind.reset()  # A slow link can deliver a backlog again at the pace of live data.
        return self._conflicts >= (3 if self._coverage.jittery else 1)


def _end_of(samples: Samples) -> int:
    return samples.stamps.item(-1) + round(samples.step * SECOND) if samples.step else int(samples.stamps.max())
