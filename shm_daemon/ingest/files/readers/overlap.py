"""Lets the next blocks of a file be parsed while one is counted."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_AHEAD = 2  # Polars keeps all cores busy with two. Each more costs some 30 MB.


def map_ahead(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[tuple[Item, Result]]:
    """In order. `work` runs in threads, so it gains only if it releases the interpreter's lock."""
    pending: deque[tuple[Item, Future[Result]]] = deque()
    with ThreadPoolExecutor(_AHEAD) as pool:
        for item in items:
            pending.append((item, pool.submit(work, item)))
            if len(pending) > _AHEAD:
                yield pending[0][0], pending.popleft()[1].result()
        while pending:
            yield pending[0][0], pending.popleft()[1].result()
