"""`analyze` on 1 GB of CSV, beside pandas and NumPy. Each runs in a process of its own, start-up included."""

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
import json, sys, numpy as np, pandas as pd
time, force, rpm = (column.to_numpy() for _, column in pd.read_csv(sys.argv[1]).items())
holds = np.diff(time, append=time[-1] + 0.01)
past = np.count_nonzero((force > 500e3) | (force < -325e3) | (np.abs(rpm) > 1000))
print(json.dumps({"pseudo_damage": float((np.abs(rpm * force * force * force) * holds).sum() / 60)}))
"""
# A child's peak memory starts at its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss, file=sys.stderr)
"""


class Usage(NamedTuple):
    cpu: float
    wall: float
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
    return Usage(cpu, time.monotonic() - began, kibibytes * 1024 / 1e6, json.loads(finished.stdout)["pseudo_damage"])


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:
        path = Path(name) / "record.csv"
        analyze = (*COMMAND, "analyze", path, "--ball-screw", "infinitywec-full-tough", "--json")
        _write(path, 1e9)
        runs = [(_run(*analyze), _run(sys.executable, "-c", _PEER, path)) for _ in range(2)]
        own, peer = (min(side) for side in zip(*runs, strict=True))
        if not math.isclose(own.pseudo_damage, peer.pseudo_damage, rel_tol=1e-6):
            raise AssertionError(f"we sum {own.pseudo_damage}, and pandas {peer.pseudo_damage}")
        yield Figure("analyze, 1 GB: CPU", own.cpu, "s")
        yield Figure("analyze, 1 GB: CPU against pandas", own.cpu / peer.cpu, "x", at_most=1)
        yield Figure("analyze, 1 GB: wall time against pandas", own.wall / peer.wall, "x")
        yield Figure("analyze, 1 GB: peak memory", own.megabytes, "MB", at_most=500)
        _write(path, 2e9)
        yield Figure("analyze, 2 GB: peak memory", _run(*analyze).megabytes, "MB", at_most=500)
