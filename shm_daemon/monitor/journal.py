"""What has changed since the last commit.

Records are stored as MessagePack arrays in the order of their fields, so a change to a `StoredRecord` is a
change of the state's format, and needs a step in `store.schema`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from sys import intern
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec


class StoredRecord(msgspec.Struct, array_like=True, gc=False):
    """Base of everything that is stored. What can be stored holds no reference cycle."""


R = TypeVar("R", bound=StoredRecord)
Index = TypeVar("Index", int, str)

PAGED = "ledger "
Place = tuple[str, str, str]  # a WEC, a component and a kind
Load = Callable[[Place], dict[Any, bytes]]  # Gives all the stored records of a place.
Fetch = Callable[[Place, int, int], dict[int, bytes]]  # Gives those from one entry up to but not including another.


class UnreadableError(OSError):
    """From a `Load` or a `Fetch` that the disk has failed."""


encode = msgspec.msgpack.Encoder().encode


class Key(NamedTuple):
    wec: str
    component: str
    kind: str
    entry: int | str


class Point(NamedTuple):
    """One row of history for InfluxDB."""

    measurement: str
    tags: tuple[tuple[str, str], ...]
    time: int
    fields: dict[str, float]


@dataclass
class Changes:
    """The content of one transaction."""

    records: dict[Key, bytes | None] = field(default_factory=dict)  # None deletes.
    points: list[Point] = field(default_factory=list)
    logs: list[tuple[str, bytes]] = field(default_factory=list)  # Name of the log, and a JSON entry.
    replaced: list[Place] = field(default_factory=list)  # Tables to empty first.
    lines: list[str] = field(default_factory=list)  # Points that are in line protocol already.

    def __bool__(self) -> bool:
        return bool(self.records or self.points or self.logs or self.replaced or self.lines)

    def extend(self, later: "Changes") -> None:
        self.records.update(later.records)
        self.points += later.points
        self.logs += later.logs
        self.replaced += later.replaced
        self.lines += later.lines


class Table(ABC, Generic[Index]):
    """One component's records of one kind, as the journal sees them."""

    __slots__ = ("_changed", "_journal", "place")

    def __init__(self, journal: "Journal", place: Place) -> None:
        self._journal = journal
        self._changed: set[Index] | None = None
        self.place = place

    @abstractmethod
    def encoded(self, index: Index) -> bytes | None:
        """A record that was touched, or None if it was removed."""

    @abstractmethod
    def held(self) -> Iterable[Index]:
        """The indices of the records that are in memory."""

    def touch(self, index: Index) -> None:
        if self._changed is None:
            self._changed = set()
            self._journal.changed_tables.append(self)
        self._changed.add(index)

    def collect(self, records: dict[Key, bytes | None]) -> None:
        for index in self._changed or ():
            records[Key(*self.place, index)] = self.encoded(index)
        self._changed = None

    def rewrite(self) -> None:
        self._journal.replaced.append(self.place)
        for index in self.held():
            self.touch(index)

    def snapshot_begun(self) -> None:
        """It will hold all that has been collected."""

    def snapshot_made(self) -> None:
        """The one that was begun last."""


class RecordTable(Table[Index], Generic[Index, R]):
    """Records that stay in memory as objects. After changing one in place, `put` it again."""

    __slots__ = ("rows",)

    def __init__(self, journal: "Journal", place: Place, rows: dict[Index, R]) -> None:
        super().__init__(journal, place)
        self.rows: dict[Index, R] = rows

    def put(self, index: Index, record: R) -> None:
        self.rows[index] = record
        self.touch(index)

    def remove(self, index: Index) -> None:
        del self.rows[index]
        self.touch(index)

    def encoded(self, index: Index) -> bytes | None:
        record = self.rows.get(index)
        return None if record is None else encode(record)

    def held(self) -> Iterable[Index]:
        return self.rows


