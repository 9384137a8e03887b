"""Whatever a message holds, reading it takes work in proportion to its size, and ends in samples or a refusal."""

import json
import math
import re

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shm_daemon.ingest import documents
from shm_daemon.ingest.samples import RefusalError
from tests.support.rig import Rig
from tests.support.sparkplug import SOURCE
from tests.support.streams import START, TOPIC
from tests.support.work import steps

SEA = "shm/v1/wec-01/sea_state"
NODE = "spBv1.0/farm/{}/edge/pto"


def source(topic, screw, prefix="", **more):
    signals = {"force": {"path": f"{prefix}f", "unit": "N"}, "speed": {"path": f"{prefix}n", "unit": "rpm"}}
    return {"topic": topic, "wec": "wec-01", "component": f"screw/{screw}", "time": {"path": "t"}, **signals, **more}


ROWS = {"rows": "r", "sample_rate": "10 Hz", "where": {"id": "a"}, "quality": {"path": "q", "good": ["good", 1]}}
SOURCES = [
    SOURCE,
    source("json", 2),
    source("msgpack", 3, format="msgpack"),
    source("line", 4, "fields.", format="influx", time={"path": "timestamp"}),
    source("rows", 5, **ROWS),
    source("packed-rows", 6, format="msgpack", **ROWS),
    source("dots", 7, "a.a.a.a.a.a.a.a."),
]
RIG = Rig(screws=tuple("1234567"), source=SOURCES)


def decode(topic, payload):
    """The deliveries and the refusal."""
    return RIG.farm.router.decode(topic, payload if type(payload) is bytes else json.dumps(payload).encode(), RIG.now)


def reason(topic, payload):
    return getattr(decode(topic, payload)[1], "reason", None)


def assert_proportionate(topic, payload):
    assert steps(decode, topic, payload) <= 400 + 25 * len(payload)


def field(number, value):
    """Protocol Buffers' wire format, for an integer or for bytes."""

    def varint(rest):
        return bytes([rest]) if rest < 128 else bytes([rest % 128 + 128]) + varint(rest // 128)

    return (
        varint(8 * number) + varint(value)
        if type(value) is int
        else varint(8 * number + 2) + varint(len(value)) + value
    )


class CountedPattern:
    """Counts the characters that searches pass over in vain. Trying anew at each of them is what takes long."""

    def __init__(self, pattern):
        self.pattern, self.passed = pattern, 0

    def finditer(self, text):
        end = 0
        for match in self.pattern.finditer(text):
            self.passed, end = self.passed + match.start() - end, match.end()
            yield match
        self.passed += len(text) - end


@pytest.mark.parametrize("letters", [30_000, 3_000_000])  # Work that grew as the square would take days.
def test_letters_after_a_field_are_refused(letters):
    assert reason("line", b"a f=1," + b"x" * letters) == "malformed"
    assert reason("line", b"a," + b"x" * letters + b" f=1") == "malformed"


@pytest.mark.parametrize("unit", [b",", b" ", b'"', b"\\", b"=", b"1", b'="x'])
def test_a_line_that_repeats_one_thing_a_million_times_comes_to_an_end(unit):
    for line in (b"a f=1," + unit * 10**6 + b"\\", b"a," + unit * 10**6 + b'" f', b"a" + unit * 10**6):
        assert reason("line", line) in ("malformed", "missing_field")


@given(st.text('ab=, "\\1i\n#\r', max_size=40), st.sampled_from(["", "a ", "a,", "a f=1,"]))
def test_any_line_is_searched_once(text, start):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(documents, "_PAIR", pattern := CountedPattern(documents._PAIR))
        assert_proportionate("line", (start + text).encode())
    assert pattern.passed == 0


names = st.text("ab, =é", min_size=1, max_size=4).filter(lambda name: name == name.strip())


@given(st.dictionaries(names, names, max_size=3), st.dictionaries(names, st.integers() | names, min_size=1, max_size=3))
def test_any_point_is_read_as_it_was_written(tags, fields):
    def escaped(text):
        return re.sub("([, =])", r"\\\1", text)

    line = "m" + "".join(f",{escaped(key)}={escaped(value)}" for key, value in tags.items()) + " "
    line += ",".join(escaped(key) + (f"={v}i" if type(v) is int else f'="{v}"') for key, v in fields.items())
    expected = {"name": "m", "tags": tags, "fields": {key: str(v) for key, v in fields.items()}, "timestamp": 7}
    assert documents.parse_document(f"{line} 7".encode(), "influx") == [expected]


def test_a_comma_too_many_is_let_pass_but_no_word_among_the_fields():
    assert documents.parse_document(b"a, f=1,,n=2,", "influx")[0]["fields"] == {"f": "1", "n": "2"}
    for line in (b"a f=1,word,n=2", b'a note="x,f=1"word'):
        with pytest.raises(RefusalError, match="is not like"):
            documents.parse_document(line, "influx")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("topic", "payload", "words"),
    [
        ("json", b"[" + b"{}," * 1_333_000 + b"{}]", "100,000 rows"),
        ("msgpack", msgspec.msgpack.encode([{}] * 100_001), "100,000 rows"),
        ("line", b"a f=1\n" * 666_000, "100,000 lines"),
        (NODE.format("DDATA"), b"\x12\x00" * 100_001, "100,000 metrics"),
        ("json", {"f": 1, "n": 1, "t": [0] * 400_001}, "400,000 time stamps"),
        (TOPIC, {"force_n": 1, "speed_rpm": 1, "time": [0] * 400_001}, "400,000 time stamps"),
    ],
    ids=lambda value: value if type(value) is str else "",
)
def test_too_many_parts_are_refused_by_their_bound(topic, payload, words):
    refusal = decode(topic, payload)[1]
    assert (refusal.reason, words in str(refusal)) == ("too_large", True)


