import random
from pathlib import Path

import pytest

from shm_daemon.monitor.alarms.causes import CAUSES
from shm_daemon.monitor.alarms.incident_list import IncidentFilter, list_incidents
from shm_daemon.monitor.alarms.kinds import KINDS
from shm_daemon.monitor.alarms.records import Operator
from tests.support.rig import Rig, to_builtins
from tests.support.streams import START, steady

HOUR = 3600 * 10**9


class Farm(Rig):
    """Its limits are 500 kN, 1,000 rpm and 70 degC, and an alarm returns after 5 s."""

    def __init__(self, **options):
        super().__init__(screws="1234", wall=START, alarms={"off_delay": "5 s"}, **options)

    def play(self, seconds=1, wec=1, place="pto", force=100e3, **values):
        force *= 4 if place == "pto" else 1
        message = steady(seconds, self.elapsed, force, **{"temperature_c": 40} | values)
        assert self.send(message, topic=f"shm/v1/wec-{wec:02d}/{place}/samples") is None
        self.elapsed += seconds

    def listing(self, limit=100, **filters):
        return to_builtins(list_incidents(self.farm.incidents(), IncidentFilter(**filters), limit))

    def states(self, **filters):
        return [(one["id"], one["severity"], one["state"]) for one in self.listing(**filters)["incidents"]]

    def only(self):
        (incident,) = self.listing()["incidents"]
        return incident

    def answer(self, seen, shelve=None):
        incident = next(one for one in self.farm.incidents() if one.id == seen["id"])
        until = None if shelve is None else self.now.wall + shelve
        result = incident.answer(Operator(self.now.wall, "me", "why"), seen["revision"], until)
        self.farm.spread_news(self.now)
        return result

    def history(self):
        self.commit()
        return [(entry["id"], entry["event"]) for name, entry in self.logs if name == "incident"]


def test_each_kind_has_one_cause_and_no_cause_is_named_like_another_kind():
    assert sorted(kind for cause in CAUSES.values() for kind in cause.kinds) == sorted(KINDS)
    assert all(CAUSES[name].kinds == (name,) for name in CAUSES.keys() & KINDS.keys())


def test_one_overspeed_is_one_incident_and_a_hot_nut_is_another():
    farm = Farm()
    farm.play(rpm=1100)
    farm.play(place="screw/3", temperature_c=140)
    nut, speed = farm.listing()["incidents"]
    assert (nut["title"], nut["components"], nut["excess"]) == ("Nut too hot", ["screw/3"], 1.0)
    assert nut["summary"] == "Nut temperature on screw/3: 140 °C against a limit of 70 °C. Past it once, for 1 s."
    assert (speed["title"], speed["kinds"]) == ("Overspeed", ["axial_speed", "rotational_speed"])
    assert speed["summary"].endswith("It is one of 8 alarms on 4 screws.")
    assert sorted(alarm["incident"] for alarm in farm.alarm_list()) == [nut["id"]] + [speed["id"]] * 8


def test_silence_is_one_incident_for_each_wec():
    farm = Farm(count=2)
    farm.wait(600)
    assert [(one["id"], len(one["alarms"])) for one in farm.listing()["incidents"]] == [
        ("wec-01/silence/1", 4),
        ("wec-02/silence/1", 4),
    ]


@pytest.mark.slow
def test_the_hot_nut_comes_first_in_a_storm_however_short_the_list():
    farm, chance = Farm(count=50), random.Random(1)
    for wec in range(1, 51):
        farm.play(wec=wec, rpm=1000 * chance.uniform(1.02, 1.5), force=500e3 * chance.uniform(1.02, 1.5))
    farm.play(wec=48, place="screw/2", temperature_c=140)
    listing = farm.listing(limit=3)
    assert [listing["incidents"][0]["id"], listing["worst"]["id"]] == ["wec-48/overheating/1"] * 2
    assert (len(listing["incidents"]), listing["matching"], len(farm.alarm_list())) == (3, 101, 601)
    assert listing["counts"] == {"open": 101, "unacknowledged": 101, "critical": 101, "warning": 0, "shelved": 0}


def test_shelving_then_severity_then_state_go_before_the_size_of_a_peak():
    farm = Farm(count=6)
    for wec, degrees in enumerate((400, 69, 300, 200, 71, 72), 1):
        farm.play(wec=wec, temperature_c=degrees)
    farm.answer(farm.listing(wec="wec-01")["incidents"][0], shelve=HOUR)
    farm.answer(farm.listing(wec="wec-04")["incidents"][0])
    farm.play(10, wec=3)
    farm.farm.alarms.set("storage", farm.now.wall, "The disk is full.")
    assert [(id.partition("/")[0], *rest) for id, *rest in farm.states()] == [
        ("daemon", "critical", "active"),
        ("wec-06", "critical", "active"),
        ("wec-05", "critical", "active"),
        ("wec-04", "critical", "acknowledged"),
        ("wec-03", "critical", "returned"),
        ("wec-02", "warning", "active"),
        ("wec-01", "critical", "shelved"),
    ]
    for filters, wecs in [
        ({"state": "unacknowledged", "kind": "temperature"}, "6532"),
        ({"severity": "warning"}, "2"),
        ({"text": "HOT wec-04 screw/2"}, "4"),
        ({"kind": "overspeed"}, ""),
    ]:
        assert "".join(id[5] for id, *_ in farm.states(**filters)) == wecs


