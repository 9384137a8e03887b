import re

import pytest

from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.screw_record import ScrewColumns, screw_samples
from shm_daemon.ingest.files.table import ReadOptions
from tests.support.records import SCREW, analyze, run, steady
from tests.support.streams import exactly


@pytest.mark.parametrize(
    ("head", "said"),
    [
        ("force_setpoint_kn,F1 [kN],speed_limit_rpm,n [rpm]", "by its unit alone"),
        ("ForceCmd [kN],ForceAct [kN],speed_direction,speed_rpm", ""),
        ("Force (setpoint) [kN],Force [kN],Speed ref [rpm],Speed [rpm]", ""),
        ("Sollkraft [kN],Istkraft [kN],Drehzahl Sollwert [U/min],Drehzahl [U/min]", ""),
        ("Kraft börvärde (kN),Kraft (kN),Vindhastighet (m/s),Varvtal (varv/min)", ""),
        ("Consigne force (kN),Effort (kN),Vitesse du vent (m/s),Vitesse (tr/min)", ""),
        ("Motor load [%],Load [kN],speed_max_rpm,speed_1_min", ""),
        ("Force [V],Load [kN],Wind speed [m/s],rpm", "column 'Force [V]' could be it too"),
    ],
)
def test_the_measurement_is_told_from_its_set_point(save, head, said):
    screw = analyze(save(steady(f"time,{head}", "{t},150,100,1000,600")))
    assert (screw["pseudo_damage"], said in screw["said"], bool(screw["said"])) == (exactly(1e16), True, bool(said))


def test_two_columns_are_asked_about_and_a_lone_set_point_is_doubted(save):
    with pytest.raises(InputError, match="2 columns could be the force"):
        analyze(save(steady("time,F1 [kN],F2 [kN],rpm", "{t},1,1,1")))
    screw = analyze(save(steady("time,force_cmd_kn,speed_rpm")))
    assert (screw["pseudo_damage"], "such as a set point" in screw["said"]) == (exactly(1e16), True)


@pytest.mark.parametrize(
    ("force", "speed"),
    [
        ("22480.894309971 lbs", "47.244094488189 in/s"),
        ("22.480894309971 kip", "3.93700787401575 ft/s"),
        ("10.197162129779 t", "72 m/min"),
        ("10197.162129779 kgf", "600 min-1"),
        ("10000 daN", "3600 °/s"),
    ],
)
def test_the_units_of_test_rigs_in_the_header_and_in_the_cells(save, force, speed):
    (f, f_unit), (s, s_unit) = force.split(), speed.split()
    in_header = steady(f"time,force [{f_unit}],speed ({s_unit})", f"{{t}},{f},{s}")
    for content in (in_header, steady("time,force,speed", f"{{t}} s,{force},{speed}")):
        assert analyze(save(content))["pseudo_damage"] == exactly(1e16, 1e-9)


def test_each_cell_may_have_its_own_unit_of_one_kind(save):
    content = steady("time,force,speed", "{t},100 kN,600rpm")
    assert analyze(save(content.replace("0.4,100 kN", "0.4,0.1 MN")))["pseudo_damage"] == exactly(1e16)
    for cell in ("100 V", "100"):
        with pytest.raises(InputError, match=f"line 6, column 'force': '{cell}' is not in kN"):
            analyze(save(content.replace("0.4,100 kN", f"0.4,{cell}")))


def test_a_unit_in_a_line_above_or_inside_the_name(save):
    for head in ("Force unit: kN\n# speed in rpm\ntime,force,speed", "time,Force_kN.PV,SpeedRPM"):
        assert analyze(save(steady(head)))["pseudo_damage"] == exactly(1e16)
    assert "If 'x1000' is a factor" in analyze(save(steady("time,Force (x1000) [N],rpm")))["said"]


def test_a_column_of_units(save):
    content = steady("time,force,unit,speed,unit", "{t},100,kN,600,rpm")
    assert analyze(save(content))["pseudo_damage"] == exactly(1e16)
    with pytest.raises(InputError, match="several units"):
        analyze(save(content + "1.0,100000,N,600,rpm"), "--force", "force:kN")


def test_volts_need_a_scale_and_no_advice_calls_them_kilonewtons(save):
    for head in ("force [V]", "force_volts", "force [ton]", "force_mN", "force_0.1kN", "force_kn_x10"):
        with pytest.raises(InputError, match="<scale>kN") as refusal:
            analyze(save(steady(f"time,{head},rpm", "{t},2.5,600")))
        assert ":kN" not in str(refusal.value)
    path = save(steady("time,force [V],rpm", "{t},2.5,600"))
    for unit in ("40kN/V", "40 kN", "60kN/V-50kN", "-4e4*N + 2e5"):
        screw = analyze(path, "--force", f"force:{unit}")
        assert (screw["pseudo_damage"], screw["said"]) == (exactly(1e16), "")
    for unit, words in (("40kN/mV", "the scale is for one mV"), ("60kN-50N", "not a unit"), ("0kN", "not a unit")):
        with pytest.raises(InputError, match=words):
            analyze(path, "--force", f"force:{unit}")


