import json

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shm_daemon.ingest.keys import MAX_KEYS, own_keys
from shm_daemon.monitor.farm import hearing_of
from tests.support.rig import Rig, to_builtins
from tests.support.sparkplug import SOURCE, Script
from tests.support.streams import PTO_TOPIC, START, TOPIC, steady

PLC = {
    "topic": "plant/+/pto",
    "wec": "wec-01",
    "component": "screw/1",
    "time": {"path": "t"},
    "sample_rate": "10 Hz",
    "force": {"path": "axis.F", "unit": "kN"},
    "speed": {"path": "axis.n", "unit": "rpm"},
}
LINE = {"id": "line", "unit": "kN", "sn_curve": "dnv-e301-stud-chain", "chain_diameter": "76 mm"}


class Bench(Rig):
    def __init__(self, **options):
        super().__init__(wall=START, alarms={"no_data_after": "20 s"}, **options)
        self.wait(1)

    def play(self, seconds=1, topic=TOPIC, without=(), **fields):
        for _ in range(seconds):
            self.send({k: v for k, v in steady(1, self.elapsed, **fields).items() if k not in without}, topic=topic)
            self.wait(1)

    def connections(self):
        hearings = [hearing_of(part) for part in self.farm.components()]
        diagnoses = [self.farm.wiring.diagnose(hearing, self.now) for hearing in hearings]
        return to_builtins(self.farm.wiring.describe(diagnoses, None, "", 100, self.now))

    def part(self, name="screw/1"):
        return next(part for part in self.connections()["components"] if part["component"] == name)

    def problems(self, name="screw/1"):
        return {problem["kind"]: problem["text"] for problem in self.part(name)["problems"]}

    def overhear(self, topic):
        self.farm.router.near_misses.see(topic, self.now)


def test_a_sound_stream_has_its_rate_its_keys_and_no_problem():
    bench = Bench(screws="12")
    assert (bench.part()["state"], bench.problems()) == ("waiting", {})
    bench.play(5, PTO_TOPIC, temperature_c=40, seq=7)
    part = bench.part("screw/2")
    assert (part["state"], part["topics"], part["problems"]) == ("receiving", [PTO_TOPIC], [])
    assert (part["messages_per_second"], part["last_message_age_seconds"]) == (1, 1)
    assert part["keys_read"] == ["time", "sample_rate_hz", "force_n", "speed_rpm", "temperature_c"]
    assert (part["keys_ignored"], "temperature" in part["limits_without_signal"]) == (
        [{"key": "seq", "suggestion": None}],
        False,
    )
    bench.wait(30)
    assert (bench.part()["state"], bench.part()["messages_per_second"]) == ("silent", 0)


def test_a_wrong_key_is_named_until_it_is_mended():
    bench = Bench()
    bench.play(temp_c=140)
    assert bench.problems() == {"key": "The key temp_c is ignored. Did you mean temperature_c?"}
    assert "temperature" in bench.part()["limits_without_signal"]
    bench.play(temperature_c=40)
    assert (bench.problems(), "temperature" in bench.part()["limits_without_signal"]) == ({}, False)


@pytest.mark.parametrize("period", [2, 5, 10])
def test_a_key_in_few_messages_is_found_although_few_are_looked_at(period):
    bench = Bench()
    feed = bench.farm.router.destinations["wec-01", "screw/1"].feeds[0]
    for second in range(300):
        feed.note(b'{"rare": 1}' if second > 50 and second % period == 1 else b"{}", None, bench.now)
        bench.elapsed += 1
    assert (list(feed.ignored), feed._looks < 70) == (["rare"], True)


@pytest.mark.parametrize(
    ("key", "meant", "wrong_unit"),
    [
        ("temp_c", "temperature_c", False),
        ("nutTemp", "temperature_c", False),
        ("temperature_degC", "temperature_c", False),
        ("temprature_c", "temperature_c", False),
        ("Force_kN", "force_kn", False),
        ("thrust_kn", "force_kn", False),
        ("rpm", "speed_rpm", False),
        ("timestamp", "time", False),
        ("force_lbf", "force_n", True),
        ("temp_f", "temperature_c", True),
        ("position_mm", "position_m", True),
        ("force_setpoint_kn", None, None),
        ("motor_temp_c", None, None),
        ("seq", None, None),
    ],
)
def test_what_a_key_may_have_meant(key, meant, wrong_unit):
    for payload in (json.dumps({key: float("nan")}).encode(), msgspec.msgpack.encode({key: b"\0"})):
        guess = own_keys(payload, channel=False).ignored[key]
        assert ((guess.key, guess.wrong_unit) if guess else (None, None)) == (meant, wrong_unit)


