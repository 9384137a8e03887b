import pytest

from shm_daemon.monitor.stream.coverage import ALWAYS
from tests.support.rig import Rig
from tests.support.streams import START, steady

HOUR, DAY = 3600, 86_400


def temperatures(rig):
    """Of each bin: its start and end from START, and the least, mean and greatest value."""
    bins = rig.farm.wecs["wec-01"].screws[0].signal_history.between(-ALWAYS, ALWAYS)
    return [
        (one.start // 10**9 - START, one.end // 10**9 - START, t.least, pytest.approx(t.integral / t.seconds), t.most)
        for one in bins
        if (t := one.signals["temperature"])
    ]


def stored(rig):
    rig.commit()
    return [key for key in rig.stored if "signal" in key.kind]


def test_a_minute_is_written_once_and_outlasts_a_stop():
    rig = Rig()
    rig.send(steady(45, temperature_c=20), steady(15, start=45, temperature_c=40))
    rig.wait()
    assert stored(rig) == []
    rig.send(steady(10, start=60, temperature_c=50))
    assert len(stored(rig)) == 1
    rig.farm.wecs["wec-01"].screws[0].flush()
    rig.restart()
    rig.send(steady(10, start=70, temperature_c=60), steady(10, start=120, temperature_c=30))
    assert temperatures(rig) == [(0, 60, 20, 25, 40), (60, 80, 50, 55, 60), (120, 130, 30, 30, 30)]


def test_the_past_grows_coarser_and_keeps_its_peaks_and_late_samples():
    rig = Rig()
    for start, value in ((0, 10), (600, 66), (HOUR, 20), (5 * HOUR, 30), (5 * HOUR + 60, 31), (1200, 14)):
        rig.send(steady(10, start=start, temperature_c=value))
        rig.commit()
    rig.send(steady(10, start=5 * HOUR + 120, temperature_c=32))
    assert temperatures(rig)[:2] == [(0, 1210, 10, 30, 66), (HOUR, HOUR + 10, 20, 20, 20)]
    assert len(temperatures(rig)) == 5

    rig.send(steady(10, start=40 * DAY, temperature_c=5), steady(10, start=40 * DAY + 60, temperature_c=5))
    assert temperatures(rig)[0] == (0, 5 * HOUR + 130, 10, 29, 66)
    assert len(stored(rig)) == 2


def test_ten_years_are_kept_and_no_more():
    rig = Rig(wall=START + 4000 * DAY)
    for day in (0, 100, 3700):
        rig.send(*(steady(10, start=day * DAY + minute, temperature_c=20) for minute in (0, 60)))
    assert [row[0] // DAY for row in temperatures(rig)] == [100, 3700, 3700]
