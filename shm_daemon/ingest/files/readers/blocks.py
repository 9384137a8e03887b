"""Cuts a text file into blocks of whole lines."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from shm_daemon.config.encoding import detect_encoding
from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.section import IndivisibleError
from shm_daemon.ingest.files.source import Source

CHUNK_BYTES = 8_000_000


class Lines(NamedTuple):
    text: bytes  # in UTF-8, each line ending in a line feed
    progress: float
    is_last: bool
    lead_in: bool = False  # See `Chunk`.
    origin: int = 0  # the byte from which its lines are counted, if that is not the file's first


class LineNumber(NamedTuple):
    """The lines before a section are counted only when a message names one of its own."""

    path: Path
    origin: int
    number: int

    def __str__(self) -> str:
        before = 0
        if self.origin:
            with self.path.open("rb") as file:
                while piece := file.read(min(CHUNK_BYTES, self.origin - file.tell())):
                    before += piece.count(b"\n")
        return f"line {before + self.number}"


def read_blocks(source: Source) -> Iterator[Lines]:
    """Of a section, they start with the file's first block and the line before the section."""
    encoding = detect_encoding(source.peek(200_000))
    is_wide = encoding.startswith(("utf-16", "utf-32"))
    if b"\0" in source.peek(4096).rstrip(b"\0") and not is_wide:
        raise InputError(f"{source.name}: it is not text, nor a format that is known here. Export it as CSV.")
    if source.section is None:
        yield from _blocks(source, encoding)
        return
    start, stop = (source.line_start(near) for near in source.section.within(source.size))
    if is_wide or 0 < start < CHUNK_BYTES:
        raise IndivisibleError
    if start:
        yield next(_blocks(source, encoding))._replace(lead_in=True)
        source.narrow(origin := source.line_start(start - 1), start)
        yield from (lines._replace(lead_in=True, origin=origin) for lines in _blocks(source, encoding))
    source.narrow(start, stop)
    yield from (lines._replace(origin=start) for lines in _blocks(source, encoding))


def _blocks(source: Source, encoding: str) -> Iterator[Lines]:
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)("replace")
    rest = b""
    while data := source.read_lines(CHUNK_BYTES):
        text, is_last = decoder.decode(data).encode() if decoder else data, not source.peek(1)
        # A carriage return at the very end may be half of a line end.
        feed = text.rfind(b"\n") + 1
        cut = len(text) if is_last else max(feed, text.rfind(b"\r", feed, len(text) - 1) + 1)
        if not cut and not is_last:
            raise InputError(f"{source.name}: a line is over {CHUNK_BYTES} bytes long. Put each sample on its own.")
        block, rest = rest + text[:cut], text[cut:]  # As a rule, this copies nothing.
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        block = block.rstrip(b"\0\x1a") + b"\n" if is_last and not block.endswith(b"\n") else block
        yield Lines(block, source.progress, is_last)