def test_as_many_rows_as_the_bound_are_read():
    (delivery,), _ = decode("json", [{}] * 99_999 + [{"t": START, "f": 5, "n": 1}])
    assert delivery.content.force.tolist() == [5]


@pytest.mark.parametrize(("topic", "force", "more"), [(TOPIC, "force_n", {"speed_rpm": 1}), ("rows", "f", {"n": 1})])
def test_values_between_nulls_take_no_step_of_their_own(topic, force, more):
    row = {force: [1, None] * 50_000, "time": START, "t": START, "sample_rate_hz": 10, "id": "a", "q": 1, **more}
    payload = json.dumps(row if topic == TOPIC else {"r": [row]}).encode()
    values = decode(topic, payload)[0][0].content.force
    assert (len(values), values[-2], math.isnan(values[-1])) == (100_000, 1, True)
    # The keys of a topic's first few messages are looked at too, which must cost no more for more values.
    short = payload.replace(b"1, null, " * 49_000, b"")
    rigs = [Rig(screws=tuple("1234567"), source=SOURCES) for _ in range(2)]
    first = [
        steps(rig.farm.router.decode, topic, one, rig.now) for rig, one in zip(rigs, (short, payload), strict=True)
    ]
    assert first[1] <= first[0]
    for _ in range(5):
        decode(topic, short)
    assert steps(decode, topic, payload) < 400


def test_stamps_and_flags_at_the_top_are_not_read_again_for_each_row():
    top = {"t": [START + i for i in range(500)], "q": [1, "GOOD"] * 250, "id": "a"}
    payload = json.dumps(top | {"r": [{"f": row + 1, "n": 1} for row in range(500)]}).encode()
    assert decode("rows", payload)[0][0].content.force.tolist() == [1] * 500
    assert_proportionate("rows", payload)


def test_a_dotted_path_visits_each_key_once_at_most():
    def every_split(dots):
        return {".".join("a" * n): every_split(dots - n) for n in range(1, dots + 1)}

    assert reason("dots", every_split(8)) == "missing_field"
    assert_proportionate("dots", json.dumps(every_split(8), separators=(",", ":")).encode())


def nested(message, levels, packed, key="x"):
    """With a key that holds this many levels of lists."""
    if packed:
        rest = msgspec.msgpack.encode(message | {key: None})
        return rest.replace(key.encode() + b"\xc0", key.encode() + b"\x91" * (levels - 1) + b"\x90")
    return json.dumps(message | {key: None}).replace("null", "[" * levels + "]" * levels).encode()


