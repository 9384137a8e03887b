import math
import random

import nptdms
import numpy as np
import pytest
import scipy.io

from shm_daemon.assess.records import archive
from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.readers import blocks
from shm_daemon.ingest.files.timing import joining
from tests.support.records import TENTHS, analyze, fatigue, steady
from tests.support.rig import Rig
from tests.support.streams import START, exactly

MILLISECONDS = range(0, 1000, 100)
MARCH = 1_772_352_000  # 2026-03-01T08:00:00Z


@pytest.mark.parametrize(
    "name",
    [
        *("TimestampMS", "timems", "t/ms", "Zeit in ms", "millis", "ElapsedMilliseconds", "time_msec", "Temps (ms)"),
        *("time_ms_utc", '"Time (ms, local)"', "Tid [millisec]", "ms since start time"),
    ],
)
def test_milliseconds_in_the_name(save, name):
    screw = analyze(save(steady(f"{name},force_kn,speed_rpm", times=MILLISECONDS)))
    assert (screw["pseudo_damage"], screw["said"]) == (exactly(1e16), "")


@pytest.mark.parametrize(
    ("flag", "times", "doubt"),
    [
        ("filetime", [(MARCH + 11_644_473_600) * 10**7 + 10**4 * ms for ms in MILLISECONDS], False),
        ("dotnet", [(MARCH + 62_135_596_800) * 10**7 + 10**4 * ms for ms in MILLISECONDS], False),
        ("labview", [MARCH + 2_082_844_800 + t for t in TENTHS], True),
        ("matlab", [f"{740042 + (8 * 3600 + t) / 86400:.10f}" for t in TENTHS], True),
    ],
)
def test_other_origins_of_time(save, flag, times, doubt):
    path = save(steady("time,force_kn,speed_rpm", times=times))
    for flags in ((), ("--time", f"time:{flag}")):
        screw = analyze(path, *flags)
        assert (screw["pseudo_damage"], screw["first_sample_time"]) == (exactly(1e16, 1e-6), "2026-03-01T08:00:00Z")
        assert ("--time time:s" in screw["said"]) == (doubt and not flags)


@pytest.mark.parametrize(
    ("times", "advice"),
    [
        (range(52_000, 53_000, 100), "--time stamp_time:ms"),
        (range(2 * 10**11, 2 * 10**11 + 10**6, 10**5), "--time stamp_time:us"),
        ([740_042 + minute / 1440 for minute in range(10)], "--time stamp_time:matlab"),
    ],
)
def test_a_scale_in_doubt_is_named_with_its_flag(save, times, advice):
    path = save(steady("stamp_time,force_kn,speed_rpm", times=times))
    assert advice in analyze(path)["said"]
    settled = analyze(path, *advice.split())
    assert ("no unit" in settled["said"], settled["observed_seconds"]) == (False, 600 if "matlab" in advice else 1)


@pytest.mark.parametrize(("name", "step"), [("time [10 ms]", 10), ("elapsed_minutes_total", 1 / 600)])
def test_other_steps_of_time_in_the_name(save, name, step):
    path = save(steady(f"{name},force_kn,speed_rpm", times=[step * n for n in range(10)]))
    assert analyze(path)["pseudo_damage"] == exactly(1e16, 1e-6)


def test_a_step_in_the_name_is_not_taken_for_the_unit(save):
    screw = analyze(save(steady("time_100ms,force_kn,speed_rpm")))
    assert (screw["pseudo_damage"], "--time time_100ms:100ms" in screw["said"]) == (exactly(1e16), True)
    path = save(steady("time_100ms,force_kn,speed_rpm", times=range(10)))
    assert analyze(path, "--time", "time_100ms:100ms")["pseudo_damage"] == exactly(1e16)


@pytest.mark.parametrize(("name", "start"), [("time", 0), ("time", 740_042), ("time", MARCH), ("time of day", 9)])
def test_plain_seconds_raise_no_doubt(save, name, start):
    screw = analyze(save(steady(f"{name},force_kn,speed_rpm", times=[start + t for t in TENTHS])))
    assert (screw["pseudo_damage"], screw["said"]) == (exactly(1e16, 1e-6), "")


FORCE = list(zip(TENTHS, [100] * 5 + [50] * 5, strict=True))
SPEED = list(zip(TENTHS[::2], [600] * 3 + [0] * 2, strict=True))
OWN_TIMES = 1e15 * 10 * 0.5 + 50e3**3 * 10 * 0.1


