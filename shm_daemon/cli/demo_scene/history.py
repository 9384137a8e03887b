"""Gives the demo's WECs their years at sea in a few seconds.

Simulating every wave would take hours. So a monitor of its own counts five simulated minutes of each sea state, and
each step of the history is booked as those minutes of its sea state, over and over.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import msgspec
import numpy as np

from shm_daemon.cli.demo_scene.fleet import DemoWec
from shm_daemon.config.settings import Settings
from shm_daemon.ingest.reports import SeaReport
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.clock import DAY, HOUR, Now
from shm_daemon.monitor.components.channel import Channel
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.counting import ClosedCycles, CycleSums
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.condition.indicators import Sums
from shm_daemon.monitor.farm import Farm
from shm_daemon.monitor.journal import Journal
from shm_daemon.monitor.sensors.signal_summaries import SignalSummary
from shm_daemon.monitor.stream.block import Block
from shm_daemon.monitor.wear.loads import Loads
from shm_daemon.monitor.wear.tally import Tally
from shm_daemon.monitor.wec import Wec
from shm_simulators.messages import SCREWS, messages
from shm_simulators.mooring import MooringLine
from shm_simulators.response import Model
from shm_simulators.sea import SeaState, steady
from shm_simulators.seasons import SiteWeather, sea_temperature

_SECONDS, _SAMPLE_RATE = 300, 4.0  # of a specimen
_SEED = (3,)  # One for all sea states, so that the wear changes smoothly from one to the next.
_EPOCH = 1_767_225_600  # Any whole day would do for the specimens.
# How far back each length of step reaches. Each fits the roll-ups that the page shows of its time.
_STEPS = ((3 * DAY, HOUR), (90 * DAY, DAY), (3650 * DAY, 5 * DAY))
_STEPS_AT_ONCE = 100
_TEMPERATURES = ("temperature", "ambient_temperature", "ambient")


@dataclass(frozen=True)
class Specimen:
    """What one component's monitor made of five minutes in one sea state, in a sea of 0 degC."""

    tally: Tally
    loads: Loads | None
    signals: dict[str, SignalSummary]
    sums: Sums
    cycles: ClosedCycles | None

    def towards(self, other: "Specimen", share: float) -> "Specimen":
        """Part of the way to the same waves with more friction, which changes the optional signals alone."""

        def between(own: tuple[float, ...], theirs: tuple[float, ...]) -> list[float]:
            return [low + share * (high - low) for low, high in zip(own, theirs, strict=True)]

        signals = {name: SignalSummary(*between(own, other.signals[name])) for name, own in self.signals.items()}
        sums = {name: (between(own, other.sums[name])[0], own[1]) for name, own in self.sums.items()}
        return replace(self, signals=signals, sums=sums)


class _Specimens:
    """Made when they are first needed. Wear knows nothing of the rating, so they serve every WEC."""

    def __init__(self, wec: DemoWec) -> None:
        self._wec = wec
        self._screws = SCREWS if wec.friction == 1 else SCREWS[:1]  # Friction changes the first alone.
        self._farm = Farm(
            Settings.model_validate({"wec": [wec.settings() | {"screws": list(self._screws)}]}), Journal()
        )
        for component in self._farm.components():
            component.row_width = _SECONDS * SECOND
        self._made: dict[tuple[SeaState, str], Specimen] = {}
        self._days = 0

    def of(self, sea: SeaState, component: str) -> Specimen:
        if (sea, component) not in self._made:
            self._make(sea, of_line=component.startswith("channel/"))
        return self._made[sea, component]

    def _make(self, sea: SeaState, *, of_line: bool) -> None:
        wec, seed, start = self._wec, _SEED, _EPOCH + 86400 * self._days
        self._days += 1
        monitor, now = self._farm.wecs[wec.id], Now((start + _SECONDS) * SECOND, 0.0)
        components: list[Component] = [*(monitor.channels if of_line else monitor.screws)]
        before = [part.counter.closed() if isinstance(part, Channel) else None for part in components]
        model: Model = (
            MooringLine(steady(sea), seed, _SAMPLE_RATE / 2)
            if of_line
            else wec.buoy(steady(sea), seed, _SAMPLE_RATE, 0.0)
        )
        for message in messages(wec.id, model, start, _SECONDS, _SECONDS, self._screws):
            if refusal := self._farm.receive(message.topic, message.payload, now):
                raise refusal
        for component, cycles in zip(components, before, strict=True):
            self._made[sea, component.name] = _specimen(component, start * SECOND, cycles)


