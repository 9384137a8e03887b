"""aiomqtt's client, with reading and acknowledging in our hands.

aiomqtt acknowledges on arrival, which loses what a crash catches before its commit. paho connects, writes and
keeps the connection alive, and is shown only bare packets of our own making. This is the only module that
touches the private parts of either.
"""

import asyncio
import contextlib
import io
import logging
import math
import ssl
from collections import deque
from collections.abc import Callable
from typing import Any, Literal, get_args

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.subscribeoptions import SubscribeOptions

from shm_daemon.service.mqtt import answers
from shm_daemon.service.mqtt.answers import BrokerLimits, Reason
from shm_daemon.service.mqtt.framing import ControlPacket, FramingError, Message, Packet, PacketReader, publish_packet

log = logging.getLogger(__name__)

Handler = Callable[["Client", Message], None]
Request = asyncio.Future[list[Reason]]
Retained = Literal["always", "if new", "never"]  # in the order of MQTT's Retain Handling

# One wake for many messages costs half as much as one for each, which finds the CPU's caches cold.
_REST_SECONDS, _MANY_MESSAGES = 0.05, 60
_LEAST_ROUND_SECONDS = 0.25  # If acknowledgements are more frequent, the broker may be waiting for them.
_TURN_SECONDS = 0.01  # of reading, before other work gets its turn
_PAHO_SECONDS = 0.5  # While bytes come, paho is told so this often, or it would take the broker for silent.
_GATHER_SECONDS = 0.01  # Messages at QoS 0 go in one write, since each write wakes the broker.
# A broker takes a second for a farm's acknowledgements, and an alarm would queue behind them. So they go in slices.
_SLICE_BYTES, _SLICE_SECONDS = 1000, 0.01
_READ_BYTES = 65_536
_LAST_READS = 256  # in search of a DISCONNECT, on a connection that is already broken
_MOST_IN_FLIGHT = 20  # of our own messages
_PUBACK, _PUBREC, _PUBCOMP, _PINGRESP = b"\x40\x02", b"\x50\x02", b"\x70\x02", b"\xd0\x00"


class BrokerError(aiomqtt.MqttError):
    """The connection is refused or over. `reason` is what the broker said, if it said anything."""

    def __init__(self, text: str, reason: Reason | None = None) -> None:
        super().__init__(f"{text} ({reason})" if reason else text)
        self.reason = reason


class HandshakeError(BrokerError):
    """The broker did not accept CONNECT. Some just hang up on a protocol version that they do not speak."""


