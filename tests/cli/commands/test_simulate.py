import os

import pytest

from tests.support.daemon import ONE_WEC, command, result
from tests.support.servers import free_port
from tests.support.streams import exactly
from tests.support.waiting import until


def test_several_wecs_faster_than_real_time_agree_with_the_csv(daemon, broker, tmp_path):
    daemon.configure(wecs=ONE_WEC + ONE_WEC.replace("01", "02")).start()
    assert (
        command("simulate", "--broker", broker.url, "--wecs", 2, "--duration", "1min", "--speed", 100).returncode == 0
    )

    def screws():
        return [screw for wec in daemon.get("/api/v1/status")["wecs"] for screw in wec["screws"]]

    until(lambda: [screw["samples"] for screw in screws()] == [6000] * 8)
    assert (len({screw["damage"] for screw in screws()}), daemon.alarms()) == (8, {})
    command("simulate", "--csv", tmp_path / "a.csv", "--duration", 60)
    recorded = result("analyze", tmp_path / "a.csv", "--ball-screw", "infinitywec-full-normal")
    assert recorded["damage"] == exactly(screws()[0]["damage"], 1e-7)


def test_a_fault_is_named_by_the_daemon(daemon, broker):
    daemon.start()
    flags = ("--duration", "4min", "--speed", 0, "--sample-rate", 5, "--fault", "kn-as-n", "--fault-after", 0)
    assert command("simulate", "--broker", broker.url, *flags).returncode == 0
    until(lambda: "sensor_fault" in daemon.alarms())
    alarm = daemon.alarms()["sensor_fault"]
    assert (alarm["component"], "kN sent as N?" in alarm["message"]) == ("screw/1", True)


def test_an_absent_broker_or_daemon_is_named():
    for arguments in (("simulate", "--broker", "mqtt"), ("status", "--url", "http")):
        finished = command(*arguments[:2], f"{arguments[2]}://127.0.0.1:{free_port()}")
        assert (finished.returncode, "Start " in finished.stderr) == (2, True)


@pytest.mark.slow
def test_the_sample_configuration_passes_its_own_check(tmp_path):
    (tmp_path / "shm.toml").write_text(command("check-config", "--sample").stdout)
    assert "tensile_force 500 kN" in command("check-config", "--config", tmp_path / "shm.toml").stdout
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert "70 \\xb0C" in command("check-config", "--config", tmp_path / "shm.toml", env=ascii_only).stdout
