"""Runs independent pieces of work here, in local processes, or on a Dask cluster."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Protocol, TypeVar

from shm_daemon.config.errors import InputError, require_extra
from shm_daemon.ingest.files.section import IndivisibleError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_AHEAD_PER_WORKER = 4


class MapFunction(Protocol):
    """Like `map`: the results come in the order of the items."""

    def __call__(self, work: Callable[[Item], Result], items: Sequence[Item], /) -> Iterator[Result]: ...


def here(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    return map(work, items)


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[MapFunction]:
    if jobs == 1 and scheduler is None:
        yield here
        return
    if jobs > 1 and scheduler:
        raise InputError("--jobs starts workers here, and --scheduler uses a cluster's. Pass one of them.")
    try:
        require_extra("distributed", "--jobs or --scheduler", "cluster")
    except ValueError as error:
        raise InputError(str(error)) from None
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
        place = scheduler or stack.enter_context(
            LocalCluster(n_workers=jobs, threads_per_worker=1, memory_limit=0, **options)
        )
        try:
            client = stack.enter_context(Client(place, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler: cannot reach {scheduler} ({error}). Check the address.") from None
        yield partial(_on_cluster, client)


def _attempt(work: Callable[[Item], Result], item: Item) -> Result | Exception:
    """A user's mistake, or a file that cannot be shared, comes back as a value: no worker logs it as a crash."""
    try:
        return work(item)
    except (InputError, IndivisibleError) as error:
        return error


def _on_cluster(client: Any, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Only a few results are held at a time. Dask does a lost worker's pieces again."""
    ahead = _AHEAD_PER_WORKER * max(2, sum(client.nthreads().values()))
    pending: deque[Any] = deque()
    for index in range(len(items) + ahead):
        if index < len(items):
            pending.append(client.submit(partial(_attempt, work, items[index]), pure=False))
        if index >= ahead and pending:
            result = pending.popleft().result()
            if isinstance(result, Exception):
                raise result
            yield result
