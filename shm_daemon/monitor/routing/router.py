"""Decodes each message for the components that its topic feeds. It counts nothing."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple, cast

from shm_daemon.config.settings import Settings, WecSettings
from shm_daemon.config.sources import SourceSettings
from shm_daemon.ingest import topics
from shm_daemon.ingest.batch_form import Decoder
from shm_daemon.ingest.documents import ABSENT, parse_document
from shm_daemon.ingest.keys import UsedPaths, mapped_keys, own_keys
from shm_daemon.ingest.mapping import Mapper, Scale
from shm_daemon.ingest.payload import decode_samples, decode_values
from shm_daemon.ingest.reports import OperatingReport, SeaReport, decode_operating_state, decode_sea_state
from shm_daemon.ingest.samples import RefusalError, Samples, too_large
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.journal import Journal, JournalScope
from shm_daemon.monitor.routing.deliveries import Delivery
from shm_daemon.monitor.routing.feeds import Destination, Feed
from shm_daemon.monitor.routing.force_unit import ForceUnit
from shm_daemon.monitor.routing.near_misses import NearMisses
from shm_daemon.monitor.routing.sparkplug_host import EdgeNode
from shm_daemon.monitor.sensors import scale as sizes
from shm_daemon.monitor.stream.jumps import UnalignedReadings

Decoded = tuple[list[Delivery], RefusalError | None]


class _Own(NamedTuple):
    """One of the daemon's own topics."""

    wec: str
    component: str
    decode: Callable[[bytes], Samples | SeaReport | OperatingReport]
    feed: Feed | None = None  # for samples


@cache
def _decoder(decode: Callable[..., Samples], **units: float) -> Decoder:
    """Topics that are read alike share one."""
    return partial(decode, **units)


def scale_of(settings: Settings, source: SourceSettings) -> Scale:
    wec = settings.wecs[source.wec]
    return Scale(wec.ball_screw.lead if wec.ball_screw else 1.0, len(wec.screws) if source.component == "pto" else 1)