@pytest.mark.parametrize(
    ("head", "flags", "words"),
    [
        ("time,F [N],rpm", ("--force", "F:kN"), "is read in kN, but the file says N"),
        ("time,force_n,rpm", ("--force", "2:kN"), "is read in kN, but the file says n"),
        ("time,F [V],rpm", ("--force", "F:kN"), "the file says V. Pass --force 2:<scale>kN/V"),
        ("time_ms,force_kn,rpm", ("--time", "1:s"), "is read in s, but the file says ms"),
    ],
)
def test_a_flag_that_overrides_the_files_unit_is_warned_of(save, head, flags, words):
    screw = analyze(save(steady(head)), *flags)
    assert (screw["pseudo_damage"], words in screw["said"]) == (exactly(1e16), True)


@pytest.mark.parametrize(("mark", "cells"), [("-9999", "{},600"), ("-999.25", "100,{}"), ("32767", "{},600")])
def test_a_loggers_mark_for_no_value(save, mark, cells):
    path = save(steady("time,force_kn,rpm").replace("0.4,100,600", "0.4," + cells.format(mark)))
    assert re.search(f"line 6.*--missing {mark}", analyze(path)["said"])
    declared = analyze(path, "--missing", mark)
    assert (declared["pseudo_damage"], declared["unobserved_seconds"]) == exactly((9e15, 0.1))


def test_a_true_peak_of_nines_is_no_mark(save):
    assert analyze(save(steady("time,force_n,rpm", "{t},999{i},600") + "1,-9000,600"))["said"] == ""


def optional_signals(path, screws=1, **requests):
    record = Record([path], ReadOptions(), ScrewColumns(**requests))
    (samples,) = (screw_samples(rows, 0.12, screws) for rows in record)
    return {name: values[0] for name, values in samples.signals.items()}, " ".join(record.remarks())


def test_the_optional_signals_are_told_apart_and_converted(save):
    head = "time,force_kn,rpm,Ambient temperature [K],Nut temp [°F],power_kw,vib_g,Current position (mm),Temp limit [C]"
    found = optional_signals(save(steady(head, "{t},100,600,283.15,212,8,-2,240,70")), screws=4)
    expected = {"ambient_temperature": 10, "temperature": 100, "power": 2000, "vibration": 19.6133, "position": 2}
    assert found == (pytest.approx(expected), "")
    assert optional_signals(save(steady("time,force_kn,rpm,sea_temp_c", "{t},1,1,9")))[0] == {"ambient_temperature": 9}


@pytest.mark.parametrize(
    ("head", "cells", "words"),
    [
        ("power_in_kw,power_out_kw", "1,2", "2 columns could be the power"),
        ("Power,note", "ON,x", "has no unit"),
        ("power_kw,note", "12 x,y", "not a number"),
        ("power_kw,note", '"1,234",y', ""),
    ],
)
def test_an_unclear_optional_signal_never_stops_a_file(save, head, cells, words):
    path = save(steady(f"time,force_kn,rpm,{head}", "{t},100,600," + cells))
    screw = analyze(path)
    assert (screw["pseudo_damage"], words in screw["said"]) == (exactly(1e16), True)
    if words == "not a number":
        with pytest.raises(InputError, match=words):
            analyze(path, "--power", "power_kw")


def test_a_limit_is_checked_on_a_signal_with_its_own_time(save):
    rows = steady("time,force_kn,rpm,time,temperature_c", "{t},100,600,,").replace(",,", ",0.35,80", 1)
    screw = analyze(save(rows))
    assert (screw["pseudo_damage"], [(one["peak"], one["time"]) for one in screw["violations"]]) == (
        exactly(1e16),
        [(80, 0.4)],
    )


def test_how_a_file_was_read_stands_above_the_result_and_in_the_json(save):
    path = save(steady("TimeMS,F [V],n [U/min]", "{t},2.5,600", range(0, 1000, 100)))
    shown = " ".join(run("analyze", path, *SCREW, "--force", "F:40kN/V")[0].split())
    assert re.match(
        r"Read 10 rows that span 1 s\..* time TimeMS ms force F \[V\] kN = 40 x cell 10 Hz.* Samples", shown
    )
    reading = analyze(path, "--force", "F:40kN/V")["reading"]
    assert (reading["rows"], reading["duration_seconds"]) == (10, 1)
    assert [
        (one["signal"], one["column"], one["unit"], one["scale"], one["rate_hz"]) for one in reading["columns"]
    ] == [
        ("time", "TimeMS", "ms", 1, None),
        ("force", "F [V]", "kN", 40, 10),
        ("speed", "n [U/min]", "rpm", 1, 10),
    ]


@pytest.mark.parametrize(
    ("head", "row", "words"),
    [
        ("time,force_kn,speed_rad_s", "{t},100,600", "mean speed is 5,730 rpm"),
        ("time,force_kn,rpm", "{t},5000,600", "mean load is 5,000 kN"),
        ("time,force_n,rpm", "{t},100,600", "only 100 N"),
        ("time_h,force_kn,rpm", "{t},100,600", "360 s apart"),
    ],
)
def test_a_result_that_cannot_be_physical_is_warned_of(save, head, row, words):
    assert words in analyze(save(steady(head, row)))["said"]
