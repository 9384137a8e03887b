"""Finds the topic that a stray one was meant to be.

An id must be the same but for its spelling: on a shared broker, wec-02 is no mistake for wec-01.
"""

import re
from collections.abc import Sequence
from functools import cached_property

from shm_daemon.ingest import topics
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.routing.feeds import Feed, Sighting

_MAX_STRAYS = 50
_LONGEST_TOPIC = 200


def _plain(level: str) -> str:
    """Without letter case, punctuation, leading zeros or a plural."""
    if level in ("+", "#"):
        return level
    level = re.sub(r"[\W_]", "", re.sub(r"(?<!\d)0+(?=\d)", "", level.casefold()))
    return level.removesuffix("s") if len(level) > 4 else level


def _levels(topic: str) -> list[str]:
    return list(filter(None, map(_plain, topic.split("/"))))


class NearMisses:
    def __init__(self, feeds: Sequence[Feed]) -> None:
        self._feeds = feeds
        self.strays: dict[str, tuple[Now, list[Feed]]] = {}  # The newest last, with the feeds that each is near.

    def see(self, topic: str, now: Now, *, refused: bool = False) -> None:
        """A topic that is near none of ours is kept only if it was `refused`. Otherwise it is another's business."""
        topic = topic[:_LONGEST_TOPIC]
        near = self.strays.pop(topic)[1] if topic in self.strays else self._near(topic)
        for feed in near:
            feed.near_miss = Sighting(topic, now)
        if near or refused:
            self.strays[topic] = now, near
            if len(self.strays) > _MAX_STRAYS:
                del self.strays[next(iter(self.strays))]

    def _near(self, topic: str) -> list[Feed]:
        if self._index.exact.matches(topic):
            return []
        levels = _levels(topic)
        return self._index.spelt_like("/".join(levels)) or self._index.shaped_like(levels)

    @cached_property
    def _index(self) -> "_Index":
        return _Index(self._feeds)


class _Index:
    def __init__(self, feeds: Sequence[Feed]) -> None:
        self.exact = topics.FilterSet(feed.topic for feed in feeds)
        self._spellings: dict[str, list[Feed]] = {}
        self._own: dict[str, list[tuple[set[str], Feed]]] = {}  # by WEC
        for feed in feeds:
            levels = _levels(feed.topic)
            self._spellings.setdefault("/".join(levels), []).append(feed)
            if feed.source is None:
                self._own.setdefault(_plain(feed.destination.wec), []).append((set(levels), feed))
        self._open = [pattern for pattern in self._spellings if "+" in pattern or "#" in pattern]
        self._any_open = topics.FilterSet(self._open)

    def spelt_like(self, plain: str) -> list[Feed]:
        fitting = [p for p in self._open if topics.matches(p, plain)] if self._any_open.matches(plain) else [plain]
        return [feed for pattern in fitting for feed in self._spellings.get(pattern, ())]

    def shaped_like(self, levels: list[str]) -> list[Feed]:
        """Of a WEC's own topics, those that share the most with one that names it and seems to hold samples."""
        named = next((self._own[level] for level in levels if level in self._own), None)
        if not named or not {"sample", "screw", "pto", "channel"}.intersection(levels) or levels[0] == "spbv10":
            return []
        if levels[0] != "shm" and levels[-1] != "sample":
            return []
        shared = [(len(own.intersection(levels)), feed) for own, feed in named]
        most = max(count for count, _ in shared)
        return [feed for count, feed in shared if count == most]
