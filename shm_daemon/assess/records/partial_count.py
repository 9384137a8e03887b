"""What one component has counted of a record, in a form that another can take over."""

from dataclasses import dataclass

import numpy as np

from shm_daemon.ingest.samples import Floats
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.alarms.records import Excursion
from shm_daemon.monitor.components.channel import Channel
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.counting import ClosedCycles
from shm_daemon.monitor.stream.assembly import AssemblyState
from shm_daemon.monitor.stream.block import Block
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.stream.jitter import GapEdge
from shm_daemon.monitor.stream.position import LastPosition
from shm_daemon.monitor.wear.loads import Loads
from shm_daemon.monitor.wear.tally import Tally


@dataclass(frozen=True)
class PartialCount:
    start: int | None  # None if all that it has still waits
    end: int
    edge: GapEdge | None
    gaps: list[tuple[int, int]]
    sealed_seconds: float
    skipped: int
    tallies: list[Tally]
    loads: Loads
    present: dict[int, tuple[float, float]]
    excursions: list[tuple[str, Excursion]]
    assembly: AssemblyState
    position: LastPosition
    cycles: tuple[ClosedCycles, Floats] | None  # A channel's closed ones, and its residue.


def partial_count_of(component: Component) -> PartialCount:
    state, coverage = component.state, component.coverage
    return PartialCount(
        start=coverage.first,
        end=coverage.newest or 0,
        edge=state.coverage.last.before,
        gaps=[(gap.start, gap.end) for gap in coverage.gaps()],
        sealed_seconds=state.coverage.sealed / SECOND,
        skipped=state.skipped,
        tallies=sorted(component.ledger.history.between(-ALWAYS, ALWAYS), key=lambda tally: tally.start),
        loads=component.ledger.unbooked_loads.total(),
        present=state.ledger.history.present,
        excursions=component.alarms.excursions(),
        assembly=state.assembly,
        position=state.position,
        cycles=(component.counter.closed(), component.counter.residues()) if isinstance(component, Channel) else None,
    )


def absorb(component: Component, counted: PartialCount) -> bool:
    """False, with nothing changed, if the component already covers some of that time."""
    state, coverage, ledger = component.state, component.coverage, component.ledger
    if counted.start is None or (coverage.newest or -ALWAYS) > counted.start + 2000:
        return False
    if any(stamp > counted.start for stamp in state.assembly.waiting):
        return False
    coverage.admit(Block(np.array([counted.start, counted.end]), 0.0, np.zeros(1), np.zeros(1), False, {}))
    state.coverage.last.before = counted.edge
    state.assembly.waiting.pop(counted.start, None)
    component.intake.settle()
    for start, end in counted.gaps:
        coverage.add_void(start, end, end - start)
    state.coverage.sealed += round(counted.sealed_seconds * SECOND)
    state.skipped += counted.skipped
    state.assembly.waiting, state.assembly.usual = counted.assembly.waiting, counted.assembly.usual
    state.assembly.steps, state.assembly.assumed, state.position = counted.assembly.steps, None, counted.position

    tallies = [tally.copy() for tally in counted.tallies]
    if isinstance(component, Channel) and counted.cycles and tallies:
        # The tallies hold the residue as half cycles. Joining it to what came before gives other cycles.
        closed, residue = counted.cycles
        joined = component.counter.add(counted.start, counted.end, residue, last=True)
        component.counter.include(closed)
        tallies[0].cycles += joined.cycles - closed.open.cycles
        tallies[0].wear += joined.wear - closed.open.wear
    present = dict(state.ledger.history.present)
    for tally in tallies:
        ledger.add(tally)
    ledger.unbooked_loads.add(counted.loads)
    ledger.history.set_present(present, counted.present)
    for kind, excursion in counted.excursions:
        component.alarms.trip(kind, excursion, counted.end)
    return True
