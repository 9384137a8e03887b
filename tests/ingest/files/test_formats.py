import csv
import gzip
import io
import math
import re
from datetime import UTC, datetime, timedelta

import nptdms
import numpy as np
import openpyxl
import polars as pl
import pytest
import scipy.io

from shm_daemon.assess.records.analysis import analyse, status_of
from shm_daemon.config.errors import InputError
from shm_daemon.config.loading import load_screw
from shm_daemon.ingest.files.readers import blocks
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.screw_record import ScrewColumns, screw_samples
from shm_daemon.ingest.files.table import ReadOptions
from tests.support.streams import exactly

COUNT = 60
FORCE = [round(1500 * math.sin(i / 3) + 0.125, 4) for i in range(COUNT)]  # kN
RPM = [round(300 * math.cos(i / 3), 2) for i in range(COUNT)]
WEAR = math.fsum(abs(rpm) / 60 * abs(1000 * force) ** 3 * 0.5 for force, rpm in zip(FORCE, RPM, strict=True))
MOMENTS = [datetime(2026, 3, 13, 23, 59, 50) + timedelta(seconds=i / 2) for i in range(COUNT)]  # noqa: DTZ001
SECONDS = [i / 2 for i in range(COUNT)]
EPOCHS = [moment.replace(tzinfo=UTC).timestamp() for moment in MOMENTS]


def read(*paths, force=None, speed=None, **options):
    record = Record(paths, ReadOptions(**options), ScrewColumns(force=force, speed=speed))
    return status_of(
        analyse((screw_samples(rows, 0.12, 1) for rows in record), load_screw("infinitywec-full-tough"))
    ), record


def assert_whole(*paths, **options):
    status, record = read(*paths, **options)
    assert (status["samples"], status["unobserved_seconds"], status["pseudo_damage"]) == (COUNT, 0, exactly(WEAR, 1e-9))
    return status, record


def table(times=SECONDS, head="time,force_kn,speed_rpm\n", separator=",", number=str):
    rows = zip(times, map(number, FORCE), map(number, RPM), strict=True)
    return head + "".join(separator.join(map(str, row)) + "\n" for row in rows)


def continental(value):
    return f"{value:,}".replace(",", " ").replace(".", ",").replace(" ", ".")


