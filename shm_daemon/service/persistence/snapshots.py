"""Makes snapshots on a thread of their own. That of an old state takes long, and no commit must wait for it."""

import math
import sqlite3
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing

from shm_daemon.config.settings import Settings
from shm_daemon.store import database, schema
from shm_daemon.store.directory import StateDirectory


class Snapshots:
    """Use it from the thread that commits."""

    def __init__(self, directory: StateDirectory, settings: Settings) -> None:
        self._directory = directory
        self._settings = settings
        self._interval, self._kept = settings.storage.snapshot_plan(0)
        self._thread = ThreadPoolExecutor(1, "snapshot")
        self._running: Future[int] | None = None
        self._begun_at = -math.inf
        self.begun = self.made = 0  # The number of the last one, in this run.

    @property
    def running(self) -> bool:
        return self._running is not None

    def is_due(self, moment: float) -> bool:
        """The first of a run always is."""
        return moment - self._begun_at >= self._interval

    def begin(self, moment: float) -> None:
        """Of what has been committed until now."""
        extra = self._begun_at == -math.inf or not self.is_due(moment)
        self._begun_at = moment
        connection = database.connect(self._directory.file, "rw")
        try:
            database.frugal(connection).execute("BEGIN")
            schema.version_of(connection)  # From its first read, a transaction sees no later commit.
        except sqlite3.Error:
            connection.close()
            raise
        self._running = self._thread.submit(self._make, connection, extra=extra)
        self.begun += 1

    def finish(self, *, wait: bool) -> None:
        """Raises what the snapshot has failed with, if it is over."""
        if (running := self._running) and (wait or running.done()):
            self._running = None
            size = running.result() / len(self._settings.wec)
            self._interval, self._kept = self._settings.storage.snapshot_plan(size)
            self.made = self.begun

    def _make(self, connection: sqlite3.Connection, *, extra: bool) -> int:
        with closing(connection):
            self._directory.snapshot(connection, self._kept, extra=extra)
        return self._directory.snapshots()[-1].stat().st_size