class Client(aiomqtt.Client):
    """Good for one connection. `warn` is told of our own messages that do not get through."""

    def __init__(self, handler: Handler, warn: Callable[[str], None], max_payload: float, **options: Any) -> None:
        super().__init__(**options)
        self._handler, self._warn = handler, warn
        self._client.disable_logger()
        self._client.on_publish = None  # `send` waits for nothing.
        self._is_v5 = self._client.protocol == paho.MQTTv5
        self._reader = PacketReader(has_properties=self._is_v5, max_payload=max_payload)
        self._packets: deque[Packet] = deque()
        self._unsent: list[bytes] = []
        self._acknowledgements = bytearray()  # that are not sent yet, of four bytes each
        self._receive = self._client._sock_recv
        self._requests: dict[int, Request] = {}
        self._at_qos_2: set[int] = set()
        self._paused = False
        self._timer: asyncio.TimerHandle | None = None
        self._watching = False
        self._paho_due = 0.0
        self._rest_from = math.inf
        self._drained_at, self._taken = -math.inf, 0  # when nothing was left to read, and the messages since then
        self.limits = BrokerLimits()
        self.session_present = False
        self.lost: asyncio.Future[BrokerError] = self._loop.create_future()
        self.last: Message | None = None  # that the handler got
        self.blocker: Message | None = None  # one that the handler failed on, or took longer than the keepalive for

    async def connect(self, skip: Message | None = None) -> None:
        """`skip` is acknowledged in the same write as CONNECT, before the broker can send it again."""
        if skip and skip.packet_id is not None:
            queue, tail = (
                self._client._packet_queue,
                (_PUBREC if skip.qos == 2 else _PUBACK) + skip.packet_id.to_bytes(2),
            )

            def queue_connect(command: int, packet: bytes, *more: Any) -> Any:
                del vars(self._client)["_packet_queue"]
                return queue(command, packet + tail, *more)

            vars(self._client)["_packet_queue"] = queue_connect
        await self.__aenter__()

    async def close(self) -> None:
        try:
            if self._client.is_connected() and not self.lost.done():
                self._write_acknowledgements(len(self._acknowledgements))
                self._write_unsent()
                await self.__aexit__(None, None, None)
        finally:
            self._end(BrokerError("the connection was closed"))
            with contextlib.suppress(OSError, ValueError):
                self._client._sock_close()

    def add_filters(self, filters: list[str], qos: int, *, retained: Retained) -> Request:
        """MQTT 3.1.1 always sends the retained messages."""
        options = SubscribeOptions(qos, retainHandling=get_args(Retained).index(retained)) if self._is_v5 else qos
        wanted: list[Any] = [(topic, options) for topic in filters]
        return self._request(self._client.subscribe(wanted)[1])

    async def remove_filters(self, filters: list[str]) -> None:
        await self.answer_to(self._request(self._client.unsubscribe(filters)[1]))

    async def answer_to(self, request: Request) -> list[Reason]:
        while not request.done():
            if self.lost.done():
                raise self.lost.result()
            last, either = self.last, list[asyncio.Future[Any]]((request, self.lost))
            done, _ = await asyncio.wait(either, timeout=self.timeout, return_when=asyncio.FIRST_COMPLETED)
            if not done and self.last is last and not self.unfinished():  # A backlog comes before the answer.
                raise BrokerError("it does not answer a subscription")
        return request.result()

    def acknowledge(self, packet_ids: list[int]) -> None:
        # Packet ids start again in a new session, so an old one would acknowledge a new message.
        # That cannot happen here: a lost connection's client is never used for the next.
        self._rest_from, is_writing = self._loop.time() + _LEAST_ROUND_SECONDS, bool(self._acknowledgements)
        at_qos_2 = self._at_qos_2
        self._acknowledgements += b"".join(
            [(_PUBREC if i in at_qos_2 else _PUBACK) + i.to_bytes(2) for i in packet_ids]
        )
        if at_qos_2:
            at_qos_2.difference_update(packet_ids)
        if not is_writing:
            self._write_acknowledgements()

    def send(self, topic: str, payload: bytes, *, qos: int, retain: bool) -> bool:
        """Publish without waiting, as far as the broker allows. False if it is not on its way."""
        limits = self.limits
        if len(topic.encode()) + len(payload) + 10 > limits.maximum_packet_size:  # with the longest header
            self._warn(
                f"A message on {topic!r} is not sent: the broker takes {limits.maximum_packet_size} bytes at most."
            )
            return False
        retain = retain and bool(limits.retain_available)
        if qos and limits.maximum_qos:
            return self._client.publish(topic, payload, qos, retain).rc == paho.MQTT_ERR_SUCCESS
        if not self._unsent:
            self._loop.call_later(_GATHER_SECONDS, self._write_unsent)
        self._unsent.append(publish_packet(topic, payload, retain=retain, has_properties=self._is_v5))
        return not self.lost.done()

    def unfinished(self) -> Message | None:
        """The message that has begun to arrive."""
        return self._reader.unfinished()

    def is_blocked(self) -> bool:
        """Whether a message may be what ended the connection."""
        return bool(self.blocker or self.unfinished())

    def pause(self) -> None:
        """Stop reading, so that a backlog waits in the broker and not in our memory."""
        self._paused = True
        self._read_next("never")

    def resume(self) -> None:
        if self._paused:
            self._paused = False
            self._read_next(0.0)

    def _request(self, packet_id: int | None) -> Request:
        request = self._requests[packet_id or 0] = self._loop.create_future()
        return request

    def _write_acknowledgements(self, size: int = _SLICE_BYTES) -> None:
        if packets := bytes(self._acknowledgements[:size]):
            del self._acknowledgements[:size]
            self._write(packets)
        if self._acknowledgements:
            self._loop.call_later(_SLICE_SECONDS, self._write_acknowledgements)

    def _write_unsent(self) -> None:
        if packets := b"".join(self._unsent):
            self._unsent.clear()
            self._write(packets)

    def _write(self, packets: bytes) -> None:
        if not self.lost.done():
            self._client._packet_queue(paho.PUBACK, packets, 0, 1)

    def _show_paho(self, packet: bytes) -> None:
        stream = io.BytesIO(packet)

        def receive(size: int) -> bytes:
            if data := stream.read(size):
                return data
            raise BlockingIOError

        vars(self._client)["_sock_recv"] = receive
        self._client.loop_read()

    def _end(self, error: BrokerError) -> None:
        """The first cause stands."""
        if not self.lost.done():
            self.lost.set_result(error)
        self._read_next("never")
        self._packets.clear()
        if not self._connected.done():
            self._connected.set_exception(self.lost.result())
        if not self._disconnected.done():
            self._disconnected.set_result(None)
        for future in (self._connected, self._disconnected):
            if not future.cancelled():
                future.exception()  # Marks it as seen.

    def _closed(self) -> BrokerError:
        if self._connected.done():
            return BrokerError("the connection was lost")
        return HandshakeError("it closed the connection without an answer")

    def _on_socket_open(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        def start() -> None:
            self._misc_task = self._loop.create_task(self._misc_loop())
            self._read_next(0.0)

        self._loop.call_soon_threadsafe(start)  # This is called on the thread that connects.

    def _on_socket_register_write(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        def watch() -> None:
            if (still_open := client.socket()) is not None:  # aiomqtt does not check.
                self._loop.add_writer(still_open.fileno(), client.loop_write)

        if self._client.is_connected():
            watch()  # At once, since a busy loop's next round may be 15 ms away.
        else:  # This is the thread that connects.
            self._loop.call_soon_threadsafe(watch)

    def _on_socket_close(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        # A write can fail before we have read why the broker hung up.
        with contextlib.suppress(OSError, FramingError):
            for _ in range(_LAST_READS):
                for packet in self._packets:
                    if isinstance(packet, ControlPacket) and packet.type == paho.DISCONNECT and not self.lost.done():
                        self.lost.set_result(_disconnected(packet))
                if self.lost.done() or not (data := sock.recv(_READ_BYTES)):
                    break
                self._packets = deque(self._reader.feed(data))
        super()._on_socket_close(client, userdata, sock)

    def _on_disconnect(
        self, client: paho.Client, userdata: Any, flags: Any, reason_code: Any, properties: Any = None
    ) -> None:
        silent = reason_code == "Keep alive timeout"  # paho's own finding
        self._end(BrokerError("it has not answered within mqtt.keepalive") if silent else self._closed())

    def _read_next(self, when: float | Literal["readable", "never"]) -> None:
        """A number is a delay in seconds."""
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(when, self._read) if isinstance(when, float) else None
        if self._watching != (when == "readable") and (sock := self._client.socket()) is not None:
            self._watching = not self._watching
            if self._watching:
                self._loop.add_reader(sock.fileno(), self._read)
            else:
                self._loop.remove_reader(sock.fileno())

    def _read(self) -> None:
        time = self._loop.time()
        turn_ends = time + _TURN_SECONDS
        try:
            while not self._paused and not self.lost.done():
                if time > turn_ends:
                    self._read_next(0.0)
                    return
                if self._packets:
                    time = self._hand_over(time, turn_ends)
                    continue
                if not (data := self._receive(_READ_BYTES)):
                    raise ConnectionResetError
                if time >= self._paho_due:
                    self._paho_due = time + _PAHO_SECONDS
                    self._show_paho(_PINGRESP)
                self._packets.extend(self._reader.feed(data))
                time = self._loop.time()
        except BlockingIOError:
            self._rest(time)
        except ssl.SSLError as error:
            self._end(BrokerError(f"TLS failed: {error}"))
        except OSError:
            self._end(self._closed())
        except FramingError as error:
            self._end(BrokerError(f"what it sends is not MQTT: {error}"))
        except Exception as error:  # noqa: BLE001 - Whatever it is, a new connection is better than a deaf one.
            self._end(BrokerError(f"reading failed: {error!r}"))

    def _rest(self, time: float) -> None:
        """For as long as it takes many messages to gather, if they come that fast."""
        if self._taken and time > self._rest_from:
            self._read_next(min(_REST_SECONDS, (time - self._drained_at) * _MANY_MESSAGES / self._taken))
        else:
            self._read_next("readable")
        self._drained_at, self._taken = time, 0

    def _hand_over(self, time: float, turn_ends: float) -> float:
        """Work off the packets that are read. Returns the time."""
        packets, clock = self._packets, self._loop.time
        while packets and not self._paused and time <= turn_ends:
            packet, began = packets.popleft(), time
            if isinstance(packet, ControlPacket):
                self._heed(packet)
                continue
            self.last, self._taken = packet, self._taken + 1
            if packet.qos == 2 and packet.packet_id is not None:  # Only another client's subscription can cause it.
                self._at_qos_2.add(packet.packet_id)
            try:
                self._handler(self, packet)
            except Exception as error:
                log.exception("A message broke the connection.")
                self.blocker = packet
                self._end(BrokerError(f"the daemon failed on a message: {error!r}"))
            if (time := clock()) > turn_ends and time - began > self._client._keepalive:
                self.blocker = packet
        return time

    def _heed(self, packet: ControlPacket) -> None:
        head, rest = packet.body[:2], packet.body[2:]
        packet_id = int.from_bytes(head)
        if packet.type == paho.PINGRESP:
            self._show_paho(_PINGRESP)
        elif packet.type == paho.PUBACK and (sent := self._client._out_messages.get(packet_id)):
            if (reason := answers.read_reason(rest)).code >= answers.FAILURE:
                self._warn(f"The broker refused our message on {sent.topic!r} ({reason}).")
            self._show_paho(_PUBACK + packet_id.to_bytes(2))
        elif packet.type in (paho.SUBACK, paho.UNSUBACK) and (request := self._requests.pop(packet_id, None)):
            request.set_result(answers.read_reasons(rest, has_properties=self._is_v5))
        elif packet.type == paho.PUBREL:
            self._write(_PUBCOMP + packet_id.to_bytes(2))
        elif packet.type == paho.DISCONNECT:
            self._end(_disconnected(packet))
        elif packet.type == paho.CONNACK and not self._connected.done():
            reason, self.session_present, self.limits = answers.read_connack(packet.body)
            if reason.code:
                self._end(HandshakeError("it refused the connection", reason))
                return
            self._client._keepalive = min(self._client._keepalive, self.limits.keepalive or 0xFFFF)
            self._client._max_inflight_messages = max(1, min(_MOST_IN_FLIGHT, self.limits.receive_maximum))
            self._show_paho(b"\x20\x03\x00\x00\x00" if self._is_v5 else b"\x20\x02\x00\x00")


def _disconnected(packet: ControlPacket) -> BrokerError:
    return BrokerError("it ended the connection", answers.read_reason(packet.body))
