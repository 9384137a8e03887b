import pytest

from shm_daemon.ingest.stamps import from_iso
from shm_daemon.monitor.views.corrections import suspect_periods
from tests.support.rig import Rig
from tests.support.streams import START, exactly, steady

HOUR, DAY = 3600, 86_400
DAMAGE = 1e16 / 1e6 / 1360e3**3  # in a second of `steady`


@pytest.mark.slow
@pytest.mark.parametrize("action", ["exclude", "confirm", "speed_factor", "out_of_service"])
def test_suspect_time_is_listed_by_part_until_a_correction_of_just_that_time(monkeypatch, action):
    monkeypatch.setattr("shm_daemon.monitor.sensors.judge.SensorJudge.add", lambda *_: None)
    rig = Rig(alarms={"flat_line_after": "9 y"}, influxdb=None)
    for start, doubts in ((0, [(10, 20), (50, 70)]), (100 * DAY, [(30, 35)]), (200 * DAY, [])):
        for minute in range(90):  # The stamps are not on whole minutes.
            rig.send(steady(60, start + 60 * minute + 0.25, rate=0.05))
        for doubt in doubts:
            rig.farm.wecs["wec-01"].screws[0].doubt(*((START + start + 60 * m) * 10**9 for m in doubt))
    rig.replace("B", START + 50 * DAY)
    rig.wait(6)
    rig.restart()

    def periods():
        return suspect_periods(rig.farm.wecs["wec-01"].screws[0])

    listed = periods()
    assert [(one.serial, one.start_time[5:], one.suspect_seconds) for one in listed] == [
        (None, "01-01T00:10:00.25Z", 600),
        (None, "01-01T00:50:00.25Z", 1200),
        ("B", "04-11T00:30:00.25Z", 300),
    ]
    assert [one.suspect_damage for one in listed] == exactly([600 * DAMAGE, 1200 * DAMAGE, 300 * DAMAGE])
    times = [from_iso(time) for time in (listed[1].start_time, listed[1].end_time)]
    made = rig.correct(action, *(time / 1e9 - START for time in times), 2 if "factor" in action else None)
    assert ([made.start, made.end], periods()) == (times, [listed[0], listed[2]])
    rig.undo(made.id)
    assert periods() == listed
