"""One state file. Use it from one thread at a time."""

import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from shm_daemon.config.errors import InputError
from shm_daemon.monitor.alarms.incidents import INCIDENT_LOG
from shm_daemon.monitor.alarms.life_cycle import ALARM_LOG
from shm_daemon.monitor.journal import PAGED, Changes, Key, Place
from shm_daemon.store import schema
from shm_daemon.store.line_protocol import with_lines
from shm_daemon.store.outbox import Outbox

LOG_ENTRIES = {ALARM_LOG: 10_000, INCIDENT_LOG: 10_000}  # Every other log keeps 1,000.
_PAGE_BYTES = 1024  # A commit rewrites whole pages, and flash wears by what is written.
_SPARE_PAGES = 2048
_STATEMENT_ROWS = (512, 64, 8, 1)  # Few sizes, so that the prepared statements are used again.
_OF_PLACE = "SELECT entry, checksum, value FROM record WHERE (wec, component, kind) = (?, ?, ?)"
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class DamagedError(Exception):
    """A file is not an intact state file."""


def is_damage(error: Exception) -> bool:
    """Whether an error lies in the file's content, not in a disk that is full or read-only."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, DamagedError) or code in _DAMAGE_CODES


def connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)


def frugal(connection: sqlite3.Connection) -> sqlite3.Connection:
    """For one that only reads. The system caches the file as well."""
    connection.execute("PRAGMA cache_size = -256")  # kB
    return connection


def create(path: Path, version: int | None = None) -> sqlite3.Connection:
    """A new, empty state file of the given format version, or else of the newest."""
    path.unlink(missing_ok=True)
    connection = connect(path, "rwc")
    connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
    connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    schema.migrate(connection, schema.MIGRATIONS[:version])
    return connection


def verify(connection: sqlite3.Connection, path: Path) -> None:
    """Raise DamagedError unless the file is intact, and InputError if its format is newer than ours."""
    try:
        # SQLite takes a file of zero length for an empty database.
        if connection.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
            raise DamagedError("it is empty, or not a state file")
        version = schema.version_of(connection)
        if version > len(schema.MIGRATIONS):
            raise InputError(
                f"{path}: its format is version {version}, and this release reads up to {len(schema.MIGRATIONS)}. "
                "It was left untouched. Upgrade shm-daemon, or restore a backup that this release made."
            )
        if connection.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
            raise DamagedError("it fails SQLite's integrity check")
        # That check passes a changed number, and an error in the total would never heal.
        for checksum, value in connection.execute("SELECT checksum, CAST(value AS BLOB) FROM record"):
            if zlib.crc32(value) != checksum:
                raise DamagedError("a record does not match its checksum")
    except sqlite3.DatabaseError as error:
        if is_damage(error):
            raise DamagedError(str(error)) from None
        raise


def load(connection: sqlite3.Connection, place: Place) -> dict[Any, bytes]:
    """A whole table, for `Journal`."""
    return _checked(connection.execute(_OF_PLACE, place).fetchall())


def fetch(connection: sqlite3.Connection, place: Place, low: int, high: int) -> dict[int, bytes]:
    """Some of a table, for `Journal`."""
    query = f"{_OF_PLACE} AND entry BETWEEN ? AND ?"
    return _checked(connection.execute(query, (*place, max(low, -(2**63)), high - 1)).fetchall())


def _checked(rows: list[tuple[Any, int, bytes]]) -> dict[Any, bytes]:
    if any(zlib.crc32(value) != checksum for _, checksum, value in rows):
        raise DamagedError("a record does not match its checksum")
    return {entry: value for entry, _, value in rows}


class Database:
    def __init__(self, connection: sqlite3.Connection, outbox_limit: float) -> None:
        """Take over a connection to a verified file."""
        self.connection = connection
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")  # NORMAL can lose commits in a power cut.
        connection.execute("PRAGMA journal_size_limit = 4000000")
        connection.execute("PRAGMA wal_autocheckpoint = 2000")
        connection.execute("PRAGMA secure_delete = OFF")  # Some builds would write sent points over with zeros.
        schema.migrate(connection)
        self.outbox = Outbox(connection, outbox_limit)
        self.client_id: str = connection.execute("SELECT value FROM setting WHERE name = 'client_id'").fetchone()[0]

    def records(self, *, paged: bool = True) -> Iterator[tuple[Key, bytes]]:
        query = "SELECT wec, component, kind, entry, value FROM record WHERE ? OR kind NOT GLOB ?"
        for *key, value in self.connection.execute(query, (paged, f"{PAGED}*")):
            yield Key(*key), value

    def read_log(self, name: str, limit: int, where: Mapping[str, str]) -> list[bytes]:
        """The newest entries first, of those whose fields have these values."""
        conditions = " AND json_extract(CAST(entry AS TEXT), ?) = ?" * len(where)
        query = f"SELECT entry FROM log WHERE name = ?{conditions} ORDER BY number DESC LIMIT ?"
        values = [part for key, value in where.items() for part in (f"$.{key}", value)]
        return [entry for (entry,) in self.connection.execute(query, (name, *values, limit))]

    def commit(self, changes: Changes, sent_through: int = 0) -> None:
        """Write the changes, and drop the outbox rows up to `sent_through`: all of it or nothing."""
        connection = self.connection
        lines = with_lines(changes).lines
        try:
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                self._write_records(changes)
                self._write_logs(changes.logs)
                self.outbox.remove_through(sent_through)
                self.outbox.append(lines)
        except sqlite3.Error:
            self.outbox.recount()
            raise

    def shrink(self) -> None:
        """Give free pages back to the disk."""
        if self.connection.execute("PRAGMA freelist_count").fetchone()[0] > _SPARE_PAGES:
            self.connection.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE);")

    def close(self) -> None:
        self.connection.close()

    def _write_records(self, changes: Changes) -> None:
        self.connection.executemany("DELETE FROM record WHERE wec = ? AND component = ? AND kind = ?", changes.replaced)
        removed = [key for key, value in changes.records.items() if value is None]
        self._execute_for(
            "DELETE FROM record WHERE (wec, component, kind, entry) IN (SELECT * FROM (VALUES {}))", removed
        )
        self._execute_for(
            "INSERT INTO record VALUES {} ON CONFLICT (wec, component, kind, entry) "
            "DO UPDATE SET checksum = excluded.checksum, value = excluded.value",
            [(*key, zlib.crc32(value), value) for key, value in changes.records.items() if value is not None],
        )

    def _execute_for(self, statement: str, rows: Sequence[tuple[object, ...]]) -> None:
        """Many rows in each statement: `executemany` would queue for the interpreter's lock after every one."""
        first = 0
        while first < len(rows):
            count = next(size for size in _STATEMENT_ROWS if size <= len(rows) - first)
            marks = ",".join([f"({','.join('?' * len(rows[0]))})"] * count)
            self.connection.execute(statement.format(marks), [*chain.from_iterable(rows[first : first + count])])
            first += count

    def _write_logs(self, logs: list[tuple[str, bytes]]) -> None:
        for name in {name for name, _ in logs}:
            kept = LOG_ENTRIES.get(name, 1000)
            entries = [entry for other, entry in logs if other == name][-kept:]
            last = self.connection.execute("SELECT max(number) FROM log WHERE name = ?", (name,)).fetchone()[0] or 0
            rows = [(name, number, entry) for number, entry in enumerate(entries, last + 1)]
            self._execute_for("INSERT INTO log VALUES {}", rows)
            self.connection.execute(
                "DELETE FROM log WHERE name = ? AND number <= ?", (name, last + len(entries) - kept)
            )
