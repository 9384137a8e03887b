"""Tells a file's format from its content."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from shm_daemon.ingest.files.source import open_source
from shm_daemon.ingest.files.table import ReadOptions, Table
from shm_daemon.ingest.files.text import TextTable


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    with open_source(path) as source:
        yield TextTable(source, options.decimal)