TEXTS = {
    "plain": table(),
    "any case": table(head="TIME , Force [kN],SPEED (RPM)\n"),
    "units row": table(head="Rig 7, März\n\nt,Axial force,Speed\n(s),kN,1/min\n"),
    "metadata": table(head='Exported,2026-03-14,\nRate,2\n"a, b"\nchannel,cell,encoder\ntime,force_kn,speed_rpm\n'),
    "semicolons": table(
        [continental(t) for t in SECONDS], "sep=;\nZeit;Kraft [kN];Drehzahl [U/min]\n", ";", continental
    ),
    "tabs": table(head="time\tforce_kn\tspeed_rpm\n", separator="\t"),
    "spaces": table(head="# t (s)   Nut force (kN)   Speed (rpm)\n", separator="   "),
    "bars": table(head="time|force_kn|speed_rpm\n", separator=" | "),
    "thousands": table(number=lambda value: f'"{value:,}"'),
    "Fortran": table(number=lambda value: f"{value:.10E}".replace("E", "D")),
    "blank rows": table().replace("\n3.0", "\n\n,,\n  \n# a remark\n3.0") + ",,\n\n",
    "trailing separators": table().replace("\n", ",\n"),
    "index column": "".join(f"{i - 1 if i else ''},{line}" for i, line in enumerate(table().splitlines(True))),
    "TOA5": table(
        [f'"{m}"' for m in MOMENTS],
        '"TOA5","site","CR1000"\n"TIMESTAMP","Force","Speed"\n"TS","kN","rpm"\n"","Smp","Smp"\n',
    ),
    "date and time": table([f"{m:%d.%m.%Y},{m:%H:%M:%S.%f}" for m in MOMENTS], "Date,Time,force_kn,speed_rpm\n"),
    "milliseconds": table([1000 * t for t in SECONDS], "time_ms,force_kn,speed_rpm\n"),
    "time of day": table([f"{m:%H:%M:%S.%f}" for m in MOMENTS]),
}
DATED = {
    "epoch": EPOCHS,
    "epoch in ms": [round(t * 1000) for t in EPOCHS],
    "epoch in ns": [round(t * 1000) * 10**6 for t in EPOCHS],
    "ISO": [f"{m.isoformat()}Z" for m in MOMENTS],
    "with an offset": [f"{(m + timedelta(hours=1)).isoformat(' ')}+01:00" for m in MOMENTS],
    "day first": [f"{m:%d/%m/%Y %H:%M:%S.%f}" for m in MOMENTS],
    "American": [f"{m.month}/{m.day}/{m:%Y %I:%M:%S.%f %p}" for m in MOMENTS],
    "month's name": [f"{m:%d-%b-%Y %H:%M:%S.%f}" for m in MOMENTS],
    "midnight left out": [str(m).removesuffix(" 00:00:00") for m in MOMENTS],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_text_as_people_save_it(save, name, encoding, line_end):
    assert_whole(save(TEXTS[name].replace("\n", line_end).encode(encoding)))


@pytest.mark.parametrize("name", DATED)
def test_spellings_of_time(save, name):
    assert assert_whole(save(table(DATED[name])))[0]["first_sample_time"] == "2026-03-13T23:59:50Z"


@pytest.mark.parametrize("size", [301, 302, 977])
def test_chunks_may_end_anywhere(save, monkeypatch, size):
    monkeypatch.setattr(blocks, "CHUNK_BYTES", size)
    assert_whole(save(gzip.compress(table().replace("\n", "\r\n").encode("utf-16"))))


def test_no_header_no_time_and_a_flags_unit(save):
    assert_whole(save(table(head="")), time="1", force="2:kN", speed="3:rpm")
    assert_whole(save(table(head="n,Force [N],speed_rpm\n")), sample_rate=2, force="force:kN")


def test_several_files_in_any_order_with_overlaps(save):
    head, *lines = table(EPOCHS).splitlines(True)
    paths = [save("".join([head, *lines[low:high]]), f"{low}.csv") for low, high in ((40, 60), (0, 25), (20, 40))]
    assert assert_whole(*paths)[1].remarks(COUNT) == [
        "5 of 65 rows lie in time that other rows cover, and were not counted."
    ]


def test_the_hour_that_comes_twice_in_autumn(save):
    local = [f"2026-10-25 {hour:02d}:{minute:02d}" for hour in (1, 2, 2, 3) for minute in range(0, 60, 4)]
    status, _ = read(save(table(local)), time_zone="Europe/Oslo")
    assert (status["samples"], status["observed_seconds"], status["unobserved_seconds"]) == (60, 4 * 3600, 0)


def test_spreadsheet_day_numbers_when_asked_for(save):
    path = save(table([f"{25569 + t / 86400:.11f}" for t in EPOCHS]))
    with pytest.raises(InputError, match="time:excel"):
        read(path)
    assert assert_whole(path, time="time:excel")[0]["first_sample_time"] == "2026-03-13T23:59:50Z"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "it is empty"),
        ("time,force_kn,speed_rpm\n", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"PK\x03\x04 broken", "cannot read it as xlsx"),
        (gzip.compress(table().encode(), mtime=0)[:-30], "cannot read it to the end"),
        (table(head="time,force,speed_rpm\n"), "column 'force' has no unit"),
        (table(head="time,force [ton],speed_rpm\n"), "'ton', which is not a unit of force"),
        (table(head="time,force_kn,speed_rpm\ns,N,rpm\n"), "said to be in N and in kn"),
        (table(head="time,force_kn,force2_kn\n"), "2 columns could be the force"),
        (table(head="time,force_kn,speed_m\n"), "column 'speed_m' has no unit"),
        (table([f"01/02/2026 08:00:{i:02d}" for i in range(COUNT)]), "--date-order"),
        (table().replace("\n3.0,", "\n3.0,1,"), "line 8 has 4 cells"),
        (table().replace("\n3.0,", "\n3.0,~"), "line 8, column 'force_kn'"),
        ("time;force_kn;speed_rpm\n0;1,234;5\n1;2,345;5\n", "--decimal"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_cannot_be_read_for_certain_is_refused_by_name(save, content, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(save(content))


def test_xlsx(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Run 1")
    for row in (["Rig 7"], [], ["Time", "Force", "Speed"], [None, "kN", "rpm"], *zip(MOMENTS, FORCE, RPM, strict=True)):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_whole(tmp_path / "a.xlsx")
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read(tmp_path / "a.xlsx")
    assert_whole(tmp_path / "a.xlsx", sheet="Run 1")


def test_parquet_also_when_packed(save):
    buffer = io.BytesIO()
    pl.DataFrame({"time": MOMENTS, "force_kn": FORCE, "speed_rpm": RPM}).write_parquet(buffer)
    assert_whole(save(buffer.getvalue(), "a[1].parquet"))
    assert_whole(save(gzip.compress(buffer.getvalue()), "a.gz"))


def test_tdms_waveforms(tmp_path):
    clock = {"wf_start_time": np.datetime64(MOMENTS[0]), "wf_start_offset": 0.0, "wf_increment": 0.5}
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        series = (("Force", FORCE, "kN"), ("Speed", RPM, "rpm"))
        writer.write_segment(
            [nptdms.ChannelObject("Rig", n, np.array(v), clock | {"unit_string": u}) for n, v, u in series]
        )
    assert assert_whole(tmp_path / "a.tdms")[0]["first_sample_time"] == "2026-03-13T23:59:50Z"


def test_matlab_vectors(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"t": SECONDS, "force_kN": FORCE, "rpm": RPM, "note": "x"})
    assert_whole(tmp_path / "a.mat")


def test_a_quoted_line_is_split_as_the_csv_module_does(save):
    buffer = io.StringIO()
    csv.writer(buffer, quoting=csv.QUOTE_ALL).writerows(
        [("note", "time", "force_kn", "speed_rpm"), *zip(['a, "b"'] * COUNT, SECONDS, FORCE, RPM, strict=True)]
    )
    assert_whole(save(buffer.getvalue()))
