"""One WEC with four screws at 100 Hz in real time, with InfluxDB: memory, CPU and writes to disk."""

import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.report import Figure
from benchmarks.stack import stack
from tests.support.daemon import COMMAND

_WARM_UP_SECONDS = 10
_SECONDS = 300  # Long enough for a checkpoint of the write-ahead log.


def measure() -> Iterator[Figure]:
    with stack() as (broker, daemon, influx):
        daemon.configure(influx.settings()).start().stop()  # Fills the kernel cache.
        began = time.monotonic()
        daemon.start()
        yield Figure("One WEC: ready after", time.monotonic() - began, "s", at_most=3)
        began = time.monotonic()
        subprocess.run([*COMMAND, "--help"], capture_output=True, check=True)
        yield Figure("shm-daemon --help", time.monotonic() - began, "s", at_most=0.3)

        process = psutil.Process(daemon.process.pid)
        arguments = ["simulate", "--broker", broker.url, "--duration", str(_WARM_UP_SECONDS + _SECONDS)]
        with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.DEVNULL) as simulator:
            time.sleep(_WARM_UP_SECONDS)
            began, cpu, written = time.monotonic(), sum(process.cpu_times()[:2]), process.io_counters().write_bytes
            simulator.wait()
        seconds = time.monotonic() - began
        yield Figure("One WEC: CPU", 100 * (sum(process.cpu_times()[:2]) - cpu) / seconds, "% of a core", at_most=2)
        per_day = (process.io_counters().write_bytes - written) / seconds * 86400
        yield Figure("One WEC: written to disk", per_day / 1e9, "GB a day", at_most=0.5)
        daemon.counted(100 * (_WARM_UP_SECONDS + _SECONDS))
        yield Figure("One WEC: peak memory", peak_megabytes(process.pid), "MB", at_most=210)


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
