"""What has been seen of the messages for each component. It is kept in memory alone, and its size is bounded."""

import math
from collections.abc import Callable
from typing import NamedTuple

from shm_daemon.config.sources import SourceSettings
from shm_daemon.ingest.keys import MAX_KEYS, Guess, Keys
from shm_daemon.ingest.samples import RefusalError, Samples
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.routing.force_unit import ForceUnit
from shm_daemon.monitor.stream.jumps import UnalignedReadings

MEMORY_SECONDS = 600.0  # A key or a signal that the messages have lacked for so long is forgotten.
_LOOK_SECONDS, _LOOKS_IN_A_BURST = 5.0, 5
_LOOKS_A_SECOND = 20  # in a large farm, though each topic gets one for each rate that is worked out
_RATE_SECONDS = 30.0
_GOLDEN = (math.sqrt(5) - 1) / 2


class Refused(NamedTuple):
    at: Now
    topic: str
    reason: str
    detail: str

    @classmethod
    def of(cls, topic: str, refusal: RefusalError, now: Now) -> "Refused":
        return cls(now, topic[:200], refusal.reason, str(refusal)[:300].encode(errors="replace").decode())


class Sighting(NamedTuple):
    topic: str
    at: Now


class Destination:
    """One component, or all of a PTO's screws."""

    def __init__(self, wec: str, component: str, unit: ForceUnit) -> None:
        self.wec, self.component, self.unit = wec, component, unit
        self.feeds: list[Feed] = []
        self.signals: dict[str, float] = {}  # When each last came, on the monotonic clock.
        self.refusals = 0
        self.refused: Refused | None = None

    def refuse(self, topic: str, refusal: RefusalError, now: Now) -> None:
        self.refusals += 1
        self.refused = Refused.of(topic, refusal, now)


class Feed:
    """One way to a destination: its own topic, or a `[[source]]`."""

    def __init__(
        self,
        topic: str,
        destination: Destination,
        keys_of: Callable[[bytes], Keys],
        source: SourceSettings | None = None,
    ) -> None:
        self.topic, self.destination, self.source, self._keys_of = topic, destination, source, keys_of
        destination.feeds.append(self)
        self.messages = 0
        self.last: Now | None = None
        self.passed_over: Now | None = None  # when a message last failed its source's `where`
        self.read: dict[str, float] = {}  # When each key was last seen.
        self.ignored: dict[str, tuple[float, Guess | None]] = {}
        self.near_miss: Sighting | None = None
        self._next_look, self._looks, self._look_seconds = -math.inf, 0, _LOOK_SECONDS
        self._marks: list[tuple[float, int]] = []  # Times, and the number of messages by then.

    def share_looks(self, feeds: int) -> None:
        """With so many others. A look costs more than its message."""
        self._look_seconds = min(max(_LOOK_SECONDS, feeds / _LOOKS_A_SECOND), _RATE_SECONDS)

    def note(self, payload: bytes, content: Samples | UnalignedReadings | None, now: Now) -> None:
        """Call for each message. `content` is what could be read of it."""
        self.messages += 1
        self.last, time = now, now.monotonic
        if content is not None:
            for name in content.signals if isinstance(content, Samples) else content.readings:
                self.destination.signals[name] = time
        if time >= self._next_look:
            self._look(payload, content, time)

    def wants_a_look(self, now: Now) -> bool:
        """Whether the next message should be noted with its content."""
        return now.monotonic >= self._next_look

    def refuse(self, topic: str, payload: bytes, refusal: RefusalError, now: Now) -> None:
        self.note(payload, None, now)
        self.destination.refuse(topic, refusal, now)

    def rate(self, now: Now) -> float | None:
        """Messages per second, over the last minute or so."""
        if self.last is None or self.last.monotonic <= self._marks[0][0]:
            return None
        since, before = self._marks[0]
        rate = (self.messages - before) / (self.last.monotonic - since)
        return rate if now.monotonic - self.last.monotonic < max(5.0, 3 / rate) else 0.0

    def _look(self, payload: bytes, content: Samples | UnalignedReadings | None, time: float) -> None:
        # The looks are uneven, or a key in every tenth message could escape them for ever.
        self._looks += 1
        earliest = time - (_LOOKS_IN_A_BURST - 1) * self._look_seconds
        self._next_look = max(self._next_look, earliest) + self._look_seconds * (0.5 + self._looks * _GOLDEN % 1)
        if not self._marks or time - self._marks[-1][0] >= _RATE_SECONDS:
            self._marks = [*self._marks[-1:], (time, self.messages)]
        keys, oldest = self._keys_of(payload), time - MEMORY_SECONDS
        self.read = {key: seen for key, seen in self.read.items() if seen > oldest} | dict.fromkeys(keys.read, time)
        kept = [(key, entry) for key, entry in self.ignored.items() if entry[0] > oldest and key not in keys.ignored]
        self.ignored = dict([*kept, *((key, (time, guess)) for key, guess in keys.ignored.items())][-MAX_KEYS:])
        if content is not None:
            self.destination.unit.look(content, time)

    def mistaken_keys(self) -> dict[str, Guess]:
        """Ignored keys that seem meant for a signal which does not come under its right key."""
        return {
            key: guess
            for key, (seen, guess) in self.ignored.items()
            if guess and not any(self.read.get(right, -math.inf) >= seen for right in guess.alternatives)
        }
