"""The bytes of a file or of standard input, unpacked if they are gzip."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.section import IndivisibleError, Section

STANDARD_INPUT = Path("-")
MOST_UNPACKED, MOST_EXPANSION = 100_000_000, 200  # bytes, and times the packed size. Records expand about tenfold.
_PIECE = 8_000_000
_LINE = 262_144  # bytes in which a line's start is looked for


class ExpansionError(ValueError):
    def __init__(self) -> None:
        super().__init__(
            f"it unpacks to more than {MOST_UNPACKED // 10**6} MB and {MOST_EXPANSION} times its own size, which no "
            "record does. If it is sound, export it as plain CSV."
        )


def check_expansion(unpacked: int, packed: int) -> None:
    if unpacked > max(MOST_UNPACKED, MOST_EXPANSION * packed):
        raise ExpansionError


class _Counted(io.RawIOBase):
    """A pipe cannot say how much of it has been read."""

    def __init__(self, file: io.BufferedReader) -> None:
        self._file, self.count = file, 0

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        self.count += len(data)
        return data


class Source:
    def __init__(self, path: Path, file: io.BufferedReader, section: Section | None = None) -> None:
        self.path, self.section = path, section
        self.name = section.name if section else "standard input" if path == STANDARD_INPUT else str(path)
        self._file = file
        self.size = os.fstat(file.fileno()).st_size if file.seekable() else 0
        self.packed = file.peek(2)[:2] == b"\x1f\x8b"
        if section and self.packed:
            raise IndivisibleError
        self._packed = _Counted(file)
        self._stream = gzip.GzipFile(fileobj=self._packed, mode="rb") if self.packed else file
        self._is_plain = self.size > 0 and not self.packed
        self._ahead = b""
        self._stop: int | None = None

    @property
    def progress(self) -> float:
        return self._file.tell() / self.size if self.size else 0.0

    def line_start(self, near: int) -> int:
        """Of the line that holds this byte of a plain file."""
        if near in (0, self.size):
            return near
        if (start := self._after_line_feed(0, near)) is None:
            raise IndivisibleError
        return start

    def narrow(self, start: int, stop: int) -> None:
        """Read only these bytes of a plain file from now on."""
        self._file.seek(start)
        self._stop = stop

    def read_lines(self, size: int) -> bytes:
        """Up to so many bytes. They end with a line where the file can be looked into, which spares a copy."""
        if self._is_plain and (here := self._file.tell()) + size < self.size:
            size = (self._after_line_feed(here, here + size) or here + size) - here
        return self.read(size)

    def pieces(self) -> Iterator[bytes]:
        while piece := self.read(_PIECE):
            yield piece

    def peek(self, size: int) -> bytes:
        if self._is_plain:
            data = self.read(size)
            self._file.seek(-len(data), os.SEEK_CUR)
            return data
        self._ahead = self.read(max(size, len(self._ahead)))
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        ahead, self._ahead = self._ahead[:size], self._ahead[size:]
        try:
            size = size if self._stop is None else min(size, self._stop - self._file.tell())
            data = self._stream.read(size - len(ahead))
            if self.packed:
                check_expansion(self._stream.tell(), self._packed.count)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{self.name}: cannot read it to the end ({error}). Copy or pack it again.") from None
        except ExpansionError as error:
            raise InputError(f"{self.name}: {error}") from None
        return ahead + data

    def _after_line_feed(self, low: int, high: int) -> int | None:
        """The last one between these bytes."""
        low = max(low, high - _LINE)
        try:
            found = os.pread(self._file.fileno(), high - low, low).rfind(b"\n")
        except OSError:  # Reading on will tell why.
            return None
        return low + found + 1 if found >= 0 else None


@contextmanager
def open_source(path: Path, section: Section | None = None) -> Iterator[Source]:
    try:
        file = open(sys.stdin.fileno(), "rb", closefd=False) if path == STANDARD_INPUT else path.open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    with file:
        yield Source(path, file, section)
