"""Tells a file's format from its content."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from shm_daemon.config.errors import InputError, require_extra
from shm_daemon.ingest.files.readers import binary, ndbc, spreadsheet, wecsim
from shm_daemon.ingest.files.readers.arrays import ArrayTable
from shm_daemon.ingest.files.readers.text import TextTable
from shm_daemon.ingest.files.section import IndivisibleError, Section
from shm_daemon.ingest.files.source import ExpansionError, Source, open_source
from shm_daemon.ingest.files.table import ReadOptions, Table

# How a file starts, its format's name, and the library that reads it.
_MARKS = (
    (rb"PAR1", "Parquet", "polars"),
    (rb"TDSm", "TDMS", "nptdms"),
    (rb"MATLAB 7\.3", "MATLAB 7.3", "h5py"),
    (rb"MATLAB", "MATLAB", "scipy"),
    (rb"PK\x03\x04", "xlsx", "openpyxl"),
    (rb"[\x01-\x04]\x00", "OpenFAST", "openfast_io"),
)
_READERS = {
    "Parquet": binary.parquet,
    "TDMS": binary.tdms,
    "OpenFAST": binary.openfast,
    "MATLAB": wecsim.matlab,
    "MATLAB 7.3": wecsim.matlab_hdf5,
}
_READ_IN_SLICES = ("Parquet", "TDMS")


@contextmanager
def open_table(path: Path, options: ReadOptions, section: Section | None = None) -> Iterator[Table]:
    with ExitStack() as stack:
        source = stack.enter_context(open_source(path, section))
        head = source.peek(64)
        known = next(((name, library) for mark, name, library in _MARKS if re.match(mark, head)), None)
        if section and (ndbc.HEADER.match(head) or (known and known[0] not in _READ_IN_SLICES)):
            raise IndivisibleError
        if ndbc.HEADER.match(head):
            yield ArrayTable(source.name, ndbc.read(source))
        elif known is None:
            yield TextTable(source, options.decimal)
        else:
            yield _open_with_library(source, *known, options, stack)


def _open_with_library(source: Source, name: str, library: str, options: ReadOptions, stack: ExitStack) -> Table:
    try:
        require_extra(library, f"a {name} file", "formats")
    except ValueError as error:
        raise InputError(f"{source.name}: {error}") from None
    scratch, path = Path(stack.enter_context(tempfile.TemporaryDirectory())), source.path
    if source.packed or not path.is_file():  # The libraries need to seek.
        path = scratch / "copy"
        with path.open("wb") as copy:
            copy.writelines(source.pieces())
    try:
        if name != "xlsx":
            return ArrayTable(source.name, _READERS[name](path, stack), source.section)
        spreadsheet.to_text(path, scratch / "sheet", options.sheet, source.name)
    except InputError:
        raise
    except ExpansionError as error:
        raise InputError(f"{source.name}: {error}") from None
    except Exception as error:  # noqa: BLE001 - Each library has its own ways to fail on a broken file.
        raise InputError(f"{source.name}: cannot read it as {name} ({error}). Save or copy it again.") from None
    text = stack.enter_context(open_source(scratch / "sheet"))
    text.name = source.name
    return TextTable(text, options.decimal or "point")