class Router:
    def __init__(self, settings: Settings, journal: Journal) -> None:
        self.outgoing: list[tuple[str, bytes]] = []  # To publish: requests for a rebirth.
        self._max_payload = settings.mqtt.max_payload
        self._own: dict[str, _Own] = {}
        self.destinations: dict[tuple[str, str], Destination] = {}
        for wec in settings.wec:
            self._own[topics.sea_state(wec.id)] = _Own(wec.id, "pto", decode_sea_state)
            self._own[topics.operating_state(wec.id)] = _Own(wec.id, "pto", decode_operating_state)
            for name in ["pto", *(f"screw/{screw}" for screw in wec.screws)] if wec.ball_screw else ():
                decode = _decoder(decode_samples, lead=wec.screw.lead, screws=len(wec.screws) if name == "pto" else 1)
                self._own[topics.samples(wec.id, name)] = _Own(wec.id, name, decode, self._feed(wec, name))
            for channel in wec.channel:
                name = f"channel/{channel.id}"
                feed = self._feed(wec, name, sizes.Scale.of_channel(channel))
                self._own[feed.topic] = _Own(wec.id, name, _decoder(decode_values, to_si=channel.to_si), feed)
        self._mappers: list[tuple[Mapper, Feed]] = []
        self._devices: dict[tuple[str, str, str], list[Feed]] = {}
        on_topic: dict[str, UsedPaths] = {}
        self.nodes: dict[tuple[str, str], EdgeNode] = {}
        for source in settings.source:
            on_topic.setdefault(source.topic, UsedPaths()).add(source)
            destination = self.destinations[source.wec, source.component]
            destination.unit.by_position |= source.by_position
            feed = Feed(source.topic, destination, partial(mapped_keys, source, on_topic[source.topic]), source)
            if source.format != "sparkplug":
                self._mappers.append((Mapper(source, scale_of(settings, source)), feed))
                continue
            self._devices.setdefault(source.sparkplug_address, []).append(feed)
            group, node, _ = source.sparkplug_address
            if (group, node) not in self.nodes:
                self.nodes[group, node] = EdgeNode(
                    JournalScope(journal, "", f"sparkplug/{group}/{node}"), group, node, self.outgoing
                )
            self.nodes[group, node].sources.append((source, scale_of(settings, source)))
        self._mappers_for = lru_cache(maxsize=65_536)(self._find_mappers)  # only for short topics, to bound its size
        feeds = [feed for place in self.destinations.values() for feed in place.feeds]
        for feed in feeds:
            feed.share_looks(len(feeds))
        self.near_misses = NearMisses(feeds)
        own = [topic for wec in settings.wec for topic in topics.subscriptions(wec.id)]
        self.subscriptions = list(dict.fromkeys([*own, *(source.subscription for source in settings.source)]))

    def decode(self, topic: str, payload: bytes, now: Now, *, retained: bool = False) -> Decoded:
        """What could be read, and why the rest could not. A `retained` message was published at some earlier time."""
        if len(payload) > self._max_payload:
            self.blame(topic, refusal := too_large(len(payload)), now)
            return [], refusal
        if self._mappers and (mappers := (self._mappers_for if len(topic) < 256 else self._find_mappers)(topic)):
            return self._map([m for m in mappers if m[0].has_stamps] if retained else mappers, topic, payload, now)
        if own := self._own.get(topic):
            try:
                content = own.decode(payload)
            except RefusalError as error:
                if own.feed:
                    own.feed.refuse(topic, payload, error, now)
                return [], error
            if own.feed and isinstance(content, Samples):
                own.feed.note(payload, content, now)
            return [Delivery(own.wec, own.component, content)], None
        levels = topic.split("/", 4)
        if len(levels) > 3 and levels[0] == "spBv1.0" and (node := self.nodes.get((levels[1], levels[3]))):
            decoded = node.receive(levels[2], device := "".join(levels[4:]), payload, now)
            if levels[2].endswith(("DATA", "BIRTH")):
                for feed in self._devices.get((levels[1], levels[3], device), ()):
                    _note_sparkplug(feed, topic, decoded, now)
            return decoded
        self.near_misses.see(topic, now, refused=True)
        return [], RefusalError("unknown_topic", "no configured component or source has this topic. Check its ids")

    def own_way(self, topic: str) -> tuple[Decoder, Feed]:
        """Of one of the daemon's own topics for samples."""
        own = self._own[topic]
        assert own.feed
        return cast("Decoder", own.decode), own.feed

    def is_plain(self, topic: str) -> bool:
        """Whether it is one of those, and no source takes its messages."""
        return topic in self._own and not (self._mappers and self._mappers_for(topic))

    def blame(self, topic: str, refusal: RefusalError, now: Now) -> None:
        """Note a message that was refused unread, for those that it would have fed."""
        own = self._own.get(topic)
        for feed in [feed for _, feed in self._find_mappers(topic)] or ([own.feed] if own and own.feed else []):
            feed.refuse(topic, b"", refusal, now)

    def is_for_reports(self, topic: str) -> bool:
        return topic in self._own and self._own[topic].feed is None

    def _feed(self, wec: WecSettings, component: str, channel: sizes.Scale | None = None) -> Feed:
        """A new destination's own topic."""
        destination = Destination(wec.id, component, ForceUnit(channel or sizes.Scale.of_screw(wec.screw)))
        self.destinations[wec.id, component] = destination
        return Feed(topics.samples(wec.id, component), destination, partial(own_keys, channel=channel is not None))

    def _find_mappers(self, topic: str) -> list[tuple[Mapper, Feed]]:
        return [(mapper, feed) for mapper, feed in self._mappers if topics.matches(feed.topic, topic)]

    @staticmethod
    def _map(mappers: list[tuple[Mapper, Feed]], topic: str, payload: bytes, now: Now) -> Decoded:
        found, refusal, documents = [], None, {}
        for mapper, feed in mappers:
            source = mapper.source
            try:
                if source.format not in documents:
                    documents[source.format] = ABSENT  # If it cannot be parsed, one attempt is enough.
                    documents[source.format] = parse_document(payload, source.format)
                if (document := documents[source.format]) is not ABSENT and (
                    readings := mapper.read(document, now.wall)
                ):
                    content = mapper.samples(readings) if source.is_whole else UnalignedReadings(readings)
                    found.append(Delivery(source.wec, source.component, content))
                    feed.note(payload, content, now)
                elif document is ABSENT and refusal:
                    feed.refuse(topic, payload, refusal, now)
                else:
                    feed.passed_over = now
            except RefusalError as error:
                feed.refuse(topic, payload, refusal := error, now)
        return found, refusal


def _note_sparkplug(feed: Feed, topic: str, decoded: Decoded, now: Now) -> None:
    deliveries, refusal = decoded
    if refusal:
        feed.refuse(topic, b"", refusal, now)
        return
    ours = (d.content for d in deliveries if (d.wec, d.component) == (feed.destination.wec, feed.destination.component))
    feed.note(b"", next((content for content in ours if isinstance(content, UnalignedReadings)), None), now)
