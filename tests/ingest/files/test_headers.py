import h5py
import numpy as np
import pytest

from shm_daemon.config.errors import InputError
from tests.support.records import TENTHS, analyze, run, steady
from tests.support.streams import exactly

TABS = "{t}\t100\t600"
SCOPE = (
    "Name\trig\nFile\tC:\\rig.csv\nStarttime of export\t134168256000000000\tSonntag, 1. März 2026\t09:00:00.000\n\n\n"
)
LVM = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nDate\t2026/03/01\nTime\t08:00:00.25\n***End_of_Header***\t\n"
    "\t\nChannels\t2\t\t\nSamples\t10{0}10\t\nDate\t2026/03/01{0}2026/03/01\t\nTime\t08:00:00.25{0}08:00:00.25\t\n"
    "Y_Unit_Label\tkN{0}rpm\t\nX_Dimension\tTime{0}Time\t\nX0\t0.0E+0{0}0.0E+0\t\nDelta_X\t0.100000{0}1.0E-1\t\n"
    "***End_of_Header***\t\t\t\nX_Value\tForce{1}Speed\tComment"
)


def pairs(**keys):
    return "".join("\t".join(f"{key}\t{value}" for value in values) + "\n" for key, values in keys.items())


def scope(**more):
    keys = {"Name": ("Force", "Speed"), "Data-Type": ("REAL64", "REAL64"), "SampleTime[ms]": (100, 100), **more}
    head = SCOPE + pairs(**keys, Port=(851, 851), Unit=("kN (Force)", "rpm (None)"), **{"Unit Offset": (0, 0)})
    return steady(head, "{t}\t100\t{t}\t600", range(0, 1000, 100)) + "\nEOF\n"


FILES = {
    "keys beside values": scope(),
    "keys before values": steady("Channel,Force,Speed\nSerial,17,18\nUnit,kN,rpm"),
    "notes under the names": steady(
        "HBM_CATMAN_DATAFILE_40\n\n01.03.2026\n08:00\nCHANNELS: 3\n\nTime  1 - default sample rate\tKraft\tDrehzahl\n"
        "s\tkN\t1/min\nT0 =01.03.2026 08:00:00\tT0 =01.03.2026 08:00:00\tT0 =01.03.2026 08:00:00\n"
        "dt =100 ms\tdt =100 ms\tdt =100 ms\n10 s\t200 kN\t3000 rpm\n1\t2\t3\nTime channel\tLoad cell U10M\tEncoder\n"
        "Filter off\tFilter off\tFilter off\n",
        TABS,
    ),
    "notes without a row of units": steady("time_s,force_kn,speed_rpm\nclock,cell 7,encoder\nfloat,float,float"),
    "one X column": steady(LVM.format("\t", "\t"), TABS),
    "an X column for each": steady(LVM.format("\t\t", "\tX_Value\t"), "{t}\t100\t{t}\t600"),
    "a blank X column": steady(LVM.format("\t", "\t"), "\t100\t600"),
    "two segments": steady(LVM.format("\t", "\t"), TABS, TENTHS[:5])
    + steady(LVM.format("\t", "\t").partition("***\t\n")[2], TABS, TENTHS[5:]),
    "one name for a time and its value": steady("Force (kN),,Speed (rpm),", "2026-03-01 08:00:0{t},100," * 2).replace(
        "100,\n", "600\n"
    ),
    "commas above spaces": steady("#time(s),Force(kN),Speed(rpm)", "  {t} 100 600"),
    "spaces above commas": steady("% columns: time force_kn speed_rpm"),
    "a long header": steady("".join(f"# setting {n} = {n}\n" for n in range(700)) + "time,force_kn,speed_rpm"),
    "a footer": steady("time,force_kn,speed_rpm")
    + "\nMean,100,600\nMax,100,600\n(10 rows affected)\nEnd, 1 March, 08:00, ok",
    "its header again": steady("time,force_kn,speed_rpm").replace("0.5,", "time,force_kn,speed_rpm\n0.5,"),
}


@pytest.mark.parametrize("name", FILES)
def test_headers_and_footers(save, name):
    screw = analyze(save(FILES[name]))
    assert (screw["pseudo_damage"], screw["samples"], screw["skipped_samples"]) == (exactly(1e16), 10, 0)
    assert ("lines of words" in screw["said"]) if name == "two segments" else screw["said"] == ""


