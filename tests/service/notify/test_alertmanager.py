"""The shipped file in the real server. Its timers and the daemon's hold all run 20 times as fast."""

import asyncio
import json
import time
from datetime import datetime

import pytest

from shm_daemon.config.notify import NotifySettings
from shm_daemon.service.notify import notifier, targets
from tests.support.notifying import NotifyingRig
from tests.support.proxies import http_server
from tests.support.servers import request, shipped_alertmanager
from tests.support.waiting import until

SPEED = 20
pytestmark = pytest.mark.waits


@pytest.fixture
def server(tmp_path):
    """Its `told` gives the alerts that a person got with this status and these labels."""
    with http_server(lambda call: (200, "")) as (url, calls), shipped_alertmanager(tmp_path, url, SPEED) as server:
        server.told = lambda status, **labels: [
            alert
            for call in list(calls)
            for alert in json.loads(call.body)["alerts"]
            if alert["status"] == status and labels.items() <= alert["labels"].items()
        ]
        yield server


@pytest.fixture
def rig(server, monkeypatch):
    rig = NotifyingRig(alertmanager_url=server.url, alertmanager_hold=f"{NotifySettings().alertmanager_hold / SPEED} s")
    for module in (notifier, targets):
        monkeypatch.setattr(module, "now", lambda: rig.now)
    return rig


def play(rig, story):
    async def run():
        async with rig.running():
            await story()

    asyncio.run(run())


def seconds(stamp):
    return datetime.fromisoformat(stamp).timestamp()


@pytest.mark.parametrize("clock_error", [0, -3 * 3600, 3 * 3600], ids=["right", "slow", "fast"])
def test_a_short_second_critical_alarm_is_told_as_firing_whatever_the_hosts_clock(rig, server, clock_error):
    async def story():
        rig.set(1)
        await rig.until(lambda: server.told("firing", component="screw/1"))
        before = time.time()
        rig.set(2)
        rig.clear(2)
        after = time.time()
        resolved, *_ = await rig.until(lambda: server.told("resolved", component="screw/2"))
        firing, *_ = server.told("firing", component="screw/2")
        assert firing["startsAt"] == resolved["startsAt"]
        assert before - 5 < seconds(firing["startsAt"]) < after + 0.001  # The server tells its time in whole seconds.
        assert seconds(firing["startsAt"]) < seconds(resolved["endsAt"]) < time.time()
        assert not server.told("resolved", component="screw/1")

    rig.clock_error = clock_error
    play(rig, story)


@pytest.mark.parametrize("severity", ["critical", "warning"])
def test_an_alarm_that_grows_worse_is_told_each_time_and_ends_as_one(rig, server, severity):
    async def story():
        rig.set(1, severity)
        (first,) = await rig.until(lambda: server.told("firing"))
        assert first["labels"] == {"alertname": "damage", "wec": "wec-01", "component": "screw/1", "severity": severity}
        for again in "12":
            rig.tell("worse", 1, severity)
            await rig.until(lambda again=again: server.told("firing", again=again, **first["labels"]))
        assert not server.told("resolved")
        rig.clear(1)
        await rig.until(lambda: not rig.farm.notices.alerts.rows)
        assert json.loads(request(f"{server.url}/api/v2/alerts")[1]) == []

    play(rig, story)


def test_a_live_alarm_just_after_a_past_one_is_told(rig, server):
    async def story():
        rig.elapsed = -7200
        rig.tell("past", 1)
        rig.elapsed = 0
        (past,) = await rig.until(lambda: server.told("firing"))
        assert seconds(past["startsAt"]) == pytest.approx(seconds(past["annotations"]["since"]), abs=0.002)
        rig.set(1)
        await rig.until(lambda: any(alert["startsAt"] > past["startsAt"] for alert in server.told("firing")))

    play(rig, story)


def test_a_critical_alarm_that_falls_to_a_warning_is_told_as_one(rig, server):
    async def story():
        rig.tell("raised", 1)
        await rig.until(lambda: server.told("firing"))
        rig.tell("returned", 1)
        rig.tell("raised", 1, "warning")
        await rig.until(lambda: server.told("resolved", severity="critical"))
        (alert,) = json.loads(request(f"{server.url}/api/v2/alerts")[1])
        assert (alert["labels"]["severity"], alert["status"]["state"]) == ("warning", "active")

    play(rig, story)


@pytest.mark.parametrize("label", ["alertname", "kind"], ids=["from the daemon", "from Prometheus"])
def test_a_critical_alarm_mutes_only_the_warning_of_its_own_kind(server, label):
    def post(*alerts):
        common = {"alertname": "ShmAlarm", "wec": "wec-01"}
        body = [{"labels": common | {label: kind, "component": part, "severity": how}} for kind, part, how in alerts]
        assert request(f"{server.url}/api/v2/alerts", body, {"Content-Type": "application/json"})[0] == 200

    post(("temperature", "screw/1", "critical"))
    until(lambda: server.told("firing"))
    post(("temperature", "screw/1", "warning"), ("damage", "screw/1", "warning"), ("temperature", "screw/2", "warning"))
    told = until(lambda: server.told("firing", severity="warning"))
    assert {(alert["labels"][label], alert["labels"]["component"]) for alert in told} == {
        ("damage", "screw/1"),
        ("temperature", "screw/2"),
    }