def _specimen(component: Component, start: int, before: ClosedCycles | None) -> Specimen:
    (entry,) = component.ledger.book.between(start, start + HOUR)
    tally = entry.tally.copy()
    if isinstance(component, Channel) and before:
        after = component.counter.closed()
        power = after.power + after.open.power - before.power - before.open.power
        return Specimen(tally, None, {}, {}, ClosedCycles(after.histogram - before.histogram, power, CycleSums(), 0))
    assert isinstance(component, Screw)
    (whole,) = component.signal_history.between(start, start + HOUR)
    means = {name: spread.integral / spread.seconds for name, spread in whole.signals.items()}
    signals = {
        name: SignalSummary(spread.least, spread.most, means[name], abs(means[name]), means[name] ** 2)
        for name, spread in whole.signals.items()
    }
    return Specimen(tally, entry.loads, signals, component.hours.between(start, start + DAY)[start], None)


class History:
    def __init__(self, weather: SiteWeather) -> None:
        self._weather = weather
        self._specimens: dict[float, _Specimens] = {}

    def book(self, demo: DemoWec, wec: Wec, end: int) -> Iterator[None]:
        """Up to a time in ns. It yields now and then, so that what it has booked can be stored."""
        edges = _edges((end // DAY - demo.days) * DAY, end)
        new, worn = self._of(1.0), self._of(demo.friction)
        for component in wec.components.values():
            covered = Block(np.array([edges[0], end]), 0.0, np.zeros(1), np.zeros(1), False, {})
            component.coverage.admit(covered)
        for number, (start, stop) in enumerate(pairwise(edges), 1):
            sea = self._weather.at(start / SECOND)
            wec.timeline.add(SeaReport(start, sea.hs, sea.tp))
            for component in wec.components.values():
                specimen = new.of(sea, component.name)
                if worn is not new and component is wec.screws[0]:
                    age = (start - edges[0]) / (end - edges[0])
                    specimen = specimen.towards(worn.of(sea, component.name), age**3)
                _book(component, specimen, start, stop)
            if number % _STEPS_AT_ONCE == 0:
                yield
        yield

    def _of(self, friction: float) -> _Specimens:
        if friction not in self._specimens:
            self._specimens[friction] = _Specimens(DemoWec(1, 0, friction=friction, has_line=True))
        return self._specimens[friction]


def _edges(start: int, end: int) -> list[int]:
    edges = {start, end}
    for reach, step in _STEPS:
        edges.update(range(max(start, (end - reach) // DAY * DAY) // step * step + step, end, step))
    return sorted(edges)


def _book(component: Component, specimen: Specimen, start: int, end: int) -> None:
    own, times = specimen.tally, (end - start) / SECOND / specimen.tally.seconds
    sums = {name: times * getattr(own, name) for name in ("seconds", "cycles", "wear", "energy", "powered_seconds")}
    tally = msgspec.structs.replace(own, start=start, end=end, samples=round(times * own.samples), **sums)
    component.ledger.add(tally, specimen.loads and specimen.loads.share(times))
    component.changed()
    if isinstance(component, Channel) and (cycles := specimen.cycles):
        component.counter.include(
            cycles._replace(histogram=np.round(times * cycles.histogram), power=times * cycles.power)
        )
    if isinstance(component, Screw):
        ambient, signals, indicators = sea_temperature(start / SECOND), dict(specimen.signals), {}
        for name in signals.keys() & _TEMPERATURES:
            least, most, mean = (value + ambient for value in signals[name][:3])
            signals[name] = SignalSummary(least, most, mean, abs(mean), mean**2)
        for name, (above, below) in specimen.sums.items():
            indicators[name] = (times * (above + ambient * below * (name in _TEMPERATURES)), times * below)
        component.signal_history.add(tally, signals, component.coverage.newest or end)
        component.hours.add(tally, indicators)
