"""The state directory on a thread of its own, so that a slow disk holds up no alarm."""

import asyncio
import logging
import math
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from shm_daemon.config.errors import InputError
from shm_daemon.config.settings import Settings
from shm_daemon.monitor.journal import Changes, Journal, UnreadableError
from shm_daemon.service.persistence.snapshots import Snapshots
from shm_daemon.service.throttle import Throttle
from shm_daemon.store.database import DamagedError, Database, connect, fetch, frugal, is_damage, load
from shm_daemon.store.directory import StateDirectory
from shm_daemon.store.outbox import BATCH_BYTES, Batch

log = logging.getLogger(__name__)

T = TypeVar("T")

DISK_ERRORS = (sqlite3.Error, OSError, DamagedError, InputError)


class Storage:
    def __init__(self, directory: StateDirectory, settings: Settings) -> None:
        self._directory = directory
        self._snapshots = Snapshots(directory, settings)
        self._told = (0, 0)  # The snapshots that the journal knows to be begun and made.
        self._outbox_limit = settings.influxdb.outbox_limit if settings.influxdb else math.inf
        self._thread = ThreadPoolExecutor(1, "store")
        self._throttle = Throttle(3600.0)
        self._database: Database | None = None
        self._reader: sqlite3.Connection | None = None  # For the event loop's thread.
        self._damage: Exception | None = None  # that a snapshot has found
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
            self._reader = readable.connection
        self.client_id = readable.client_id
        self.journal = Journal(fetch=partial(self._read, fetch), load=partial(self._read, load))

    async def commit(self, changes: Changes) -> None:
        """Raises one of DISK_ERRORS. The state is then opened afresh by `reopen`."""
        await self._run(lambda: self._commit_and_tidy(changes))
        (begun, made), self._told = self._told, (self._snapshots.begun, self._snapshots.made)
        if self._snapshots.made > made:
            self.journal.snapshot_made()
        if self._snapshots.begun > begun:
            self.journal.snapshot_begun()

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

    def _read(self, query: Callable[..., T], *arguments: object) -> T:
        """The monitor waits for this. It reads few rows, and rarely, and in WAL mode no commit holds it up."""
        try:
            self._reader = self._reader or frugal(connect(self._directory.file, "ro"))
            return query(self._reader, *arguments)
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
        with self._snapshot_errors():
            self._snapshots.finish(wait=True)
        if self._database:
            self._database.close()
            self._database = None
        self._database, restored = self._directory.open(self._outbox_limit)
        self.restored, self._damage = restored or self.restored, None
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

    def _commit_and_tidy(self, changes: Changes) -> None:
        """The commit stands, whatever fails after it."""
        if self._damage:  # So that the file is opened afresh, and checked.
            raise self._damage
        before = self.commits
        self._commit(changes)
        snapshots, moment = self._snapshots, time.monotonic()
        with self._snapshot_errors():
            snapshots.finish(wait=snapshots.is_due(moment))
            if not snapshots.running:
                self._opened().shrink()
                if self.commits > before and snapshots.is_due(moment):
                    snapshots.begin(moment)

    def _next_batch(self) -> Batch | None:
        if self._sent_bytes >= BATCH_BYTES:
            self._commit(Changes())  # A backlog is removed as it goes. A trickle waits for the next commit.
        self._batch = self._opened().outbox.peek(self._sent_through)
        return self._batch

    def _mark_sent(self, batch: Batch) -> None:
        if batch is self._batch:
            self._sent_through = batch.last_id
            self._sent_bytes += batch.size

    @contextmanager
    def _snapshot_errors(self) -> Iterator[None]:
        try:
            yield
        except DISK_ERRORS as error:
            self._damage = error if is_damage(error) else None
            if self._throttle.allows("snapshot"):
                log.warning("Cannot save a snapshot in %s: %s", self._directory.path, error)

    def _measure(self) -> None:
        outbox = self._opened().outbox
        self.outbox_points, self.outbox_bytes = outbox.points, outbox.size

    def _close(self) -> None:
        with self._snapshot_errors():
            self._snapshots.finish(wait=True)
        if self._database:
            if self.commits and not self.failure:
                with self._snapshot_errors():
                    self._database.shrink()
                    self._snapshots.begin(time.monotonic())
                    self._snapshots.finish(wait=True)
            self._database.close()
