import math

import pytest

from tests.support.daemon import command, result
from tests.support.streams import exactly

CHAIN = ("--curve", "dnv-e301-studless-chain", "--chain-diameter", "76mm")


@pytest.mark.slow
def test_a_simulated_line_has_its_spectrum_tail_and_plot(tmp_path):
    command(
        "simulate",
        "--model",
        "mooring",
        "--csv",
        tmp_path / "line.csv",
        "--duration",
        "3h",
        "--sample-rate",
        5,
        "--hs",
        4,
    )
    line = result("fatigue", tmp_path / "line.csv", *CHAIN, "--plot", tmp_path / "line.png")
    rates = line["spectral"]["damage_per_second"]
    assert (0.012 < line["spectral"]["split_hz"] < 0.07, line["spectral"]["warnings"]) == (True, [])
    assert rates["narrow_band"] > rates["dirlik"] == exactly(rates["rainflow"], 0.15)
    for tail in line["tail"].values():
        assert tail["damage_interval"][0] < line["damage"] < tail["damage_interval"][1]
    assert (tmp_path / "line.png").read_bytes().startswith(b"\x89PNG")


def test_a_short_record_warns_and_has_no_tail(tmp_path):
    command("simulate", "--model", "mooring", "--csv", tmp_path / "line.csv", "--duration", 300, "--sample-rate", 5)
    text = command("fatigue", tmp_path / "line.csv", *CHAIN).stdout
    assert ("too short" in text, "takes 1,000 closed cycles" in text) == (True, True)


@pytest.mark.parametrize(
    "text",
    [
        "omega (rad/s),S (MPa^2 s/rad)\n0.9,0\n1,1\n1.1,0",
        f"omega (Hz),S (MPa^2/Hz)\n{0.9 / math.tau},0\n{1 / math.tau},{math.tau}\n{1.1 / math.tau},0",
    ],
)
def test_a_given_spectrum_in_either_unit_of_frequency(tmp_path, text):
    (tmp_path / "psd.csv").write_text(text)
    spectral = result("fatigue", tmp_path / "psd.csv", "--frequency", "omega", "--slope", 3, "--log-k", 12)["spectral"]
    assert (spectral["moments"]["0"], spectral["crossing_rate_hz"]) == (exactly(0.1), exactly(1 / math.tau))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "--curve NAME"),
        (CHAIN[:2], "--chain-diameter"),
        (("--curve", "D"), "dnv-c203-2016-"),
        (("--slope", 3), "--log-k"),
    ],
)
def test_a_curve_that_does_not_fit_is_named(tmp_path, flags, words):
    (tmp_path / "a.csv").write_text("time,tension_kn\n0,1\n1,2\n")
    finished = command("fatigue", tmp_path / "a.csv", *flags)
    assert (finished.returncode, words in finished.stderr) == (2, True), finished.stderr


@pytest.mark.slow
def test_a_slip_in_a_columns_number_is_not_read_in_silence(tmp_path):
    path = tmp_path / "line.csv"
    path.write_text("tension [kN],time [s],surge [m]\n100,0,1\n300,1,2\n100,2,1\n")
    right, the_time, the_surge = (command("fatigue", path, "--column", f"{n}:kN", *CHAIN) for n in (1, 2, 3))
    assert (right.returncode, "right column" in right.stderr) == (0, False)
    assert (the_time.returncode, "cannot be both the time and the load" in the_time.stderr) == (2, True)
    assert "is read in kN, but the file says m" in the_surge.stderr