def test_a_summary_is_no_sample_where_the_rows_have_no_time(save):
    screw = analyze(save(steady("n,force_kn,speed_rpm", "{i},100,600") + "Total,1000,6000\n"), "--sample-rate", 10)
    assert (screw["pseudo_damage"], screw["samples"]) == (exactly(1e16), 10)


def test_what_a_header_says_against_the_cells_is_told(save):
    assert "column 'Speed' the ScaleFactor 0,5" in analyze(save(scope(ScaleFactor=(1, "0,5"))))["said"]
    rounded = steady("time\tforce_kn\trpm\ndt = 5 ms\tdt = 5 ms\tdt = 5 ms", TABS, [n // 2 / 100 for n in range(10)])
    assert "--sample-rate 200" in analyze(save(rounded))["said"]


@pytest.mark.parametrize("head", ["time,speed_rpm,force_kn", "time,force_n,speed_rpm"])
def test_a_second_table_with_other_columns_is_refused(save, head):
    with pytest.raises(InputError, match="line 12 starts a table with other columns"):
        analyze(save(steady("time,force_kn,speed_rpm") + steady(head, times=[1, 1.1])))


def test_a_second_table_in_other_units_is_refused(save):
    with pytest.raises(InputError, match="line 14 gives column 'force' another unit"):
        analyze(save(steady("time,force,speed\ns,kN,rpm") + steady("time,force,speed\ns,N,rpm", times=[1, 1.1])))


def test_the_mbari_record(data):
    flags = ("--ball-screw", "infinitywec-rig-tough", "--force", "TestMachineForce")
    path = data / "pto/mbari-test-machine.exp"
    assert "3.06729e+15" in run("analyze", path, *flags, "--speed", "Spd")[0]
    assert "column 'Spd(in/s)' could be it too" in run("analyze", path, *flags)[1]


def save_matlab_73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\x00\x02IM")
    return path


def test_matlab_73_with_vectors_or_an_array_of_structures(tmp_path):
    def vectors(file):
        for name, values in {"t": TENTHS, "force_kN": [100.0] * 10, "rpm": [600.0] * 10}.items():
            file[name] = np.array([values])

    def structures(file):
        def in_heave(value):
            return np.outer([0, 0, value, 0, 0, 0], np.ones(10))

        fields = {"time": [TENTHS], "forceInternalMechanics": in_heave(1e5), "position": in_heave(0)}
        for name, values in (fields | {"velocity": None, "name": None}).items():
            parts = []
            for number, speed in enumerate((0, 1.2)):
                own = {"velocity": in_heave(speed), "name": np.array([[ord(c)] for c in f"PTO{number}"], np.uint16)}
                part = file.create_dataset(f"#refs#/{name}{number}", data=own.get(name, values))
                part.attrs["MATLAB_class"] = np.bytes_("char" if name == "name" else "double")
                parts.append([part.ref])
            file.create_dataset(f"output/ptos/{name}", data=parts, dtype=h5py.ref_dtype)

    for fill in (vectors, structures):
        screw = analyze(save_matlab_73(tmp_path / "a.mat", fill))
        assert screw["pseudo_damage"] == exactly(1e16)
    assert screw["reading"]["columns"][1]["column"] == "PTO1/force"


@pytest.mark.parametrize("names", [" .0200  .0325  .0375", "Sep_Freq  < spec_1 (freq_1) spec_2 (freq_2) ... >"])
def test_a_buoys_spectra_are_called_by_their_name(save, names):
    with pytest.raises(InputError, match=r"NDBC spectral file.*WVHT"):
        run("scatter", save(f"#YY  MM DD hh mm {names}\n2020 05 01 00 40  0.00  1.25  2.50\n"))


def test_a_spoilt_first_row_is_not_taken_for_a_note(save):
    screw = analyze(save(steady("force_kn,rpm", "100,600").replace("100", "Error", 1)), "--sample-rate", 10)
    assert (screw["samples"], screw["skipped_samples"]) == (9, 1)


def test_the_rows_of_a_slower_signal_may_be_cut_short(save):
    head = pairs(Name=("Force", "Speed"), **{"SampleTime[ms]": (100, 500)}, Unit=("kN", "rpm"))
    rows = [f"{100 * n}\t100" + f"\t{500 * n}\t600" * (n < 2) for n in range(10)]
    assert analyze(save("\n".join([head, *rows])))["pseudo_damage"] == exactly(1e16)