def test_an_unknown_unit_explains_the_refusals_and_the_silence():
    bench = Bench()
    bench.play(21, without=["force_n"], force_lbf=22_000)
    assert (bench.part()["state"], bench.part()["refused"]) == ("refused", 21)
    assert bench.alarms()["no_data"]["detail"] == (
        "Its messages are refused: one of force_n, force_kn is needed. The key force_lbf is ignored, because its unit "
        "is not known. Convert the values, and send force_n. No sample has ever arrived."
    )
    assert bench.farm.wiring.data_service().state == "down"
    bench.play(61)
    assert (bench.problems(), bench.farm.wiring.data_service().state) == ({}, "ok")


def test_one_bad_message_or_a_bad_sea_state_does_not_mean_that_all_are_refused():
    bench = Bench()
    bench.send(b"junk", topic="shm/v1/wec-01/sea_state")
    assert bench.farm.wiring.data_service().state == "ok"
    bench.play()
    bench.send(b"junk")
    assert (bench.part()["state"], bench.farm.wiring.data_service().state) == ("receiving", "ok")
    assert bench.problems()["refused"].startswith("Some of its messages are refused: not JSON")
    for state in ("ok", "down"):  # The publisher may only be slow, but not if the refusals go on.
        bench.play()
        bench.wait(15)
        for _ in range(1 if state == "ok" else 12):
            bench.send(b"junk")
            bench.elapsed += 1
        assert bench.farm.wiring.data_service().state == state


def test_refused_stamps_and_repeated_ones_are_explained():
    bench = Bench()
    bench.send(steady(start=-START))
    assert (bench.part()["last_refusal"]["reason"], bench.farm.wiring.data_service().state) == ("too_old", "down")
    bench = Bench()
    bench.play(25, time=START)
    assert "they give no new samples" in bench.alarms()["no_data"]["detail"]


@pytest.mark.parametrize(
    ("force", "rpm", "words"),
    [(2e8, 600, "N sent as kN would make it 200 kN"), (200, 600, "kN sent as N would make it 200 kN"), (200, 0, None)],
)
def test_a_force_that_is_a_thousand_times_off_is_explained_until_it_is_mended(force, rpm, words):
    bench = Bench()
    bench.play(force=force, rpm=rpm)
    assert words in bench.problems()["unit"] if words else bench.problems() == {}
    bench.play(force=2e5)
    bench.play(force=200)  # It passes through zero.
    assert bench.problems() == {}


@pytest.mark.parametrize(
    ("topic", "near"),
    [
        ("shm/v1/WEC-01/screw/1/samples", True),
        ("/shm/v1/wec_1/screws/01/samples/", True),
        ("shm/wec-01/screw/1/samples", True),
        ("shm/v1/wec-01/screw/1", True),
        ("shm/v1/wec-02/screw/1/samples", False),
        ("shm/v1/wec-10/screw/1/samples", False),
        ("shm/v1/wec-01/screw/1/samples", False),
        ("shm/v1/wec-01/health", False),
        ("plant/wec-01/pto/status", False),
    ],
)
def test_a_near_miss_is_the_cause_of_silence_and_another_wec_is_none(topic, near):
    bench = Bench()
    bench.wait(20)
    bench.overhear(topic)
    bench.wait(5)
    text = f"Messages come on {topic}, but the daemon listens on {TOPIC}."
    assert bench.alarms()["no_data"]["detail"].startswith(text if near else "No sample has ever arrived.")
    assert [stray["expected"] for stray in bench.connections()["stray_topics"]] == [TOPIC] * near
    bench.play()
    assert bench.problems() == {}


def test_the_cause_of_silence_follows_the_broker_and_is_published():
    bench = Bench()
    bench.play()
    bench.wait(20)
    bench.farm.alarmed.clear()
    bench.farm.wiring.broker_fault = lambda: "The broker is gone."
    bench.wait(5)
    assert (bench.alarms()["no_data"]["detail"][:30], bench.farm.alarmed) == (
        "The broker is gone. The newest",
        {"wec-01"},
    )


def test_a_source_has_its_paths_its_near_key_and_its_near_topic():
    bench = Bench(source=[PLC | {"temperature": {"path": "axis.Temp", "unit": "degC"}}])
    bench.overhear("Plant/a/PTO")
    assert "Plant/a/PTO, but the daemon listens on plant/+/pto" in bench.problems()["topic"]
    bench.send({"t": START, "axis": {"F": [100, 100], "n": [60, 60], "temp": 140}, "mode": 1}, topic="plant/a/pto")
    part = bench.part()
    assert (part["keys_read"], "temperature" in part["limits_without_signal"]) == (["axis.F", "axis.n", "t"], True)
    assert part["keys_ignored"] == [
        {"key": "axis.temp", "suggestion": "axis.Temp"},
        {"key": "mode", "suggestion": None},
    ]
    assert list(bench.problems()) == ["key"]


