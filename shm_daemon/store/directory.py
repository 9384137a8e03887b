"""The state directory: its lock, the state file, and the snapshots that stand in for a damaged one."""

import fcntl
import os
import secrets
import shutil
import sqlite3
import tempfile
from collections.abc import Collection
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, Self

from shm_daemon.config.errors import InputError
from shm_daemon.monitor.journal import Key
from shm_daemon.store import database, schema
from shm_daemon.store.database import DamagedError, Database

_COMPANIONS = ("", "-wal", "-shm")
_MARK = "in-use"
# Each is made only once there is a state file, so a first start that was killed leaves none of them.
_SIGNS_OF_USE = (_MARK, "token", "snapshots", "state.sqlite-*", "format-*.sqlite", "damaged-*", "replaced-*")
_EXTRA = "-extra.sqlite"


class Opened(NamedTuple):
    database: Database
    restored: str | None = None  # What happened, if the state had to come from a snapshot.


class StateDirectory:
    """As a context manager, it creates the directory and holds its lock."""

    def __init__(self, path: Path, given: Collection[Path | None] = ()) -> None:
        """`given` are files that the configuration names, which the user may put here before the first start."""
        self.path = path
        self._given = {file.resolve() for file in given if file}
        self.file = path / "state.sqlite"
        self.token_file = path / "token"
        self._snapshots = path / "snapshots"

    def __enter__(self) -> Self:
        try:
            self.path.mkdir(mode=0o750, parents=True, exist_ok=True)
            self._lock = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise self._unusable(error) from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # It works on a read-only disk too.
        except OSError:
            os.close(self._lock)
            raise InputError(
                f"{self.path}: another shm-daemon is using this state directory. "
                "Stop it first, or give this one its own storage.directory."
            ) from None
        return self

    def __exit__(self, *exception: object) -> None:
        os.close(self._lock)

    def open(self, outbox_limit: float) -> Opened:
        """Raises OSError or sqlite3.Error if the disk cannot be written."""
        if not self.file.exists() and not self.snapshots():
            self._create()
        try:
            return Opened(self._open_file(outbox_limit))
        except DamagedError as error:
            damage = error
        for snapshot in reversed(self.snapshots()):
            try:
                self._install(snapshot, "damaged")
            except DamagedError:
                continue
            taken = datetime.fromtimestamp(snapshot.stat().st_mtime, UTC)
            detail = f"The state file was damaged ({damage}). The snapshot of {taken:%Y-%m-%d %H:%M} UTC replaced it."
            return Opened(self._open_file(outbox_limit), detail)
        raise InputError(
            f"{self.file}: it is damaged ({damage}), and there is no good snapshot. Bring back a backup with "
            "`shm-daemon restore`, or move the whole directory away to start from zero damage."
        )

    def open_copy(self) -> Database:
        """A throwaway copy of the state, to read it from a disk that cannot be written."""
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(scratch, self.file.name)
            for suffix in ("", "-wal"):
                if Path(f"{self.file}{suffix}").exists():
                    shutil.copyfile(f"{self.file}{suffix}", f"{copy}{suffix}")
            connection = database.connect(copy, "rw")
            database.verify(connection, self.file)
            return Database(connection, outbox_limit=0)

    def peek(self, kind: str) -> list[tuple[Key, bytes]]:
        """The records of one kind, if they can be read. It needs no lock."""
        try:
            with closing(database.connect(self.file, "ro")) as connection:
                query = "SELECT wec, component, kind, entry, value FROM record WHERE kind = ?"
                return [(Key(*key), value) for *key, value in connection.execute(query, (kind,))]
        except sqlite3.Error:
            return []

    def snapshots(self) -> list[Path]:
        """Oldest first. They are numbered, since the host's clock may be wrong."""
        return sorted(path for end in (".sqlite", _EXTRA) for path in self._snapshots.glob(f"state-{'[0-9]' * 8}{end}"))

    def snapshot(self, connection: sqlite3.Connection, keep: int, *, extra: bool = False) -> None:
        """Save the records. The outbox and the logs are left out: they are large, and no total needs them.

        An `extra` one is made at a start or a stop, of which there may be any number. It pushes out only the extra
        one before it, and is itself the first to go.
        """
        self._snapshots.mkdir(exist_ok=True)
        older = self.snapshots()
        number = int(older[-1].stem.split("-")[1]) + 1 if older else 1
        database.create(self._draft, schema.version_of(connection)).close()
        self._draft.chmod(self._draft.stat().st_mode & _mode(self.file))
        # SQLite copies by itself, so that this neither waits for the interpreter nor holds it up.
        connection.execute("ATTACH ? AS copy", (self._draft.absolute().as_uri(),))
        connection.execute("PRAGMA copy.cache_size = -256")  # kB. Each page is written once.
        with connection:
            connection.execute("REPLACE INTO copy.setting SELECT * FROM main.setting")
            connection.execute("INSERT INTO copy.record SELECT * FROM main.record")
        connection.execute("DETACH copy")
        with closing(database.connect(self._draft, "rw")) as copy:
            database.verify(database.frugal(copy), self._draft)  # A bad snapshot must not push out a good one.
        _publish(self._draft, self._snapshots / f"state-{number:08d}{_EXTRA if extra else '.sqlite'}")
        extras = [path for path in reversed(older) if path.name.endswith(_EXTRA)]
        regular = [] if extra else [path for path in older if path not in extras]
        for old in (extras + regular)[: max(0, len(older) + (not extra) - keep)]:
            old.unlink()

    def backup(self, target: Path) -> None:
        """Copy the whole state to one file. It needs no lock, so the daemon may be running."""
        if not self.file.exists():
            raise InputError(f"{self.file}: there is no state to back up. Check storage.directory.")
        if target.exists():
            raise InputError(f"{target}: it exists already. Choose another name.")
        draft = target.with_name(f"{target.name}.part")
        try:
            _copy(self.file, draft, 0o600)  # It leaves the shelter of this directory.
            _publish(draft, target)
        except (DamagedError, OSError, sqlite3.Error) as error:
            draft.unlink(missing_ok=True)
            raise InputError(f"{target}: cannot copy {self.file} there ({error}). Check both places.") from None

    def restore(self, backup: Path) -> Path | None:
        """Put a backup in the state's place. Returns where the replaced state was moved to."""
        if not backup.is_file():
            raise InputError(f"{backup}: there is no such file. Check the path.")
        try:
            return self._install(backup, "replaced")
        except (DamagedError, OSError, sqlite3.Error) as error:
            raise InputError(f"{backup}: cannot restore it ({error}). Use a file from `shm-daemon backup`.") from None

    def token(self) -> str:
        """The token for routes that change state, made on first use."""
        if not self.token_file.exists() or not self.token_file.read_text().strip():
            with os.fdopen(os.open(self.token_file, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
                file.write(secrets.token_urlsafe(24) + "\n")
        return self.token_file.read_text().strip()

    @property
    def _draft(self) -> Path:
        return self.path / "draft.sqlite"

    def _create(self) -> None:
        signs = [path for name in _SIGNS_OF_USE for path in self.path.glob(name) if path.resolve() not in self._given]
        if signs:
            raise InputError(
                f"{self.file}: it is gone and there is no snapshot, but this directory was in use. Bring back a backup "
                "with `shm-daemon restore`. To start from zero damage on purpose, move the directory away, or remove "
                f"from it: {', '.join(path.name for path in signs)}."
            )
        try:
            database.create(self._draft).close()
            _publish(self._draft, self.file)
        except (OSError, sqlite3.Error) as error:
            raise self._unusable(error) from None

    def _open_file(self, outbox_limit: float) -> Database:
        # SQLite would delete the write-ahead log of an empty file, and it may hold something to salvage.
        if not self.file.exists() or not self.file.stat().st_size:
            raise DamagedError("it is missing or empty")
        connection = database.connect(self.file, "rw")
        try:
            database.verify(connection, self.file)
            if (version := schema.version_of(connection)) < len(schema.MIGRATIONS):
                _copy(self.file, self._draft, _mode(self.file))
                _publish(self._draft, self.path / f"format-{version}.sqlite")
            with suppress(OSError):  # On a full disk the next start makes it.
                (self.path / _MARK).touch()
            return Database(connection, outbox_limit)
        except BaseException:
            connection.close()
            raise

    def _install(self, source: Path, label: str) -> Path | None:
        _copy(source, self._draft, _mode(self.file if self.file.exists() else source))
        kept = None
        if any(Path(f"{self.file}{suffix}").exists() for suffix in _COMPANIONS):
            kept = Path(tempfile.mkdtemp(prefix=f"{label}-{datetime.now(UTC):%Y%m%d-}", dir=self.path))
            for suffix in _COMPANIONS:
                if (old := Path(f"{self.file}{suffix}")).exists():
                    old.rename(kept / old.name)
        _publish(self._draft, self.file)
        return kept

    def _unusable(self, error: Exception) -> InputError:
        cause = getattr(error, "strerror", None) or error
        return InputError(
            f"{self.path}: cannot keep the state here ({cause}). Set storage.directory to a writable folder."
        )


def _mode(path: Path) -> int:
    """Who may read it, for a copy that its owner must be able to write."""
    return path.stat().st_mode & 0o066 | 0o600


def _copy(source: Path, target: Path, mode: int) -> None:
    target.unlink(missing_ok=True)
    with closing(database.connect(source, "rw")) as original:
        database.verify(original, source)
        target.touch(mode, exist_ok=False)
        with closing(database.connect(target, "rw")) as copy:
            original.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")


def _publish(draft: Path, target: Path) -> None:
    """Rename so that a power cut leaves the whole file or none."""
    draft.replace(target)
    directory = os.open(target.parent, os.O_RDONLY)
    try:
        os.fsync(directory)
    finally:
        os.close(directory)
