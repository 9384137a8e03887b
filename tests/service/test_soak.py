"""`make soak` runs this with 100 kills."""

import json
import os
import random

import pytest

from tests.support.daemon import many_wecs
from tests.support.servers import InfluxDB, Mosquitto, Nats
from tests.support.streams import TOPIC, Stream, exactly
from tests.support.waiting import until

KILLS = int(os.environ.get("SHM_SOAK_KILLS", "6"))
BATCHES_PER_KILL = 300


@pytest.fixture
def broker(request, tmp_path):
    with request.param(tmp_path) as server:
        yield server


@pytest.mark.waits
@pytest.mark.parametrize(
    ("broker", "wecs"),
    [(Mosquitto, 1), (Nats, 1), (Mosquitto, 26)],
    indirect=["broker"],
    ids=["Mosquitto", "Nats", "large"],
)
def test_kills_and_server_restarts_end_at_the_exact_total(daemon, broker, wecs, tmp_path):
    generator, stream = random.Random(0), Stream(KILLS * BATCHES_PER_KILL * 100)
    batches = stream.batches(100)
    with InfluxDB(tmp_path) as server:
        influx = server.new_database()
        # The small window of 3.1.1 makes for many commits, and so for kills in the middle of one.
        daemon.configure(influx.settings(), mqtt='protocol = "3.1.1"', wecs=many_wecs(wecs)).start()
        for kill in range(KILLS):
            share = batches[kill * BATCHES_PER_KILL : (kill + 1) * BATCHES_PER_KILL]
            cut = generator.randrange(1, BATCHES_PER_KILL)
            commits = daemon.metric("shm_commits_total") + generator.choice([0, 1, 1, 2])
            broker.publish(TOPIC, share[:cut])
            if kill % 5 == 1:
                broker.stop()
                broker.start()
            with broker.client() as client:
                rest = iter(share[cut:])

                def busy(client=client, rest=rest, commits=commits, first=share[0]):
                    for _ in range(5):
                        client.publish(TOPIC, json.dumps(next(rest, first)), 1).wait_for_publish()
                    return daemon.metric("shm_commits_total") >= commits

                until(busy)
                daemon.kill()
            if kill % 5 == 3:
                server.kill()
                server.start()
            broker.publish(TOPIC, list(rest))
            daemon.start()

        screw = daemon.counted(stream.samples)
        assert (screw["samples"], screw["unobserved_seconds"]) == (stream.samples, 0)
        assert screw["pseudo_damage"] == exactly(stream.pseudo_damage())
        until(lambda: influx.total() == exactly(stream.pseudo_damage()), "the exact total in InfluxDB")
        assert influx.query("SELECT count(pseudo_damage_increment) FROM ball_screw")[0]["count"] == len(batches)
    assert "Traceback" not in daemon.log()
