import csv
import io
import json

import numpy as np
import pytest

from tests.support.daemon import command, result
from tests.support.streams import TOPIC, exactly, steady

PRESET = "infinitywec-full-normal"


def screw_file(folder, **keys):
    path = folder / "screw.toml"
    path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in ({"preset": PRESET} | keys).items()))
    return path


def life_of(force, speed, exponent=3.0, preload=0.0):
    """Seconds, from samples at even steps."""
    size = np.abs(force)
    if preload:
        size = np.where(size < 8**0.5 * preload, preload * (1 + size / (8**0.5 * preload)) ** 1.5, size)
    return 1e6 / np.mean(np.abs(speed) * (size / 1360e3) ** exponent)


@pytest.mark.slow
def test_the_rm3_records_spectrum_gives_its_life_with_other_exponents_and_a_preload(data, tmp_path):
    record, spectrum = data / "pto/rm3_pto.csv", tmp_path / "spectrum.csv"
    _, total, velocity, _ = np.loadtxt(record, delimiter=",", skiprows=1).T
    result("analyze", record, "--ball-screw", PRESET, "--screws", 4, "--load-spectrum", spectrum)
    for keys in ({}, {"exponent": 3.33}, {"preload": "100 kN"}):
        life = result("life", "--duty-cycle", spectrum, "--ball-screw", screw_file(tmp_path, **keys))
        expected = life_of(total / 4, velocity / 0.12, keys.get("exponent", 3), 100e3 * ("preload" in keys))
        assert life["screw_l10_life_seconds"] == exactly(expected, 0.003)
    for flag in ("--speed", "--position"):
        found = result("analyze", record, "--ball-screw", PRESET, "--screws", 4, flag, "pto_position_m")
        assert found["shaft_wear"]["worst_over_mean"] == pytest.approx(2, abs=0.3)


@pytest.mark.slow
def test_files_that_are_reduced_apart_give_the_spectrum_and_the_shaft_of_one(tmp_path):
    time = np.arange(60_000) / 20
    rows = np.column_stack((time, 1e5 * np.cos(time) * (1 + time / 2000), 0.8 * np.sin(time) + time / 3000))
    for name, part in (("whole", rows), ("a", rows[:30_000]), ("b", rows[30_000:])):
        np.savetxt(tmp_path / f"{name}.csv", part, "%.6f", ",", header="time_s,force_n,position_m", comments="")

    def analyze(*names):
        files, target = [tmp_path / f"{name}.csv" for name in names], tmp_path / "spectrum.csv"
        found = result("analyze", *files, "--ball-screw", PRESET, "--load-spectrum", target)
        force, _, seconds, revolutions = np.loadtxt(target, delimiter=",", skiprows=1).T
        assert (seconds.sum(), revolutions @ np.abs(1e3 * force) ** 3) == exactly((3000, found["pseudo_damage"]), 1e-5)
        return [stretch["share"] for stretch in found["shaft_wear"]["stretches"]]

    assert analyze("a", "b") == exactly(analyze("whole"), 1e-4)


def test_the_spectrum_is_never_written_over_a_record(tmp_path):
    record = tmp_path / "rig.csv"
    record.write_text(text := "time_s,force_kn,speed_rpm\n0,100,600\n1,100,600\n")
    finished = command("analyze", record, "--ball-screw", PRESET, "--load-spectrum", record)
    assert (finished.returncode, record.read_text()) == (2, text)
    assert "is not a load spectrum" in finished.stderr


def test_each_of_the_screws_that_share_a_duty_cycle_has_its_own_preload(tmp_path):
    cycle, screw = tmp_path / "cycle.csv", screw_file(tmp_path, preload="100 kN")
    cycle.write_text("force [kN],speed [rpm],share [%]\n400,600,100\n")
    found = result("life", "--duty-cycle", cycle, "--ball-screw", screw, "--screws", 4)
    assert found["screw_l10_life_seconds"] == exactly(1e5 * (1360 / 157.476) ** 3, 1e-4)
    assert {row["screws"] for row in found["comparison"]} == {4}
    given = result("life", "--annual-equivalent-force", "900kN", "--ball-screw", screw)
    assert any("include the preload already" in note for note in given["notes"])


def test_a_load_is_scaled_only_if_the_preload_is_to_scale(tmp_path):
    full = ("scale", "--full", screw_file(tmp_path, preload="64 kN"), "--annual-equivalent-force", "750kN")
    assert "would then be 1 kN, and it is 0 kN" in command(*full).stderr
    (rig := tmp_path / "rig.toml").write_text('preset = "infinitywec-rig-tough"\npreload = "1 kN"\n')
    plan = result(*full, "--rig", rig, "--test-force", "1kN", "--test-speed", "600rpm")["test"]
    assert plan["l10_seconds"] == exactly(1e5 * (28.9 / 1.57476) ** 3, 1e-4)


def test_the_daemons_spectrum_survives_a_kill_and_life_reads_it(daemon, broker, tmp_path):
    export = ("load-spectrum", "--config", daemon.config, "--screw", 1)
    daemon.start()
    assert "no load spectrum yet" in command(*export).stderr
    broker.publish(TOPIC, [steady(30, 0, 200e3), steady(10, 30, -100e3, rpm=-300), steady(20, 40, 0, rpm=0)])
    daemon.counted(600)
    daemon.kill()
    daemon.start().counted(600)
    finished = command(*export)
    assert "holds 60 s of samples. It has been kept from 2026-01-01T00:00:00Z" in finished.stderr
    assert list(csv.reader(io.StringIO(finished.stdout))) == [
        ["force [kN]", "speed [rpm]", "duration [s]", "revolutions"],
        ["-100", "300", "10", "50"],
        ["0", "0", "20", "0"],
        ["200", "600", "30", "300"],
    ]
    (saved := tmp_path / "spectrum.csv").write_text(finished.stdout)
    life = result("life", "--duty-cycle", saved, "--ball-screw", PRESET)["screw_l10_life_seconds"]
    assert life == exactly(60e6 * 1360**3 / (300 * 200**3 + 50 * 100**3), 1e-6)
    command("replace", "--config", daemon.config, "--screw", 1, "--serial", "a&b=c")
    assert "no load spectrum yet" in command(*export, "--serial", "a&b=c").stderr
    assert command(*export, "--serial", "").stdout == finished.stdout
    assert "never had the serial 'x'" in command(*export, "--serial", "x").stderr
