"""Publishes simulated messages at their pace."""

import asyncio
import math
from collections import deque
from collections.abc import Iterable

import aiomqtt

from shm_simulators.messages import Message

_IN_FLIGHT = 20


async def publish(client: aiomqtt.Client, messages: Iterable[Message], speed: float) -> int:
    """Publish `speed` simulated seconds a second. Returns how many it sent."""
    client.pending_calls_threshold = 2 * _IN_FLIGHT
    loop = asyncio.get_running_loop()
    began, count = loop.time(), 0
    unconfirmed: deque[asyncio.Task[None]] = deque()
    try:
        for message in messages:
            if math.isfinite(speed) and (wait := began + message.due / speed - loop.time()) > 0:
                await asyncio.sleep(wait)
            unconfirmed.append(asyncio.create_task(client.publish(message.topic, message.payload, qos=1)))
            count += 1
            while unconfirmed and (len(unconfirmed) >= _IN_FLIGHT or unconfirmed[0].done()):
                await unconfirmed.popleft()
        while unconfirmed:
            await unconfirmed.popleft()
    finally:
        for task in unconfirmed:
            task.cancel()
        await asyncio.gather(*unconfirmed, return_exceptions=True)
    return count
