"""One large file, cut into sections for many workers, gives what one reader does."""

import gzip
import math
from datetime import UTC, datetime
from functools import partial

import numpy as np
import polars as pl
import pytest

from shm_daemon.assess.records import archive
from shm_daemon.assess.records.analysis import screw_analysis, status_of
from shm_daemon.assess.workers import here, workers
from shm_daemon.config.errors import InputError
from shm_daemon.config.loading import load_screw
from shm_daemon.ingest.files import section
from shm_daemon.ingest.files.readers import arrays, blocks
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.screw_record import ScrewColumns, screw_samples
from shm_daemon.ingest.files.table import ReadOptions
from tests.support.streams import START, exactly

ROWS = 3000
FORCE, RPM = np.random.default_rng(0).normal(0, [[100], [200]], (2, ROWS)).round(2)
WEAR = np.abs(RPM / 60 * (1000 * FORCE) ** 3)  # per second
HEADER = "time_s,force_kn,speed_rpm"


@pytest.fixture(autouse=True)
def small_sections(monkeypatch):
    monkeypatch.setattr(section, "SECTION_BYTES", 9000)
    monkeypatch.setattr(blocks, "CHUNK_BYTES", 3000)
    monkeypatch.setattr(arrays, "_CHUNK_ROWS", 150)
    monkeypatch.setattr(archive, "HEAD_ROWS", 20)


def rows(time=float):
    return [f"{time(index)},{force},{rpm}" for index, (force, rpm) in enumerate(zip(FORCE, RPM, strict=True))]


def clock(form, origin=START):
    return lambda index: f"{datetime.fromtimestamp(origin + index, UTC):{form}}"


def write(path, lines, header=HEADER, end="\n", encoding="utf-8"):
    path.write_bytes(end.join([header, *lines, ""]).encode(encoding))
    return path


def analyse(path, run, **options):
    record = Record([path], ReadOptions(**options), ScrewColumns())
    start = partial(screw_analysis, load_screw("infinitywec-full-tough"))
    analysis = archive.reduce_record(record, partial(screw_samples, lead=0.12, screws=1), start, run)
    analysis.finish()
    status = status_of(analysis.component)
    remarks = record.remarks(status["samples"] + status["skipped_samples"])
    keys = ("samples", "skipped_samples", "pseudo_damage", "revolutions", "observed_seconds", "unobserved_seconds")
    return {key: status[key] for key in keys}, record.account.reading(remarks), status["observed_until"]


def both_ways(path, **options):
    """The figures, the warnings, and whether the workers' results were taken."""
    ended = []

    def run(work, items):
        yield from map(work, items)
        ended.append(len(items))

    (figures, *rest), (serial, *serial_rest) = analyse(path, run, **options), analyse(path, here, **options)
    assert (figures, rest) == (exactly(serial, 1e-11), serial_rest)
    return figures, rest[0].warnings, bool(ended) and ended[-1] > 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "form", "options"),
    [
        (rows(), {}, {}),
        (rows(), {"end": "\r\n", "encoding": "utf-8-sig"}, {}),
        (rows(), {"header": "# Prüfstand 2\n" + HEADER, "encoding": "cp1252"}, {}),
        (rows(clock("%Y-%m-%dT%H:%M:%SZ")), {"header": "time,force_kn,speed_rpm"}, {}),
        # Only the first rows show that the day comes first.
        (rows(clock("%d/%m/%Y %H:%M:%S", START - 200)), {"header": "time,force_kn,speed_rpm"}, {}),
        (rows(lambda index: "x"), {"header": "note,force_kn,speed_rpm"}, {"sample_rate": 1}),
        ([f"{row},{id}" for row in rows() for id in "ab"], {"header": HEADER + ",screw"}, {"where": ["screw=b"]}),
    ],
    ids=["plain", "Windows", "Latin", "dates", "day first", "no time", "where"],
)
def test_sections_give_the_sum_of_all_rows(tmp_path, monkeypatch, lines, form, options):
    absorb, taken = archive.absorb, []
    monkeypatch.setattr(archive, "absorb", lambda *arguments: taken.append(absorb(*arguments)) or taken[-1])
    figures, _, shared = both_ways(write(tmp_path / "a.csv", lines, **form), **options)
    assert (figures["pseudo_damage"], figures["samples"], shared) == (exactly(math.fsum(WEAR)), ROWS, True)
    assert set(taken) == {True}  # No section was read again.


