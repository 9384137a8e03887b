import math
import random

import numpy as np
import rainflow

from tests.support.daemon import result
from tests.support.streams import START, exactly
from tests.support.waiting import until

TOPIC = "shm/v1/wec-01/channel/weld/samples"
WEC = '[[wec]]\nid = "wec-01"\n[[wec.channel]]\nid = "weld"\nunit = "MPa"\nsn_curve = { slope = 3, log_k = 12 }'


def test_kills_redelivery_and_a_backfill_end_at_the_batch_result(daemon, broker, influx, tmp_path):
    values, generator = np.random.default_rng(0).normal(0, 30, 30_000).tolist(), random.Random(0)
    batches = [
        {"time": START + low / 10, "sample_rate_hz": 10, "values": values[low : low + 50]}
        for low in range(0, 30_000, 50)
    ]
    daemon.configure(influx.settings(), mqtt='protocol = "3.1.1"', wecs=WEC).start()
    for first in range(0, 600, 150):
        broker.publish(TOPIC, batches[first : first + 149] + generator.sample(batches[: first + 149], 20))
        daemon.kill()
        daemon.start()
    (tmp_path / "log.csv").write_text(
        "time,stress_pa\n" + "".join(f"{START + i / 10},{v * 1e6}\n" for i, v in enumerate(values))
    )
    until(lambda: daemon.wec()["channels"][0]["samples"] == 29_800)
    assert result("backfill", tmp_path / "log.csv", "--config", daemon.config, "--channel", "weld")["new_samples"] == {
        "channel/weld": 200
    }

    damage = exactly(math.fsum(count * size**3 for size, count in rainflow.count_cycles(values)) / 1e12, 1e-9)
    assert daemon.wec()["channels"][0]["damage"] == damage
    assert daemon.metric("shm_channel_damage_ratio") == damage
    assert result("fatigue", tmp_path / "log.csv", "--slope", 3, "--log-k", 12)["damage"] == damage
    until(lambda: influx.total("damage_increment", "channel = 'weld'", "channel") == damage)
    assert result("replace", "--config", daemon.config, "--channel", "weld", "--serial", "B")["changed"]