def side_by_side(head, row="{0},{1},{2},{3}", force=FORCE, speed=SPEED):
    speed = [*speed, *[("", "")] * len(force)]
    return "\n".join([head, *(row.format(*f, *s) for f, s in zip(force, speed, strict=False))])


@pytest.mark.parametrize(
    ("head", "row", "flags"),
    [
        ("Time 1 [s],Force [kN],Time 2 [s],Speed [rpm]", "{0},{1},{2},{3}", ()),
        ("Time 1 [s],Force [kN],Time 2 [s],Speed [rpm]", "{0},{1},{2},{3}", ("--time", 1)),
        ("time,force_kn,time,speed_rpm", "{0},{1},{2},{3}", ()),
        ("time,force_kn,time2,speed_rpm", "{0},{1},{2},{3}", ()),
        ("Kraft [kN],Zeit A,Drehzahl [1/min],Zeit B", "{1},{0},{3},{2}", ()),
        ("t_speed,t_force,force_kn,speed_rpm", "{2},{0},{1},{3}", ()),
        ("time,force_kn,speed_rpm,Time (Speed)", "{0},{1},{3},{2}", ("--time", "1,4:s")),
        ("time,force_kn,speed_time,speed_rpm", "{0},{1},{2},{3}", ()),
        ("t1,t2,force_kn,speed_rpm", "{0},{2},{1},{3}", ("--time", "t1,t2")),
    ],
)
def test_a_time_column_for_each_signal(save, head, row, flags):
    screw = analyze(save(side_by_side(head, row)), *flags)
    assert (screw["pseudo_damage"], screw["observed_seconds"], screw["said"]) == (exactly(OWN_TIMES), exactly(1), "")


def test_times_that_cannot_be_paired_are_asked_for_or_doubted(save):
    path = save(side_by_side("t1,t2,force_kn,speed_rpm", "{0},{2},{1},{3}"))
    with pytest.raises(InputError, match="--time COL,COL"):
        analyze(path)
    assert "column 't2' may be its time" in analyze(path, "--time", "t1")["said"]
    with pytest.raises(InputError, match="ends before"):
        analyze(save(side_by_side("time,force_kn,time,rpm", speed=[(t + MARCH, n) for t, n in SPEED])))


def test_blank_cells_are_a_slower_signal_only_if_they_are_regular(save):
    def with_speed_in(rows):
        lines = [f"{t},100,{600 if index in rows else ''}" for index, t in enumerate(TENTHS)]
        return analyze(save("\n".join(["time_s,force_kn,speed_rpm", *lines])))

    for rows in ({0, 2, 4, 6, 8}, {0, 5}):
        screw = with_speed_in(rows)
        assert (screw["pseudo_damage"], screw["unobserved_seconds"], screw["said"]) == (exactly(1e16), 0, "")
    outage = with_speed_in({0, 1, 2, 7, 8, 9})
    assert (outage["pseudo_damage"], "4 rows without a value" in outage["said"]) == (exactly(6e15), True)


def test_rare_blank_cells_are_lost_samples(save):
    lines = [f"{i / 10},100,{'' if i % 10 == 5 else 600}" for i in range(40)]
    screw = analyze(save("\n".join(["time_s,force_kn,speed_rpm", *lines])))
    assert (screw["pseudo_damage"], screw["unobserved_seconds"]) == exactly((3.6e16, 0.4))


def test_a_slower_load_covers_its_time(save):
    lines = [f"{i / 10},{'' if i % 5 else 1000 + 2 * (i % 10)}" for i in range(100)]
    line = fatigue(save("\n".join(["time_s,tension_kn", *lines])))
    assert (line["observed_seconds"], line["unobserved_seconds"], line["damage"]) == (10, 0, exactly(9.5e-9))


