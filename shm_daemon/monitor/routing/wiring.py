"""Explains how each component's messages fare, and why one gets no samples."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

from shm_daemon.config.settings import Settings
from shm_daemon.config.signals import OPTIONAL
from shm_daemon.ingest.keys import Guess
from shm_daemon.ingest.samples import RefusalError, Samples
from shm_daemon.ingest.stamps import to_iso
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.routing.connection_status import (
    ComponentConnection,
    Connections,
    IgnoredKey,
    Problem,
    Refusal,
    Services,
    ServiceStatus,
    StrayTopic,
)
from shm_daemon.monitor.routing.deliveries import Delivery
from shm_daemon.monitor.routing.examples import example
from shm_daemon.monitor.routing.feeds import MEMORY_SECONDS, Destination, Feed, Refused
from shm_daemon.monitor.routing.router import Router
from shm_daemon.monitor.stream.jumps import UnalignedReadings

_REFUSAL_SECONDS = 60.0  # for which a refusal is a problem, while other messages count
_ALL_REFUSED_SECONDS = 10.0
_STRAY_SECONDS = 3600.0
_KEY_PROBLEMS = 3


class Hearing(NamedTuple):
    """Whether a component gets samples that it can use."""

    wec: str
    component: str
    heard: float | None  # when it last did, on the monotonic clock
    overdue: bool


class Diagnosis(NamedTuple):
    hearing: Hearing
    problems: list[Problem]


class Wiring:
    def __init__(self, settings: Settings, router: Router) -> None:
        self._settings, self._router = settings, router
        self.broker_fault: Callable[[], str] = lambda: ""
        self._accepted = -math.inf  # When samples were last taken without a refusal, on the monotonic clock.
        self._refused: Refused | None = None  # The last since then,
        self._refusing = 0.0  # and when the first was.

    def note_delivery(self, topic: str, delivery: Delivery, refusal: RefusalError | None, now: Now) -> None:
        """`refusal` is that of the components, which judge the stamps."""
        if isinstance(delivery.content, (Samples, UnalignedReadings)):
            if refusal:
                self._router.destinations[delivery.wec, delivery.component].refuse(topic, refusal, now)
            else:
                self.note_accepted(now)

    def note_accepted(self, now: Now) -> None:
        self._accepted, self._refused = now.monotonic, None

    def note_refusal(self, topic: str, refusal: RefusalError, now: Now) -> None:
        if not self._router.is_for_reports(topic):
            self._refusing = self._refusing if self._refused else now.monotonic
            self._refused = Refused.of(topic, refusal, now)

    def data_service(self) -> ServiceStatus:
        last = self._refused
        if last is None or (
            last.at.monotonic - self._refusing < _ALL_REFUSED_SECONDS
            and last.at.monotonic - self._accepted < self._settings.alarms.no_data_after
        ):
            return ServiceStatus("ok")
        return ServiceStatus("down", f"Every message is refused. The last was on {last.topic}: {last.detail}.")

    def cause_of_silence(self, hearing: Hearing, now: Now) -> str:
        """Empty if nothing is known but the silence itself."""
        return " ".join(problem.text for problem in list(self._causes(hearing, now))[:2])

    def describe(
        self, diagnoses: Sequence[Diagnosis], services: Services, look_around: str, limit: int, now: Now
    ) -> Connections:
        wecs = {None, *(one.hearing.wec for one in diagnoses)}
        strays = [stray for stray in self._strays(now) if stray.wec in wecs]
        troubled = sum(bool(one.problems) for one in diagnoses)
        return Connections(
            services, self.components(diagnoses, limit, now), len(diagnoses), troubled, strays, look_around
        )

    def components(self, diagnoses: Sequence[Diagnosis], limit: int, now: Now) -> list[ComponentConnection]:
        """Up to `limit` of them, those with problems first."""
        ranked = sorted(diagnoses, key=lambda one: (not one.problems, all(p.kind == "silent" for p in one.problems)))
        return [self._component(hearing, problems, now) for hearing, problems in ranked[:limit]]

    def diagnose(self, hearing: Hearing, now: Now) -> Diagnosis:
        problems = list(self._causes(hearing, now))
        doubts = (destination.unit.doubt() for destination in self._destinations(hearing))
        problems += [Problem("unit", doubt) for doubt in doubts if doubt]
        if hearing.overdue and not problems:
            topics = " or ".join(feed.topic for feed in self._main_feeds(hearing))
            problems.append(Problem("silent", f"No message comes on {topics}. Check the publisher and its topic."))
        return Diagnosis(hearing, problems)

    def _causes(self, hearing: Hearing, now: Now) -> Iterator[Problem]:
        if fault := self.broker_fault():
            yield Problem("broker", fault)
            return
        feeds, starved = self._feeds(hearing), hearing.overdue or hearing.heard is None
        if refused := self._standing_refusal(hearing, now):
            some = "Its messages are" if self._is_refused(hearing, refused) else "Some of its messages are"
            yield Problem("refused", f"{some} refused: {refused.detail}.")
        for feed in feeds:
            if feed.last and (refused or not hearing.overdue):
                for key, guess in list(feed.mistaken_keys().items())[-_KEY_PROBLEMS:]:
                    yield _key_problem(feed, key, guess)
            if feed.passed_over and hearing.overdue and _is_astray(feed, feed.passed_over, now):
                yield Problem("key", f"Messages come on {feed.topic}, but none fits the source's `where`.")
            miss = feed.near_miss
            if miss and (starved or feed.source) and _is_astray(feed, miss.at, now):
                text = f"Messages come on {miss.topic}, but the daemon listens on {feed.topic}. Correct one of them."
                yield Problem("topic", text)
        live = [f for f in feeds if f.last and now.monotonic - f.last.monotonic < self._settings.alarms.no_data_after]
        if (
            hearing.overdue
            and not refused
            and any(f.last and f.last.monotonic > (hearing.heard or 0) + 1 for f in live)
        ):
            mute = [feed.topic for feed in feeds if feed.source and feed not in live]
            why = (
                f"Nothing comes on {' or '.join(mute)}." if mute else "Their stamps may repeat, or a signal is missing."
            )
            yield Problem("silent", f"Messages come on {live[0].topic}, but they give no new samples. {why}")

    def _standing_refusal(self, hearing: Hearing, now: Now) -> Refused | None:
        refused = self._last_refusal(hearing)
        is_recent = refused and now.monotonic - refused.at.monotonic < _REFUSAL_SECONDS
        return refused if refused and (is_recent or self._is_refused(hearing, refused)) else None

    @staticmethod
    def _is_refused(hearing: Hearing, refused: Refused) -> bool:
        """Whether refusals are why it gets no samples."""
        if hearing.heard is None:
            return True
        return refused.at.monotonic - hearing.heard > (0 if hearing.overdue else _ALL_REFUSED_SECONDS)

    def _last_refusal(self, hearing: Hearing) -> Refused | None:
        refusals = [destination.refused for destination in self._destinations(hearing) if destination.refused]
        return max(refusals, key=lambda refused: refused.at.monotonic, default=None)

    def _destinations(self, hearing: Hearing) -> list[Destination]:
        names = [hearing.component, *["pto"] * hearing.component.startswith("screw/")]
        return [self._router.destinations[hearing.wec, name] for name in names]

    def _feeds(self, hearing: Hearing) -> list[Feed]:
        return [feed for destination in self._destinations(hearing) for feed in destination.feeds]

    def _main_feeds(self, hearing: Hearing) -> list[Feed]:
        """Those that are configured or in use, or else the component's own topic."""
        feeds = self._feeds(hearing)
        return [feed for feed in feeds if feed.source or feed.last] or feeds[:1]

    def _component(self, hearing: Hearing, problems: list[Problem], now: Now) -> ComponentConnection:
        feeds, refused, wec = self._main_feeds(hearing), self._last_refusal(hearing), self._settings.wecs[hearing.wec]
        last = max((feed.last for feed in feeds if feed.last), key=lambda at: at.monotonic, default=None)
        rates = [rate for feed in feeds if (rate := feed.rate(now)) is not None]
        ignored = {key: guess for feed in feeds for key, (_, guess) in feed.ignored.items()}
        state: Literal["receiving", "refused", "silent", "waiting"] = "receiving"
        if refused and self._is_refused(hearing, refused):
            state = "refused"
        elif hearing.overdue or hearing.heard is None:
            state = "silent" if hearing.overdue else "waiting"
        return ComponentConnection(
            wec=hearing.wec,
            component=hearing.component,
            state=state,
            topics=list(dict.fromkeys(feed.topic for feed in feeds)),
            last_message_time=to_iso(last.wall) if last else None,
            last_message_age_seconds=now.monotonic - last.monotonic if last else None,
            messages_per_second=sum(rates) if rates else None,
            keys_read=list(dict.fromkeys(key for feed in feeds for key in feed.read)),
            keys_ignored=[IgnoredKey(key, guess.key if guess else None) for key, guess in ignored.items()],
            limits_without_signal=self._unwatched(hearing, last) if last else [],
            refused=sum(destination.refusals for destination in self._destinations(hearing)),
            last_refusal=Refusal(to_iso(refused.at.wall), *refused[1:]) if refused else None,
            problems=problems,
            examples=[found for feed in feeds if (found := example(feed, wec, now.wall))],
        )

    def _unwatched(self, hearing: Hearing, last: Now) -> list[str]:
        if not hearing.component.startswith("screw/"):
            return []
        limits, oldest = self._settings.wecs[hearing.wec].screw.limits, last.monotonic - MEMORY_SECONDS
        come = {name for place in self._destinations(hearing) for name, seen in place.signals.items() if seen > oldest}
        # A value that is sent only when it changes holds, however old it is.
        come |= {
            name
            for feed in self._feeds(hearing)
            if feed.source and (feed.source.hold or feed.source.format == "sparkplug")
            for name in feed.source.signals.keys() & feed.destination.signals.keys()
        }
        kinds = (limit.kind for signal in OPTIONAL if signal.name not in come for limit in signal.limits)
        return [kind for kind in kinds if getattr(limits, kind) is not None]

    def _strays(self, now: Now) -> Iterator[StrayTopic]:
        for topic, (at, near) in reversed(self._router.near_misses.strays.items()):
            if now.monotonic - at.monotonic < _STRAY_SECONDS:
                expected = {feed.topic for feed in near}
                wec = near[0].destination.wec if near else None
                yield StrayTopic(topic, expected.pop() if len(expected) == 1 else None, wec, to_iso(at.wall))


def _is_astray(feed: Feed, seen: Now, now: Now) -> bool:
    """Whether what was seen then stands in for the messages that the feed lacks."""
    is_mute = feed.last is None or seen.monotonic - feed.last.monotonic > _ALL_REFUSED_SECONDS
    return is_mute and now.monotonic - seen.monotonic < _STRAY_SECONDS


def _key_problem(feed: Feed, key: str, guess: Guess) -> Problem:
    if guess.wrong_unit:
        text = f"The key {key} is ignored, because its unit is not known. Convert the values, and send {guess.key}."
        return Problem("unit", text)
    if feed.source:
        return Problem("key", f"The key {key} is ignored, and the source's path {guess.key} finds nothing.")
    return Problem("key", f"The key {key} is ignored. Did you mean {guess.key}?")
