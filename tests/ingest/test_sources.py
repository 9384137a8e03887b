"""The recipes are read from the documentation, so that it cannot go wrong."""

import json
import math
import random
import re
import struct
import tomllib
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shm_daemon.config.sources import SourceSettings
from shm_daemon.ingest.mapping import Mapper, Scale
from shm_daemon.monitor.components.screw import Screw
from tests.support.rig import Rig
from tests.support.streams import START, Stream, exactly

STREAM = Stream(200, rate=10)


def recipe(name):
    section = Path("docs/sources.md").read_text().partition(f"### {name}\n")[2]
    return tomllib.loads(re.search(r"```toml\n(.*?)```", section, re.S)[1])["source"]


def iso(index, hours=0):
    return datetime.fromtimestamp(START + index / 10, timezone(timedelta(hours=hours))).isoformat(
        timespec="milliseconds"
    )


def shapes(i):
    f, n, zulu = STREAM.force[i] / 1000, STREAM.rpm[i], iso(i)[:-6] + "0000Z"
    return {
        "Nested values, with no time zone": {
            "Timestamp": iso(i, 1)[:-6],
            "GroupName": "pto",
            "Values": {"Axis1": {"Force": f, "Speed": n}},
        },
        "A list of tags, each with its time and quality": {
            "seq": i,
            "vals": [
                {"id": tag, "val": value, "ts": zulu, "qc": 3} for tag, value in (("11", f), ("12", n), ("13", 0))
            ],
        },
        "Quoted numbers under one time": {
            "Timestamp": zulu,
            "DataItems": [{"Variable": v, "Value": repr(x), "QualityCode": "GOOD"} for v, x in (("F1", f), ("N1", n))],
        },
        "Rows of values": {"TagData": [{"Time": iso(i, 1), "Values": {"F1": f, "N1": n}}]},
        "Telegraf's JSON": {
            "metrics": [
                {"name": "pto", "tags": {"screw": screw}, "fields": {key: value}, "timestamp": START * 1000 + 100 * i}
                for screw, key, value in (("1", "force", f), ("2", "force", 1), ("1", "speed", n))
            ]
        },
        "Line protocol": f'pto,screw=1,site=a\\ b force={f},note="a, b=c",speed={n} '
        f"{START * 10**9 + i * 10**8}\npto,screw=2 force=1i".encode(),
    }