def test_on_a_shared_topic_only_the_source_at_fault_is_blamed():
    second = PLC | {"component": "screw/2", "force": {"path": "F2", "unit": "kN"}}
    bench = Bench(screws="123", source=[PLC, second, PLC | {"component": "screw/3", "where": {"t": 0}}])
    for _ in range(21):
        bench.send({"t": START + bench.elapsed, "axis": {"F": [100] * 10, "n": 60}}, topic="plant/a/pto")
        bench.wait(1)
    assert [list(bench.problems(f"screw/{screw}")) for screw in "123"] == [[], ["refused"], ["key"]]
    assert bench.farm.wiring.data_service().state == "ok"


def test_a_sparkplug_source_is_followed_too():
    bench, script = Bench(source=[SOURCE]), Script()
    script.birth(0, 1e5, 60)
    script.data(1, force=2e5, speed=61)
    for topic, payload in script.encoded():
        bench.send(payload, topic=topic)
    bench.wait(6)
    part = bench.part()
    assert (part["state"], len(part["keys_read"]), part["examples"]) == ("receiving", 2, [])


@pytest.mark.parametrize(
    "changes",
    [
        None,
        {},
        {"component": "pto", "force": {"path": "v.1", "unit": "lbf", "scale": 2, "offset": 5, "sign": -1}},
        {"rows": "data.items", "where": {"id": "A"}, "quality": {"path": "q", "bad": ["good"]}},
        {"time": {"path": "at", "format": "%d.%m.%Y %H:%M:%S", "zone": "Europe/Oslo"}},
        {"time": {"path": "at", "format": "ms"}, "speed": None, "position": {"path": "x", "unit": "mm"}},
        {"time": "arrival", "temperature": {"path": "T", "unit": "K"}},
        {
            name: {"path": "v", "unit": unit, "where": {"tag": name}}
            for name, unit in (("force", "N"), ("speed", "m/s"))
        },
        {"format": "influx", "time": None, "sample_rate": None, "where": {"tags.a b": "c"}}
        | {"force": {"path": "fields.F", "unit": "kN"}, "speed": {"path": "fields.n", "unit": "rpm"}},
    ],
)
def test_each_example_is_counted_and_raises_nothing(changes):
    line = LINE | {"limits": {"minimum_load": "50 kN", "maximum_load": "3 MN"}}
    bench = Bench(source=[] if changes is None else [PLC | changes], wec={"channel": [line]})
    for _ in range(3):
        for part in bench.connections()["components"]:
            (example,) = part["examples"]
            assert bench.send(example["payload"].encode(), topic=example["topic"]) is None
        bench.wait(1)
    bench.wait(10)
    assert min(bench.screw()["samples"], bench.wec()["channels"][0]["samples"]) >= 3
    force = 0 if "position" in (changes or {}) else 50e3  # A tenth of the limit, unless the screw stands still.
    screw = bench.screw()
    assert screw["pseudo_damage"] == pytest.approx(force**3 * screw["observed_seconds"], rel=1e-4)  # at 1 rev/s
    assert (bench.alarms(), bench.problems()) == ({}, {})


def test_whatever_arrives_takes_bounded_room_and_a_silent_cause_writes_nothing():
    bench = Bench(screws="12")
    for round in range(60):
        bench.send({f"{round} {key} {'x' * 500}": 1 for key in range(100)})
        bench.send(b"{}", topic=f"shm/v1/wec-01/channel/{round}{'y' * 5000}/samples")
        bench.wait(5)
    found = bench.connections()
    assert (len(bench.part()["keys_ignored"]), len(found["stray_topics"])) == (MAX_KEYS, 50)
    assert len(json.dumps(found)) < 30_000
    bench.commit()
    bench.wait(20)
    assert not bench.farm.journal.take()


KEYS = st.sampled_from(["t", "axis", "F", "rows", "force_", "temp.", ""]) | st.text(max_size=5)
DOCUMENTS = st.recursive(
    st.none() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner),
    max_leaves=8,
)


@pytest.mark.slow
@settings(max_examples=60)
@given(DOCUMENTS)
def test_no_message_breaks_the_look_at_its_keys(document):
    bench = Bench(screws="12", source=[PLC, PLC | {"component": "screw/2", "rows": "rows"}])
    for topic in (TOPIC, "plant/a/pto"):
        for payload in (json.dumps(document).encode(), msgspec.msgpack.encode({"a": document, 1: 2})):
            assert bench.send(payload, topic=topic)
    assert bench.part()["refused"] == 4
