import json
import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

from shm_daemon.config.loading import load_settings
from tests.support.daemon import LINE, ONE_WEC, command, result
from tests.support.streams import PTO_TOPIC, exactly, steady

pytestmark = pytest.mark.slow

RIG = "damage,failed\n1.9,yes\n3.4,yes\n5.2,yes\n6,no\n6,no\n"


@pytest.fixture
def lives(tmp_path):
    (path := tmp_path / "lives.csv").write_text(RIG)
    return path


def pasted(tmp_path, lines):
    (path := tmp_path / "pasted.toml").write_text(f'[[wec]]\nid = "wec-01"\n{lines}')
    return load_settings(path).wec[0].screw


def test_several_files_are_one_test_and_need_no_scipy(lives, tmp_path):
    (more := tmp_path / "more.csv").write_text("Failed;Damage\nx;250 %\n")
    program = "import sys; sys.modules['scipy'] = None; from shm_daemon.cli.main import main; main()"
    line = [sys.executable, "-c", program, "calibrate", lives, more, "--json"]
    found = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
    expected = (-math.log(0.9) * sum(damage**1.5 for damage in (1.9, 3.4, 5.2, 6, 6, 2.5)) / 4) ** (1 / 1.5)
    assert (found["life_factor"], found["weibull_exponent"], found["survivors"]) == (exactly(expected), 1.5, 2)
    assert "named twice" in command("calibrate", lives, lives).stderr


def test_the_lines_give_the_fitted_life_and_keep_the_other_factors(lives, tmp_path):
    own = 'preset = "infinitywec-rig-tough"\nexponent = 3.33\n'
    factors = "rating_factors]\nhardness = 0.9\ncalibration = 1.2\n"
    (screw := tmp_path / "screw.toml").write_text(f"{own}[{factors}")
    before = pasted(tmp_path, f"[wec.ball_screw]\n{own}[wec.ball_screw.{factors}")
    found = result("calibrate", lives, "--ball-screw", screw, "--fit-exponent")
    after = pasted(tmp_path, found["configuration"].replace("screw]\n", "screw]\nexponent = 3.33\n", 1))
    assert before.model.damage(1e20) / after.model.damage(1e20) == exactly(found["life_factor"], 2e-4)
    assert after.weibull_exponent == exactly(found["weibull_exponent"], 5e-4)
    assert any("applied twice" in note for note in found["notes"])


def test_an_exponent_that_the_configuration_refuses_is_replaced_and_the_life_fitted_again(lives, tmp_path):
    lives.write_text("damage,failed\n0.01,y\n0.4,y\n9,y\n20,n\n")
    found = result("calibrate", lives, "--fit-exponent", "--ball-screw", "infinitywec-full-normal")
    after = pasted(tmp_path, found["configuration"])
    assert found["weibull_exponent"] < after.weibull_exponent == 1
    assert after.model.rating_factor**3 == exactly(-math.log(0.9) * 29.41 / 3, 2e-4)


@pytest.mark.parametrize(("damage", "applies"), [(1, False), (4, True)])
def test_with_no_failure_there_is_a_bound_that_never_lowers_the_rating(lives, tmp_path, damage, applies):
    lives.write_text("damage,failed\n" + f"{damage},no\n" * 4)
    found = result("calibrate", lives, "--fit-exponent", "--report", tmp_path / "report.html")
    bound = damage * (4 * math.log(0.9) / math.log(0.1)) ** (1 / 1.5)
    assert (found["life_factor"], found["life_factor_lower_bound"]) == (None, exactly(bound))
    assert (found["configuration"] is not None) == applies
    assert f"at least {bound:.3g} times" in (tmp_path / "report.html").read_text()


def test_the_manuals_example_prints_what_it_shows(tmp_path):
    page = Path("docs/calibration.md").read_text()
    (tmp_path / "rig.csv").write_text(re.search(r"```csv\n(.*?)```", page, re.S)[1])
    line, shown = re.search(r"```console\n\$ shm-daemon (calibrate rig.csv.*?)\n(.*?)```", page, re.S).groups()
    assert command(*line.split(), cwd=tmp_path).stdout.split() == shown.split()
    report = (tmp_path / "weibull.html").read_text()
    assert 'alt="Plot: Weibull plot"' in report
    assert f"{shown.splitlines()[-1]}\n</pre>" in report


def test_the_daemons_records_are_fitted_and_fit_the_new_rating_once_it_is_applied(daemon, broker):
    daemon.configure(wecs=ONE_WEC + LINE).start()
    broker.publish(PTO_TOPIC, [steady(10, force=1.6e6)])
    daemon.counted(100)
    own = ["--config", daemon.config]
    replace = ["replace", *own, "--screw", "1", "--serial", "B", "--time", "2026-01-01T00:00:04Z"]
    result(*replace)
    assert result("calibrate", *own)["life_factor"] is None
    assert "00:00, failed" in command(*replace, "--failed").stdout
    assert [part["failed"] for part in result(*replace)["parts"]] == [True, False]
    result("replace", *own, "--channel", "line-1", "--serial", "L", "--failed")

    found, second = result("calibrate", *own), 10 * (400 / 1360) ** 3 / 1e6
    expected = second * (-math.log(0.9) * (4**1.5 + 6**1.5 + 3 * 10**1.5)) ** (1 / 1.5)
    assert (found["life_factor"], found["failures"], found["survivors"]) == (exactly(expected, 1e-9), 1, 4)
    assert any("channels are left out" in note for note in found["notes"])
    assert daemon.screw(1)["damage"] == exactly(10 * second, 1e-9)

    daemon.configure(wecs='[[wec]]\nid = "wec-01"\n' + found["configuration"]).restart()
    again = result("calibrate", *own)
    assert (again["life_factor"], again["configuration"]) == (exactly(1, 2e-4), found["configuration"])
    assert not result(*replace, "--not-failed")["parts"][0]["failed"]
