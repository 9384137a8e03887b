"""Lets work on a whole farm share the event loop, so that it holds up no alarm."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

T = TypeVar("T")

_TURN_SECONDS = 0.001  # Against 10 ms for messages. Longer turns delay the alarms of a busy daemon.


async def in_turns(items: Iterable[T], seconds: float = _TURN_SECONDS) -> AsyncIterator[T]:
    """Messages may be counted between any two items."""
    turn_ends = time.monotonic() + seconds
    for item in items:
        yield item
        if time.monotonic() > turn_ends:
            await asyncio.sleep(0)
            turn_ends = time.monotonic() + seconds
