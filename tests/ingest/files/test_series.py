import json
import re

import polars as pl
import pytest

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.readers import blocks
from tests.support.records import CURVE, analyze, fatigue, run, steady
from tests.support.streams import exactly

TIMES = [f"2026-03-01T08:00:00.{tenth}Z" for tenth in range(10)]
NOTES = "#group,false,false,true,false,false,true,true,true\n#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,"
INFLUX = NOTES + "double,string,string,string\n#default,_result,,,,,,,\n,result,table,_start,_time,_value,_field,"
INFLUX += "_measurement,screw"


def influx(*series):
    return "\n".join(
        steady(INFLUX, f",,{table},{TIMES[0]},{{t}},{value},{field},load_test,{screw}", TIMES)
        for table, (field, value, screw) in enumerate(series)
    )


TAGS = {
    "in turns": steady("time,tag,value", "{t},force_kn,100\n{t},speed_rpm,600", TIMES),
    "one after the other": influx(("force_kn", 100, 1), ("speed_rpm", 600, 1)),
    "newest first, with units": steady(
        "Tag Name;Timestamp;Value;UOM;Status",
        "WEC1.PTO.Force;01-Mar-26 08:00:00.{t};100,0;kN;Good\nWEC1.PTO.Mode;01-Mar-26 08:00:00.{t};Run 2;;Good\n"
        "WEC1.PTO.Speed;01-Mar-26 08:00:00.{t};600,0;U/min;Good",
        range(9, -1, -1),
    ),
    "units in the cells": steady('"Time","Metric","Value"', "{t},Force,100 kN\n{t},Speed,600 rpm", TIMES),
    "at two rates": steady("Zeit;Was;Wert", "{t};Kraft [kN];100") + "0;Drehzahl [1/min];600\n0.5;Drehzahl [1/min];600",
}


@pytest.mark.parametrize("name", TAGS)
def test_a_row_for_each_tag(save, name):
    screw = analyze(save(TAGS[name]))
    assert (screw["pseudo_damage"], screw["observed_seconds"], screw["said"]) == (exactly(1e16), exactly(1), "")


def test_tags_in_parquet_in_inspect_and_in_scatter(save, tmp_path):
    pl.read_csv(TAGS["in turns"].encode(), try_parse_dates=True).write_parquet(tmp_path / "a.parquet")
    assert analyze(tmp_path / "a.parquet")["pseudo_damage"] == exactly(1e16)
    shown = json.loads(run("inspect", save(TAGS["at two rates"]), "--json")[0])["signals"]
    assert [(row["read_as"], row["rate_hz"]) for row in shown] == [("force in kN", 10), ("speed in rpm", 2)]
    days = [f"2026-03-{day:02d}" for day in range(1, 9)]
    wide = run("scatter", save(steady("time,hs_m,tp_s", "{t},2.{i},9", days)))[0]
    assert run("scatter", save(steady("time,tag,value", "{t},hs_m,2.{i}\n{t},tp_s,9", days)))[0] == wide


def test_a_flag_chooses_among_screws(save, monkeypatch):
    monkeypatch.setattr(blocks, "CHUNK_BYTES", 1200)  # The second screw is not in the first chunk.
    path = save(influx(("force_kn", 100, 1), ("speed_rpm", 600, 1), ("force_kn", 200, 2), ("speed_rpm", 600, 2)))
    with pytest.raises(InputError, match=r"2 columns could be the force\. Keep one series with --where screw=1"):
        analyze(path)
    assert [analyze(path, "--where", f"screw={n}")["pseudo_damage"] for n in (1, 2)] == exactly([1e16, 8e16])
    with pytest.raises(InputError, match="column 'screw' has '1', '2'"):
        analyze(path, "--where", "screw=3")
    path = save(steady("t,tag,value", "{t},S1.F_kN,100\n{t},S1.rpm,600\n{t},S2.F_kN,200\n{t},S2.rpm,600"))
    assert analyze(path, "--where", "tag=S2.*")["pseudo_damage"] == exactly(8e16)
    assert analyze(path, "--force", "S1.F_kN", "--speed", "S1.rpm")["pseudo_damage"] == exactly(1e16)


def test_a_bad_reading_of_a_tag_is_unobserved_and_a_broken_one_is_placed(save):
    rows = steady("time,tag,value,quality", "{t},force_kn,100,Good\n{t},speed_rpm,600,Good")
    for bad in ("900,Bad", "I/O Timeout,Good"):
        assert analyze(save(rows.replace("0.4,force_kn,100,Good", f"0.4,force_kn,{bad}")))["pseudo_damage"] == exactly(
            9e15
        )
    assert "--where quality=VALUE" in analyze(save(rows.replace("Good", "192").replace("192", "0", 1)))["said"]
    with pytest.raises(InputError, match="line 11, column 'speed_rpm'"):
        analyze(save(rows.replace("0.4,speed_rpm,600", "0.4,speed_rpm,6x0")))


