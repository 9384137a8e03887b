"""Lets work on a whole farm share the event loop, so that it holds up no alarm."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

T = TypeVar("T")

_TURN_SECONDS = 0.001  # Against 10 ms for messages. Longer turns delay the alarms of a busy daemon.
_MOST_TURNS = 10


async def in_turns(items: Iterable[T], seconds: float = _TURN_SECONDS) -> AsyncIterator[T]:
    """Messages may be counted between any two items."""
    began = time.monotonic()
    for item in items:
        yield item
        if turns := int((time.monotonic() - began) / seconds):
            for _ in range(min(turns, _MOST_TURNS)):  # A slow item has used several turns, so others get as many.
                await asyncio.sleep(0)
            began = time.monotonic()
