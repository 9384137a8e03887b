import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support.daemon import COMMAND, command, result
from tests.support.streams import exactly

NORMAL = ("--ball-screw", "infinitywec-full-normal")


def test_the_rm3_record_for_four_screws(data):
    screw = result("analyze", data / "pto/rm3_pto.csv", *NORMAL, "--screws", 4)
    assert (screw["samples"], screw["pseudo_damage"]) == (4001, exactly(5.823847e18, 1e-7))


def test_appendix_a_from_the_simulator_through_a_pipe():
    text = command("simulate", "--model", "appendix-a", "--csv", "-").stdout
    screw = result("analyze", "-", *NORMAL, input=text)
    assert (screw["pseudo_damage"], screw["damage"]) == (exactly(4.617092790e10, 1e-9), exactly(1.835489387e-14, 1e-9))


def test_violations_and_skipped_rows_are_reported_and_the_exit_status_stays_0(tmp_path):
    (tmp_path / "a.csv").write_text("t,force_kN,rpm\n0,100,60\n0.5,620,60\n1,,60\n1,5,60\n1.5,100,60\n")
    finished = command("analyze", tmp_path / "a.csv", *NORMAL)
    assert (finished.returncode, "620 kN" in finished.stdout) == (0, True)
    assert "1 row without a value in column 'force_kN', skipped; the first is line 4" in finished.stderr
    assert "1 row with a repeated time, skipped; the first is line 5" in finished.stderr
    (violation,) = result("analyze", tmp_path / "a.csv", *NORMAL)["violations"]
    assert {"kind": "tensile_force", "time": 0.5, "peak": 620e3, "duration_seconds": 0.5}.items() <= violation.items()


def test_a_screw_of_ones_own(tmp_path):
    (tmp_path / "a.csv").write_text("force (kN),speed (m/s)\n10,0.5\n10,0.5\n")
    (tmp_path / "screw.toml").write_text('dynamic_load_rating = "20 kN"\nlead = "10 mm"')
    screw = result("analyze", tmp_path / "a.csv", "--ball-screw", tmp_path / "screw.toml", "--sample-rate", 2)
    assert screw["damage"] == exactly(50 / 8e6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,Force,rpm\n0,1,1\n1,1,1", "column 'Force' has no unit. Pass --force Force:kN (or N, MN, lbf)."),
        ("time,force_n,rpm\n0,1,1", "no sample could be used"),
        ("time,force_kn,rpm\n0,2e5,1\n1,2e5,1", "Check the units"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(tmp_path, text, words):
    (tmp_path / "rig7.csv").write_text(text)
    finished = command("analyze", tmp_path / "rig7.csv", *NORMAL)
    assert (finished.returncode, finished.stdout, finished.stderr.count("\n")) == (2, "", 1)
    assert ("rig7.csv" in finished.stderr, words in finished.stderr) == (True, True)


# A process inherits the peak memory of the one that starts it, and pytest's would hide the command's.
MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


@pytest.mark.slow
def test_a_long_file_takes_bounded_memory_and_shows_progress(tmp_path):
    def peak_memory(rows):
        with (tmp_path / "long.csv").open("w") as file:
            file.write("force_n,speed_rpm\n")
            for _ in range(rows // 1000):
                file.write("123456.789012345,345.678901234567\n-23456.789012345,345.678901234567\n" * 500)
        screen, terminal = pty.openpty()
        line = [
            sys.executable,
            "-c",
            MEASURE,
            *COMMAND,
            "analyze",
            tmp_path / "long.csv",
            *NORMAL,
            "--sample-rate=1000",
        ]
        environment, shown = os.environ | {"TERM": "xterm"}, b""
        with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
            os.close(terminal)
            with suppress(OSError):  # Linux ends a terminal's output with an error.
                while more := os.read(screen, 65536):
                    shown += more
            os.close(screen)
            peak = process.stdout.read()
        assert (process.returncode, b"Reading" in shown) == (0, True), shown
        return int(peak)

    assert peak_memory(10_000_000) - peak_memory(2_000_000) < 60e6  # The file grows by 270 MB.
