"""Points that wait for InfluxDB, oldest first, within a limit on their size."""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from shm_daemon.ingest.stamps import SECOND
from shm_daemon.store.coarsening import coarsen

ROW_BYTES = 60_000
BATCH_BYTES = 250_000
_ROW_OVERHEAD = 500  # Half a page, which is what a row wastes on average.
_COARSEN_BYTES = 2_000_000
# A row of level n + 1 holds points that were merged over _WIDTHS[n].
_WIDTHS = tuple(seconds * SECOND for seconds in (60, 3600, 86400, 30 * 86400))
# Points that were sent may be in InfluxDB even if no answer came, and merging them would count them
# twice. They are among the oldest: one batch in flight, and less than one awaiting removal.
_MAYBE_SENT_BYTES = 2 * (BATCH_BYTES + ROW_BYTES)


class Batch(NamedTuple):
    lines: list[str]
    last_id: int
    size: int


class Outbox:
    """Its methods run inside the store's transactions."""

    def __init__(self, connection: sqlite3.Connection, limit: float) -> None:
        self._connection = connection
        self._limit = limit
        self.coarsened = 0
        self._last_id = 0
        self.recount()

    def recount(self) -> None:
        """Read the sizes afresh, as is needed after a rollback."""
        rows = self._connection.execute(
            "SELECT level, sum(length(lines) + ?), sum(points), max(id) FROM outbox GROUP BY level", (_ROW_OVERHEAD,)
        ).fetchall()
        self._sizes = Counter({row[0]: row[1] for row in rows})
        self.size: int = self._sizes.total()
        self.points: int = sum(row[2] for row in rows)
        self._last_id = max([self._last_id, *(row[3] for row in rows)])

    def append(self, lines: list[str]) -> None:
        for chunk in _chunks(lines):
            self._last_id += 1
            self._insert(self._last_id, 0, chunk)
        stuck: set[int] = set()
        while self.size > self._limit and (levels := self._sizes.keys() - stuck):
            level = max(levels, key=self._sizes.__getitem__)
            if not self._coarsen(level):
                stuck.add(level)

    def peek(self, after_id: int) -> Batch | None:
        lines: list[str] = []
        size = last_id = 0
        cursor = self._connection.execute("SELECT id, lines FROM outbox WHERE id > ? ORDER BY id", (after_id,))
        for last_id, text in cursor:  # noqa: B007
            lines += text.decode().split("\n")
            size += len(text)
            if size >= BATCH_BYTES:
                break
        cursor.close()
        return Batch(lines, last_id, size) if lines else None

    def remove_through(self, last_id: int) -> None:
        self._delete("id <= ?", (last_id,))

    def _coarsen(self, level: int) -> bool:
        """Merge the oldest points of a level into the next. False if there was nothing to gain."""
        protected = self._take("SELECT id, lines FROM outbox ORDER BY id", (), _MAYBE_SENT_BYTES)[-1][0]
        rows = self._take(
            "SELECT id, lines FROM outbox WHERE level = ? AND id > ? ORDER BY id", (level, protected), _COARSEN_BYTES
        )
        lines = [line for _, text in rows for line in text.decode().split("\n")]
        merged = coarsen(lines, _WIDTHS[min(level, len(_WIDTHS) - 1)])
        if not rows or (level == len(_WIDTHS) and len(merged) == len(lines)):
            return False
        self._delete("level = ? AND id BETWEEN ? AND ?", (level, rows[0][0], rows[-1][0]))
        chunks = list(_chunks(merged))
        if len(chunks) > len(rows):  # The old ids keep the order, so there can be no more rows than before.
            chunks[len(rows) - 1 :] = [[line for chunk in chunks[len(rows) - 1 :] for line in chunk]]
        for (row_id, _), chunk in zip(rows, chunks, strict=False):
            self._insert(row_id, min(level + 1, len(_WIDTHS)), chunk)
        self.coarsened += len(lines) - len(merged)
        return True

    def _take(self, query: str, parameters: tuple[int, ...], size: int) -> list[tuple[int, bytes]]:
        rows = []
        cursor = self._connection.execute(query, parameters)
        while size > 0 and (row := cursor.fetchone()):
            rows.append(row)
            size -= len(row[1])
        cursor.close()
        return rows

    def _insert(self, row_id: int, level: int, lines: list[str]) -> None:
        text = "\n".join(lines).encode()
        self._connection.execute("INSERT INTO outbox VALUES (?, ?, ?, ?)", (row_id, level, len(lines), text))
        self._account(level, len(text) + _ROW_OVERHEAD, len(lines))

    def _delete(self, condition: str, parameters: tuple[int, ...]) -> None:
        query = f"SELECT level, length(lines), points FROM outbox WHERE {condition}"
        for level, size, points in self._connection.execute(query, parameters).fetchall():
            self._account(level, -size - _ROW_OVERHEAD, -points)
        self._connection.execute(f"DELETE FROM outbox WHERE {condition}", parameters)

    def _account(self, level: int, size: int, points: int) -> None:
        self._sizes[level] += size
        self.size += size
        self.points += points


def _chunks(lines: list[str]) -> Iterator[list[str]]:
    start = size = 0
    for index, line in enumerate(lines):
        size += len(line) + 1
        if size > ROW_BYTES:
            yield lines[start:index]
            start, size = index, len(line) + 1
    if lines:
        yield lines[start:]
