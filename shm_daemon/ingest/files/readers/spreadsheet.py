"""An xlsx sheet as delimited text, so that titles and units are found as in any other table."""

import csv
import itertools
import warnings
import zipfile
from datetime import datetime
from pathlib import Path
from typing import Any

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.source import check_expansion

MOST_ROWS = 1_048_576  # as in Excel


def to_text(workbook: Path, target: Path, sheet: str | None, name: str) -> None:
    import openpyxl

    size = workbook.stat().st_size
    with zipfile.ZipFile(workbook) as archive:  # It unpacks no more of a part than the size stated here.
        check_expansion(sum(part.file_size for part in archive.infolist()), size)
    with workbook.open("rb") as file, target.open("w", encoding="utf-8", newline="") as text, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns of styles and extensions that it does not keep.
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # Some programs state them wrongly, and the rest would be cut off.
        tables = [page for page in book.worksheets if (page.title == sheet if sheet else _has_numbers(page))]
        if len(tables) != 1:
            titles = ", ".join(repr(page.title) for page in tables or book.worksheets)
            problem = f"{len(tables)} sheets hold numbers" if tables else "no such sheet with numbers"
            raise InputError(f"{name}: {problem}. Pass --sheet with one of {titles}.")
        width = max(map(len, itertools.islice(tables[0].iter_rows(values_only=True), 500)), default=0)
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        written = 0
        for number, row in enumerate(tables[0].iter_rows(values_only=True)):
            if number == MOST_ROWS:
                raise InputError(f"{name}: it has rows beyond {MOST_ROWS:,}, where a sheet ends. Save it again.")
            # A few bytes can stand for a row of many empty cells, or for one long text in each cell.
            cells = [*map(_text, row[:width]), *[""] * (width - len(row))] if row else []
            written += writer.writerow(cells) + 4 * len(row)
            check_expansion(written, size)


def _has_numbers(page: Any) -> bool:
    rows = itertools.islice(page.iter_rows(values_only=True), 200)
    return sum(any(str(cell).lstrip("-")[:1].isdigit() for cell in row) for row in rows) >= 2


def _text(cell: Any) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(timespec="microseconds")
    return "" if cell is None else " ".join(str(cell).split())
