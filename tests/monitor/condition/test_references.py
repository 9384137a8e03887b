"""What a nut's temperature is held against, and that no baseline follows a fault."""

import msgspec
import pytest

from shm_daemon.monitor.journal import Key, UnreadableError
from tests.support.rig import Rig
from tests.support.streams import START
from tests.support.warm_nuts import DAY, MONTH, alarmed, doubling, feed, year

LOAD, SPEED = 1e5, 3.0


class Nuts:
    """Nuts in steady work, each 12 K and a little more above the sea."""

    def __init__(self, screws="1234"):
        self.rig, self.minute, self.felt = Rig(screws=screws, influxdb=None), 0, 0.0

    @property
    def screws(self):
        return self.rig.farm.wecs["wec-01"].screws

    def run(self, minutes, sea=10.0, extra=None, ambient="", work=1.0, apart=0.3):
        """`extra` K by screw, and the screws that send the ambient. Returns the screws whose alarm was ever on."""
        ever = set()
        for self.minute in range(self.minute, self.minute + minutes):  # noqa: B020
            self.felt += 0.095 * (work - self.felt) if self.minute else work
            for screw in self.screws:
                rise = self.felt * (12 + apart * int(screw.id) + (extra or {}).get(screw.id, 0))
                values = {"temperature": sea + rise} | ({"ambient": sea} if screw.id in ambient else {})
                feed(screw, self.minute, LOAD, work * SPEED, **values)
            ever |= self.alarmed
        self.minute += 1
        return "".join(sorted(ever))

    @property
    def alarmed(self):
        return {screw.id for screw in self.screws if screw.alarms.is_active("temperature_drift")}

    @property
    def detail(self):
        return self.rig.alarms()["temperature_drift"]["detail"]


@pytest.mark.slow
@pytest.mark.parametrize("ambient", [True, False], ids=["ambient", "neighbours"])
def test_a_year_of_seasons_raises_nothing_but_on_the_screw_whose_friction_doubles(ambient):
    minutes = [minute for minute in range(365 * DAY) if minute % (3 * DAY) < 100]
    made = year(2, friction=(1, doubling(1), 1, 1), first_month=6)
    found = alarmed(Rig(screws="1234", influxdb=None), made, minutes, ambient=ambient)
    assert list(found) == [("2", "temperature_drift")]
    assert 1 < found["2", "temperature_drift"][0] / MONTH < 1 + 3


def test_the_ambient_takes_the_sea_out_and_one_probe_serves_all_screws():
    nuts = Nuts("12")
    assert nuts.run(200, ambient="1") + nuts.run(200, sea=40, ambient="1") == ""
    assert nuts.rig.screw(1)["condition"]["temperature"]["baseline"] == pytest.approx(52.6, abs=0.1)
    assert nuts.run(200, sea=40, ambient="1", extra={"1": 8, "2": 8}) == "12"  # The neighbours alone would miss it.
    assert "against the ambient" in nuts.detail


def test_the_neighbours_take_the_sea_out_but_not_twice_what_is_allowed():
    nuts = Nuts("123")
    assert nuts.run(200) + nuts.run(200, sea=26) == ""
    assert nuts.run(100, sea=42) == "123"


@pytest.mark.parametrize(("screws", "apart"), [("1", 0.3), ("12", 0)], ids=["alone", "one probe for both"])
def test_a_nut_without_a_reference_is_held_against_its_own_past(screws, apart):
    nuts = Nuts(screws)
    assert nuts.run(200, apart=apart) + nuts.run(100, sea=19, apart=apart) == ""
    assert nuts.run(100, sea=21, apart=apart) == screws
    assert "A warmer sea would do that too." in nuts.detail


@pytest.mark.parametrize(("extra", "blamed"), [({"2": 6}, "2"), ({"2": -9}, ""), ({"2": 6, "3": 6}, "23")])
def test_a_neighbours_fault_is_not_blamed_on_the_others(extra, blamed):
    nuts = Nuts()
    nuts.run(200)
    assert nuts.run(150, extra=extra) == blamed


def test_neighbours_are_compared_minute_by_minute_though_their_messages_come_in_long_batches():
    nuts = Nuts("12")
    screws = nuts.screws
    for batch in range(0, 600, 50):
        for screw in screws:
            for minute in range(batch, batch + 50):
                feed(screw, minute, LOAD, SPEED, temperature=20 + int(screw.id) + 15 * (minute >= 300))
    assert nuts.rig.alarms() == {}
    assert not any(screw.condition.heating._minutes for screw in screws)


