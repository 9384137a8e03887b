"""Cuts the broker's bytes into packets (MQTT 5.0, 2.1 and 3.3), in linear time and bounded memory.

paho cannot be left to do it. It holds a packet whole, whatever its size, and it drops the connection over legal
properties that we have no use for. It also spends four system calls and a dozen objects on each message.
"""

from collections.abc import Generator

import msgspec

from shm_daemon.ingest.samples import KEPT_PAYLOAD_BYTES, RefusalError, too_large

_PUBLISH, _TYPE = 0x30, 0xF0
_KEPT_CONTROL_BYTES = 1 << 20  # Only properties can make a packet other than PUBLISH this long.


class FramingError(ValueError):
    """The bytes are not MQTT, so the next packet's start cannot be found."""


class Message(msgspec.Struct, gc=False):
    topic: str
    payload: bytes  # only its start, if there is a refusal
    size: int  # of the whole payload
    qos: int
    packet_id: int | None  # to acknowledge
    retained: bool
    duplicate: bool  # The broker has sent it before.
    refusal: RefusalError | None = None


class ControlPacket(msgspec.Struct, gc=False):
    """Any packet but PUBLISH."""

    type: int  # the first byte, without its flags
    body: bytes


Packet = Message | ControlPacket


def publish_packet(topic: str, payload: bytes, *, retain: bool, has_properties: bool) -> bytes:
    """At QoS 0, with no properties."""
    name = topic.encode()
    head, left = bytearray([_PUBLISH | retain]), 2 + len(name) + has_properties + len(payload)
    while left > 127:
        head.append(left & 127 | 128)
        left >>= 7
    return b"".join((head, bytes([left]), len(name).to_bytes(2), name, bytes(has_properties), payload))


class PacketReader:
    def __init__(self, *, has_properties: bool, max_payload: float) -> None:
        self._has_properties = has_properties
        self._max_payload = max_payload
        self._data, self._at = b"", 0
        self._reading: Generator[None, None, Packet] | None = None
        self._left = 0  # bytes of the packet that `_reading` is in
        self._message: Message | None = None
        self._kept = bytearray()

    def feed(self, data: bytes) -> list[Packet]:
        """The packets that these next bytes complete."""
        packets: list[Packet] = []
        self._data, self._at = self._data[self._at :] + data, 0
        while True:
            if self._reading is None:
                if self._take_plain_messages(packets):
                    return packets
                self._reading = self._read_packet()
            try:
                next(self._reading)
            except StopIteration as done:
                packets.append(done.value)
                self._reading = self._message = None
            else:
                return packets

    def unfinished(self) -> Message | None:
        """The message that the bytes so far end in, if its topic and id have come."""
        if self._reading is None and self._at < len(self._data):
            self._reading = self._read_packet()
            next(self._reading)
        return self._message and msgspec.structs.replace(self._message, payload=bytes(self._kept[:KEPT_PAYLOAD_BYTES]))

    def _take_plain_messages(self, packets: list[Packet]) -> bool:
        """A short cut for the usual packet: a QoS 1 message of under 16 kB, with few properties or none.

        True if nothing is left, or only the start of such a message, which can wait for the next bytes.
        """
        data, at, has_properties, largest = self._data, self._at, self._has_properties, self._max_payload
        length = len(data)
        while at + 5 < length and data[at] & 0xF6 == 0x32:
            if (size := data[at + 1]) < 128:
                topic = at + 4
            elif data[at + 2] < 128:
                topic, size = at + 5, size - 128 + 128 * data[at + 2]
            else:
                break
            end, topic_end = topic - 2 + size, topic + 256 * data[topic - 2] + data[topic - 1]
            if end > length:
                self._at = at
                return True
            if (payload := topic_end + 2 + has_properties) > end or size > largest:
                break
            if has_properties and (properties := data[payload - 1]):
                payload += properties
                if properties > 127 or payload > end:
                    break
            name, packet_id = (
                data[topic:topic_end].decode(errors="replace"),
                256 * data[topic_end] + data[topic_end + 1],
            )
            retained, duplicate = data[at] & 1 == 1, data[at] & 8 == 8
            packets.append(Message(name, data[payload:end], end - payload, 1, packet_id, retained, duplicate))
            at = end
        self._at = at
        return at == length

    def _read_packet(self) -> Generator[None, None, Packet]:
        """This and the generators below yield when they need more bytes."""
        self._left = 5
        (first,) = yield from self._take(1)
        self._left = yield from self._variable_integer()
        if first & _TYPE != _PUBLISH:
            return ControlPacket(first & _TYPE, (yield from self._take(self._left, _KEPT_CONTROL_BYTES)))
        message = Message("", b"", 0, first >> 1 & 3, None, first & 1 == 1, first & 8 == 8)
        try:
            topic = yield from self._take(int.from_bytes((yield from self._take(2))))
            message.topic = topic.decode(errors="replace")
            if message.qos:
                message.packet_id = int.from_bytes((yield from self._take(2)))
            self._message, self._kept, message.size = message, bytearray(), self._left
            if self._has_properties:
                yield from self._take((yield from self._variable_integer()), keep=0)
        except FramingError as error:  # The packet's own length still tells where the next one starts.
            message.refusal = RefusalError("malformed", f"the MQTT packet is broken: {error}")
        message.size = self._left
        if not message.refusal and message.size > self._max_payload:
            message.refusal = too_large(message.size)
        message.payload = yield from self._take(self._left, KEPT_PAYLOAD_BYTES if message.refusal else None)
        return message

    def _variable_integer(self) -> Generator[None, None, int]:
        value = 0
        for shift in (0, 7, 14, 21):
            (byte,) = yield from self._take(1)
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise FramingError("a length has more than four bytes")

    def _take(self, count: int, keep: int | None = None) -> Generator[None, None, bytes]:
        """Pass `count` bytes of the packet, and return the first `keep` of them."""
        if count > self._left:
            raise FramingError("a field runs past the packet's end")
        self._left -= count
        room = count if keep is None else min(keep, count)
        self._kept = kept = bytearray()
        while True:
            step = min(count, len(self._data) - self._at)
            kept += self._data[self._at : self._at + min(step, room - len(kept))]
            self._at += step
            if not (count := count - step):
                self._kept = bytearray()
                return bytes(kept)
            yield