class PagedTable(RecordTable[int, R]):
    """Records that stay on disk. `rows` holds only those whose changes may not have reached it yet."""

    __slots__ = ("_kind", "_removed")

    def __init__(self, journal: "Journal", place: Place, rows: dict[int, R], kind: type[R]) -> None:
        super().__init__(journal, place, rows)
        self._kind = kind
        self._removed: set[int] | None = None  # An empty set takes 200 bytes.

    def get(self, index: int) -> R | None:
        if index in self.rows or not self._journal.fetch:
            return self.rows.get(index)
        return self.between(index, index + 1).get(index)

    def between(self, low: int, high: int) -> dict[int, R]:
        stored = self._journal.fetch(self.place, low, high) if self._journal.fetch else {}
        removed, decode = self._removed or (), msgspec.msgpack.decode
        found = {index: decode(value, type=self._kind) for index, value in stored.items() if index not in removed}
        return found | {index: record for index, record in self.rows.items() if low <= index < high}

    def remove(self, index: int) -> None:
        self.rows.pop(index, None)
        if self._journal.fetch:
            self._removed = self._removed or set()
            self._removed.add(index)
        self.touch(index)

    def release(self) -> None:
        """The disk has all that was collected."""
        waiting = self._changed or set()
        self.rows = {index: record for index, record in self.rows.items() if index in waiting}
        self._removed = (waiting & self._removed or None) if self._removed else None


class Journal:
    """Hands the monitor its stored records, and collects what the store must write."""

    def __init__(
        self, stored: Iterable[tuple[Key, bytes]] = (), fetch: Fetch | None = None, load: Load | None = None
    ) -> None:
        """The records come from `stored`, or table by table from `load`. Without `fetch`, all stay in memory."""
        given: dict[Place, dict[Any, bytes]] = {}
        for key, value in stored:
            given.setdefault((key.wec, key.component, key.kind), {})[key.entry] = value
        self.fetch = fetch
        self.load: Load = load or (lambda place: given.pop(place, {}))
        self._collected: set[PagedTable[Any]] = set()
        self.tables: list[Table[Any]] = []
        self.before_rewrite: list[Callable[[], None]] = []
        self.replaced: list[Place] = []
        self.changed_tables: list[Table[Any]] = []
        self.points: list[Point] = []
        self.logs: list[tuple[str, bytes]] = []

    def table(self, wec: str, component: str, kind: str, record_type: type[R]) -> RecordTable[Any, R]:
        place = (wec, component, kind)
        table: RecordTable[Any, R] = RecordTable(self, place, self._rows(place, record_type))
        self.tables.append(table)
        return table

    def paged_table(self, wec: str, component: str, kind: str, record_type: type[R]) -> PagedTable[R]:
        place = (wec, component, intern(PAGED + kind))
        table = PagedTable(self, place, {} if self.fetch else self._rows(place, record_type), record_type)
        if not self.fetch:
            self.tables.append(table)
        return table

    def _rows(self, place: Place, record_type: type[R]) -> dict[Any, R]:
        return {index: msgspec.msgpack.decode(value, type=record_type) for index, value in self.load(place).items()}

    def log(self, name: str, entry: object) -> None:
        self.logs.append((name, msgspec.json.encode(entry)))

    def rewrite(self) -> None:
        """Make the next changes hold the whole state, for a store that went back to a snapshot."""
        for mend in self.before_rewrite:
            mend()
        for table in self.tables:
            table.rewrite()

    def take(self, most: int | None = None) -> Changes:
        """With `most`, only so many tables and points. The rest must then be taken for the same transaction."""
        changes = Changes({}, self.points[:most], self.logs, self.replaced)
        for table in self.changed_tables[:most]:
            table.collect(changes.records)
            if self.fetch and isinstance(table, PagedTable):
                self._collected.add(table)
        del self.changed_tables[:most], self.points[:most]
        self.logs, self.replaced = [], []
        return changes

    def committed(self) -> None:
        """All that `take` has given is on the disk."""
        while self._collected:
            self._collected.pop().release()

    def snapshot_begun(self) -> None:
        """Of all that `take` has given."""
        for table in self.tables:
            table.snapshot_begun()

    def snapshot_made(self) -> None:
        for table in self.tables:
            table.snapshot_made()


class JournalScope(NamedTuple):
    """The journal as one component sees it. The daemon's own records have an empty `wec`."""

    journal: Journal
    wec: str
    component: str

    def table(self, kind: str, record_type: type[R]) -> RecordTable[Any, R]:
        return self.journal.table(self.wec, self.component, kind, record_type)

    def paged_table(self, kind: str, record_type: type[R]) -> PagedTable[R]:
        return self.journal.paged_table(self.wec, self.component, kind, record_type)
