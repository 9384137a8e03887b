"""Looks at the broker's other topics while a component is silent, since its messages may be on a mistyped one.

It does so on a throwaway session at QoS 0. The broker queues nothing for that, and nothing that befalls it can
touch the session that counts.
"""

import asyncio
from collections.abc import Callable
from typing import Any

import aiomqtt

from shm_daemon.service.mqtt import answers
from shm_daemon.service.mqtt.client import BrokerError, Client
from shm_daemon.service.mqtt.framing import Message

MAX_MESSAGES, MAX_BYTES = 2000, 1_000_000  # for one look
_REST_SECONDS = (30.0, 900.0)  # after a look. It doubles for as long as the silence lasts.
_POLL_SECONDS = 1.0


class LookAround:
    def __init__(
        self,
        options: Callable[[], dict[str, Any]],
        ours: list[str],
        is_due: Callable[[], bool],
        on_topic: Callable[[str], None],
    ) -> None:
        """`options` are those of an aiomqtt client. `ours` are the filters of the session that counts."""
        self._options, self._is_due, self._on_topic = options, is_due, on_topic
        self._choices = wide_filters(ours)
        self._idle_seconds = min(_POLL_SECONDS + len(ours) / 100, 10.0)  # `is_due` asks every component.
        self._messages = self._bytes = 0
        self._spent = asyncio.Event()
        self.failure = ""

    async def run(self) -> None:
        rest = _REST_SECONDS[0]
        while True:
            await asyncio.sleep(self._idle_seconds)
            if not self._is_due():
                rest, self.failure = _REST_SECONDS[0], ""
                continue
            await self.look()
            await asyncio.sleep(rest)
            rest = min(2 * rest, _REST_SECONDS[1])

    async def look(self) -> None:
        """Until it has seen its fill, or nothing is silent. Each choice connects anew: some brokers hang up."""
        for filters in self._choices:
            try:
                await self._listen(filters)
            except (aiomqtt.MqttError, OSError) as error:
                self.failure = f"The daemon cannot look for mistyped topics. The broker: {error}."
            else:
                self.failure = ""
                return

    async def _listen(self, filters: list[str]) -> None:
        self._messages = self._bytes = 0
        self._spent.clear()
        client = Client(self._see, lambda _: None, 0, **self._options())
        try:
            await client.connect()
            request = client.add_filters(filters, 0, retained="never")
            # Retained messages can use up the look before the answer is read.
            while not (client.lost.done() or self._spent.is_set()) and self._is_due():
                if request.done():
                    if all(reason.code >= answers.FAILURE for reason in request.result()):
                        raise BrokerError(f"it does not allow a subscription to {filters[0]!r}", *request.result()[:1])
                    self.failure = ""
                await self._pause(client)
            if client.lost.done():
                raise client.lost.result()
        finally:
            await client.close()

    async def _pause(self, client: Client) -> None:
        spent: asyncio.Future[object] = asyncio.ensure_future(self._spent.wait())
        try:
            await asyncio.wait((client.lost, spent), timeout=_POLL_SECONDS, return_when=asyncio.FIRST_COMPLETED)
        finally:
            spent.cancel()

    def _see(self, client: Client, message: Message) -> None:
        self._messages, self._bytes = self._messages + 1, self._bytes + message.size
        if not message.retained:  # That may be from a mistake that was mended long ago.
            self._on_topic(message.topic)
        if self._messages >= MAX_MESSAGES or self._bytes >= MAX_BYTES:
            client.pause()
            self._spent.set()


def wide_filters(ours: list[str]) -> list[list[str]]:
    """What to ask for, in turn: everything, and then what lies below the first two levels of our own filters."""
    roots = dict.fromkeys("/".join([*topic.removesuffix("/#").split("/")[:2], "#"]) for topic in ours if topic != "#")
    return [["#"], list(roots)[:8]]
