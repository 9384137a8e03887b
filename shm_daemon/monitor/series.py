"""A table for what a component gathers over the years, in little memory."""

from array import array
from bisect import bisect_left
from collections.abc import Iterable
from functools import cache
from typing import Any, Generic

import msgspec

from shm_daemon.monitor.journal import JournalScope, R, Table, encode

_END = 2**63 - 1  # Past every index.
_LIST_OF = b"\xdd"  # In MessagePack, before the length of a list.


@cache
def _decoder(kind: Any) -> msgspec.msgpack.Decoder[Any]:
    return msgspec.msgpack.Decoder(list[kind])


class Series(Table[int], Generic[R]):
    """Small records in the order of their indices. They are held as they are stored, so what it gives is a copy.

    With `resident`, only that many of the newest stay in memory for good. The others leave it once a snapshot has
    them, so that falling back on that snapshot loses none. Reading one of those can raise UnreadableError.
    """

    __slots__ = ("_decoder", "_packed", "_resident", "_settled", "_sizes", "indices")

    def __init__(self, scope: JournalScope, kind: str, record_type: type[R], resident: int | None = None) -> None:
        super().__init__(scope.journal, (scope.wec, scope.component, kind))
        self._decoder = _decoder(record_type)
        self._resident = resident if scope.journal.fetch else None
        self._settled = -_END  # The newest snapshot has the records before this index as they are now.
        stored = scope.journal.load(self.place)
        self.indices = array("q", sorted(stored))
        held = [stored[index] for index in self.indices[-(self._resident or 0) :]]
        self._sizes = array("H", [0] * (len(stored) - len(held)) + [len(value) for value in held])  # 0: on disk
        self._packed = array("B", b"".join(held))
        scope.journal.tables.append(self)

    def __contains__(self, index: int) -> bool:
        return self._position(index) is not None

    def get(self, index: int) -> R | None:
        """One that had to be read stays in memory until the next snapshot."""
        if (position := self._position(index)) is None:
            return None
        if not self._sizes[position]:
            self._hold(position, self._fetch(index, index + 1).get(index, b""))
        return self._decode(1, self._packed[self._span(position, position + 1)])[0] if self._sizes[position] else None

    def between(self, low: int = -_END, high: int = _END) -> dict[int, R]:
        """From one index up to but not including another, in order."""
        first, last = bisect_left(self.indices, low), bisect_left(self.indices, high)
        indices, sizes = self.indices[first:last], self._sizes[first:last]
        packed = self._packed[self._span(first, last)]
        if all(sizes):
            return dict(zip(indices, self._decode(len(indices), packed), strict=True))
        stored = self._fetch(low, high)
        held = [index for index, size in zip(indices, sizes, strict=True) if size]
        read = [index for index, size in zip(indices, sizes, strict=True) if not size and index in stored]
        records = self._decode(len(held) + len(read), b"".join([packed, *(stored[index] for index in read)]))
        return dict(sorted(zip(held + read, records, strict=True)))

    def put(self, index: int, record: R) -> None:
        position = bisect_left(self.indices, index)
        if position == len(self.indices) or self.indices[position] != index:
            self.indices.insert(position, index)
            self._sizes.insert(position, 0)
        self._hold(position, encode(record))
        self.touch(index)

    def remove(self, index: int) -> None:
        if (position := self._position(index)) is None:
            raise KeyError(index)
        self._hold(position, b"")
        del self.indices[position], self._sizes[position]
        self.touch(index)

    def touch(self, index: int) -> None:
        super().touch(index)
        self._settled = min(self._settled, index)

    def encoded(self, index: int) -> bytes | None:
        position = self._position(index)
        return None if position is None else self._packed[self._span(position, position + 1)].tobytes()

    def held(self) -> Iterable[int]:
        return [index for index, size in zip(self.indices, self._sizes, strict=True) if size]

    def rewrite(self) -> None:
        if all(self._sizes):
            super().rewrite()
            return
        stored, held = self._fetch(-_END, _END).keys(), set(self.held())
        for index in set(self.indices) - held - stored:  # The snapshot is an older one, and lacks these.
            self.remove(index)
        for index in held | (stored - set(self.indices)):
            self.touch(index)

    def snapshot_begun(self) -> None:
        if self._resident and len(self.indices) > self._resident:
            self._settled = min([self.indices[-self._resident], *(self._changed or ())])

    def snapshot_made(self) -> None:
        if self._resident:
            count = min(bisect_left(self.indices, self._settled), max(0, len(self.indices) - self._resident))
            del self._packed[self._span(0, count)]
            self._sizes[:count] = array("H", [0]) * count

    def _position(self, index: int) -> int | None:
        position = bisect_left(self.indices, index)
        return position if position < len(self.indices) and self.indices[position] == index else None

    def _span(self, first: int, last: int) -> slice:
        """Of the bytes of these positions. It counts from the end, near which most of the work is."""
        end = len(self._packed) - sum(self._sizes[last:])
        return slice(end - sum(self._sizes[first:last]), end)

    def _hold(self, position: int, value: bytes) -> None:
        self._packed[self._span(position, position + 1)] = array("B", value)
        self._sizes[position] = len(value)

    def _fetch(self, low: int, high: int) -> dict[int, bytes]:
        assert self._journal.fetch
        return self._journal.fetch(self.place, low, high)

    def _decode(self, count: int, packed: "bytes | array[int]") -> list[R]:
        records: list[R] = self._decoder.decode(b"".join((_LIST_OF, count.to_bytes(4), packed)))
        return records