OWN, MAPPED = {"time": START, "force_n": 1, "speed_rpm": 1}, {"t": START, "f": 1, "n": 1}


@pytest.mark.parametrize(
    ("topic", "message", "packed", "read", "refused"),
    [
        ("json", MAPPED, False, 200, 201),
        (SEA, {"time": START, "hs_m": 1, "tp_s": 5}, False, 200, 201),
        (TOPIC, OWN | {"force_n": math.nan}, False, 200, 201),
        (TOPIC, OWN, False, 500, 1_000_000),
        (TOPIC, OWN, True, 500, 1_000_000),
        ("msgpack", MAPPED, True, 500, 1_000_000),
    ],
)
def test_nesting_is_bounded_as_the_guarantees_say(topic, message, packed, read, refused):
    assert [reason(topic, nested(message, levels, packed)) for levels in (read, refused)] == [None, "malformed"]


@pytest.mark.parametrize("key", ["t", "f", "id", "q"])
def test_no_depth_of_a_value_that_is_read_exhausts_the_stack(key):
    row = MAPPED | {"id": "a", "q": 1}
    for levels in range(850, 1000):
        deliveries, _ = decode("packed-rows", b"\x81\xa1r\x91" + nested(row, levels, True, key))
        assert not deliveries or math.isnan(deliveries[0].content.force[0])


scalars = (
    st.sampled_from([None, True, 1, "a", "good", "1", "", START, 2**64 - 1, -1.5, "2026-01-01T00:00:00Z"]) | st.floats()
)
anything = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("a"), inner), max_leaves=5
)
values = st.just(1) | st.lists(scalars, min_size=2, max_size=2) | anything
rows = st.fixed_dictionaries(
    {}, optional={"t": values, "f": values, "n": values, "q": values, "id": st.just("a") | values}
)


def mutated(payload, changes):
    data = bytearray(payload)
    for place, byte in changes:
        data[place % len(data)] = byte
    return bytes(data)


changes = st.just([]) | st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), max_size=2)


@given(rows, st.lists(rows, max_size=3), st.integers(1, 40), st.booleans(), changes)
def test_any_mapped_message(top, some, repeats, packed, changes):
    message = {"id": "a", "q": 1, "t": START} | top | {"r": some * repeats}
    payload = msgspec.msgpack.encode(message) if packed else json.dumps(message).encode()
    assert_proportionate("packed-rows" if packed else "rows", mutated(payload, changes))


keys = st.sampled_from(["time", "force_n", "speed_rpm", "sample_rate_hz", "dtype", "hs_m", "tp_s", "x"])


@given(st.dictionaries(keys, values, max_size=3), st.booleans(), st.sampled_from([TOPIC, SEA]), changes)
def test_any_message_on_an_own_topic(more, packed, topic, changes):
    message = OWN | {"sample_rate_hz": 1, "hs_m": 1, "tp_s": 5} | more
    payload = msgspec.msgpack.encode(message) if packed else json.dumps(message).encode()
    assert_proportionate(topic, mutated(payload, changes))


integers = st.integers(0, 35) | st.sampled_from([START * 1000, 2**63, 2**64 - 1])
metric_fields = st.builds(field, st.sampled_from([2, 3, 4, 5, 7, 10, 11]), integers) | st.builds(
    field, st.sampled_from([1, 9, 16]), st.binary(max_size=9)
)
metrics = st.builds(
    lambda alias, more: field(2, field(2, alias) + field(10, 5) + b"".join(more)),
    st.integers(1, 3),
    st.lists(metric_fields, max_size=3),
)


@given(st.lists(metrics, max_size=4), st.integers(1, 40), changes)
def test_any_sparkplug_message(some, repeats, changes):
    head = field(1, START * 1000)
    born = [
        field(1, name) + field(2, alias) + field(4, 3) + field(10, 1)
        for alias, name in enumerate((b"Axis/Force", b"Axis/Speed"), 1)
    ]
    decode("spBv1.0/farm/NBIRTH/edge", head + field(3, 0))
    assert reason(NODE.format("DBIRTH"), head + field(3, 1) + b"".join(field(2, metric) for metric in born)) is None
    assert_proportionate(NODE.format("DDATA"), mutated(head + field(3, 2) + b"".join(some) * repeats, changes))
