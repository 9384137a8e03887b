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


class Source:
    def __init__(self, path: Path, file: io.BufferedReader) -> None:
        self.path = path
        self.name = "standard input" if path == STANDARD_INPUT else str(path)
        self._file = file
        self._size = os.fstat(file.fileno()).st_size if file.seekable() else 0
        self.packed = file.peek(2)[:2] == b"\x1f\x8b"
        self._stream = gzip.GzipFile(fileobj=file) if self.packed else file
        self._ahead = b""

    @property
    def progress(self) -> float:
        return self._file.tell() / self._size if self._size else 0.0

    def peek(self, size: int) -> bytes:
        self._ahead = self.read(max(size, len(self._ahead)))
        return self._ahead[:size]

    def read(self, size: int = -1) -> bytes:
        ahead, self._ahead = self._ahead, b""
        try:
            return ahead + self._stream.read(size if size < 0 else max(0, size - len(ahead)))
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{self.name}: cannot read it to the end ({error}). Copy or pack it again.") from None


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    try:
        file = open(sys.stdin.fileno(), "rb", closefd=False) if path == STANDARD_INPUT else path.open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    with file:
        yield Source(path, file)
