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

STANDARD_INPUT = Path("-")
MOST_UNPACKED, MOST_EXPANSION = 100_000_000, 200  # bytes, and times the packed size. Records expand about tenfold.
_PIECE = 8_000_000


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
    def __init__(self, path: Path, file: io.BufferedReader) -> None:
        self.path = path
        self.name = "standard input" if path == STANDARD_INPUT else str(path)
        self._file = file
        self._size = os.fstat(file.fileno()).st_size if file.seekable() else 0
        self.packed = file.peek(2)[:2] == b"\x1f\x8b"
        self._packed = _Counted(file)
        self._stream = gzip.GzipFile(fileobj=self._packed, mode="rb") if self.packed else file
        self._ahead = b""

    @property
    def progress(self) -> float:
        return self._file.tell() / self._size if self._size else 0.0

    def pieces(self) -> Iterator[bytes]:
        while piece := self.read(_PIECE):
            yield piece

    def peek(self, size: int) -> bytes:
        self._ahead = self.read(max(size, len(self._ahead)))
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        ahead, self._ahead = self._ahead, b""
        try:
            data = self._stream.read(max(0, size - len(ahead)))
            if self.packed:
                check_expansion(self._stream.tell(), self._packed.count)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{self.name}: cannot read it to the end ({error}). Copy or pack it again.") from None
        except ExpansionError as error:
            raise InputError(f"{self.name}: {error}") from None
        return ahead + data


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    try:
        file = open(sys.stdin.fileno(), "rb", closefd=False) if path == STANDARD_INPUT else path.open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    with file:
        yield Source(path, file)
