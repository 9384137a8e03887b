"""Takes deliveries to the components that share a topic: one of them, or all of a PTO's screws."""

import math
from collections.abc import Sequence

import numpy as np

from shm_daemon.config.sources import SourceSettings
from shm_daemon.ingest.mapping import Scale, Series, factor_to_si, inner_name
from shm_daemon.ingest.samples import RefusalError, Samples
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.journal import JournalScope
from shm_daemon.monitor.routing.deliveries import Interruption
from shm_daemon.monitor.stream.alignment import FOR_EVER, Aligner, AlignmentPlan
from shm_daemon.monitor.stream.block import Block
from shm_daemon.monitor.stream.jumps import UnalignedReadings


def plan_for(sources: Sequence[SourceSettings], scale: Scale) -> AlignmentPlan:
    position = next((source.position for source in sources if source.by_position), None)
    holds = {
        inner_name(name, source): round(source.hold * SECOND) if source.hold else FOR_EVER
        for source in sources
        for name in source.signals
        if source.hold or (source.format == "sparkplug" and not source.sample_rate)
    }
    wrap = (
        position.wrap * abs(position.scale) * factor_to_si("position", position, scale)
        if position and position.wrap
        else 0.0
    )
    main = ("force",) if any(source.value for source in sources) else ("force", "motion")
    return AlignmentPlan(main, holds, max(source.max_wait for source in sources), position is not None, wrap)


class Dispatcher:
    def __init__(self, components: Sequence[Component]) -> None:
        self.components = components
        self._aligner: Aligner | None = None
        self._is_position = False
        self._misdated: list[int] = []

    @property
    def sole(self) -> Component | None:
        """Its only component, if samples go to that just as they come."""
        return self.components[0] if len(self.components) == 1 and not self._aligner else None

    def prepare(self, scope: JournalScope, plan: AlignmentPlan) -> None:
        """For a dispatcher that has sources."""
        self._aligner, self._is_position = (
            Aligner(scope, plan, self.components[0].coverage, self._misdated.append),
            plan.is_position,
        )
        for component in self.components:
            component.position_wrap = plan.wrap

    def deliver(self, content: Samples | UnalignedReadings | Interruption, now: Now) -> RefusalError | None:
        refusal = None
        if isinstance(content, Samples):
            samples = self._aligner.with_optional(content) if self._aligner else content
            for component in self.components:
                refusal = component.intake.receive(samples, now) or refusal
        elif self._aligner and isinstance(content, Interruption):
            self._count(self._aligner.interrupt(now.monotonic), now)
        elif self._aligner and isinstance(content, UnalignedReadings):
            vetted = {}
            for name, series in content.readings.items():
                vetted[name], fault = self._vet(name, series, now, witness=name == "force" and not content.historical)
                if fault and not content.historical:
                    self._aligner.lose(name, np.setdiff1d(series.stamps, vetted[name].stamps).item(0), now.monotonic)
                refusal = fault or refusal
            self._count(self._aligner.add(content.with_only(vetted) if refusal else content, now.monotonic), now)
        return refusal

    def preview(self, content: Samples | UnalignedReadings | Interruption, now: Now) -> None:
        parts = (
            [self._alone(*item) for item in content.readings.items()]
            if isinstance(content, UnalignedReadings)
            else [content]
        )
        for component in self.components:
            for samples in parts:
                if isinstance(samples, Samples):
                    component.intake.preview(samples, now)

    def tick(self, now: Now) -> None:
        if self._aligner:
            self._count(self._aligner.tick(now.monotonic), now)

    def _vet(self, name: str, series: Series, now: Now, *, witness: bool) -> tuple[Series, RefusalError | None]:
        """The readings whose stamps all the components believe."""
        alone, refusal = self._alone(name, series), None
        for component in self.components:
            believed, fault = component.intake.vet(alone, now, witness=witness)
            component.intake.watch(believed)  # An alarm does not wait for the other signal.
            if fault:
                kept = np.isin(series.stamps, believed.stamps if believed else [])
                series, refusal = Series(series.stamps[kept], series.values[kept]), fault
        return series, refusal

    def _count(self, blocks: list[Block], now: Now) -> None:
        for component in self.components:
            if blocks:
                component.intake.take(blocks, now)
            for stamp in self._misdated:
                component.intake.report_clock(f"The stamp {to_iso(stamp)} is ahead of those that followed it.", now)
        self._misdated.clear()

    def _alone(self, name: str, series: Series) -> Samples:
        """One signal's readings, as samples that lack the rest."""
        order = np.argsort(series.stamps, kind="stable")
        nothing = np.full(len(order), math.nan)
        signals = {"force": nothing, "motion": nothing, name: series.values[order]}
        force, motion = signals.pop("force"), signals.pop("motion")
        return Samples(series.stamps[order], 0.0, force, motion, self._is_position, signals)
