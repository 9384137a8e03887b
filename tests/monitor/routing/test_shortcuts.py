"""Once a large farm knows a topic's form, its batches skip the decoder. They must count and alarm all the same."""

import msgspec
import numpy as np
import pytest

from shm_daemon.monitor.routing.router import Router
from tests.support.rig import Rig
from tests.support.streams import START, exactly

LOOKS = 8  # The first messages of a topic all go the usual way.
RAMP = np.linspace(0.1, 1, 10)


def batch(second, **series):
    values = {"force_kn": 100 * RAMP, "speed_rpm": 60 * RAMP, "temperature_c": 20.0} | series
    listed = {key: np.asarray(value).tolist() for key, value in values.items() if value is not False}
    return {"time": START + second, "sample_rate_hz": 10} | listed


def raw(message):
    arrays = {key: np.array(value, "<f8").tobytes() for key, value in message.items() if type(value) is list}
    return msgspec.msgpack.encode(message | arrays | {"dtype": "float64"})


@pytest.fixture
def routed(monkeypatch):
    """The topics of the messages that went the usual way."""
    topics, decode = [], Router.decode

    def noting(router, topic, *arguments, **options):
        topics.append(topic)
        return decode(router, topic, *arguments, **options)

    monkeypatch.setattr(Router, "decode", noting)
    return topics


@pytest.mark.parametrize("encode", [dict, raw], ids=["JSON", "raw bytes"])
def test_regular_batches_skip_the_router_and_give_the_sum_of_their_samples(encode, routed):
    rig, sizes = Rig(large=True), 1 + np.arange(28) / 10
    rig.send(*(encode(batch(second, force_kn=100 * size * RAMP)) for second, size in enumerate(sizes)))
    rig.commit()
    assert len(routed) <= LOOKS
    assert rig.screw()["pseudo_damage"] == exactly(np.sum(sizes**3) * np.sum((1e5 * RAMP) ** 3 * RAMP) / 10)
    assert (rig.screw()["samples"], rig.database()[-1]["temperature_max"]) == (280, 20)


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        ("tensile_force", {"force_kn": 501 * RAMP}),
        ("buckling_force", {"force_kn": -330 * RAMP}),
        ("rotational_speed", {"speed_rpm": -1100 * RAMP}),
        ("temperature", {"temperature_c": 71.0}),
        ("implausible_value", {"temperature_c": -999.0}),
    ],
)
def test_no_alarm_waits_in_any_unit(kind, fault, routed):
    rig = Rig(large=True)
    rig.send(*map(batch, range(20)))
    assert (len(routed) <= LOOKS, rig.alarms()) == (True, {})
    rig.send(batch(20, **fault))
    assert kind in rig.alarms()


@pytest.mark.parametrize(
    "odd",
    [
        batch(20, force_kn=[None, *RAMP[1:].tolist()]),
        batch(20, force_kn=RAMP[:9]),
        batch(20, force_kn=RAMP[:9], speed_rpm=RAMP[:9]),
        batch(20, force_kn=[*RAMP, 1], speed_rpm=RAMP[:9]),
        batch(20, force_kn=50.0, speed_rpm=30.0),
        batch(20, force_kn=False, force_n=RAMP),
        batch(20, force_n=RAMP),
        batch(20, temperature_c=None),
        batch(20, temperature_c=False),
        batch(20) | {"sample_rate_hz": 20},
        batch(20) | {"time": "never"},
        batch(20) | {"time": [START + 20 + index / 10 for index in range(10)]},
        batch(19),
        batch(20.5),
        raw(batch(20, force_kn=RAMP[:9])),
        msgspec.msgpack.encode(msgspec.msgpack.decode(raw(batch(20))) | {"dtype": "float32"}),
        b"{",
    ],
)
@pytest.mark.parametrize("encode", [dict, raw], ids=["JSON", "raw bytes"])
def test_a_message_of_another_form_fares_as_in_a_small_farm(odd, encode):
    outcomes = []
    for large in (False, True):
        rig = Rig(large=large)
        rig.send(*(encode(batch(second)) for second in range(20)))
        rig.farm.receive(
            "shm/v1/wec-01/screw/1/samples", odd if type(odd) is bytes else msgspec.json.encode(odd), rig.now
        )
        rig.send(*(encode(batch(second)) for second in range(22, 25)))
        rig.commit()
        rig.wait(5)
        screw = rig.screw()
        keys = ("samples", "skipped_samples", "pseudo_damage", "revolutions", "unobserved_seconds")
        outcomes.append({key: screw[key] for key in keys} | dict(rig.farm.refusals))
    assert outcomes[1] == exactly(outcomes[0])
