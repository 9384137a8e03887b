import itertools
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shm_daemon.service.mqtt import answers
from shm_daemon.service.mqtt.framing import ControlPacket, FramingError, PacketReader
from tests.support.mock_broker import Limits, block, packet, publish_packet, text, user_property
from tests.support.work import steps

LARGEST = 20_000


def read(data, cuts=(), v5=True):
    reader = PacketReader(has_properties=v5, max_payload=LARGEST)
    edges = sorted({0, len(data), *(cut % (len(data) + 1) for cut in cuts)})
    return [found for low, high in itertools.pairwise(edges) for found in reader.feed(data[low:high])]


def facts(found):
    if isinstance(found, ControlPacket):
        return found.type, found.body
    refusal = found.refusal and found.refusal.reason
    return found.topic, found.payload, found.size, found.qos, found.packet_id, found.retained, found.duplicate, refusal


def test_the_bytes_of_the_specification():
    redelivered = b"\x3b\xce\x01\x00\x01t\x01\x00\x00" + b"p" * 200
    assert list(map(facts, read(b"\x32\x0a\x00\x03a/b\x00\x07\x00hi" + redelivered + b"\xd0\x00"))) == [
        ("a/b", b"hi", 2, 1, 7, False, False, None),
        ("t", b"p" * 200, 200, 1, 256, True, True, None),
        (0xD0, b""),
    ]


sized = st.builds(bytes.__mul__, st.binary(min_size=1, max_size=2), st.sampled_from([0, 1, 60, 127, 8190, 16_384]))
messages = st.tuples(
    st.text(max_size=9) | st.sampled_from(["\ufeff", "/" * 65_535]),
    sized,
    st.integers(0, 2),
    st.integers(1, 65_535),
    st.booleans(),
    st.booleans(),
    sized,
)
cuts = st.lists(st.integers(0, 30) | st.integers(0, 10**6), max_size=30)


@pytest.mark.slow
@given(st.lists(messages, max_size=5), st.booleans(), cuts)
def test_any_messages_cut_anywhere_come_out_as_they_went_in(sent, v5, cuts):
    data, expected = b"", []
    for topic, payload, qos, number, retain, again, value in sent:
        properties = (value and user_property("\ufeff", value)) if v5 else None
        data += publish_packet(topic, payload, number, qos=qos, properties=properties, retain=retain, duplicate=again)
        data += b"\x40\x02ab"
        kept, refusal = (payload, None) if len(payload) <= LARGEST else (payload[:16_384], "too_large")
        expected += [(topic, kept, len(payload), qos, number if qos else None, retain, again, refusal), (0x40, b"ab")]
    assert list(map(facts, read(data, cuts, v5))) == expected


bodies = st.lists(st.sampled_from([0, 0, 0, 1, 2, 3, 128, 255]), max_size=14).map(bytes)


@given(st.lists(st.tuples(st.sampled_from([0x30, 0x32, 0x32, 0x3B, 0x36]), bodies), max_size=6), st.booleans())
def test_a_broken_packet_costs_only_itself_however_it_arrives(sent, v5):
    data = b"".join(packet(*each) for each in sent) + publish_packet("t", b"good", properties=b"" if v5 else None)
    whole = read(data, v5=v5)
    assert (len(whole), whole[-1].payload) == (len(sent) + 1, b"good")
    assert list(map(facts, whole)) == list(map(facts, read(data, range(len(data)), v5)))


@given(st.binary(max_size=300), cuts)
def test_noise_is_worked_off_in_steps_bounded_by_its_size(data, cuts):
    def attempt():
        try:
            read(data, cuts)
        except FramingError:
            assert sum(byte > 127 for byte in data) >= 4

    assert steps(attempt) <= 60 * (len(data) + len(cuts) + 2)


def test_a_broken_message_is_refused_with_its_id_and_a_broken_length_is_an_error():
    assert facts(*read(b"\x32\x08\x00\x01t\x00\x07\x09hi")) == ("t", b"hi", 2, 1, 7, False, False, "malformed")
    with pytest.raises(FramingError):
        read(b"\x32\xff\xff\xff\xff\x01")


@pytest.mark.parametrize("bulk", ["payload", "properties", "PUBACK"])
def test_200_megabytes_pass_in_little_memory(bulk):
    piece, pieces, size = b"x" * 50_000, 4000, b"\x80\x84\xaf\x5f"  # 200,000,000
    head = {
        "payload": b"\x32\x86\x84\xaf\x5f\x00\x01t\x00\x07\x00",
        "properties": b"\x32\x89\x84\xaf\x5f\x00\x01t\x00\x07" + size,
        "PUBACK": b"\x40" + size,
    }[bulk]
    reader = PacketReader(has_properties=True, max_payload=4e6)
    tracemalloc.start()
    try:
        (found,) = [found for data in [head, *[piece] * pieces] for found in reader.feed(data)]
        assert tracemalloc.get_traced_memory()[1] < (3e6 if bulk == "PUBACK" else 2e5)
    finally:
        tracemalloc.stop()
    if bulk == "payload":
        assert facts(found) == ("t", b"x" * 16_384, 200_000_000, 1, 7, False, False, "too_large")


def test_the_start_of_an_unfinished_message_is_at_hand():
    reader = PacketReader(has_properties=True, max_payload=LARGEST)
    data = publish_packet("t", b"abcdef", 9)
    assert (reader.feed(data[:4]), reader.unfinished()) == ([], None)
    reader.feed(data[4:-2])
    assert facts(reader.unfinished())[:5] == ("t", b"abcd", 6, 1, 9)
    assert (reader.feed(data[-2:])[0].payload, reader.unfinished()) == (b"abcdef", None)


def test_limits_and_reasons_are_read_past_any_user_property():
    odd = user_property("\ufeff", "\ufeff" * 99)
    limits = Limits(10, 0, 0, 131_072, 30, 3600).announce()
    assert answers.read_connack(b"\x01\x00" + block(odd + limits)) == (
        (0, ""),
        True,
        answers.BrokerLimits(3600, 30, 10, 0, 0, 131_072),
    )
    assert (
        str(answers.read_reason(b"\x96" + block(odd + b"\x1f" + text("slow\ndown"))))
        == "Message rate too high: 'slow\\ndown'"
    )
    assert str(answers.read_reason(b"\xf1")) == "Reason code 0xf1"
    assert str(answers.read_connack(b"\x00\x04").reason) == "Bad user name or password"


@given(st.lists(st.sampled_from([0, 1, 2, 9, 0x11, 0x13, 0x1F, 0x26, 0x80, 0xFF]), max_size=60).map(bytes))
def test_any_answer_is_read_in_steps_bounded_by_its_size(body):
    for parse in (answers.read_connack, answers.read_reason, lambda it: answers.read_reasons(it, has_properties=True)):
        assert steps(parse, body) <= 10 * len(body) + 40
