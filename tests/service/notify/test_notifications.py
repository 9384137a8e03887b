import json
import time

import pytest

from tests.support.daemon import command, result
from tests.support.proxies import http_server
from tests.support.servers import free_port, shipped_alertmanager
from tests.support.streams import TOPIC, steady
from tests.support.waiting import until


def overload(broker):
    broker.publish(TOPIC, [steady(force=6e5) | {"time": time.time() - 5}])


def calm(broker):
    broker.publish(TOPIC, [steady(seconds=2) | {"time": time.time()}])


@pytest.mark.parametrize("down", [False, True], ids=["up", "down at the time"])
def test_an_overload_goes_through_alertmanager_to_a_webhook_and_resolves(daemon, broker, tmp_path, down):
    with http_server(lambda call: (200, "")) as (url, calls), shipped_alertmanager(tmp_path, url, 20) as alertmanager:
        settings = (
            f'[alarms]\noff_delay = "2 s"\n[notify]\nalertmanager_url = "{alertmanager.url}"\nalertmanager_hold = "3 s"'
        )
        daemon.configure(settings).start()
        if down:
            alertmanager.kill()
        overload(broker)
        until(lambda: daemon.alarms() if down else calls)
        calm(broker)
        if down:
            until(lambda: not daemon.alarms()["tensile_force"]["active"])
            daemon.restart()
            alertmanager.start()
        until(lambda: len(calls) >= 2)
    firing, resolved = (json.loads(call.body) for call in calls)
    labels = {"alertname": "tensile_force", "wec": "wec-01", "component": "screw/1", "severity": "critical"}
    assert (firing["status"], firing["commonLabels"], resolved["status"]) == ("firing", labels, "resolved")
    description = firing["commonAnnotations"]["description"]
    assert ("600 kN against a limit of 500 kN" in description, "past" in description.split(":")[1]) == (True, down)


@pytest.mark.waits
def test_an_alertmanager_that_forgot_is_told_again(daemon, broker, tmp_path):
    with http_server(lambda call: (200, "")) as (url, calls):
        daemon.configure(f'[notify]\nalertmanager_url = "{url}"').start()
        overload(broker)
        until(lambda: len(calls) >= 2, timeout=120)
    first, second = (json.loads(call.body)[0] for call in calls[:2])
    assert (first["labels"] == second["labels"], first["endsAt"] < second["endsAt"]) == (True, True)


def test_a_webhook_and_apprise_get_what_they_missed_and_their_urls_stay_secret(daemon, broker):
    status = [503]
    with http_server(lambda call: (status[0], "")) as (url, calls):
        apprise = url.replace("http", "json")
        daemon.configure(f'[notify]\nwebhook_url = "{url}/hunter2"\napprise_urls = "{apprise}/hunter3"').start()
        overload(broker)
        until(lambda: len({call.path for call in calls}) == 2)
        failed = command("alarms", "test", "--config", daemon.config)
        assert (failed.returncode, "mqtt: sent\nwebhook: FAILED: it answers 503" in failed.stdout) == (1, True)
        daemon.stop()
        status[0], calls[:] = 200, []
        daemon.start()
        until(lambda: len(calls) == 2)
        bodies = {call.path: json.loads(call.body) for call in calls}
        assert command("alarms", "test", "--config", daemon.config).returncode == 0
    assert bodies["/hunter2"]["alarms"][0]["peak"] == 6e5
    assert "wec-01 screw/1: Tensile force" in bodies["/hunter3"]["message"]
    assert "hunter" not in daemon.log() + failed.stdout + failed.stderr


def test_the_test_names_an_alertmanager_that_is_absent(daemon):
    daemon.configure(f'[notify]\nalertmanager_url = "http://127.0.0.1:{free_port()}"')
    assert "alertmanager: FAILED: Cannot connect" in command("alarms", "test", "--config", daemon.config).stdout


def test_acknowledging_and_shelving_from_the_command_line_record_who_and_why(daemon, broker):
    daemon.start()
    overload(broker)
    until(daemon.alarms)
    options = ("--config", daemon.config, "--by", "watch 1", "--reason", "[red]test load")
    assert command("alarms", "acknowledge", "tensile_force", *options).returncode == 0
    assert command("alarms", "shelve", "tensile_force", "--for", "8h", *options).returncode == 0
    assert command("alarms", "shelve", "tensile_force", "--for", "1y", *options).returncode == 2
    daemon.kill()
    daemon.start()
    (alarm,) = result("alarms", "list", "--url", daemon.url)["alarms"]
    assert (alarm["state"], alarm["acknowledgement"]["by"], daemon.metric("shm_alarm_shelved")) == (
        "shelved",
        "watch 1",
        1,
    )
    assert command("alarms", "list", "--history", "--url", daemon.url).stdout.count("watch 1: [red]test load") == 2
