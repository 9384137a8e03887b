"""From the publication of one sample past a limit to its alarm on the retained topic."""

import json
import queue
import statistics
import time
from collections.abc import Iterator

from benchmarks.report import Figure
from benchmarks.stack import farm_of, stack
from tests.support.servers import Mosquitto
from tests.support.streams import steady

_TRIALS = 300


def latencies(broker: Mosquitto, wecs: list[str], pause: float) -> list[float]:
    """Each WEC gets one sample past its temperature limit, dated before anything else that it is sent."""
    heard: queue.Queue[tuple[float, str, bytes]] = queue.Queue()
    found = []
    with broker.client() as client:
        client.on_message = lambda _client, _data, message: heard.put(
            (time.monotonic(), message.topic, message.payload)
        )
        client.subscribe([(f"shm/v1/{wec}/alarms", 1) for wec in wecs])
        time.sleep(1)
        for wec in wecs:
            payload = json.dumps(steady(0.01, rate=100, temperature_c=71) | {"time": time.time() - 3600})
            sent = time.monotonic()
            client.publish(f"shm/v1/{wec}/screw/1/samples", payload, 1)
            while (answer := heard.get(timeout=30))[1].split("/")[2] != wec or b'"temperature"' not in answer[2]:
                pass
            found.append(answer[0] - sent)
            time.sleep(pause)
    return found


def percentile_99(seconds: list[float]) -> float:
    return 1000 * statistics.quantiles(seconds, n=100, method="inclusive")[98]


def measure() -> Iterator[Figure]:
    with stack() as (broker, daemon, influx):
        wecs, configuration = farm_of(_TRIALS)
        daemon.configure(influx.settings(), wecs=configuration).start()
        yield Figure("Alarm latency, 99th percentile", percentile_99(latencies(broker, wecs, 0.03)), "ms", at_most=100)