def lines(label, names=(1, 2), *, in_turns=True, lag=0.5, value="tension_kn"):
    rows = [(i + n * lag, name, 1000 * (n + 1) + 10 * (i % 2)) for n, name in enumerate(names) for i in range(10)]
    return "\n".join(
        [f"time_s,{label},{value}", *(",".join(map(str, row)) for row in (sorted(rows) if in_turns else rows))]
    )


@pytest.mark.parametrize(
    ("content", "where"),
    [
        (lines("line"), "line=2"),
        (lines("line", value="Value [kN]"), "line=2"),
        (lines("id"), "id=2"),
        (lines("Mooring Line No", in_turns=False), "2=2"),
        (lines("sensor_id", ("port", "starboard"), lag=0), "sensor_id=starboard"),
        (lines("Seite", ("Bb", "Stb"), lag=0), "Seite=Stb"),
    ],
    ids=lambda value: value[:30],
)
def test_mixed_series_are_never_counted_as_one(save, content, where):
    with pytest.raises(InputError, match=f"several series apart.*--where {where.partition('=')[0]}="):
        fatigue(save(content))
    line = fatigue(save(content), "--where", where)
    assert (line["damage"], line["said"]) == (exactly(4.5e-9), "")


def test_a_second_series_is_found_far_into_a_file(save, monkeypatch):
    monkeypatch.setattr(blocks, "CHUNK_BYTES", 100)
    with pytest.raises(InputError, match="several series"):
        fatigue(save(lines("line", in_turns=False)))


@pytest.mark.parametrize("content", [lines("k"), lines("line", in_turns=False, lag=10)], ids=["unnamed", "in a row"])
def test_what_may_be_several_series_is_doubted(save, content):
    assert re.search(r"counted as one series.*--where (k|line)=1", fatigue(save(content))["said"])
    assert fatigue(save(content), "--where", "2=*")["said"] == ""


def test_peaks_and_valleys_that_take_turns_are_one_series(save):
    rows = [f"{index},{'Valley' if index % 2 else 'Peak'},{2 - index % 2}" for index in range(10)]
    line = fatigue(save("\n".join(["time_s,name,tension_kn", *rows])))
    assert (line["damage"], "counted as one series" in line["said"]) == (exactly(4.5e-12), True)


def test_other_columns_of_words_and_counters_are_no_labels(save):
    content = steady("line,time,force_kn,speed_rpm,wec,mode", "{i},{t},100,600,wec-01,run").replace("run", "stop", 4)
    screw = analyze(save(content))
    assert (screw["pseudo_damage"], screw["said"]) == (exactly(1e16), "")


def test_a_study_and_a_spectrum_choose_their_series_too(save):
    save("Hs\\Tp,10\n2,100\n", "site.csv")
    rows = "{t},1,F,2.5\n{t},1,rpm,600\n{t},2,F,9\n{t},2,rpm,600"
    save(steady("time,screw,tag,value", rows).replace("0.4,1,F,2.5", "0.4,1,F,-9999"))
    study = 'site = { scatter_diagram = "site.csv", unit = "percent" }\nball_screw = "infinitywec-full-tough"\n'
    study += 'screws = 1\n[[variant]]\nname = "a"\n[[variant.response]]\nhs = 2\ntp = 10\nfile = "record.csv"\n'
    study += 'force = "F:40kN"\nwhere = ["screw=1"]\nmissing = [-9999]'
    (variant,) = json.loads(run("assess", save(study, "study.toml"), "--json")[0])["variants"]
    assert variant["annual_damage"] == exactly(365 * 86400 * 10 * (100 / 1770) ** 3 / 1e6, 1e-9)

    def spectral(content, *flags):
        return run("fatigue", save(content), *CURVE, "--frequency", "f:Hz", "--column", "psd:MPa", *flags)

    both = steady("f,line,psd", "{t},1,{i}\n{t},2,5")
    assert spectral(both, "--where", "line=1") == spectral(steady("f,psd", "{t},{i}"))


def test_tags_without_times_each_follow_the_sample_rate(save):
    content = steady("tag,value", "force_kn,100", range(12)) + steady("", "speed_rpm,600")
    assert analyze(save(content), "--sample-rate", 10)["pseudo_damage"] == exactly(1e16)
