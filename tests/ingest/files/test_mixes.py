"""One record in random mixes of all the forms gives its sum, or a message whose flag leads to that sum."""

import gzip
import math
import random
import re
from datetime import UTC, datetime

import pytest

from shm_daemon.config.errors import InputError
from tests.support.records import analyze
from tests.support.streams import exactly

COUNT, MARCH, MARK = 24, 1_772_352_000, -9999
FORCE = [1e5 * (1.5 + math.sin(index)) for index in range(COUNT)]  # N, four times a second
SPEED = [5 * math.cos(index // 2) for index in range(COUNT)]  # rev/s, which changes twice a second
WEAR = [force**3 * abs(speed) / 4 for force, speed in zip(FORCE, SPEED, strict=True)]

# Its name, how it writes a number of seconds, and the unit that a flag must give it.
TIMES = [
    ("time_s", float, None),
    ("Zeit", lambda t: datetime.fromtimestamp(MARCH + t, UTC).strftime("%d.%m.%Y %H:%M:%S.%f"), None),
    ("Timestamp", lambda t: datetime.fromtimestamp(MARCH + t, UTC).isoformat(), None),
    ("TimestampMS", lambda t: round(1000 * t), None),
    ("timeStamp", lambda t: 52_000 + round(1000 * t), "ms"),
    ("time", lambda t: round((MARCH + 11_644_473_600) * 10**7) + round(t * 10**7), None),
    ("time", lambda t: round((MARCH + 62_135_596_800) * 10**7) + round(t * 10**7), None),
    ("Time", lambda t: MARCH + 2_082_844_800 + t, None),
    ("time", lambda t: 740_042 + t / 86_400, None),
    ("time", lambda t: 46_082 + t / 86_400, "excel"),
]
FORCES = {"kN": 1e3, "N": 1, "daN": 10, "tf": 9806.65, "lbs": 4.4482216152605, "kip": 4448.2216152605, "V": 4e4}
SPEEDS = {"rpm": 1 / 60, "U/min": 1 / 60, "rad/s": 1 / math.tau, "in/s": 0.0254 / 0.12, "m/min": 1 / 7.2}


class Mix:
    def __init__(self, seed):
        self.pick = pick = random.Random(seed).choice
        self.time_name, self.time, self.time_unit = pick(TIMES)
        self.separator = pick(",;\t")
        self.comma = self.separator != "," and pick([False, True])
        self.shape = pick(["plain", "blank cells", "own times", "tags", "tags in a row"])
        self.units_in = pick(["name", "cells"] + ["row"] * ("tags" not in self.shape))
        self.screws = pick([[None], [None], [2, 1]]) if self.shape != "own times" else [None]
        self.lost = pick([None, None, 5])
        force, speed = pick(list(FORCES)), pick(list(SPEEDS))
        self.every = 1 if self.shape == "plain" else pick([1, 2]) if "tags" in self.shape else 2
        self.signals = [
            (
                pick(["Force", "Axialkraft", "Load cell", "F1"][: 3 if force == "V" else 4]),
                force,
                FORCE,
                FORCES[force],
                1,
            ),
            (pick(["Speed", "Drehzahl", "Vitesse", "n"]), speed, SPEED, SPEEDS[speed], self.every),
        ]
        if pick([False, True]):
            self.signals.insert(0, (pick(["Force setpoint", "Sollkraft", "ForceLimit"]), "kN", [4e5] * COUNT, 1e3, 1))

    def text(self, value):
        return str(value).replace(".", ",") if self.comma and isinstance(value, float) else str(value)

    def name(self, signal):
        return f"{signal[0]} [{signal[1]}]" if self.units_in == "name" else signal[0]

    def cell(self, signal, index, screw):
        _, unit, values, factor, _ = signal
        value = MARK if values is FORCE and index == self.lost else values[index] / factor / (screw or 1)
        return self.text(value) + f" {unit}" * (self.units_in == "cells")

    def rows(self):
        """The names, the units and the data."""
        label, signals = ["screw"] * (len(self.screws) > 1), self.signals

        def start(index, screw):
            return [self.text(self.time(index / 4)), *[str(screw)] * len(label)]

        if "tags" in self.shape:
            keys = [
                (i, screw, one) for i in range(COUNT) for screw in self.screws for one in signals if i % one[4] == 0
            ]
            keys = sorted(keys, key=lambda key: (key[1] or 0, key[2][0])) if "row" in self.shape else keys
            data = [[*start(i, screw), self.name(one), self.cell(one, i, screw)] for i, screw, one in keys]
            return [self.time_name, *label, "tag", "value"], [], data
        if self.shape == "own times":
            own = [[[*start(i, None), self.cell(one, i, None)] for i in range(0, COUNT, one[4])] for one in signals]
            data = [[cell for pairs in own for cell in [*pairs, *[["", ""]] * COUNT][i]] for i in range(COUNT)]
            names = [name for one in signals for name in (self.time_name, self.name(one))]
            return names, [unit for one in signals for unit in ("", one[1])], data
        data = [
            [*start(i, screw), *("" if i % one[4] else self.cell(one, i, screw) for one in signals)]
            for i in range(COUNT)
            for screw in self.screws
        ]
        return (
            [self.time_name, *label, *map(self.name, signals)],
            ["", *[""] * len(label), *(s[1] for s in signals)],
            data,
        )

    def content(self):
        names, units, data = self.rows()
        title = self.pick([[], [["Rig 7"], []], [["Operator", "A"], ["Started", "2026-03-01"]]])
        notes = self.pick([[], [[f"Serial {n}" for n in range(len(names))], ["Filter off"] * len(names), []]])
        footer = self.pick([[], [[], ["EOF"]], [[f"{len(data)} rows exported"]]])
        rows = [*title, names, *[units] * (self.units_in == "row"), *notes, *data, *footer]
        content = "".join(self.separator.join(row) + "\r\n" for row in rows).encode(self.pick(["utf-8", "utf-16"]))
        return self.pick([bytes, gzip.compress])(content)

    def answers(self, said):
        """The flags that a message names, with what only the file's owner knows."""
        if self.time_unit and (time := re.search(rf"--time \S+:{self.time_unit}", said)):
            yield from time[0].split()
        if scale := re.search(r"(--force) (\S+)<scale>(kN/V)", said):
            yield from (scale[1], f"{scale[2]}40{scale[3]}")
        if "--where screw=" in said:
            yield from ("--where", "screw=1")
        if f"--missing {MARK}" in said:
            yield from ("--missing", MARK)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(80), 154, 184])
def test_any_mix_of_forms_gives_the_same_sum_or_names_the_cause(save, seed):
    mix, flags = Mix(seed), []
    path = save(mix.content())
    for _ in range(5):
        try:
            screw = analyze(path, *flags)
            said = screw["said"]
        except InputError as error:
            screw, said = None, str(error)
        if not (more := list(mix.answers(said))):
            break
        flags += more
    assert screw, said
    assert screw["pseudo_damage"] == exactly(math.fsum(WEAR) - (WEAR[mix.lost] if mix.lost else 0), 1e-4), said
