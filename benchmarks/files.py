"""`analyze` on 1 GB of CSV, beside Polars' streaming sum. Each runs in a process of its own, start-up included."""

import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.report import Figure
from shm_simulators.buoy import Buoy
from shm_simulators.sea import SeaState, steady
from tests.support.daemon import COMMAND

_PEER = """
import json, sys, polars as pl
force, rpm = pl.col("force_n"), pl.col("speed_rpm")
total = pl.scan_csv(sys.argv[1]).select((rpm * force * force * force).abs().sum()).collect(engine="streaming").item()
print(json.dumps({"pseudo_damage": total * 0.01 / 60}))
"""
# A child's peak memory starts at its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss, file=sys.stderr)
"""


class Usage(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    pseudo_damage: float


def _write(path: Path, size: float) -> None:
    response = Buoy(steady(SeaState(2, 8)), 1, 100).advance(100_000)
    assert response.speed is not None
    rows = zip(response.force[0].tolist(), (60 * response.speed).tolist(), strict=True)
    block = "".join(f"@{index / 100:06.2f},{force:.2f},{rpm:.3f}\n" for index, (force, rpm) in enumerate(rows))
    with path.open("w") as file:
        file.write("time_s,force_n,speed_rpm\n")
        for thousands in np.arange(math.ceil(size / len(block))):
            file.write(block.replace("@", str(thousands)))


def _run(*arguments: object) -> Usage:
    began = time.monotonic()
    finished = subprocess.run([sys.executable, "-c", _METER, *map(str, arguments)], capture_output=True, check=True)
    cpu, kibibytes = map(float, finished.stderr.split()[-2:])
    return Usage(time.monotonic() - began, cpu, kibibytes * 1024 / 1e6, json.loads(finished.stdout)["pseudo_damage"])


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:
        path = Path(name) / "record.csv"
        analyze = (*COMMAND, "analyze", path, "--ball-screw", "infinitywec-full-tough", "--json")
        _write(path, 1e9)
        runs = [(_run(*analyze), _run(sys.executable, "-c", _PEER, path)) for _ in range(3)]
        (own, peer), shared = (min(side) for side in zip(*runs, strict=True)), _run(*analyze, "--jobs", 2)
        for other in (peer, shared):
            if not math.isclose(own.pseudo_damage, other.pseudo_damage, rel_tol=1e-9):
                raise AssertionError(f"one process sums {own.pseudo_damage}, and another way {other.pseudo_damage}")
        yield Figure("analyze, 1 GB: wall time", own.wall, "s")
        yield Figure("analyze, 1 GB: wall time against Polars", own.wall / peer.wall, "x", at_most=2)
        yield Figure("analyze, 1 GB: cores in use", own.cpu / own.wall, "")
        yield Figure("analyze, 1 GB: wall time with --jobs 2", shared.wall, "s")
        yield Figure("analyze, 1 GB: peak memory", own.megabytes, "MB", at_most=500)
        _write(path, 2e9)
        yield Figure("analyze, 2 GB: peak memory", _run(*analyze).megabytes, "MB", at_most=500)
