"""python -m benchmarks [NAME...]"""

import importlib
import os
import sys

NAMES = ("kernel", "rainflow", "files", "throughput", "half_farm", "farm", "alarm_latency", "edge", "ageing", "sensors")
LONG = (
    "calibration",
    "drift_year",
    "forecast",
    "sensors_year",
)  # These run only when they are named.

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Its idle threads would spin, and count as CPU time.
if unknown := set(sys.argv[1:]) - {*NAMES, *LONG}:
    sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join((*NAMES, *LONG))}.")
missed = 0
for name in sys.argv[1:] or NAMES:
    for figure in importlib.import_module(f"benchmarks.{name}").measure():
        print(figure, flush=True)
        missed += not figure.holds
sys.exit(1 if missed else 0)
