"""Reads several files as one record in time order."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.account import Account
from shm_daemon.ingest.files.columns import Found
from shm_daemon.ingest.files.file_reader import FileReader
from shm_daemon.ingest.files.rows import Rows
from shm_daemon.ingest.files.section import Section
from shm_daemon.ingest.files.series.selecting import Selection, open_signals
from shm_daemon.ingest.files.table import ReadOptions


def _ignore(share: float) -> None:
    pass


class Record:
    def __init__(
        self,
        paths: Sequence[Path],
        options: ReadOptions,
        select: Selection,
        on_progress: Callable[[float], None] = _ignore,
        *,
        blanks_hold: bool = True,
    ) -> None:
        """`blanks_hold` says that a signal with regular blanks is a slower one, whose values hold until the next."""
        if options.sample_rate is not None and not 1e-4 <= options.sample_rate <= 1e6:
            raise InputError("--sample-rate: give samples per second, from 0.0001 to 1000000.")
        if options.sample_rate and options.time:
            raise InputError("--time and --sample-rate both give the time. Pass one of them.")
        self._paths = list(paths)
        self._options = options
        self._select = select
        self._on_progress = on_progress
        self._blanks_hold = blanks_hold
        self._ordered = False
        self._first_row = 0
        self._section: Section | None = None
        self.account = Account(dated=options.sample_rate is None)

    @property
    def by_rate(self) -> bool:
        return self._options.sample_rate is not None

    @property
    def rows(self) -> int:
        return self.account.rows

    @property
    def dated(self) -> bool:
        return self.account.dated

    def remarks(self, rows_used: int | None = None) -> list[str]:
        return self.account.remarks(rows_used)

    def ordered_paths(self) -> list[Path]:
        if (
            len(self._paths) > 1
            and not self.by_rate
            and not self._ordered
            and all(path.is_file() for path in self._paths)
        ):
            self._paths.sort(key=lambda path: self.part(path)._first_stamp())
            self._ordered = True
        return self._paths

    def part(self, path: Path, section: Section | None = None, first_row: int = 0) -> "Record":
        """One of its files, or a section of one, as a record that can be sent to another process."""
        part = Record([path.absolute()], self._options, self._select, blanks_hold=self._blanks_hold)
        part._section, part._first_row = section, first_row
        return part

    def report(self, share_done: float) -> None:
        self._on_progress(share_done)

    def first_columns(self) -> Mapping[str, Found] | None:
        """What is selected in the first file, if that can be read twice."""
        if not self._paths[0].is_file():
            return None
        with open_signals(self._paths[0], self._options, self._select) as (_, _, found):
            return found

    def __iter__(self) -> Iterator[Rows]:
        for index, path in enumerate(self.ordered_paths()):
            yield from self._read(path, partial(self._report, index))

    def _report(self, files_done: int, share: float) -> None:
        self._on_progress((files_done + share) / len(self._paths))

    def _first_stamp(self) -> int:
        with closing(self._read(self._paths[0], _ignore)) as chunks:
            return next((int(rows.stamps.min()) for rows in chunks), 0)

    def _read(self, path: Path, on_progress: Callable[[float], None]) -> Generator[Rows, None, None]:
        with open_signals(path, self._options, self._select, self._section) as (table, options, found):
            reader = FileReader(table, options, found, self.account, self._first_row + self.account.file_rows)
            yield from reader.rows(on_progress, blanks_hold=self._blanks_hold, of_section=self._section is not None)
