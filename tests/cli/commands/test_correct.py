"""A second of `steady` is 100 kN at 10 rev/s: a pseudo damage of 1e16."""

import shlex

import pytest

from tests.support.daemon import LINE, ONE_WEC, command, result
from tests.support.streams import START, TOPIC, exactly, steady
from tests.support.waiting import until

DAMAGE = 1e16 / 1e6 / 1360e3**3  # in a second of `steady`
ODD = "[b]<i>'50%\" & $(co)\x1b[2J"
STRETCH = ["--from", "2026-01-01T01:01+01:00", "--to", START + 120]  # the second minute


def minutes(*forces):
    return [steady(60, 60 * number, force, rate=1) for number, force in enumerate(forces)]


def test_a_correction_and_its_undoing_reach_everything_and_survive_a_kill(daemon, broker, influx):
    daemon.configure(influx.settings() + "[alarms]\ndamage_warning = 0.01").start()
    broker.publish(TOPIC, minutes(1e5, 5e6, 1e5))
    daemon.counted(180)
    until(lambda: daemon.alarms()["damage"]["active"])
    measured = 120 + 60 * 50**3

    def holds(seconds, *, alarm):
        assert daemon.screw()["damage"] == exactly(seconds * DAMAGE)
        assert daemon.metric("shm_screw_pseudo_damage_total", screw="1") == exactly(seconds * 1e16)
        assert daemon.alarms()["damage"]["active"] is alarm
        assert "tensile_force" in daemon.alarms()
        until(lambda: influx.total() == exactly(seconds * 1e16, 1e-9))
        until(lambda: influx.query("SELECT last(damage) FROM ball_screw")[0]["last"] == exactly(seconds * DAMAGE))

    arguments = ["correct", "--config", daemon.config, "--screw", 1, *STRETCH, "--force-factor", 0.02, "--reason", ODD]
    trial = result(*arguments, "--dry-run")
    effect = trial["effects"][0]
    assert (trial["id"], trial["changed"], trial["start_time"]) == (None, False, "2026-01-01T00:01:00Z")
    assert (effect["damage_before"], effect["damage_after"]) == exactly((measured * DAMAGE, 180 * DAMAGE))
    holds(measured, alarm=True)

    made = result(*arguments, "--by", ODD)
    daemon.kill()
    daemon.start()
    assert (made["id"], made["changed"], made["effects"]) == (1, True, trial["effects"])
    assert "on record already" in command(*arguments).stdout
    holds(180, alarm=False)
    (point,) = influx.query("SELECT *::field FROM ball_screw WHERE correction = '1'")
    # With any other field, it would show in the dashboards' extremes, means and last values.
    assert {name: value for name, value in point.items() if value is not None} == {
        "time": (START + 60) * 10**9,
        "pseudo_damage_increment": exactly((180 - measured) * 1e16),
        "observed_seconds_increment": 0,
    }
    assert influx.total(where="correction = ''") == exactly(measured * 1e16)

    undoing = ["correct", "--config", daemon.config, "--undo", 1]
    assert "would undo" in command(*undoing, "--dry-run").stdout
    assert result(*undoing, "--reason", "it was real")["changed"]
    daemon.kill()
    daemon.start()
    assert "undone already" in command(*undoing).stdout
    holds(measured, alarm=True)

    (listed,) = result("correct", "--list", "--url", daemon.url)["corrections"]
    assert (listed["made"]["by"], listed["made"]["reason"], listed["undone"]["reason"]) == (ODD, ODD, "it was real")
    assert command("correct", "--list", "--url", daemon.url).stdout.count(ODD.replace("\x1b", "?")) == 2


def test_backfill_fills_an_exclusion_until_that_is_undone(daemon, broker, influx, tmp_path):
    rows = [f"{START + second},200,600" for second in range(180)]
    (tmp_path / "log.csv").write_text("\n".join(["time,force_kn,speed_rpm", *rows]))
    daemon.configure(influx.settings()).start()
    broker.publish(TOPIC, minutes(1e5, 3e5, 1e5))
    daemon.counted(180)
    stretch = ["--from", START + 70, "--to", START + 110]
    said = command("correct", "--config", daemon.config, "--all", *stretch, "--exclude", "--reason", "noise").stdout
    assert "its start from 2026-01-01T00:01:10Z to 2026-01-01T00:01:00Z" in said
    assert [f"{100 * DAMAGE * seconds:.3g} %" in said for seconds in (120 + 27 * 60, 120)] == [True, True]
    assert f"life used: screw/1 {100 * DAMAGE * 60:.3g} %." in command("status", "--url", daemon.url).stdout

    filled = result("backfill", tmp_path / "log.csv", "--config", daemon.config, "--screw", 1)
    assert (filled["new_samples"], daemon.screw()["unobserved_seconds"]) == ({"screw/1": 60}, 0)
    until(lambda: influx.total() == exactly((120 + 8 * 60) * 1e16))
    assert "60 s of screw/1's backfill" in command("correct", "--config", daemon.config, "--undo", 1).stdout
    until(lambda: influx.total() == exactly((120 + 27 * 60) * 1e16))