def test_an_id_holds_while_alarms_join_and_leave_and_through_restarts_but_is_not_used_again():
    farm, first, second = Farm(), "wec-01/overheating/1", "wec-01/overheating/2"
    farm.play(place="screw/1", temperature_c=80)
    farm.restart()
    farm.play(place="screw/2", temperature_c=80)
    farm.answer(began := farm.only())
    farm.play(10, place="screw/1")
    farm.restart()
    assert [farm.only()[key] for key in ("id", "components", "time")] == [first, ["screw/2"], began["time"]]
    farm.play(10, place="screw/2")
    farm.restart()
    farm.play(place="screw/1", temperature_c=80)
    events = [(first, event) for event in ("raised", "acknowledged", "returned", "closed")]
    assert (farm.only()["id"], farm.history()) == (second, [*events, (second, "raised")])


@pytest.mark.parametrize("shelve", [None, HOUR])
@pytest.mark.parametrize(
    ("before", "place", "after"), [(75, "screw/2", 75), (75, "screw/1", 140), (65, "screw/1", 71)], ids=str
)
def test_an_answer_leaves_alone_what_came_after_the_operator_looked(before, place, after, shelve):
    farm = Farm()
    farm.play(place="screw/1", temperature_c=before)
    seen = farm.only()
    farm.restart()
    farm.play(place=place, temperature_c=after)
    assert (farm.answer(seen, shelve), farm.only()["state"]) == ("changed", "active")
    assert [alarm["component"] for alarm in farm.alarm_list() if alarm["state"] == "active"] == [place]
    assert (farm.answer(farm.only(), shelve), farm.only()["state"]) == ("done", "shelved" if shelve else "acknowledged")


def test_more_of_the_same_does_not_stand_in_the_way_of_an_answer():
    farm = Farm()
    farm.play(rpm=1100)
    seen = farm.only()
    farm.play(rpm=1150)
    assert (farm.answer(seen), farm.only()["acknowledgement"]["by"]) == ("done", "me")


def test_a_new_alarm_speaks_up_in_a_shelved_incident_and_the_history_follows():
    farm = Farm()
    farm.play(place="screw/1", temperature_c=200)
    farm.answer(farm.only(), shelve=HOUR)
    farm.answer(farm.only(), shelve=0)
    farm.answer(farm.only(), shelve=HOUR)
    farm.play(place="screw/2", temperature_c=65)
    assert [farm.only()[key] for key in ("severity", "state", "shelving")] == ["warning", "active", None]
    farm.play(place="screw/2", temperature_c=75)
    assert [event for _, event in farm.history()] == ["raised", "shelved", "unshelved", "shelved", "worse", "worse"]
    farm.play(10, place="screw/2")
    assert farm.only()["state"] == "returned"  # although the shelved alarm's cause is still there


def test_alarms_that_were_stored_without_an_incident_get_one():
    farm = Farm()
    farm.play(rpm=1100)
    for _, alarm in farm.farm.incidents()[0].members:
        alarm.revision, alarm.revised_peak = 0, None  # as in format 1
    farm.commit()
    farm.stored = {key: value for key, value in farm.stored.items() if key.kind != "incident"}
    farm.crash()
    farm.play(10)
    assert farm.answer(farm.only()) == "done"
    farm.play(rpm=1100)
    assert farm.only()["id"] == "wec-01/overspeed/2"


def test_a_digest_has_one_line_for_an_incident_and_the_worst_first():
    farm = Farm(notify={"webhook_url": "http://127.0.0.1:1/"})
    farm.play(rpm=1100, temperature_c=140)
    (notice,) = farm.farm.notices.queues["webhook"].rows.values()
    lines = notice.body["text"].splitlines()
    assert notice.body["title"] == "CRITICAL: wec-01, nut too hot and 1 more"
    assert [line.partition(". ")[0] for line in lines] == [
        "Nut too hot, 4 alarms on 4 screws",
        "Overspeed, 8 alarms on 4 screws",
        "Still active: 2 incidents, with 12 alarms.",
    ]


def test_a_digest_does_not_call_it_normal_while_another_nut_is_hot():
    farm = Farm(notify={"webhook_url": "http://127.0.0.1:1/", "group_interval": "10 s"})
    farm.play(temperature_c=140)
    farm.play(10, place="screw/1")
    farm.wait(1)
    text = list(farm.farm.notices.queues["webhook"].rows.values())[-1].body["text"]
    assert (text.startswith("Over in part. wec-01 screw/1"), "normal" in text) == (True, False)


def test_the_manual_gives_each_cause_its_kinds():
    manual = Path("docs/alarms.md").read_text()
    rows = [f"| `{name}` | `{'`, `'.join(cause.kinds)}` |" for name, cause in CAUSES.items() if name not in KINDS]
    assert [row for row in rows if row not in manual] == []