def test_a_cooler_new_neighbour_raises_nothing_and_new_neighbours_hide_no_fault():
    nuts = Nuts("12")
    nuts.run(200)
    nuts.rig.replace("new", START + 60 * nuts.minute, screw=2)
    assert nuts.run(200, extra={"2": -6}) == ""

    nuts = Nuts("123")
    nuts.run(750)
    assert nuts.run(900, extra={"1": 8}) == "1"
    for screw in (2, 3):
        nuts.rig.replace(f"new {screw}", START + 60 * nuts.minute, screw=screw)
        nuts.run(100, extra={"1": 8})
    assert nuts.alarmed == {"1"}


def test_losing_the_ambient_neither_raises_an_alarm_nor_clears_one():
    nuts = Nuts("1")
    assert nuts.run(200, ambient="1") + nuts.run(200, sea=26, ambient="1") + nuts.run(200, sea=26) == ""
    assert nuts.run(200, sea=26, ambient="1", extra={"1": 8}) == "1"
    nuts.rig.restart()
    nuts.run(200, extra={"1": 8})
    assert nuts.alarmed == {"1"}
    nuts.run(200, ambient="1")
    assert nuts.alarmed == set()


def test_a_cold_start_leaves_no_mark_on_the_baseline():
    nuts = Nuts("1")
    nuts.run(120, ambient="1", extra={"1": -3})
    nuts.run(400, ambient="1")
    assert nuts.rig.screw()["condition"]["temperature"]["baseline"] == pytest.approx(22.3, abs=0.2)


def test_a_calm_does_not_clear_the_alarm_of_a_lasting_fault():
    nuts = Nuts("1")
    nuts.run(400, ambient="1", work=0.1)
    nuts.run(800, ambient="1")
    nuts.run(1500, ambient="1", extra={"1": 6})
    nuts.run(400, ambient="1", extra={"1": 6}, work=0.1)
    assert nuts.alarmed == {"1"}
    nuts.run(400, ambient="1")
    assert nuts.alarmed == set()


def test_a_bin_that_is_first_met_during_a_slow_fault_learns_the_sound_value():
    rig = Rig(influxdb=None)
    (screw,) = rig.farm.wecs["wec-01"].screws
    for minute in range(5000):
        friction = 1 + 0.3 * min(minute / 4000, 1) * (minute > 200)
        speed = SPEED if minute < 4800 else 2 * SPEED
        feed(screw, minute, LOAD, speed, vibration=(friction * speed) ** 2)
    assert rig.screw()["condition"]["vibration"]["baseline"] == pytest.approx(2 * SPEED, rel=0.02)
    assert rig.alarms()["vibration_drift"]["active"]


def test_the_baselines_and_the_alarm_of_format_1_go_on():
    rig = Rig(influxdb=None)
    (screw,) = rig.farm.wecs["wec-01"].screws
    for minute in range(60):
        feed(screw, minute, LOAD, SPEED, current_per_force=1.0 if minute < 30 else 0.9)
    rig.commit()
    # As the release stored them: 1e5 N is 1.3 ** 44, and 3 rev/s is 1.3 ** 4.
    rig.paged, rig.stored = {}, {key: value for key, value in rig.stored.items() if key.kind != "drift"}
    for key, mean in (("temperature 44 4", 20.0), ("current_per_force 44 4", 1.0)):
        rig.stored[Key("wec-01", "screw/1", "baseline", key)] = msgspec.msgpack.encode([120, mean, 0.0])
    rig.crash()
    for minute in range(60, 120):
        (screw,) = rig.farm.wecs["wec-01"].screws
        feed(screw, minute, LOAD, SPEED, temperature=35, current_per_force=0.9)
        rig.restart()
    alarms = {kind: (alarm["active"], alarm["count"]) for kind, alarm in rig.alarms().items()}
    assert alarms == {"temperature_drift": (True, 1), "current_drift": (True, 1)}


def test_a_disk_that_cannot_be_read_holds_up_no_sample_and_spoils_no_baseline():
    def fail(*_):
        raise UnreadableError

    nuts = Nuts("1")
    nuts.run(60)
    nuts.rig.commit()
    nuts.rig.farm.journal.fetch = fail
    assert nuts.run(60, sea=30) == ""
    nuts.rig.farm.journal.fetch = nuts.rig.fetch
    assert nuts.run(30, sea=30) == "1"
