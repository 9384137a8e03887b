"""Keeps the connection to the broker."""

import asyncio
import json
import logging
import random
import socket
import ssl
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from shm_daemon.config.connections import EMBEDDED, MqttSettings
from shm_daemon.config.errors import InputError
from shm_daemon.ingest import topics
from shm_daemon.monitor.wording import duration
from shm_daemon.service.mqtt import answers
from shm_daemon.service.mqtt.blockage import STRIKES, Blockage
from shm_daemon.service.mqtt.client import Client, Handler, HandshakeError
from shm_daemon.service.mqtt.framing import Message
from shm_daemon.service.mqtt.subscriptions import Subscriptions
from shm_daemon.service.throttle import Throttle

log = logging.getLogger(__name__)

RECEIVE_MAXIMUM = 65_535
_NEVER_EXPIRES = 0xFFFFFFFF
_MAX_OUTGOING = 30_000
_BACKOFF_SECONDS = (0.2, 15.0)
_STABLE_SECONDS = 10.0
_V5, _V311 = aiomqtt.ProtocolVersion.V5, aiomqtt.ProtocolVersion.V311


def connection_options(settings: MqttSettings) -> dict[str, Any]:
    """What any aiomqtt client needs to reach this broker."""
    return {
        "hostname": settings.broker.address.host,
        "port": settings.broker.address.port,
        "username": settings.username,
        "password": settings.read_password(),
        "keepalive": round(settings.keepalive),
        "tls_context": _tls_context(settings),
        "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    }


def _tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    if not settings.broker.tls:
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.certificate_file:
            context.load_cert_chain(settings.certificate_file, settings.key_file, password="")
    except OSError as error:
        raise InputError(
            f"mqtt: cannot load ca_file, certificate_file or key_file ({error}). Use PEM files with no passphrase."
        ) from None
    return context


class BrokerLink:
    """A persistent session, or a throwaway one that only watches while nothing can be stored.

    A broker stops sending once its window is full of unacknowledged messages. So while the disk is
    full, the persistent session rests and the broker queues for it, and limits are checked on a copy.
    """

    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        subscriptions: Subscriptions,
        on_message: Handler,
        on_watched: Handler,
        on_ignored: Handler,
        on_skipped: Callable[[Message, str], None],
        on_change: Callable[[bool], None],
    ) -> None:
        """`on_ignored` gets what needs only to be acknowledged. `on_skipped` gets what is given up, and why."""
        self._settings = settings
        self._connection = connection_options(settings)
        self._client_id = client_id
        self._subscriptions = subscriptions
        self._on_message, self._on_watched, self._on_ignored = on_message, on_watched, on_ignored
        self._on_skipped, self._on_change = on_skipped, on_change
        self._will = aiomqtt.Will(*self._presence(online=False), qos=1, retain=True)
        self._blockage = Blockage()
        self._watching = False
        self._switched = asyncio.Event()
        self._throttle = Throttle(60.0)
        self._quick_losses = 0
        self._protocol = _V5
        self.client: Client | None = None  # Set while subscribed.
        self.subscribed = asyncio.Event()  # Set from the first subscription on.
        self.error: str | None = None  # Why there is no connection, with the broker's own reason if it gave one.
        self.connections = 0
        self.sessions_lost = 0

    def watch_only(self, watching: bool) -> None:
        if watching != self._watching:
            self._watching = watching
            self._switched.set()

    def send(self, topic: str, payload: bytes, qos: int = 1) -> bool:
        """Publish a retained message, if there is a connection."""
        return self.client is not None and self.client.send(topic, payload, qos=qos, retain=True)

    def fault(self) -> str:
        """Empty while it is subscribed."""
        if self.client:
            return ""
        why = f": {self.error.rstrip('.')}. Check that it runs, and check [mqtt]" if self.error else " yet"
        return f"There is no connection to the broker at {self._settings.broker.address}{why}."

    def look_options(self) -> dict[str, Any]:
        """For a throwaway session beside this one."""
        return self._options(self._protocol, watching=True) | {"identifier": f"{self._client_id}-l", "will": None}

    async def run(self) -> None:
        delay = _BACKOFF_SECONDS[0]
        while True:
            started = time.monotonic()
            try:
                await self._connect_with_fallback()
                continue
            except (aiomqtt.MqttError, OSError) as error:
                self.error = str(error)
                self._warn(f"MQTT broker {self._settings.broker.address}: {error}. Trying again.")
            if time.monotonic() - started > _STABLE_SECONDS:
                delay = _BACKOFF_SECONDS[0]
            await asyncio.sleep(delay * random.uniform(0.5, 1))
            delay = min(2 * delay, _BACKOFF_SECONDS[1])

    async def _connect_with_fallback(self) -> None:
        protocol = "3.1.1" if self._settings.url == EMBEDDED else self._settings.protocol
        while protocol != "3.1.1":
            try:
                return await self._stay_connected(_V5)
            except HandshakeError as error:
                # A broker tells its limits only once it has accepted the will, which has to keep to them.
                code = error.reason.code if error.reason else answers.UNSUPPORTED_VERSION
                if code == answers.QOS_NOT_SUPPORTED and self._will.qos:
                    self._will = replace(self._will, qos=0)
                elif code == answers.RETAIN_NOT_SUPPORTED and self._will.retain:
                    self._will = replace(self._will, retain=False)
                elif code == answers.UNSUPPORTED_VERSION and protocol == "auto":
                    break
                else:
                    raise
        await self._stay_connected(_V311)

    async def _stay_connected(self, protocol: aiomqtt.ProtocolVersion) -> None:
        """Returns when the mode is switched, and raises when the connection is lost."""
        self._switched.clear()
        watching = self._watching
        handler = self._on_watched if watching else self._on_message
        if not watching and (self._subscriptions.is_wide or self._blockage.to_ignore):
            handler = self._sort_out
        client = Client(handler, self._warn, self._settings.max_payload, **self._options(protocol, watching))
        try:
            await client.connect(None if watching else self._blockage.to_acknowledge)
            started = time.monotonic()
            try:
                await self._serve(client, protocol, watching)
            finally:
                if client.lost.done() and not watching:
                    self._note_loss(client, time.monotonic() - started)
                elif not watching:
                    self._blockage.note_loss(None, in_handler=False)
        finally:
            was_subscribed, self.client = self.client is not None, None
            await client.close()
            if was_subscribed:
                self._on_change(False)

    async def _serve(self, client: Client, protocol: aiomqtt.ProtocolVersion, watching: bool) -> None:
        queues = await self._subscriptions.renew(client, watching=watching)
        self.client, self.error, self._protocol = client, None, protocol
        self.subscribed.set()
        if not watching:
            self._explain_limits(client.limits, queues=queues)
        self._greet(client, protocol, watching)
        switched: asyncio.Future[Any] = asyncio.ensure_future(self._switched.wait())
        try:
            await asyncio.wait((client.lost, switched), return_when=asyncio.FIRST_COMPLETED)
        finally:
            switched.cancel()
            self.send(*self._presence(online=False))
        if client.lost.done():
            raise client.lost.result()

    def _sort_out(self, client: Client, message: Message) -> None:
        foreign = self._subscriptions.is_wide and not self._subscriptions.is_ours(message.topic)
        (self._on_ignored if foreign or self._blockage.ignores(message) else self._on_message)(client, message)

    def _warn(self, text: str) -> None:
        if self._throttle.allows(text):
            log.warning("%s", text)

    def _explain_limits(self, limits: answers.BrokerLimits, *, queues: bool) -> None:
        if not queues:
            self._warn("The broker grants only QoS 0, so messages are lost while the daemon is down.")
        if limits.session_expiry < _NEVER_EXPIRES:
            self._warn(
                f"The broker keeps our session for only {duration(limits.session_expiry)}. If the daemon is away for "
                "longer, the messages that wait for it are lost, and their time shows as unobserved."
            )
        if not limits.retain_available:
            self._warn("The broker retains no messages, so a new subscriber learns of alarms only when they change.")

    def _greet(self, client: Client, protocol: aiomqtt.ProtocolVersion, watching: bool) -> None:
        if self.connections and not watching and not client.session_present:
            self.sessions_lost += 1
            log.warning("The broker lost our session. What it held for us will show as unobserved time.")
        self.connections += not watching
        log.info(
            "Connected to %s with MQTT %s%s.",
            self._settings.broker.address,
            "5" if protocol == _V5 else "3.1.1",
            ", to check limits only" if watching else "",
        )
        self.send(*self._presence(online=True))
        self._on_change(True)

    def _note_loss(self, client: Client, lasted: float) -> None:
        error = client.lost.result()
        taken_over = error.reason is not None and error.reason.code == answers.SESSION_TAKEN_OVER
        suspect = None if taken_over else client.blocker or client.unfinished() or client.last
        if self._blockage.note_loss(suspect, in_handler=client.blocker is not None) and suspect:
            self._on_skipped(suspect, f"the connection ended {STRIKES} times in a row at this message: {error}")
        # Many brokers give no reason when they hand a session to another client.
        unexplained = error.reason is None and self.client and not self._blockage.repeats and not client.is_blocked()
        self._quick_losses = self._quick_losses + 1 if unexplained and lasted < _STABLE_SECONDS else 0
        if (taken_over or self._quick_losses >= 3) and self._throttle.allows("taken over"):
            log.error(
                "The broker %s: another client seems to use the client id %r. Give each daemon its own mqtt.client_id.",
                "gave our session away" if taken_over else "keeps dropping this connection without a reason",
                self._client_id,
            )

    def _presence(self, *, online: bool) -> tuple[str, bytes]:
        return topics.presence(self._client_id), json.dumps({"online": online}).encode()

    def _options(self, protocol: aiomqtt.ProtocolVersion, watching: bool) -> dict[str, Any]:
        options = self._connection | {
            "identifier": f"{self._client_id}-w" if watching else self._client_id,
            "protocol": protocol,
            "will": self._will,
            "max_queued_outgoing_messages": _MAX_OUTGOING,
            "timeout": 30,
        }
        if protocol == _V311:
            return options | {"clean_session": watching}
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = 0 if watching else _NEVER_EXPIRES
        properties.ReceiveMaximum = RECEIVE_MAXIMUM
        return options | {"clean_start": watching, "properties": properties}
