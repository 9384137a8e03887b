import pytest

from tests.support.daemon import command, result
from tests.support.streams import exactly

CUBES = ("--slope", 3, "--log-k", 0)


def signals(path, *flags):
    return {row["name"].partition(" ")[2]: row for row in result("inspect", path, *flags)["signals"]}


def test_the_rm3_record_from_wec_sims_own_file(data):
    path = data / "pto/RM3_matlabWorkspace_structure.mat"
    screw = result("analyze", path, "--ball-screw", "infinitywec-full-tough", "--screws", 4)
    assert (screw["samples"], screw["pseudo_damage"]) == (4001, exactly(5.823847e18, 1e-7))


def test_the_moordyn_record(data):
    line = result("fatigue", data / "mooring/Test.MD.out", "--column", "FAIRTEN2", *CUBES)
    assert (line["cycles"], line["damage"]) == (11.5, exactly(2.703297e16, 2e-7))


@pytest.mark.slow
def test_openfast_text_and_binary_agree(data):
    text, binary = (signals(data / f"openfast/AOC_WSt.{ending}") for ending in ("out", "outb"))
    assert [(row["unit"], row["values"], row["rate_hz"]) for row in text.values()] == [
        (row["unit"], row["values"], row["rate_hz"]) for row in binary.values()
    ]
    assert [row["most"] for row in text.values()][1:] == pytest.approx(
        [row["most"] for row in binary.values()][1:], rel=6e-4
    )
    tower = result("fatigue", data / "openfast/DLC1.1_0_NREL5MW_OC3_spar_0.outb", "--column", "TwrBsMyt", *CUBES)
    assert (tower["samples"], tower["unit"]) == (801, "kNm")


def test_the_searev_record_with_its_titles_and_repeated_stamp(data):
    finished = command("fatigue", data / "pto/Em_1.txt", "--column", "C", *CUBES)
    assert (finished.returncode, "1 row with a repeated time" in finished.stderr) == (0, True)


@pytest.mark.slow
def test_ndbc(data):
    assert signals(data / "waves/46097h201908qc.txt")["WVHT"]["values"] == 744
    remarks = command("scatter", data / "waves/46097h201908qc.txt").stderr
    assert ("744 of" in remarks, "does not stand for a whole year" in remarks) == (True, True)


@pytest.mark.slow
def test_loggers(data):
    assert signals(data / "loggers/data.tdms")["Load Cell 4040. 1"]["rate_hz"] == pytest.approx(100)
    two_groups = ("fatigue", data / "loggers/TDMS_2Grp2Chan.tdms", *CUBES, "--column")
    assert "2 columns are named 'ColA'" in command(*two_groups, "ColA:MPa").stderr
    assert result(*two_groups, "GroupB/ColA:MPa")["observed_seconds"] == 20 * 86400
    campbell = data / "loggers/campbell_scientific_demo_data1.csv"
    assert "--date-order" in command("inspect", campbell).stdout
    wind = signals(campbell, "--date-order", "dmy")["Spd80mN"]
    assert (wind["unit"], wind["values"], wind["first"]) == ("Metres/Second", 188, "2016-01-09T15:30:00Z")
