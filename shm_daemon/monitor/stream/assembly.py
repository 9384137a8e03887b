"""Turns samples with stamps of their own into blocks.

Such a sample holds until the next one, so a message's last sample waits for its successor. Nothing
is counted before its duration is settled, and so no total ever has to be taken back.
"""

import math

import numpy as np

from shm_daemon.ingest.cadence import (
    ENOUGH_FOR_A_MEDIAN,
    GAP_STEPS,
    gaps_after,
    learn,
    longest_hold,
    median_step,
)
from shm_daemon.ingest.samples import Samples
from shm_daemon.monitor.journal import StoredRecord
from shm_daemon.monitor.stream.block import Block
from shm_daemon.monitor.stream.coverage import Coverage

WAIT_SECONDS = 3.0
MAX_WAITING = 4096
_CLOSE = 1.5  # usual steps: no sample is missing between two that are this close


class Waiting(StoredRecord):
    stamp: int
    force: float
    motion: float
    is_position: bool
    signals: dict[str, float]


class AssemblyState(StoredRecord):
    waiting: dict[int, Waiting] = {}  # noqa: RUF012 - msgspec copies an empty default.
    assumed: Waiting | None = None  # The newest sample, if it was given the usual step for want of a successor.
    usual: int = 0  # ns; 0 until known
    steps: list[int] = []  # noqa: RUF012


class Assembler:
    def __init__(self, state: AssemblyState, coverage: Coverage) -> None:
        self._state = state
        self._coverage = coverage
        self._arrivals: dict[int, float] = {}
        self._disorder = -math.inf  # When a sample last came out of order.
        self._previous = 0

    @property
    def waiting(self) -> int:
        return len(self._state.waiting)

    def is_open(self, stamp: int) -> bool:
        """Whether a sample with this stamp may still add something."""
        gap = self._coverage.gap_after(stamp)
        return stamp >= (gap.before.stamp if gap.before else gap.start)

    def is_new(self, stamp: int) -> bool:
        """Whether no sample has come yet for this stamp."""
        gap = self._coverage.gap_after(stamp)
        return gap.start <= stamp and not gap.void and stamp not in self._state.waiting

    def add(self, samples: Samples, now: float) -> list[Block]:
        """The blocks that are settled at once. The other samples wait for `release`."""
        state = self._state
        if len(samples) > 1 and (np.diff(samples.stamps) <= 0).any():
            samples = samples.select(np.unique(samples.stamps, return_index=True)[1])
        first = samples.stamps.item(0)
        if first < self._previous:
            self._disorder = now
        self._previous = samples.stamps.item(-1)
        if state.assumed and first > state.assumed.stamp:
            if state.usual < first - state.assumed.stamp <= longest_hold(state.usual):
                state.waiting.setdefault(state.assumed.stamp, state.assumed)
            state.assumed = None

        if len(samples) < ENOUGH_FOR_A_MEDIAN:
            for index in range(len(samples)):
                self._wait(samples, index, now)
            return []

        state.usual = median_step(np.diff(samples.stamps))
        state.steps = []
        blocks = []
        predecessor = max((stamp for stamp in state.waiting if stamp < first), default=None)
        # A position that waits would be overtaken, and lose its speed.
        close = GAP_STEPS if samples.is_position else _CLOSE
        if predecessor is not None and first - predecessor <= close * state.usual:
            self._arrivals.pop(predecessor, None)
            blocks.append(_block([state.waiting.pop(predecessor)], first))
        low = 0
        for last in gaps_after(samples.stamps, longest_hold(state.usual)).tolist():
            blocks.append(Block.of(samples.select(slice(low, last + 1)), samples.stamps.item(last) + state.usual))
            low = last + 1
        if low < len(samples) - 1:
            blocks.append(Block.of(samples.select(slice(low, -1)), samples.stamps.item(-1)))
        self._wait(samples, len(samples) - 1, now)
        return blocks

    def release(self, now: float) -> list[Block]:
        """Blocks of the samples whose successor is known, or has been awaited long enough."""
        state = self._state
        stamps = sorted(state.waiting)
        at_once = now == math.inf or len(stamps) > MAX_WAITING

        def overdue(stamp: int) -> bool:
            return at_once or now - max(self._arrivals.setdefault(stamp, now), self._disorder) >= WAIT_SECONDS

        if not state.usual:
            if not any([overdue(stamp) for stamp in stamps]) or len(stamps) < 2:  # noqa: C419 - Starts every wait.
                return []
            state.usual = median_step(np.diff(stamps))

        runs: list[tuple[list[Waiting], int]] = []
        for stamp, following in zip(stamps, [*stamps[1:], math.inf], strict=False):
            successor = min(following, self._coverage.gap_after(stamp).end)
            step = successor - stamp
            is_open = self.is_open(stamp)
            if is_open and step > _CLOSE * state.usual and not overdue(stamp):
                continue
            sample = state.waiting.pop(stamp)
            self._arrivals.pop(stamp, None)
            if not is_open:
                continue
            end = int(successor) if step <= longest_hold(state.usual) else stamp + state.usual
            if following == math.inf and end != successor:
                state.assumed = sample
            if runs and runs[-1][1] == stamp and _same_signals(runs[-1][0][0], sample):
                runs[-1][0].append(sample)
                runs[-1] = (runs[-1][0], end)
            else:
                runs.append(([sample], end))
            if successor == following and following != math.inf:
                state.usual = learn(state.usual, state.steps, [int(step)])
        return [_block(run, end) for run, end in runs]

    def _wait(self, samples: Samples, index: int, now: float) -> None:
        stamp = samples.stamps.item(index)
        if stamp not in self._state.waiting and self.is_open(stamp):
            signals = {name: values.item(index) for name, values in samples.signals.items()}
            force, motion = samples.force.item(index), samples.motion.item(index)
            self._state.waiting[stamp] = Waiting(stamp, force, motion, samples.is_position, signals)
            self._arrivals[stamp] = now


def _same_signals(one: Waiting, other: Waiting) -> bool:
    return one.is_position == other.is_position and one.signals.keys() == other.signals.keys()


def _block(run: list[Waiting], end: int) -> Block:
    return Block(
        edges=np.array([*(sample.stamp for sample in run), end], dtype=np.int64),
        step=0.0,
        force=np.array([sample.force for sample in run]),
        motion=np.array([sample.motion for sample in run]),
        is_position=run[0].is_position,
        signals={name: np.array([sample.signals[name] for sample in run]) for name in run[0].signals},
    )
