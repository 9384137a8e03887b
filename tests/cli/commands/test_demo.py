import json
import os
import re
import signal
import subprocess

import psutil
import pytest

from tests.support.daemon import COMMAND, command
from tests.support.servers import request
from tests.support.waiting import until


@pytest.mark.slow
def test_the_demo_tells_its_three_stories_and_leaves_nothing_behind(tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [*COMMAND, "demo", "--wecs", "4"], stdout=subprocess.PIPE, text=True, env=environment
    ) as demo:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+", demo.stdout.readline())[0]
            until(lambda: "tensile_force" in request(f"{url}/api/v1/alarms")[1], "the storm")
            alarms = {(a["wec"], a["kind"]) for a in json.loads(request(f"{url}/api/v1/alarms")[1])["alarms"]}
            assert {one for one in alarms if one[0] != "wec-01"} == {
                ("wec-02", "sensor_fault"),
                ("wec-03", "service_risk"),
            }

            def screws():
                return [wec["screws"][0] for wec in json.loads(request(f"{url}/api/v1/status")[1])["wecs"]]

            before = screws()
            assert len(before) == 4
            assert all(1 < screw["observed_seconds"] / 31_536_000 < 2 for screw in before)
            assert all(screw["forecast"]["damage_at_service"]["0.05"] > screw["damage"] > 0 for screw in before)
            until(lambda: screws()[3]["samples"] > before[3]["samples"], "live samples")
            assert {(screw["coverage"], screw["forecast"]["provisional"]) for screw in screws()} == {(1, False)}
            children = psutil.Process(demo.pid).children(recursive=True)
            addresses = {c.laddr.ip for child in children for c in child.net_connections()}
        finally:
            demo.send_signal(signal.SIGINT)
        assert "tensile_force" in demo.stdout.read()
    assert (demo.returncode, addresses, list(tmp_path.iterdir())) == (0, {"127.0.0.1"}, [])
    assert not any(child.is_running() for child in children)

    # In the same test, since two demos that start at once would both choose the usual port.
    finished = command("demo", "--duration", "1", "--wecs", "1")
    assert (finished.returncode, "wec-01" in finished.stdout, "Traceback" in finished.stderr) == (0, True, False)
