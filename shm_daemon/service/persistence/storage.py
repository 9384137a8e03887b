"""The state directory on a thread of its own, so that a slow disk holds up no alarm."""

import asyncio
import logging
import math
import sqlite3
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from shm_daemon.config.errors import InputError
from shm_daemon.config.settings import Settings
from shm_daemon.monitor.journal import Changes, Journal, UnreadableError
from shm_daemon.service.throttle import Throttle
from shm_daemon.store.database import DamagedError, Database, connect, fetch
from shm_daemon.store.directory import StateDirectory
from shm_daemon.store.outbox import BATCH_BYTES, Batch

log = logging.getLogger(__name__)

T = TypeVar("T")

DISK_ERRORS = (sqlite3.Error, OSError, DamagedError, InputError)


class Storage:
    def __init__(self, directory: StateDirectory, settings: Settings) -> None:
        self._directory = directory
        self._settings = settings.storage
        self._wecs = len(settings.wec)
        self._snapshot_plan = settings.storage.snapshot_plan(0)
        self._outbox_limit = settings.influxdb.outbox_limit if settings.influxdb else math.inf
        self._thread = ThreadPoolExecutor(1, "store")
        self._throttle = Throttle(3600.0)
        self._database: Database | None = None
        self._reader: sqlite3.Connection | None = None  # For the event loop's thread.
        self._snapshot_at: float | None = None  # When the last was made, in this run.
        self._sent_through = self._sent_bytes = 0
        self._batch: Batch | None = None
        self.commits = 0
        self.outbox_points = self.outbox_bytes = self.coarsened_points = 0
        self.restored: str | None = None  # What happened, if the state last came from a snapshot.
        self.failure: str | None = None  # Why nothing can be stored, if so.
        try:
            readable = self._open()
        except (sqlite3.Error, OSError) as error:
            self.failure = str(error)
            readable = self._open_copy(error)
        self.client_id = readable.client_id
        self.journal = Journal(readable.records(paged=False), self._fetch)
        if self.failure:
            readable.close()

    async def commit(self, changes: Changes) -> None:
        """Raises one of DISK_ERRORS. The state is then opened afresh by `reopen`."""
        await self._run(lambda: self._commit(changes))

    async def reopen(self) -> None:
        self._close_reader()
        try:
            await self._run(self._open)
        finally:
            self._close_reader()  # The file may have been replaced meanwhile.

    async def read_log(self, name: str, limit: int, where: Mapping[str, str]) -> list[bytes]:
        return await self._run(lambda: self._opened().read_log(name, limit, where))

    async def next_batch(self) -> Batch | None:
        """The oldest points that are not yet sent."""
        return await self._run(self._next_batch)

    async def mark_sent(self, batch: Batch) -> None:
        await self._run(lambda: self._mark_sent(batch))

    async def close(self) -> None:
        self._close_reader()
        await self._run(self._close)
        self._thread.shutdown()

    async def _run(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    def _fetch(self, place: tuple[str, str, str], low: int, high: int) -> dict[int, bytes]:
        """The monitor waits for this. It reads few rows, and rarely, and in WAL mode no commit holds it up."""
        try:
            self._reader = self._reader or connect(self._directory.file, "ro")
            return fetch(self._reader, place, low, high)
        except DISK_ERRORS as error:
            self.failure = self.failure or str(error)  # The next commit opens the file afresh, and checks it.
            raise UnreadableError(f"cannot read the state ({error})") from error

    def _close_reader(self) -> None:
        if self._reader:
            self._reader.close()
            self._reader = None

    def _opened(self) -> Database:
        if self._database is None:
            raise OSError("the state file is not open")
        return self._database

    def _open(self) -> Database:
        if self._database:
            self._database.close()
            self._database = None
        self._database, restored = self._directory.open(self._outbox_limit)
        self.restored = restored or self.restored
        self._sent_through = self._sent_bytes = 0
        self._batch = None  # Its ids mean nothing in a file that came from a snapshot.
        self._measure()
        return self._database

    def _open_copy(self, cause: Exception) -> Database:
        try:
            return self._directory.open_copy()
        except DISK_ERRORS:
            raise InputError(
                f"{self._directory.file}: cannot open it ({cause}). Check the disk and the folder's permissions."
            ) from None

    def _commit(self, changes: Changes) -> None:
        database = self._opened()
        if changes or self._sent_bytes:
            coarsened = database.outbox.coarsened
            database.commit(changes, self._sent_through)
            self.coarsened_points += database.outbox.coarsened - coarsened
            self._sent_bytes = 0
            self.commits += 1
            self._measure()
            self._tidy(database)

    def _next_batch(self) -> Batch | None:
        if self._sent_bytes >= BATCH_BYTES:
            self._commit(Changes())  # A backlog is removed as it goes. A trickle waits for the next commit.
        self._batch = self._opened().outbox.peek(self._sent_through)
        return self._batch

    def _mark_sent(self, batch: Batch) -> None:
        if batch is self._batch:
            self._sent_through = batch.last_id
            self._sent_bytes += batch.size

    def _tidy(self, database: Database, *, stopping: bool = False) -> None:
        """The commit before this stands, whatever fails here."""
        try:
            database.shrink()
            last, moment = self._snapshot_at, time.monotonic()
            interval, kept = self._snapshot_plan
            due = last is not None and moment - last >= interval
            if due or stopping or last is None:
                self._snapshot_at = moment
                self._directory.snapshot(database.connection, kept, extra=not due)
                size = self._directory.snapshots()[-1].stat().st_size
                self._snapshot_plan = self._settings.snapshot_plan(size / self._wecs)
        except DISK_ERRORS as error:
            if self._throttle.allows("snapshot"):
                log.warning("Cannot save a snapshot in %s: %s", self._directory.path, error)

    def _measure(self) -> None:
        outbox = self._opened().outbox
        self.outbox_points, self.outbox_bytes = outbox.points, outbox.size

    def _close(self) -> None:
        if self._database:
            if self.commits and not self.failure:
                self._tidy(self._database, stopping=True)
            self._database.close()
