"""Groups changes into commits, and acknowledges messages once theirs is through."""

import asyncio
import contextlib
import logging
import math
from collections.abc import Callable

from shm_daemon.monitor.farm import Farm
from shm_daemon.monitor.journal import Changes
from shm_daemon.service.clock import now
from shm_daemon.service.mqtt.client import Client
from shm_daemon.service.mqtt.pacing import Pacer
from shm_daemon.service.persistence.storage import DISK_ERRORS, Storage
from shm_daemon.service.turns import in_turns
from shm_daemon.store.line_protocol import with_lines

log = logging.getLogger(__name__)

_COMMIT_SECONDS = 3.0
_STREAM_COMMIT_SECONDS = 12.0  # while messages keep coming. Each commit rewrites whole pages, and flash wears.
_PAUSE_SECONDS = 1.5
_STALL_SECONDS = 30.0
_MAX_UNSAVED = 10_000  # points and log entries
_TURN_SECONDS = 0.004  # More than other work gets, since the broker stops if a commit takes too long.
_PORTION = 100  # of the changed tables and points, for each WEC. All at once, their encoding would hold up alarms.


class Committer:
    def __init__(self, farm: Farm, storage: Storage, on_commit: Callable[[], None]) -> None:
        """`on_commit` is called after each attempt, whether or not it succeeded."""
        self._farm = farm
        self._storage = storage
        self._on_commit = on_commit
        self._loop = asyncio.get_running_loop()
        self._unsaved = Changes()
        self._client: Client | None = None
        self._packet_ids: list[int] = []
        self._pacer = Pacer(0.0)
        self._wake = asyncio.Event()
        self._wake_at = math.inf
        self._received_at = -math.inf
        self._lock = asyncio.Lock()

    def received(self, client: Client, packet_id: int | None) -> None:
        """Note a message whose effect is now in the journal."""
        if client is not self._client:
            self._follow(client)
        time = self._received_at = self._loop.time()
        if packet_id is not None:
            self._packet_ids.append(packet_id)
            self._pacer.received(time)
        if self._crowded:
            client.pause()
            self._wake.set()
        elif self._pacer.deadline < self._wake_at:
            self._wake.set()

    async def run(self) -> None:
        while True:
            await self.commit()
            last = self._loop.time()
            while (due := self._next_after(last)) > self._loop.time():
                self._wake_at = due
                self._wake.clear()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout_at(due):
                        await self._wake.wait()

    async def commit(self) -> bool:
        """Store everything so far. False if the disk does not allow it; it is then kept for the next try."""
        return await asyncio.shield(self._commit())

    async def commit_logs(self) -> None:
        """Make the stored logs current, for a reader."""
        if self._farm.journal.logs and not self._storage.failure:
            await self.commit()

    def _follow(self, client: Client | None) -> None:
        self._client, self._packet_ids, self._pacer = client, [], Pacer(self._loop.time())

    @property
    def _crowded(self) -> bool:
        journal = self._farm.journal
        return len(journal.points) + len(journal.logs) >= _MAX_UNSAVED or self._pacer.is_full

    def _next_after(self, last: float) -> float:
        soonest = last + _COMMIT_SECONDS
        usual = min(max(soonest, self._received_at + _PAUSE_SECONDS), last + _STREAM_COMMIT_SECONDS)
        return soonest if self._storage.failure else min(usual, self._due())

    def _due(self) -> float:
        return 0.0 if self._crowded else self._pacer.deadline

    async def _commit(self) -> bool:
        async with self._lock:
            stall = self._loop.call_later(_STALL_SECONDS, self._stalled)
            try:
                await self._write()
            except DISK_ERRORS as error:
                self._fail(str(error))
                self._follow(None)  # The link now ends that connection, and its messages come again.
            else:
                if self._storage.failure:
                    log.warning("The state can be saved again.")
                self._storage.failure = None
                self._farm.alarms.clear("storage")
            finally:
                stall.cancel()
            self._on_commit()
            return self._storage.failure is None

    async def _write(self) -> None:
        storage, farm = self._storage, self._farm
        if storage.failure:
            self._fail(storage.failure)  # Also gives the attempt something to write.
            await storage.reopen()
        if storage.restored:
            log.error("%s", storage.restored)
            farm.alarms.set("state_restored", now().wall, storage.restored)
            farm.journal.rewrite()
            storage.restored = None
        # What comes from here on may get into this commit, but only the next acknowledges it.
        client, pacer, packet_ids, self._packet_ids = self._client, self._pacer, self._packet_ids, []
        async for wec in in_turns(farm.take_waiting(), _TURN_SECONDS):
            farm.attempt(wec, wec.count_waiting, now())
            self._take(_PORTION)
        farm.spread_news(now())
        self._take()
        if self._client:
            self._client.resume()
        await storage.commit(self._unsaved)
        self._unsaved = Changes()
        farm.journal.committed()
        if client and packet_ids:
            client.acknowledge(packet_ids)
            pacer.acknowledged(len(packet_ids), self._loop.time())
            client.resume()

    def _take(self, most: int | None = None) -> None:
        self._unsaved.extend(with_lines(self._farm.journal.take(most)))

    def _stalled(self) -> None:
        self._fail(f"the disk has not answered for {_STALL_SECONDS:g} s")
        self._on_commit()

    def _fail(self, cause: str) -> None:
        if not self._farm.alarms.is_active("storage"):
            log.error("Cannot save the state: %s. Messages stay with the broker; limits are still checked.", cause)
        self._storage.failure = cause
        self._farm.alarms.set("storage", now().wall, f"SQLite or the system says: {cause}.")
