"""A recorded load history through the daemon's own monitor."""

from collections.abc import Iterable

from shm_daemon.assess.records.indicator_trace import IndicatorTrace
from shm_daemon.assess.results import Result, as_result
from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.ingest.files.rows import AlignedSamples
from shm_daemon.ingest.samples import Samples
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.components.channel import Channel
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.components.state import Context
from shm_daemon.monitor.journal import Journal, JournalScope
from shm_daemon.monitor.sensors.judge import Finding
from shm_daemon.monitor.stream.block import Block
from shm_daemon.monitor.views.indicators import IndicatorTrends, first_failure_damage
from shm_daemon.monitor.views.loads import loads_of
from shm_daemon.monitor.views.status import channel_status, screw_status
from shm_daemon.monitor.wear.ledger import Site
from shm_daemon.monitor.wear.sea import SeaTimeline
from shm_daemon.monitor.wear.tally import Tally

_TRACE_BINS = 2000
_ROW_WIDTHS = (SECOND // 100, SECOND // 10, SECOND, 10 * SECOND)


def lone_context() -> tuple[Context, Site]:
    """For a component that is in no daemon. Take its journal now and then, or the changes pile up."""
    journal = Journal()
    return Context(journal), Site(SeaTimeline(JournalScope(journal, "record", "pto")))


class Trace:
    """A whole record in a bounded number of bins, for plots."""

    def __init__(self) -> None:
        self._width = _ROW_WIDTHS[0]
        self._bins: dict[int, Tally] = {}

    def add(self, tally: Tally) -> None:
        if known := self._bins.get(tally.start // self._width):
            known.add(tally)
        else:
            self._bins[tally.start // self._width] = tally.copy()
        if len(self._bins) > _TRACE_BINS:
            finer, self._bins, self._width = self.tallies(), {}, 2 * self._width
            for one in finer:
                self.add(one)

    def tallies(self) -> list[Tally]:
        return [self._bins[index] for index in sorted(self._bins)]


class Analysis:
    """Feeds one component. With `traced`, it keeps what a report draws."""

    def __init__(self, component: Component, *, traced: bool) -> None:
        self.component = component
        self.trace = Trace()
        self._traced = traced
        component.on_tally = self.trace.add if traced else None
        self.indicators = IndicatorTrace()
        if traced and isinstance(component, Screw):
            component.indicator_sums = self.indicators
        self.sensor_faults: list[Finding] = []
        component.sensors.on_finding = self._note

    def finish(self) -> None:
        """Count and judge what still waits at the end of the record."""
        self.component.intake.settle()
        self.component.sensors.finish()

    def feed(self, samples: Samples) -> None:
        if self._traced:
            span = int(samples.stamps.max() - samples.stamps.min())
            self.component.row_width = next((w for w in _ROW_WIDTHS if span < 5 * _TRACE_BINS * w), _ROW_WIDTHS[-1])
        if isinstance(samples, AlignedSamples):
            self.component.count(Block.of(samples, samples.end))
        else:
            self.component.intake.feed(samples)
        self.component.scope.journal.take()

    def extras(self) -> object:
        return self.trace.tallies(), self.indicators

    def include(self, extras: tuple[list[Tally], IndicatorTrace]) -> None:
        tallies, indicators = extras
        for tally in tallies:
            self.trace.add(tally)
        self.indicators.include(indicators)

    def _note(self, finding: Finding) -> None:
        """A fault that lasts is reported with each minute. It is one finding, with its latest text."""
        faults = self.sensor_faults
        while faults and faults[-1].end >= finding.start and faults[-1].start <= finding.end:
            earlier = faults.pop()
            finding = Finding(min(earlier.start, finding.start), max(earlier.end, finding.end), finding.text)
        faults.append(finding)


def screw_analysis(settings: ScrewSettings, *, traced: bool = False) -> Analysis:
    context, site = lone_context()
    return Analysis(Screw(context, "record", "1", settings, site), traced=traced)


def run_through(analysis: Analysis, record: Iterable[Samples]) -> Component:
    for samples in record:
        analysis.feed(samples)
    analysis.finish()
    return analysis.component


def analyse(record: Iterable[Samples], settings: ScrewSettings) -> Component:
    return run_through(screw_analysis(settings), record)


def status_of(component: Component) -> Result:
    """A record has no age, and is taken as it was measured. Its doubts are listed apart."""
    assert isinstance(component, Screw | Channel)
    status = as_result(screw_status(component) if isinstance(component, Screw) else channel_status(component))
    live = ("data_age_seconds", "suspect_seconds", "suspect_damage", "out_of_service_seconds")
    return {name: value for name, value in status.items() if name not in live}


def loads_in(screw: Component) -> tuple[Result, Result | None]:
    """Its load spectrum, and its wear along the shaft if the record has a position."""
    assert isinstance(screw, Screw)
    loads = loads_of(screw)
    shaft = loads.shaft_wear()
    return as_result(loads.spectrum()), as_result(shaft) if shaft.stretches else None


def indicators_in(analysis: Analysis, screws: int) -> Result:
    """Of a traced record of one of so many screws."""
    screw = analysis.component
    assert isinstance(screw, Screw)
    interval = first_failure_damage(screws, screw.settings.weibull_exponent)
    trends = analysis.indicators.trends(screw, analysis.sensor_faults)
    return as_result(IndicatorTrends(None, screw.balance().damage, screws, interval, trends))
