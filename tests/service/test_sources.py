import json
import subprocess

from tests.support.daemon import COMMAND, ONE_WEC
from tests.support.sparkplug import Script
from tests.support.streams import START, exactly
from tests.support.waiting import until

SOURCES = """
[[source]]
topic = "spBv1.0/farm/DDATA/edge/pto"
format = "sparkplug"
wec = "wec-01"
component = "screw/1"
force = { path = "Axis/Force", unit = "N" }
speed = { path = "Axis/Speed", unit = "rpm" }
[[source]]
topic = "plc/+"
wec = "wec-01"
component = "screw/2"
time = { path = "t" }
sample_rate = "2 Hz"
force = { path = "f", unit = "MN" }
speed = { path = "v", unit = "m/s" }
"""


def test_the_daemon_asks_for_a_birth_and_inspect_listens_beside_it(daemon, broker):
    script, requests = Script(), []
    script.birth(0, 1e5, 60)
    script.data(1, force=2e5)
    script.data(2, force=3e5)
    *first, last = script.encoded()
    with broker.client() as node:
        node.on_message = lambda _client, _data, message: requests.append(message.payload)
        node.subscribe("spBv1.0/farm/NCMD/edge")
        daemon.configure(wecs=ONE_WEC + SOURCES).start()
        assert b"Node Control/Rebirth" in until(lambda: requests)[0]
        for topic, payload in first:
            node.publish(topic, payload)
        assert daemon.counted(2)["pseudo_damage"] == exactly(9e15)
        daemon.stop()

        arguments = [*COMMAND, "inspect", "--config", daemon.config, "--duration", "3", "--json"]
        node.publish(*last, qos=1, retain=True)
        node.publish("plc/a", json.dumps({"t": START, "f": [0.1, 0.3], "v": [1.2, -0.6]}), 1, retain=True)
        node.publish("plc/b", "{}", 1, retain=True).wait_for_publish()
        before = (daemon.state / "state.sqlite").read_bytes()
        found = json.loads(subprocess.check_output(arguments))
    rows = {
        (row["name"], row["read_as"]): (row["unit"], row["least"], row["most"], row["rate_hz"])
        for row in found["signals"]
    }
    assert rows == {
        ("wec-01 screw/1", "force"): ("kN", 300, 300, None),
        ("wec-01 screw/2", "force"): ("kN", 100, 300, 2),
        ("wec-01 screw/2", "speed"): ("rpm", -300, 600, 2),
    }
    assert (found["notes"][0].startswith("plc/b: 1 refused"), (daemon.state / "state.sqlite").read_bytes()) == (
        True,
        before,
    )
