"""A component's way in: it vets the stamps of what arrives, gives samples their durations, and notices silence."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np

from shm_daemon.ingest.cadence import gaps_after, longest_hold, median_step
from shm_daemon.ingest.samples import RefusalError, Samples
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.alarms.life_cycle import Alarms
from shm_daemon.monitor.alarms.records import Excursion
from shm_daemon.monitor.clock import MINUTE, Now
from shm_daemon.monitor.components.state import ComponentState, Context
from shm_daemon.monitor.stream.assembly import MAX_WAITING, Assembler, AssemblyState
from shm_daemon.monitor.stream.block import Block
from shm_daemon.monitor.stream.coverage import ALWAYS, Coverage
from shm_daemon.monitor.stream.runs import BatchRun, PackedBatch
from shm_daemon.monitor.stream.stamp_check import StampCheck
from shm_daemon.monitor.wear.ledger import Ledger

MAX_STEPS = 10_000  # for one message, since no other limit is checked while it is being counted
_FIRST_SAMPLE_SECONDS = 10.0
_REWORD_SECONDS = 5.0


def _steps(samples: Samples) -> int:
    """Each minute of samples, and each run between two gaps, is booked by itself."""
    stamps = np.sort(samples.stamps)
    gaps = gaps_after(stamps, longest_hold(median_step(np.diff(stamps))))
    return len(np.unique(stamps // MINUTE)) + len(gaps)


class Receiver(Protocol):
    """The component, as its intake sees it."""

    wec: str
    state: ComponentState
    coverage: Coverage
    ledger: Ledger
    alarms: Alarms

    def count(self, block: Block) -> None: ...

    def check_limits(self, samples: Samples, at: int | None = None) -> None: ...

    def is_quiet(self, samples: Samples) -> bool: ...

    def changed(self) -> None: ...


class Intake:
    def __init__(self, receiver: Receiver, context: Context) -> None:
        self._receiver = receiver
        self._coverage, self._alarms = receiver.coverage, receiver.alarms
        self._no_data_after = context.alarms.no_data_after
        self._assembler = Assembler(receiver.state.assembly, self._coverage)
        self._stamps = StampCheck(self._coverage, context.witnesses, receiver.state.origin)
        self._heard: float | None = None  # When the last believable message came, on the monotonic clock.
        self._started: float | None = None
        self._back_in_service = -math.inf
        self._host_time = ALWAYS  # at the last message, if its clock is set
        self._worded = -math.inf
        self.is_missed = False  # Its samples are overdue, or it has waited a while for the first since the start.
        self.cause_of_silence: Callable[[Now], str] = lambda now: ""
        self._context = context
        self._run: tuple[BatchRun, Now] | None = None  # that waits to be counted, and when its last batch came

    @property
    def heard(self) -> float | None:
        return self._heard

    @property
    def is_waiting(self) -> bool:
        return self._run is not None

    @property
    def present(self) -> int:
        """What is well before this is late. A stamp ahead of the host does not make live samples so."""
        return min(self._coverage.newest or 0, self._host_time)

    def receive(self, samples: Samples, now: Now) -> RefusalError | None:
        """Count a live message. If some stamps cannot be right, count the rest and say why."""
        may_wait = self._context.large and samples.step and self._receiver.is_quiet(samples)
        if may_wait and self.let_wait(PackedBatch.of(samples), samples, samples.stamps.item(0), now):
            return None
        self.count_waiting()
        return self._receive(samples, now)

    def count_waiting(self) -> None:
        """Call it before their messages are acknowledged."""
        if not self._run:
            return
        (run, now), heard, self._run = self._run, self._heard, None
        samples, lengths = run.joined(), run.lengths
        # Jitter and repeats are told apart by the length of the batches at a seam, so those must be the sender's.
        if self._coverage.newest == run.start:
            self._receive(samples, now)
            if edge := self._receiver.state.coverage.last.before:
                edge.samples, edge.length = lengths[-1], round(lengths[-1] * samples.step * SECOND)
        else:
            for low, high in pairwise([0, *accumulate(lengths)]):
                self._receive(samples.select(slice(low, high)), now)
        self._heard = heard

    def let_wait(self, batch: PackedBatch, like: Samples, start: int, now: Now) -> bool:
        """A batch that can raise no alarm is counted with the next ones, if it goes on exactly where the stream was."""
        if self._run:
            run = self._run[0]
        elif self._coverage.jittery:
            return False
        else:
            run = BatchRun(self._coverage.newest or 0, like)
        if not run.takes(batch, like, start):
            return False
        self._run, self._context.waiting[self._receiver.wec] = (run, now), None
        self._hear(now)
        return True

    def _receive(self, samples: Samples, now: Now) -> RefusalError | None:
        believed, refusal = self.vet(samples, now, witness=True)
        if believed:
            if self._assembler.is_new(believed.stamps.item(-1)):  # A retained message is no sign of life.
                self._hear(now)
            self.feed(believed, now.monotonic)
        return refusal

    def vet(self, samples: Samples, now: Now, *, witness: bool) -> tuple[Samples | None, RefusalError | None]:
        """The samples whose stamps are believed. `witness` says that their force can show a clock that stepped."""
        believed, refusal = self._split(samples, now)
        fault = f"{refusal}." if refusal and refusal.reason != "too_large" else None
        if believed:
            if stepped := witness and self._stamps.stepped_back(believed, now):
                self._receiver.check_limits(believed, self.present)  # They cannot count, but an overload is real.
            fault = fault or stepped or self._stamps.lead(believed.stamps.item(0), now)
        if fault:
            self.report_clock(fault, now)
        return believed, refusal

    def report_clock(self, fault: str, now: Now) -> None:
        present = self.present or (now.wall if now.is_set else 0)
        self._alarms.trip("clock", Excursion(present, present, runs=1, detail=fault), present)

    def take(self, blocks: list[Block], now: Now) -> None:
        """Count blocks that were put together from vetted readings."""
        ledger = self._receiver.ledger
        before = ledger.totals.seconds.value + ledger.state.excluded
        self._count(blocks)
        if ledger.totals.seconds.value + ledger.state.excluded > before:
            self._hear(now)

    def feed(self, samples: Samples, now: float = 0.0) -> None:
        """Count samples whose stamps are believed."""
        if samples.step:
            self._count([Block.at_rate(samples)])
            return
        self._count(self._assembler.add(samples, now))
        # An alarm does not wait for the next sample.
        self.watch(samples.select(slice(-self._assembler.waiting or len(samples), None)))
        if self._assembler.waiting > MAX_WAITING:
            self.settle(now)

    def backfill(self, samples: Samples, now: Now, excluded: list[Coverage]) -> None:
        """Count part of a logger's record at once, for any of these coverages. Its last sample holds for a step."""
        if refusal := self._stamps.record_window(now).split(samples)[1]:
            raise refusal
        for coverage in [self._coverage] if samples.step else [self._coverage, *excluded]:
            assembler = Assembler(AssemblyState(), coverage)
            self._count([Block.at_rate(samples)] if samples.step else assembler.add(samples, 0.0))
            self._count(assembler.release(math.inf))

    def preview(self, samples: Samples, now: Now) -> None:
        """Check the limits of a live message that cannot be stored, and so will come again."""
        if believed := self._split(samples, now)[0]:
            self._hear(now)
            self.watch(believed)

    def watch(self, samples: Samples | None) -> None:
        """Check limits without counting. Samples in covered time are passed over."""
        if samples and self._assembler.is_open(samples.stamps.item(-1)):
            self._receiver.check_limits(samples)

    def settle(self, now: float = math.inf) -> None:
        """Count the waiting samples whose duration is settled by now."""
        if waiting := self._assembler.waiting:
            blocks = self._assembler.release(now)
            if self._assembler.waiting != waiting:
                self._count(blocks)

    def tick(self, now: Now) -> float:
        """Call about once a second. Returns the seconds of silence."""
        self.settle(now.monotonic)
        if self._started is None:
            self._started = now.monotonic
        silence = now.monotonic - (self._started if self._heard is None else self._heard)
        if not self._receiver.ledger.in_service(now.wall if now.is_set else self._coverage.newest or ALWAYS - 1):
            self._back_in_service = now.monotonic
            self._alarms.clear("no_data")
        waited = min(silence, now.monotonic - self._back_in_service)
        self.is_missed = waited >= self._no_data_after or (self._heard is None and waited >= _FIRST_SAMPLE_SECONDS)
        if waited >= self._no_data_after:
            self._report_silence(now)
        return silence

    def _report_silence(self, now: Now) -> None:
        if not self._alarms.is_active("no_data"):
            self._alarms.set("no_data", now.wall, "")
        elif now.monotonic - self._worded < _REWORD_SECONDS:
            return
        self._worded, newest = now.monotonic, self._coverage.newest
        since = "No sample has ever arrived." if newest is None else f"The newest sample is of {to_iso(newest)}."
        self._alarms.reword("no_data", f"{self.cause_of_silence(now)} {since}".strip())

    def data_age(self, now: Now) -> float | None:
        """Seconds since the newest sample, by its stamp or by its arrival, whichever says older."""
        if (newest := self._coverage.newest) is None:
            return None
        silence = None if self._heard is None else now.monotonic - self._heard
        return max(silence or 0.0, (now.wall - newest) / SECOND) if now.is_set else silence

    def _split(self, samples: Samples, now: Now) -> tuple[Samples | None, RefusalError | None]:
        self._host_time = now.wall if now.is_set else ALWAYS
        if len(samples) > MAX_STEPS and _steps(samples) > MAX_STEPS:
            self.watch(samples)
            detail = f"its samples lie in over {MAX_STEPS:,} minutes or runs. Send shorter batches, or backfill them"
            return None, RefusalError("too_large", detail)
        believed, refusal = self._stamps.split(samples, now)
        if self._receiver.state.origin != self._stamps.origin:
            self._receiver.state.origin = self._stamps.origin
            self._receiver.changed()
        if refusal:  # An overload is real, whatever its stamp.
            others = samples.select(~np.isin(samples.stamps, believed.stamps)) if believed else samples
            self._receiver.check_limits(others, now.wall if now.is_set else self.present)
        return believed, refusal

    def _hear(self, now: Now) -> None:
        self._heard = now.monotonic
        self._alarms.clear("no_data")

    def _count(self, blocks: list[Block]) -> None:
        for block in blocks:
            self._receiver.count(block)
        self._receiver.changed()
