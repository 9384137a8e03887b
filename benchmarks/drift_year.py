"""Drift alarms in made-up years with a sea that swings by 8 K either way, from the nuts' temperatures alone."""

import sys

from benchmarks.report import Figure
from tests.support.rig import Rig
from tests.support.warm_nuts import DAY, MONTH, alarmed, doubling, year

# The month in which the year starts, and the month of that year in which one screw's friction starts to double.
_YEARS = ((0, 6), (3, 1), (6, 3), (9, 6))  # Month 0 is midwinter.
_FED = 480  # minutes of every three days


def measure():
    false, delays = dict.fromkeys((True, False), 0), {True: [], False: []}
    for seed, (first_month, onset) in enumerate(_YEARS, 31):
        made = year(seed, (1, doubling(onset), 1, 1), first_month)
        for ambient in (True, False):
            minutes = (minute for minute in range(365 * DAY) if minute % (3 * DAY) < _FED)
            found = alarmed(Rig(screws="1234", influxdb=None), made, minutes, ambient=ambient)
            faulty = found.pop(("2", "temperature_drift"), [])
            false[ambient] += sum(map(len, found.values())) + sum(minute < onset * MONTH for minute in faulty)
            delays[ambient].append(min((m for m in faulty if m >= onset * MONTH), default=12 * MONTH) / MONTH - onset)
            print(f"Seed {seed}, {ambient=}: found after {delays[ambient][-1]:.2f} months.", file=sys.stderr)
    for ambient, name in ((True, "the ambient"), (False, "the neighbours")):
        yield Figure(f"Minutes of false alarm, by {name}", false[ambient], "", at_most=0)
        yield Figure(f"Longest time to find doubling friction, by {name}", max(delays[ambient]), "months", at_most=3)