def test_the_listed_flags_end_the_doubt_about_a_simulated_fault(daemon, tmp_path):
    daemon.start()
    run = ["--duration", "8min", "--speed", 0, "--sample-rate", 2, "--start", START]
    command("simulate", "--config", daemon.config, *run, "--fault", "kn-as-n", "--fault-after", "2min")
    until(lambda: all(screw["samples"] == 960 for screw in daemon.wec()["screws"]) and daemon.alarms()["sensor_fault"])
    assert "Suspect: screw/1 for" in command("status", "--url", daemon.url).stdout
    command("report", tmp_path / "health.html", "--url", daemon.url)
    assert "Suspect: screw/1 for" in (tmp_path / "health.html").read_text()

    flags = shlex.split(command("correct", "--list", "--url", daemon.url).stdout.splitlines()[-1])
    made = result("correct", "--config", daemon.config, *flags, "--exclude", "--reason", "wrong unit")
    assert (made["components"], made["start_time"], made["end_time"]) == (["screw/1"], flags[-3], flags[-1])
    assert result("correct", "--list", "--url", daemon.url)["suspect_periods"] == []
    assert "Suspect" not in command("status", "--url", daemon.url).stdout


def test_a_channels_correction_says_how_far_off_it_may_be(daemon, broker):
    daemon.configure(wecs=ONE_WEC + LINE).start()
    load = {"time": START, "sample_rate_hz": 1, "values": [900, 1100] * 90}
    broker.publish("shm/v1/wec-01/channel/line-1/samples", [load])
    until(lambda: daemon.wec()["channels"][0]["samples"] == 180)
    arguments = ["correct", "--config", daemon.config, "--channel", "line-1", *STRETCH, "--reason", "gain"]
    assert "no speed" in command(*arguments, "--speed-factor", 2).stderr
    assert "May be off by" in command(*arguments, "--force-factor", 2).stdout
    assert "The factors multiply" in command(*arguments, "--force-factor", 3).stdout


def test_time_out_of_service_is_told_by_topic_or_afterwards(daemon, broker):
    daemon.configure(wecs=ONE_WEC + 'screws = ["1"]').start()
    states = [{"time": START + 60, "state": "out_of_service"}, {"time": START + 120, "state": "in_service"}]
    broker.publish("shm/v1/wec-01/operating_state", states[:1])
    until(lambda: "Out of service now" in command("status", "--url", daemon.url).stdout)
    broker.publish("shm/v1/wec-01/operating_state", states[1:])
    broker.publish(TOPIC, [steady(60, rate=1), steady(60, 180, rate=1)])
    screw = daemon.counted(120)
    assert (screw["out_of_service_seconds"], screw["estimated_unobserved_damage"]) == exactly((60, 60 * DAMAGE))

    stretch = ["--from", START + 120, "--to", START + 180]
    result("correct", "--config", daemon.config, "--all", *stretch, "--out-of-service", "--reason", "towed")
    assert daemon.screw()["estimated_unobserved_damage"] == 0
    assert daemon.metric("shm_screw_out_of_service_seconds") == 120
    assert "out of service for 120 s" in command("status", "--url", daemon.url).stdout


WHOLE = "--screw 1 --from 2026-01-01T00:00Z --to 2026-01-01T01:00Z --reason why"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "with --screw ID, --channel ID or --all"),
        (f"{WHOLE} --all --exclude", "--screw and --all each say"),
        (WHOLE, "with --exclude, --force-factor K"),
        (f"{WHOLE} --exclude --force-factor 0", "--exclude and --force-factor each say"),
        ("--all --exclude --from 2026-01-01T00:00Z --reason why", "pass --from and --to"),
        (f"{WHOLE} --exclude --reason ' '", "say why"),
        (
            f"{WHOLE} --exclude --to 2026-01-01T01:00",
            "--to: 2026-01-01T01:00:00 has no time zone. Add Z for UTC, or an",
        ),
        (f"{WHOLE} --force-factor 0", "pass --exclude"),
        (f"{WHOLE} --force-factor -1", "leave the sign out"),
        (f"{WHOLE} --speed-factor nan", "--speed-factor: give the true value"),
        ("--list --undo 0", "Leave out --undo"),
        ("--undo 1 --screw 1 --confirm", "Leave out --screw, --confirm"),
    ],
)
def test_wrong_flags_are_told_before_any_daemon_is_asked(tmp_path, flags, words):
    finished = command("correct", *shlex.split(flags), "--config", tmp_path / "none.toml")
    assert (finished.returncode, words in finished.stderr) == (2, True), finished.stderr