def test_a_parquet_file_is_shared_too(tmp_path):
    pl.DataFrame({"time_s": np.arange(ROWS), "force_kn": FORCE, "speed_rpm": RPM}).write_parquet(
        tmp_path / "a.parquet", compression="uncompressed"
    )
    figures, _, shared = both_ways(tmp_path / "a.parquet")
    assert (figures["pseudo_damage"], shared) == (exactly(math.fsum(WEAR)), True)


def test_odd_rows_are_counted_over_all_sections_and_named_by_their_line_in_the_file(tmp_path):
    lines = rows()
    for index in (1700, 2000, 2900):
        lines[index] = f"{index},,1"
    figures, warnings, shared = both_ways(write(tmp_path / "a.csv", lines))
    assert (figures["pseudo_damage"], shared) == (exactly(math.fsum(np.delete(WEAR, [1700, 2000, 2900]))), True)
    assert "3 rows without a value in column 'force_kn', skipped; the first is line 1702." in warnings[0]


def test_a_time_that_repeats_across_a_cut_is_noticed(tmp_path):
    _, warnings, shared = both_ways(write(tmp_path / "a.csv", [row for row in rows() for _ in range(3)]))
    assert (f"{2 * ROWS} rows with a repeated time" in warnings[0], shared) == (True, True)


def broken_temperature(path):
    lines = [f"{row},{'1.2.3' if index == 1000 else 20}" for index, row in enumerate(rows())]
    return write(path, lines, HEADER + ",temperature_c")


def slower_speed(path):
    return write(path, [row.rpartition(",")[0] + "," if index % 3 else row for index, row in enumerate(rows())])


def packed(path):
    path.write_bytes(gzip.compress(write(path, rows()).read_bytes()))
    return path


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda path: write(path, rows(clock("%H:%M:%S", START - 1500)), "time,force_kn,speed_rpm"),
        lambda path: write(path, rows(), encoding="utf-16"),
        lambda path: write(path, rows(), end="\r"),
        broken_temperature,
        slower_speed,
        packed,
        lambda path: write(
            path, [f"{i},{tag},5" for i in range(ROWS) for tag in HEADER.split(",")[1:]], "time_s,tag,value"
        ),
    ],
    ids=["past midnight", "UTF-16", "no line feed", "a signal is dropped", "two rates", "gzip", "tags"],
)
def test_a_file_whose_rows_depend_on_earlier_ones_has_one_reader(tmp_path, make):
    figures, _, shared = both_ways(make(tmp_path / "a.csv"))
    assert (figures["samples"] > ROWS - 3, shared) == (True, False)


def test_a_block_that_was_parsed_ahead_follows_the_decimal_mark_that_the_one_before_it_showed(tmp_path):
    """Whole numbers show no mark. After 2,5 the point in 1.500 marks thousands."""
    forces = ["2"] * 600 + ["2,5"] + ["2"] * 400 + ["1.500"] * 300
    lines = [f"{index};{force};60" for index, force in enumerate(forces)]
    path = write(tmp_path / "a.csv", lines, "time_s;force_n;speed_rpm")
    assert analyse(path, here)[0]["pseudo_damage"] == exactly(1000 * 2**3 + 2.5**3 + 300 * 1500**3)


def test_an_error_names_its_line_in_the_file(tmp_path):
    lines = rows()
    lines[2500] += ",1,2"
    with pytest.raises(InputError, match="line 2502 has 5 cells"):
        both_ways(write(tmp_path / "a.csv", lines))


@pytest.mark.slow
def test_two_workers_of_a_cluster_share_a_file_or_leave_it_to_one_reader(tmp_path, monkeypatch):
    """They have the usual size of blocks, so a section must be larger than one."""
    monkeypatch.undo()
    monkeypatch.setattr(section, "SECTION_BYTES", 12_000_000)
    copies, sent = 40, []
    lines = [
        f"{copy * ROWS + index},{row}" for copy in range(copies) for index, row in enumerate(rows(lambda _: "x" * 150))
    ]
    path = write(tmp_path / "a.csv", lines, "time_s,note,force_kn,speed_rpm")
    with workers(2, None) as on_cluster:

        def run(work, items):
            yield from on_cluster(work, items)
            sent.append(len(items))

        assert analyse(path, run)[0]["pseudo_damage"] == exactly(copies * math.fsum(WEAR))
        monkeypatch.setattr(section, "SECTION_BYTES", 9000)
        assert analyse(packed(tmp_path / "b.csv"), run)[0]["pseudo_damage"] == exactly(math.fsum(WEAR))
    assert sent == [2]