def assert_whole(rig, tolerance=1e-12):
    rig.wait(12)
    screw = rig.screw()
    assert (screw["samples"], screw["unobserved_seconds"], rig.farm.refusals) == (200, 0, {})
    assert screw["pseudo_damage"] == exactly(STREAM.pseudo_damage(), tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("name", shapes(0))
def test_each_shape_gives_the_records_damage_through_duplicates_and_restarts(name):
    rig = Rig(source=recipe(name))
    for index in [*range(120), *range(100, 200)]:
        rig.send(shapes(index)[name], topic="plant/pto")
        if index % 37 == 0:
            rig.restart()
    assert_whole(rig)


def test_bare_numbers_on_a_topic_each_are_stamped_on_arrival():
    rig = Rig(source=recipe("One topic for each signal"), wall=START)
    for index in range(200):
        rig.elapsed = index / 10
        rig.send(STREAM.force[index] / 1000, topic="plant/pto/force")
        rig.send(STREAM.rpm[index], topic="plant/pto/speed")
    assert_whole(rig, 1e-5)


@pytest.mark.parametrize(("dtype", "code", "tolerance"), [("float64", "d", 1e-12), ("float32", "f", 1e-6)])
def test_messagepack_with_raw_arrays(dtype, code, tolerance):
    rig = Rig()
    for batch in STREAM.batches(50):
        raw = {key: struct.pack(f"<50{code}", *batch[key]) for key in ("force_n", "speed_rpm")}
        rig.send(msgspec.msgpack.encode(batch | raw | {"dtype": dtype}))
    assert_whole(rig, tolerance)
    assert "dtype is needed" in str(rig.send(msgspec.msgpack.encode(batch | raw)))
    assert rig.send(msgspec.msgpack.encode(batch | {"force_n": b"123", "dtype": dtype})).reason == "length_mismatch"


def source(topic, **more):
    return {"topic": topic, "wec": "wec-01", "component": "screw/1", "time": {"path": "t"}, **more}


APART = [source("f", force={"path": "v", "unit": "N"}), source("w", speed={"path": "v", "unit": "rev/s"})]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_signals_at_different_rates_are_held_and_joined_whichever_comes_first(seed):
    generator, rig = random.Random(seed), Rig(source=APART)
    force = [(i / 50, generator.uniform(0, 4e5)) for i in range(500)]
    speed = [(0.013 + i / 4, generator.uniform(-9, 9)) for i in range(40)]
    queues = {"f": list(force), "w": list(speed)}
    while topics := [topic for topic, queue in queues.items() if queue]:
        topic = generator.choice(topics)
        time, value = queues[topic].pop(0)
        rig.send({"t": START + time, "v": value}, topic=topic)
    rig.wait(12)
    ticks = range(13, 10_000)  # In milliseconds, from when both are known.
    expected = math.fsum(force[tick // 20][1] ** 3 * abs(speed[(tick - 13) // 250][1]) for tick in ticks) / 1000
    assert rig.screw()["pseudo_damage"] == exactly(expected, 1e-9)


def test_the_wait_is_bounded_the_alarm_does_not_wait_and_a_dead_signal_is_not_held():
    rig = Rig(source=APART)
    for second in range(60):
        for tenth in range(10):
            rig.send({"t": START + second + tenth / 10, "v": 6e5 if second == 30 else 1e5}, topic="f")
            if second < 10:
                rig.send({"t": START + second + tenth / 10, "v": 1}, topic="w")
        assert ("tensile_force" in rig.alarms()) == (second >= 30)
        rig.wait(1)
    assert (rig.screw()["observed_seconds"], rig.screw()["unobserved_seconds"] > 40) == (pytest.approx(10), True)
    rig.commit()
    assert max(map(len, rig.stored.values())) < 2000


def test_a_temperature_on_its_own_topic_joins_whole_samples_and_is_checked_at_once():
    rig = Rig(source=[source("hot", temperature={"path": "v", "unit": "degC"})])
    rig.send({"t": START, "v": 75}, topic="hot")
    assert "temperature" in rig.alarms()
    rig.send(*STREAM.batches(100))
    assert rig.database()[0]["temperature_max"] == 75


@pytest.mark.parametrize("apart", [False, True])
def test_an_encoder_that_wraps(apart):
    whole, *_ = recipe("Arrays from an encoder")
    sources = [{k: v for k, v in whole.items() if k != key} for key in ("force", "position")] if apart else [whole]
    rig = Rig(source=sources)
    for second in range(5):
        counts = [(-300 * (100 * second + i)) % 65536 for i in range(100)]
        rig.send({"t": (START + second) * 1000, "adc": [32768 - 5000] * 100, "counts": counts}, topic="plant/pto")
    rig.wait(12)
    assert (rig.screw()["revolutions"], rig.screw()["mean_load_newtons"]) == (
        exactly(500 * 300 / 4096, 1e-9),
        exactly(1e5, 1e-9),
    )
    assert (rig.alarms(), rig.database()[0]["force_max"]) == ({}, 1e5)


def test_bad_quality_is_unobserved_time():
    name = "A list of tags, each with its time and quality"
    rig = Rig(source=recipe(name))
    for index in range(200):
        message = shapes(index)[name]
        if index == 50:
            message["vals"][0] |= {"val": 9e3, "qc": 0}
        rig.send(message, topic="plant/pto")
    rig.wait(12)
    assert (rig.screw()["unobserved_seconds"], rig.alarms()) == (pytest.approx(0.1), {})


def test_a_missing_quality_code_is_good_only_where_the_source_says_so():
    (mapping,) = recipe("OPC UA, which leaves out the status when it is good")

    def message(index, **status):
        values = {"F1": {"Value": 100, **status}, "N1": {"Value": 600, "Status": {"Code": None}}}
        return {"Payload": values, "Timestamp": iso(index)}

    rig = Rig(source=[mapping])
    for index in range(10):
        assert not rig.send(message(index, **{"Status": {"Code": 2**31}} if index == 4 else {}), topic="plant/pto")
    rig.wait(12)
    assert (rig.screw()["pseudo_damage"], rig.screw()["unobserved_seconds"]) == exactly((9e15, 0.1), 1e-9)
    del mapping["force"]["quality"]["missing"]
    assert 'missing = "good"' in str(Rig(source=[mapping]).send(message(0), topic="plant/pto"))


def test_a_temperature_in_fahrenheit_has_another_zero():
    fields = {"force": {"path": "f", "unit": "kip"}, "speed": {"path": "w", "unit": "rpm"}}
    mapping = SourceSettings(**source("a", temperature={"path": "h", "unit": "°F"}, **fields))
    readings = Mapper(mapping, Scale()).read({"t": START, "f": 1, "w": 1, "h": 212}, 0)
    assert (readings["temperature"].values[0], readings["force"].values[0]) == pytest.approx((100, 4448.2216))


@pytest.mark.parametrize("motions", [("position",), ("speed", "position")])
@pytest.mark.parametrize("hold", [{}, {"hold": "5 s"}])
def test_a_position_reaches_the_screw_alone_or_beside_a_speed(monkeypatch, motions, hold):
    fields = {"speed": {"path": "w", "unit": "rpm"}, "position": {"path": "x", "unit": "mm"}}
    rig = Rig(source=[source("a", force={"path": "f", "unit": "kN"}, **{m: fields[m] for m in motions}, **hold)])
    places, count = [], Screw.count

    def spy(screw, block):
        places.extend(block.motion if block.is_position else block.signals["position"])
        count(screw, block)

    monkeypatch.setattr(Screw, "count", spy)
    for index in range(10):
        rig.send({"t": START + index / 10, "f": 100, "w": 300, "x": 120 * index}, topic="a")
    rig.wait(12)
    assert sorted(set(places)) == pytest.approx(range(10))
    assert rig.screw()["pseudo_damage"] == exactly(5e15 if "speed" in motions else 1e16, 1e-6)


def test_a_time_in_its_own_format():
    mapping = source(
        "a/+", time={"path": "t", "format": "%d.%m.%Y %H:%M:%S", "zone": "Europe/Oslo"}, sample_rate="1 Hz"
    )
    rig = Rig(source=[mapping | {"force": {"path": "a.b", "unit": "N"}, "speed": {"path": "c.0", "unit": "m/s"}}])
    assert rig.send({"t": "01.07.2026 12:00:00", "a.b": [1, 2], "c": [[1, 1]]}, topic="a/x") is None
    assert rig.screw()["first_sample_time"] == datetime(2026, 7, 1, 10, tzinfo=UTC).isoformat().replace("+00:00", "Z")
    assert "summer time" in str(rig.send({"t": "25.10.2026 02:30:00", "a.b": 1, "c": [1]}, topic="a/x"))
    assert "c.0 is missing" in str(rig.send({"t": "01.07.2026 12:00:09", "a.b": 1}, topic="a/x"))


@pytest.mark.parametrize(
    ("sources", "words"),
    [
        ([APART[0]], "needs force, and either speed or position"),
        ([*APART, APART[1]], "from several sources"),
        ([source("f", force={"path": "v"})], "force.unit"),
        ([source("f", force={"unit": "rpm"})], "is not a unit of it"),
        ([APART[0] | {"component": "screw/9"}], "has no component 'screw/9'"),
        ([APART[0] | {"topic": "a/#/b"}], "not an MQTT topic"),
        ([{key: value for key, value in APART[0].items() if key != "time"}], 'time = "arrival"'),
    ],
)
def test_a_source_that_cannot_work_is_refused(sources, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        Rig(source=sources)


values = st.none() | st.floats() | st.floats(-1e5, 1e5) | st.integers() | st.text(max_size=3) | st.booleans()
times = st.floats(START, START + 30) | st.integers(START, START + 30) | values
readings = st.fixed_dictionaries(
    {"t": times | times | st.lists(times, max_size=3), "v": values | st.lists(values, max_size=3)}
)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("more", [{}, {"hold": "10 s"}, {"sample_rate": "3 Hz"}])
@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.sampled_from("fwlm"), readings | readings | st.binary(max_size=20), st.sampled_from([0, 0, 6])),
        max_size=20,
    )
)
def test_no_input_to_a_source_crashes_or_makes_a_total_fall(more, script):
    others = [
        source(topic, format=form, **{name: {"path": "v", "unit": "kN" if form == "influx" else "A"}})
        for topic, form, name in (("l", "influx", "radial_force"), ("m", "msgpack", "current"))
    ]
    rig, before = Rig(source=[*(entry | more for entry in APART), *others]), 0.0
    for topic, message, pause in script:
        rig.send(message, topic=topic)
        rig.wait(pause)
        json.dumps([rig.wec(), rig.alarm_list()], allow_nan=False)
        assert rig.screw()["pseudo_damage"] >= before
        before = rig.screw()["pseudo_damage"]
    rig.restart()
