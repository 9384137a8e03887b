"""Alarms follow their cause: up, down, through silence and through restarts."""

import random

import pytest

from shm_daemon.monitor.alarms.records import Operator
from shm_daemon.monitor.wec import Wec
from tests.support.rig import Rig
from tests.support.streams import START, steady

LIMIT, OFF_DELAY = 500e3, 10


class Model:
    """The manual's life cycle for one limit, a second at a time."""

    def __init__(self):
        self.state, self.peak, self.known, self.calm, self.shelved_for = None, 0.0, 0.0, 0, 0
        self.notified, self.firing = 0, False

    def sample(self, force):
        if force > LIMIT:
            self.peak = max(force, self.peak if self.state else 0.0)
            worse = self.state == "acknowledged" and self.peak > 1.2 * self.known
            self.notified += worse and self.firing
            self.state = "acknowledged" if self.state == "acknowledged" and not worse else "active"
        self.calm = 0 if force > 0.98 * LIMIT else self.calm + 1
        if self.calm >= OFF_DELAY and self.state:
            self.state = None if self.state == "acknowledged" else "returned"

    def acknowledge(self):
        self.known = self.known if self.state == "acknowledged" else self.peak
        self.state = None if self.state == "returned" else "acknowledged"

    def tell(self):
        firing = self.state in ("active", "acknowledged") and self.shelved_for <= 0
        self.notified, self.firing = self.notified + (firing and not self.firing), firing

    def shown(self):
        return self.state and ("shelved" if self.shelved_for > 0 else self.state, self.peak)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_life_cycle_is_that_of_a_small_state_machine(seed):
    rng, model, told = random.Random(seed), Model(), []
    settings = {"off_delay": f"{OFF_DELAY} s", "warning_share": 1, "no_data_after": "1 y", "flat_line_after": "1 y"}
    rig = Rig(wall=START, alarms=settings, influxdb=None)
    for _ in range(400):
        rig.farm.notices.add = lambda wec, news, now: told.extend(news)
        action = rng.choices(("calm", "load", "silence", "acknowledge", "shelve", "restart"), (30, 4, 2, 3, 1, 1))[0]
        seconds = rng.randint(1, 20) if action == "silence" else 1
        if action in ("calm", "load"):
            force = 1e5 if action == "calm" else rng.choice((495e3, 505e3, 550e3, 650e3, 1500e3))
            rig.send(steady(start=rig.elapsed, force=force))
            model.sample(force)
        elif action == "acknowledge" and model.state:
            rig.acknowledge("tensile_force")
            model.acknowledge()
        elif action == "shelve" and model.state:
            operator, model.shelved_for = Operator(rig.now.wall, "me", "test"), 6
            rig.farm.alarms_of("wec-01", "screw/1").shelve("tensile_force", rig.now.wall + 6 * 10**9, operator)
        elif action == "restart":
            rig.restart()
            rig.farm.notices.add = lambda wec, news, now: told.extend(news)
        model.tell()
        rig.wait(seconds)
        model.shelved_for -= seconds
        model.tell()
        alarm = rig.alarms().get("tensile_force")
        assert (alarm and (alarm["state"], alarm["peak"])) == model.shown()
        events = [news.event for news in told if news.alarm.kind == "tensile_force"]
        assert events.count("raised") + events.count("worse") == model.notified
    assert model.notified > 3


def test_an_overload_stays_active_through_11_minutes_of_silence():
    rig = Rig(wall=START)
    rig.send(steady(force=6e5))
    rig.wait(660)
    rig.send(steady(start=661))
    assert rig.alarms()["tensile_force"]["state"] == "active"


@pytest.mark.parametrize(("probe", "state"), [(None, "active"), (-999, "active"), (40, "returned")])
def test_a_hot_nut_does_not_cool_because_its_probe_has_died(probe, state):
    rig = Rig()
    rig.send(steady(temperature_c=90), steady(700, start=1, temperature_c=probe))
    assert rig.alarms()["temperature"]["state"] == state


def test_an_acknowledged_alarm_that_returns_within_a_long_batch_is_new_when_it_comes_back():
    rig = Rig()
    rig.send(steady(force=6e5))
    rig.acknowledge("tensile_force")
    rig.send(steady(701, start=1, rate=1, force_n=[1e5] * 700 + [6e5]))
    assert rig.alarms()["tensile_force"]["state"] == "active"


@pytest.mark.parametrize(
    ("damage", "severity"), [(0.99, "critical"), (0.85, "warning"), (0.75, "warning"), (0.7, None)]
)
def test_a_damage_alarm_follows_its_cause_down(damage, severity):
    rig = Rig(wall=START + 100)
    rig.send(steady())
    for serial, time, used in (("A", START + 10, 1.2), ("B", START + 20, damage)):
        rig.replace(serial, time, used)
        rig.wait(6)
        rig.restart()
    alarm = rig.alarms()["damage"]
    assert (alarm["severity"] if alarm["active"] else None) == severity


@pytest.mark.parametrize("last", [steady(start=1), {"time": [START + 1, START + 1.5], "force_n": 1, "speed_rpm": 1}])
def test_a_retained_last_message_does_not_end_an_acknowledged_silence(last):
    rig = Rig()
    rig.send(steady(), last)
    rig.wait(200)
    rig.acknowledge("no_data")
    rig.restart()
    rig.send(last)
    rig.wait(200)
    assert rig.alarms()["no_data"]["state"] == "acknowledged"


def test_undoing_a_replacement_brings_the_baselines_back():
    rig = Rig(influxdb=None, alarms={"flat_line_after": "1 y"})
    rig.send(steady(1800, rate=1, vibration_rms_m_s2=1.0))
    rig.replace("oops", START + 1800)
    rig.restart()
    rig.farm.wecs["wec-01"].screws[0].undo_replacement("oops")
    rig.send(steady(1800, start=1800, rate=1, vibration_rms_m_s2=2.0))
    assert list(rig.alarms()) == ["vibration_drift"]


def test_a_defect_in_one_wecs_tick_raises_its_alarm_and_spares_the_others(monkeypatch):
    rig, tick = Rig(count=2), Wec.tick
    with monkeypatch.context() as patch:
        patch.setattr(Wec, "tick", lambda self, now: 1 / 0 if self.id == "wec-01" else tick(self, now))
        rig.wait(200)
    alarms = [(alarm["wec"], alarm["kind"], alarm["state"]) for alarm in rig.alarm_list()]
    assert alarms == [("wec-01", "internal_error", "active"), ("wec-02", "no_data", "active")]
    assert "ZeroDivisionError" in rig.alarms()["internal_error"]["message"]
    rig.wait(200)
    assert rig.alarms()["internal_error"]["state"] == "returned"
