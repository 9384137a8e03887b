"""Small files that stand for very much. The limits are lowered, so that the tests need not unpack 100 MB."""

import gzip
import io
import zipfile

import h5py
import numpy as np
import openpyxl
import polars as pl
import pytest
import scipy.io

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files import source
from shm_daemon.ingest.files.readers import ndbc, spreadsheet, text
from tests.support.records import analyze, steady

RECORD = steady("time,force_kn,speed_rpm").encode()
NDBC = b"#YY  MM DD hh mm WVHT DPD\n"
TOO_MUCH = "unpacks to more than 1 MB and 200 times its own size"


@pytest.fixture(autouse=True)
def _low_limits(monkeypatch):
    monkeypatch.setattr(source, "MOST_UNPACKED", 10**6)
    monkeypatch.setattr(spreadsheet, "MOST_ROWS", 5000)
    for module in (text, ndbc):
        monkeypatch.setattr(module, "MOST_EMPTY_LINES", 5000)


@pytest.mark.parametrize("head", [b"", RECORD, NDBC, b"PAR1"])
def test_gzip_of_blank_lines_behind_any_header(save, head):
    with pytest.raises(InputError, match=TOO_MUCH):
        analyze(save(gzip.compress(head + b"\n" * 2 * 10**6)))


@pytest.mark.parametrize("head", [RECORD, NDBC])
def test_blank_lines_have_a_limit_of_their_own(save, head):
    with pytest.raises(InputError, match="more than 5,000 empty lines"):
        analyze(save(head + b"\n" * 10_000))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ('<row r="2000000000"><c r="A2000000000"><v>1</v></c></row>', "rows beyond 5,000"),
        (f'<row r="9"><c r="A9" t="inlineStr"><is><t>{"x" * 3 * 10**6}</t></is></c></row>', TOO_MUCH),
        ("".join(f'<row r="{n}"><c r="XFD{n}"><v>1</v></c></row>' for n in range(600, 700)), TOO_MUCH),
    ],
    ids=["a far row", "a huge cell", "far columns"],
)
def test_xlsx(tmp_path, rows, words):
    book, plain = openpyxl.Workbook(), io.BytesIO()
    for row in (["time", "force_kn", "rpm"], [0, 1, 1], [1, 1, 1]):
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", rows.encode() + b"</sheetData>"))
    with pytest.raises(InputError, match=words):
        analyze(tmp_path / "a.xlsx")


def test_a_line_of_very_many_cells(save):
    with pytest.raises(InputError, match="a line is over 250,000 letters"):
        analyze(save(b"1," * 200_000 + b"1\n"))


def test_parquet_and_matlab(tmp_path):
    pl.DataFrame({"force_kn": np.zeros(10**6)}).write_parquet(tmp_path / "a.parquet")
    scipy.io.savemat(tmp_path / "a.mat", {"force_kn": np.zeros(10**6)}, do_compression=True)
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file.create_dataset("force_kn", (1, 10**11), float, chunks=(1, 1000))
    with (tmp_path / "b.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name in ("a.parquet", "a.mat", "b.mat"):
        with pytest.raises(InputError, match=TOO_MUCH):
            analyze(tmp_path / name)


def test_a_record_that_packs_as_records_do_is_read(save):
    rows = steady("time,force_kn,speed_rpm", times=[n / 100 for n in range(100_000)])
    assert len(rows) > source.MOST_UNPACKED
    assert analyze(save(gzip.compress(rows.encode(), 1)))["samples"] == 100_000
