from tests.support.daemon import command, result
from tests.support.streams import PTO_TOPIC, START, TOPIC, Stream, exactly, steady
from tests.support.waiting import until


def test_backfill_fills_the_gaps_and_counts_nothing_twice(daemon, broker, influx, tmp_path):
    stream = Stream(12_000)
    rows = [f"{START + i / 100},{stream.force[i] / 1000},{stream.rpm[i]}" for i in range(stream.samples)]
    (tmp_path / "log.csv").write_text("\n".join(["time,force_kn,speed_rpm", *rows]))
    daemon.configure(influx.settings()).start()
    broker.publish(TOPIC, [stream.batch(100, 300), stream.batch(4950, 5050), stream.batch(11_000, 11_900)])
    assert daemon.counted(1200)["unobserved_seconds"] == 106

    arguments = ("backfill", tmp_path / "log.csv", "--config", daemon.config, "--screw", "1")
    assert result(*arguments)["new_samples"] == {"screw/1": 10_800}
    assert result(*arguments)["new_samples"] == {"screw/1": 0}
    daemon.kill()
    screw = daemon.start().screw()
    assert (screw["samples"], screw["unobserved_seconds"], daemon.alarms()) == (12_000, 0, {})
    assert screw["pseudo_damage"] == exactly(stream.pseudo_damage())
    until(lambda: influx.total() == exactly(stream.pseudo_damage()))


def test_backfill_asks_for_what_it_must_not_guess(daemon, broker, tmp_path):
    daemon.start()
    broker.publish(PTO_TOPIC, [steady()])
    (tmp_path / "local.csv").write_text(
        "time,force_kn,velocity_m_s\n2026-01-01 01:00:01,400,1.2\n2026-01-01 01:00:02,400,1.2"
    )
    (tmp_path / "relative.csv").write_text("time,force_kn,rpm\n0,1,1\n1,1,1")
    for file, flags, words in (
        ("local.csv", [], "either --screw ID, or --pto"),
        ("local.csv", ["--pto"], "Pass --time-zone"),
        ("local.csv", ["--screw", "9", "--time-zone", "UTC"], "has no 'screw/9'"),
        ("relative.csv", ["--pto"], "no date"),
    ):
        finished = command("backfill", tmp_path / file, "--config", daemon.config, *flags)
        assert (finished.returncode, words in finished.stderr) == (2, True), finished.stderr
    result("backfill", tmp_path / "local.csv", "--config", daemon.config, "--pto", "--time-zone", "Europe/Oslo")
    assert daemon.screw(3)["pseudo_damage"] == exactly(1e16 / 64 + 2e16)
    assert daemon.screw(3)["unobserved_seconds"] == 0


def test_backfill_aligns_slow_tags_and_sends_nothing_of_a_file_that_fails(daemon, tmp_path):
    daemon.start()
    rows = [f"{START + 10 * i},force_kn,{100 * (1 + i % 2)}\n{START + 10 * i + 0.01},speed_rpm,600" for i in range(21)]
    rows += [f"{START + 10 * i},position_m,{i % 2}\n{START + 10 * i},vibration_g,-1" for i in range(21)]
    (tmp_path / "tags.csv").write_text("\n".join(["time,tag,value", *rows]))
    flags = ("--config", daemon.config, "--screw", "1")
    assert result("backfill", tmp_path / "tags.csv", *flags)["reading"]["columns"][1]["rate_hz"] == 0.1
    before = daemon.screw()
    assert before["pseudo_damage"] == exactly(1e16 * (11 * 10 + 8 * 10 * 10), 1e-4)
    # The second screw starts after the first chunk of rows.
    rows = [f"{START + 300 + i / 100},{screw},100,600" for screw, count in ((1, 60_000), (2, 9)) for i in range(count)]
    (tmp_path / "two.csv").write_text("\n".join(["time,screw,force_kn,speed_rpm", *rows, "# end"]))
    finished = command("backfill", tmp_path / "two.csv", *flags)
    assert ("--where screw=1" in finished.stderr, daemon.screw()["samples"]) == (True, before["samples"])
