"""What five years add to one WEC of four screws and to a farm: to memory and disk, and to the work that reads them."""

import gc
import shutil
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.aged_state import DAY, DAYS, AgedWec, aged_farm, start_slowly
from benchmarks.edge import peak_megabytes
from benchmarks.report import Figure
from benchmarks.stack import farm_of, stack
from benchmarks.traffic import traffic
from shm_daemon.monitor.views.loads import loads_of
from shm_daemon.store.directory import StateDirectory
from tests.support.daemon import Daemon
from tests.support.servers import request
from tests.support.streams import START
from tests.support.waiting import until

_SECONDS = 150  # of traffic: the witnesses of a farm are then all there, and the sensors have been judged twice.
_SCRAPE_SECONDS = 15


def _memory(wec: AgedWec) -> int:
    """That it holds after a start."""
    wec.stop()
    tracemalloc.start()
    wec.start()
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return held


def _cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _under_load(daemon: Daemon, port: int, wecs: list[str], at_most: float) -> Iterator[Figure]:
    """The peak since its start, after traffic and scrapes, and the snapshot that a start makes."""
    with traffic(port, wecs) as source:
        for _ in range(_SECONDS // _SCRAPE_SECONDS):
            time.sleep(_SCRAPE_SECONDS)
            assert request(f"{daemon.url}/metrics")[0] == 200
    until(StateDirectory(daemon.state).snapshots, "the snapshot", timeout=1800)
    yield Figure("  messages that it took", 100 * daemon.metric("shm_messages_total") / source.sent, "%", at_least=95)
    yield Figure("  peak memory", peak_megabytes(daemon.process.pid), "MB", at_most=at_most)


def one_daemon(original: Path) -> Iterator[Figure]:
    wecs, configuration = farm_of(1)
    with stack() as (broker, daemon, influx):
        daemon.configure(influx.settings(), wecs=configuration).start().stop()  # Fills the kernel cache.
        shutil.rmtree(daemon.state)
        daemon.state.mkdir()
        shutil.copy(original, StateDirectory(daemon.state).file)
        yield Figure("One WEC of five years: ready after", start_slowly(daemon), "s", at_most=3)
        yield from _under_load(daemon, broker.port, wecs, at_most=210)


def farm_daemon(original: Path, count: int) -> Iterator[Figure]:
    wecs, configuration = farm_of(count)
    with stack() as (broker, daemon, influx):
        aged_farm(daemon.state, wecs, original)
        size = StateDirectory(daemon.state).file.stat().st_size
        yield Figure(f"{count:,} WECs of five years, less the ledger's old hours: state file", size / 1e6, "MB")
        yield Figure("  ready after", start_slowly(daemon.configure(influx.settings(), wecs=configuration)), "s")
        yield from _under_load(daemon, broker.port, wecs, at_most=600)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch, StateDirectory(Path(scratch)) as directory:
        wec = AgedWec(directory)
        young = _memory(wec)
        wec.age()
        yield Figure("One WEC: memory that five years add", (_memory(wec) - young) / 1e6, "MB")
        wec.stop()
        yield Figure("One WEC: its state file after five years", directory.file.stat().st_size / 1e6, "MB")
        original = Path(shutil.copy(directory.snapshots()[-1], Path(scratch, "original")))
        yield Figure("  each snapshot", original.stat().st_size / 1e6, "MB")
        yield Figure("  CPU to check and load it at a start", _cpu_seconds(wec.start), "s")
        day = (wec.origin + DAY, wec.origin + 2 * DAY)
        for name, work in {
            "gather a load spectrum": lambda: loads_of(wec.farm.wecs["wec-01"].screws[0]),
            "correct a day of one screw": lambda: wec.correct("force_factor", *day, 0.5),
            "exclude a day of all four": lambda: wec.correct("exclude", *day, component=None),
            "replace a screw": lambda: (wec.replace("B", START + wec.origin + DAYS * DAY), wec.wec()),
        }.items():
            yield Figure(f"  CPU to {name}", _cpu_seconds(work), "s")
        wec.stop()
        yield from one_daemon(original)
        for count in (500, 1000):
            yield from farm_daemon(original, count)