def test_tdms_channels_at_different_rates_and_in_different_groups(tmp_path):
    def channel(group, name, readings, unit):
        clock = {"wf_start_offset": 0.0, "wf_increment": readings[1][0], "unit_string": unit}
        return nptdms.ChannelObject(group, name, np.array([float(value) for _, value in readings]), clock)

    equally_long = [*SPEED, *((1 + t, 0) for t, _ in SPEED)]
    for group, speed in (("Rig", SPEED), ("Drive", SPEED), ("Rig", equally_long)):
        with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
            writer.write_segment([channel("Rig", "Force", FORCE, "kN"), channel(group, "Speed", speed, "rpm")])
        assert analyze(tmp_path / "a.tdms")["pseudo_damage"] == exactly(OWN_TIMES)
    with nptdms.TdmsWriter(tmp_path / "b.tdms") as writer:
        signals = (("Force", FORCE, "kN"), ("Speed", equally_long, "rpm"), ("Run time", FORCE, "h"))
        writer.write_segment([channel("Rig", *signal) for signal in signals])
    assert analyze(tmp_path / "b.tdms")["pseudo_damage"] == exactly(OWN_TIMES)
    assert "gives column 'Speed' 5 Hz, not 10" in analyze(tmp_path / "a.tdms", "--sample-rate", 10)["said"]


def test_matlab_vectors_are_paired_by_their_lengths(tmp_path):
    (t1, force), (t2, speed) = np.transpose(FORCE), np.transpose([*SPEED, (1, 0), (1.2, 0)])
    scipy.io.savemat(tmp_path / "a.mat", {"t2": t2, "t1": t1, "force_kN": force, "rpm": speed})
    assert analyze(tmp_path / "a.mat")["pseudo_damage"] == exactly(OWN_TIMES)
    scipy.io.savemat(tmp_path / "a.mat", {"t": t1, "force_kN": force, "rpm": speed})
    with pytest.raises(InputError, match="sampled together"):
        analyze(tmp_path / "a.mat")


@pytest.mark.slow
@pytest.mark.parametrize(("motion", "unit"), [("speed", "rpm"), ("position", "m")])
@pytest.mark.parametrize("step", [0.25, 10])
def test_a_file_is_aligned_as_the_same_readings_are_live(save, monkeypatch, motion, unit, step):
    generator = random.Random(1)
    force = [(START + i * step, generator.uniform(0, 400)) for i in range(90) if not 30 < i < 45]
    moves = [(START + 0.125 + 2 * i * step, 2 + math.sin(i)) for i in range(45) if not 30 < i < 40]
    source = {"wec": "wec-01", "component": "screw/1", "time": {"path": "t"}}
    signals = {"force": "kN", motion: unit}
    rig = Rig(source=[source | {"topic": name, name: {"path": "v", "unit": own}} for name, own in signals.items()])
    for time, value, name in sorted([*((*one, "force") for one in force), *((*one, motion) for one in moves)]):
        rig.send({"t": time, "v": value}, topic=name)
    rig.wait(12)
    path = save(side_by_side(f"time,force [kN],time,{motion} [{unit}]", force=force, speed=moves))
    for window, size in ((100_000, 8_000_000), (7, 1500)):
        monkeypatch.setattr(joining, "WINDOW", window)
        monkeypatch.setattr(blocks, "CHUNK_BYTES", size)
        screw = analyze(path)
        for key in ("pseudo_damage", "observed_seconds", "unobserved_seconds"):
            assert screw[key] == exactly(rig.screw()[key], 1e-9)
        assert "has gaps" in screw["said"]


def test_aligned_files_are_joined_into_one_record(save, monkeypatch):
    monkeypatch.setattr(archive, "HEAD_ROWS", 4)
    paths = [
        save(side_by_side("time,force_kn,time,rpm", force=shifted[0], speed=shifted[1]), f"{start}.csv")
        for start in (2, 0, 1)
        for shifted in [[[(round(start + t, 1), value) for t, value in one] for one in (FORCE, SPEED)]]
    ]
    screw = analyze(*paths)
    assert (screw["pseudo_damage"], screw["observed_seconds"], screw["said"]) == (
        exactly(3 * OWN_TIMES),
        exactly(3),
        "",
    )


def test_a_value_may_repeat_in_hourly_rows(save):
    hours = [MARCH + 3600 * hour for hour in range(30)]
    assert "fault" not in analyze(save(steady("time,force_kn,speed_rpm", times=hours)))["said"]
    assert "fault" not in fatigue(save(steady("time,tension_kn", "{t},1000", hours)))["said"]


def test_a_signal_may_end_with_a_chunk(save, monkeypatch):
    content = side_by_side("time,force_kn,time,rpm", speed=[(t, 600) for t in TENTHS[:5]])
    monkeypatch.setattr(blocks, "CHUNK_BYTES", content.index("0.5,"))
    screw = analyze(save(content))
    assert (screw["pseudo_damage"], "column 'rpm' ends early" in screw["said"]) == (exactly(5e15), True)
