"""Writes the logs of a made-up rig test, to try the manual's page "A rig test" on: python examples/rig_logs.py

Four screws run at a constant force and speed. Three fail, each after its nut has grown warmer and rougher.
"""

import numpy as np

DAYS = {"A": 19, "B": 33, "C": 46, "D": 50}
SURVIVOR = "D"
STEP = 600  # seconds. That is enough only because the load is constant.

random = np.random.default_rng(1)
for screw, days in DAYS.items():
    time = np.arange(0, days * 86400, STEP)
    spalling = 0 * time if screw == SURVIVOR else (time / time[-1]) ** 6
    hall = 20 + 2 * np.sin(time * 2 * np.pi / 86400)
    columns = {
        "time [s]": time,
        "force [kN]": random.normal(15, 0.05, len(time)),
        "speed [rpm]": random.normal(700, 1, len(time)),
        "nut temperature [degC]": hall + random.normal(18, 0.3, len(time)) + 9 * spalling,
        "ambient temperature [degC]": hall,
        "vibration [m/s2]": random.normal(2, 0.05, len(time)) * (1 + spalling),
    }
    rows = np.column_stack(list(columns.values()))
    np.savetxt(f"screw-{screw}.csv", rows, "%.2f", ",", header=",".join(columns), comments="")
