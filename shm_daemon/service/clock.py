"""The host's clocks."""

import time

from shm_daemon.monitor.clock import Now


def now() -> Now:
    return Now(time.time_ns(), time.monotonic())
