import asyncio
import shlex
import subprocess

import aiomqtt
import pytest

from shm_daemon.service.mqtt import look_around
from shm_daemon.service.mqtt.look_around import LookAround
from tests.support.daemon import command, result
from tests.support.mock_broker import MockBroker
from tests.support.servers import program
from tests.support.streams import TOPIC, steady
from tests.support.waiting import until

WRONG = TOPIC.replace("wec-01", "WEC-01")
ONE_SCREW = '[[wec]]\nid = "wec-01"\nball_screw = "infinitywec-full-normal"\nscrews = ["1"]\n'


def test_a_newcomer_is_told_of_a_wrong_topic_a_wrong_key_and_a_stopped_broker(daemon, broker):
    def status(*flags):
        return command("status", "--config", daemon.config, *flags).stdout

    def cause_of_silence():
        client.publish(WRONG, "{}")
        return daemon.alarms()["no_data"]["detail"]

    daemon.configure('[alarms]\nno_data_after = "2 s"', wecs=ONE_SCREW).start()
    with broker.client() as client:
        until(lambda: cause_of_silence().startswith(f"Messages come on {WRONG}, but the daemon listens on {TOPIC}."))
    assert daemon.metric("shm_messages_received_total") == 0

    broker.publish(TOPIC, [{"time": 0, "force_lbf": 1, "speed_rpm": 1}])
    until(lambda: daemon.get("/api/v1/connections")["services"]["data"]["state"] == "down")
    text = status()
    assert ("Every message is refused" in text, "force_lbf is ignored" in text) == (True, True)

    (line,) = (line for line in status("--connections").splitlines() if "mosquitto_pub" in line)
    subprocess.run(
        [program("mosquitto_pub"), *shlex.split(line)[1:], "-h", "127.0.0.1", "-p", str(broker.port)], check=True
    )
    assert daemon.counted(2)["observed_seconds"] == pytest.approx(0.2)

    broker.stop()
    until(lambda: "Connection refused" in daemon.alarms()["no_data"]["detail"])
    services = result("status", "--connections", "--config", daemon.config)["services"]
    assert [services[name]["state"] for name in ("broker", "storage", "influxdb")] == ["down", "ok", "not_configured"]


def test_status_is_not_calm_without_a_broker_even_before_an_alarm_comes(daemon, broker):
    daemon.start()
    assert "No incidents." in command("status", "--url", daemon.url).stdout
    broker.stop()
    until(lambda: not daemon.is_subscribed())
    for arguments in (["status"], ["alarms", "list"]):
        text = command(*arguments, "--url", daemon.url).stdout
        assert ("no connection to the broker" in text, "No incidents" in text) == (True, False)


def test_inspect_finds_the_same_without_a_daemon(daemon, broker):
    second = TOPIC.replace("screw/1", "screw/2")
    broker.publish(second, [steady(temp_c=140)], retain=True)

    def problems():
        repeated = f"-h 127.0.0.1 -p {broker.port} -t {WRONG} -m 1 --repeat 1000 --repeat-delay 0.05".split()
        with subprocess.Popen([program("mosquitto_pub"), *repeated]) as publisher:
            found = result("inspect", "--config", daemon.config, "--duration", "1")["connections"]
            publisher.terminate()
        kinds = {part["component"]: [problem["kind"] for problem in part["problems"]] for part in found}
        return kinds if kinds["screw/1"] == ["topic"] else None

    assert until(problems) == {"screw/1": ["topic"], "screw/2": ["key"], "screw/3": ["silent"], "screw/4": ["silent"]}


def looker(port, seen, is_due=lambda: True):
    options = {"hostname": "127.0.0.1", "port": port, "protocol": aiomqtt.ProtocolVersion.V5}
    return LookAround(lambda: options, [TOPIC], is_due, seen.append)


def test_a_look_ends_when_it_has_seen_its_fill_and_passes_over_retained_messages(broker, monkeypatch):
    monkeypatch.setattr(look_around, "MAX_MESSAGES", 50)
    broker.publish("old", [b"1"], retain=True)
    seen = []

    async def look_at_a_flood():
        looking = asyncio.create_task(looker(broker.port, seen).look())
        while not looking.done():
            await asyncio.to_thread(broker.publish, "busy", [b"x"] * 200)

    asyncio.run(look_at_a_flood())
    assert seen == ["busy"] * 50


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "filters", "words"),
    [({"forbidden": "#"}, {"shm/v1/#"}, ""), ({"filters": 0}, set(), "does not allow a subscription to 'shm/v1/#'")],
)
def test_a_refused_look_asks_for_less_and_then_says_why(limits, filters, words):
    with MockBroker(**limits) as broker:
        look = looker(int(broker.url.rpartition(":")[2]), [], is_due=lambda: not broker.filters)
        asyncio.run(look.look())
    assert (broker.filters, words in look.failure, bool(look.failure)) == (filters, True, bool(words))
