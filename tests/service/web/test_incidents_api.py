from tests.support.daemon import command, result
from tests.support.servers import request
from tests.support.streams import steady
from tests.support.waiting import until

WECS = "".join(f'[[wec]]\nid = "wec-0{n}"\nball_screw = "infinitywec-full-normal"\n' for n in (1, 2, 3))


def states(daemon, query=""):
    return {one["id"]: one["state"] for one in daemon.get(f"/api/v1/incidents?{query}")["incidents"]}


def test_an_operator_answers_a_storm_across_wecs(daemon, broker):
    daemon.configure(wecs=WECS).start()
    for wec in "123":
        broker.publish(f"shm/v1/wec-0{wec}/pto/samples", [steady(rpm=1100)])
    until(lambda: len(states(daemon)) == 3)
    seen = [{"id": one["id"], "revision": one["revision"]} for one in daemon.get("/api/v1/incidents")["incidents"]]
    broker.publish("shm/v1/wec-03/screw/2/samples", [steady(start=1, rpm=1900, temperature_c=140)])
    until(lambda: len(states(daemon)) == 4)
    assert list(states(daemon, "limit=1")) == ["wec-03/overheating/1"]

    body = {"incidents": [*seen, {"id": "wec-01/overspeed/7"}], "by": "watch"}
    done = ["wec-01/overspeed/1", "wec-02/overspeed/1"]
    outcome = {"done": done, "changed": ["wec-03/overspeed/1"], "closed": ["wec-01/overspeed/7"]}
    assert daemon.post("/api/v1/incidents/acknowledge", body) == (200, outcome)
    daemon.kill()
    daemon.start()
    assert list(states(daemon, "state=acknowledged")) == done
    for query in ("state=new", "kind=speed", "severity=bad", "limit=0"):
        assert request(f"{daemon.url}/api/v1/incidents?{query}")[0] == 400

    def alarms(*arguments):
        return command("alarms", *arguments, "--config", daemon.config)

    shelve = ("shelve", "overspeed", "--reason", "[red]storm", "--for")
    assert "--all-wecs" in alarms(*shelve, "8h").stderr
    assert alarms(*shelve, "8h", "--all-wecs").stdout.count("Shelved") == 3
    assert alarms(*shelve, "0", "--wec", "wec-02").stdout.startswith("Unshelved wec-02/overspeed/1.")
    assert "not an open incident" in alarms("acknowledge", "wec-03/overheating/1", "wec-03/overheating/2").stderr
    assert "140 °C" in alarms("acknowledge", "wec-03/overheating/1").stdout
    assert list(states(daemon).values()) == ["acknowledged", "acknowledged", "shelved", "shelved"]

    assert "4 incidents: 2 critical, 2 shelved. Of those, 1 fit." in alarms("list", "--text", "hot").stdout
    listed = result("alarms", "list", "--kind", "overspeed", "--wec", "wec-02", "--url", daemon.url)
    assert (len(listed["incidents"]), len(listed["alarms"])) == (1, 8)
    events = daemon.get("/api/v1/incidents/history?id=wec-02/overspeed/1")["events"]
    assert [event["event"] for event in events] == ["unshelved", "shelved", "acknowledged", "raised"]
    assert alarms("list", "--history", "--state", "shelved", "--limit", "2").stdout.count("[red]storm") == 2
