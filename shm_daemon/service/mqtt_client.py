"""aiomqtt's client, with acknowledgements in our hands.

aiomqtt acknowledges on arrival, which loses what a crash catches before its commit. This is the only
module that touches its private parts, and paho's.
"""

import asyncio
import contextlib
import io
import math
import ssl
from collections.abc import Callable
from typing import Any

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

Handler = Callable[["Client", str, bytes, int | None], None]

# One wake for many messages costs half as much as one for each, which finds the CPU's caches cold.
_REST_SECONDS = 0.04
_LEAST_ROUND_SECONDS = 0.25  # If acknowledgements are more frequent, the broker may be waiting for them.
_BUFFER_BYTES = 32_768
_TURN_SECONDS = 0.01  # of reading, before other work gets its turn


class HandshakeError(aiomqtt.MqttError):
    """The broker hung up without an answer, as some do on a protocol version that they do not speak."""


class Client(aiomqtt.Client):
    """Good for one connection. `handler` gets the topic, the payload and the id to acknowledge, if any."""

    def __init__(self, handler: Handler, **options: Any) -> None:
        super().__init__(**options)
        self._handler = handler
        self._client.manual_ack_set(True)
        self._client.disable_logger()
        self._client.on_publish = None  # `send` waits for nothing.
        # paho's own cost a third of the daemon's time: four system calls and a dozen objects for each message.
        self._paho_receive, self._paho_publish = self._client._sock_recv, self._client._handle_publish
        vars(self._client).update(_sock_recv=self._receive, _handle_publish=self._handle_publish)
        self._buffer = io.BytesIO()
        self._unread = 0
        self._has_properties = self._client.protocol == paho.MQTTv5
        self._paused = False
        self._heard = 0  # messages
        self._rest_from = math.inf
        self.session_present = False
        self.taken_over = False

    def acknowledge(self, packet_ids: list[int]) -> None:
        # Packet ids start again in a new session, so an old one would acknowledge a new message.
        # That cannot happen here: a lost connection's client is never used for the next.
        self._rest_from = self._loop.time() + _LEAST_ROUND_SECONDS
        if not self._disconnected.done():
            packets = b"".join([b"\x40\x02" + packet_id.to_bytes(2) for packet_id in packet_ids])  # PUBACKs
            self._client._packet_queue(paho.PUBACK, packets, packet_ids[-1], 1)

    def send(self, topic: str, payload: bytes, *, qos: int, retain: bool) -> bool:
        """Publish without waiting. False if the connection is lost or its queue is full."""
        return self._client.publish(topic, payload, qos, retain).rc == paho.MQTT_ERR_SUCCESS

    @property
    def lost(self) -> "asyncio.Future[None]":
        return self._disconnected

    def pause(self) -> None:
        """Stop reading, so that a backlog waits in the broker and not in our memory."""
        if not self._paused and (sock := self._client.socket()) is not None:
            self._paused = True
            self._loop.remove_reader(sock.fileno())

    def resume(self) -> None:
        if self._paused:
            self._paused = False
            self._start_reading()

    def abandon(self) -> None:
        """Release the socket, which aiomqtt leaves open after a failed handshake."""
        with contextlib.suppress(OSError, ValueError):
            if (sock := self._client.socket()) is not None:
                self._loop.remove_writer(sock.fileno())
                self._client._sock_close()
        for future in (self._connected, self._disconnected):
            if future.done() and not future.cancelled():
                future.exception()  # Marks it as seen.
        if not self._disconnected.done():
            self._disconnected.set_result(None)

    def _on_socket_open(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        def start() -> None:
            self._misc_task = self._loop.create_task(self._misc_loop())
            self._start_reading()

        self._loop.call_soon_threadsafe(start)  # This is called on the thread that connects.

    def _start_reading(self) -> None:
        if not self._paused and (sock := self._client.socket()) is not None:
            self._loop.add_reader(sock.fileno(), self._read)
            self._loop.call_soon(self._read)

    def _read(self) -> None:
        first, turn_ends = self._heard, self._loop.time() + _TURN_SECONDS
        try:
            while not self._paused:
                heard = self._heard
                self._client.loop_read()
                sock = self._client.socket()
                if sock is not None and (self._unread or (isinstance(sock, ssl.SSLSocket) and sock.pending())):
                    continue  # These bytes wake no reader.
                time = self._loop.time()
                if self._heard == heard and heard > first and time > self._rest_from and sock is not None:
                    self._loop.remove_reader(sock.fileno())
                    self._loop.call_later(_REST_SECONDS, self._start_reading)
                if self._heard == heard or time > turn_ends:
                    return
        except Exception as error:  # noqa: BLE001 - Whatever it is, this connection is over.
            if not self._disconnected.done():
                self._disconnected.set_exception(error)

    def _receive(self, size: int) -> bytes:
        if not self._unread:
            data = self._paho_receive(max(size, _BUFFER_BYTES))
            self._buffer, self._unread = io.BytesIO(data), len(data)
        data = self._buffer.read(size)
        self._unread -= len(data)
        return data

    def _handle_publish(self) -> int:
        """The usual packet has QoS 1 and no properties (MQTT 5.0, 3.3). Any other is left to paho."""
        incoming = self._client._in_packet
        packet = incoming["packet"]
        topic_end = 2 + int.from_bytes(packet[:2])
        start = topic_end + 2 + self._has_properties
        if incoming["command"] & 0x06 != 0x02 or start > len(packet) or (self._has_properties and packet[start - 1]):
            return self._paho_publish()
        self._heard += 1
        packet_id = int.from_bytes(packet[topic_end : topic_end + 2])
        self._handler(self, packet[2:topic_end].decode(errors="replace"), bytes(packet[start:]), packet_id)
        return paho.MQTT_ERR_SUCCESS

    def _on_message(self, client: paho.Client, userdata: Any, message: paho.MQTTMessage) -> None:
        self._heard += 1
        self._handler(self, message.topic, bytes(message.payload), message.mid if message.qos else None)

    def _on_connect(
        self,
        client: paho.Client,
        userdata: Any,
        flags: paho.ConnectFlags,
        reason_code: ReasonCode,
        properties: Properties | None = None,
    ) -> None:
        self.session_present = flags.session_present
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(
        self,
        client: paho.Client,
        userdata: Any,
        flags: paho.DisconnectFlags,
        reason_code: ReasonCode,
        properties: Properties | None = None,
    ) -> None:
        self.taken_over = reason_code == "Session taken over"
        if not self._connected.done():
            self._connected.set_exception(HandshakeError("it closed the connection without an answer"))
        super()._on_disconnect(client, userdata, flags, reason_code, properties)
