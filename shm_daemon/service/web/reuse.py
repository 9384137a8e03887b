"""Lets all viewers share the result of work on the whole farm."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

T = TypeVar("T")

_REST = 100  # A result is reused for this many times as long as it took, so a small farm's is always new.


class ReusedResult(Generic[T]):
    def __init__(self, work: Callable[[], Awaitable[T]], longest_seconds: float) -> None:
        self._work, self._longest = work, longest_seconds
        self._working = asyncio.Lock()
        self._result: T | None = None
        self._expires = 0.0

    async def get(self, *, fresh: bool = False) -> T:
        async with self._working:
            if self._result is None or fresh or time.monotonic() > self._expires:
                began = time.monotonic()
                self._result = await self._work()
                self._expires = time.monotonic() + min(self._longest, _REST * (time.monotonic() - began))
            return self._result
