"""Each indicator of one fitted part against its damage, at like load and speed, and whether it trends."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Annotated, Literal, NamedTuple

import numpy as np

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.fatigue.ball_screw import mean_load
from shm_daemon.ingest.samples import Floats
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.annotations import View, about
from shm_daemon.monitor.condition.indicators import INDICATORS, LEAST_LOAD, LEAST_SPEED, WARM_UP
from shm_daemon.monitor.condition.trend_fit import Bins, Change, TrendFit
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.wear.tally import Tally
from shm_daemon.monitor.wording import number, percent, quantity

_MOST_POINTS = 120
_LEAST_GAIN = 0.01
# A smaller change may be sure, but it is within what a sensor drifts. In K, and else as a share.
_NOTABLE = {"temperature": 1.0, "vibration": math.log(1.05), "current_per_force": 0.005, "power_ratio": 0.005}
_IN_PROPORTION = ("vibration", "current_per_force")  # These are fitted as logarithms.

Reference = Literal["ambient", "neighbours"]
Verdict = Literal["rising", "falling", "no_trend", "too_little_data"]
_TEMPERATURES = {"ambient": " above ambient", "neighbours": " above the other nuts", None: ""}


class TrendPoint(View):
    time: Annotated[str, about("When the time that it stands for starts.")]
    damage: float
    value: float


class Trend(View):
    title: str
    unit: str
    reference: Annotated[Reference | None, about("What has been taken off a temperature.")]
    verdict: Verdict
    text: Annotated[str, about("The verdict in words.")]
    load_newtons: Annotated[float | None, about("The mean load that all points are brought to.")]
    speed_rps: float | None
    points: list[TrendPoint]


class _Series(NamedTuple):
    reference: Reference | None
    values: Floats  # NaN where it is not known
    load: Floats
    speed: Floats


class TrendRecord:
    """Takes a part's trusted periods in order of time, such as its hours."""

    def __init__(self, screw: ScrewSettings, thermal_time: float) -> None:
        self._screw, self._thermal_time = screw, thermal_time
        self._starts = array("q")
        self._columns: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._neighbours: set[str] = set()
        self._end, self._heated, self._felt = -ALWAYS, 0.0, (0.0, 0.0)

    def add(self, tally: Tally, damage: float, values: Mapping[str, float], neighbours: Mapping[str, float]) -> None:
        """`damage` is the part's in the middle of the period, and `neighbours` the other nuts' temperatures."""
        speed = tally.cycles / tally.seconds
        load = mean_load(tally.wear, tally.cycles, self._screw.exponent) if tally.cycles else 0.0
        felt = self._feel(tally, load, speed)
        row = {"damage": damage, "load": load, "speed": speed, "felt load": felt[0], "felt speed": felt[1]}
        self._neighbours.update(neighbours)
        for name, value in (row | {**values, **neighbours}).items():
            column = self._columns[name]
            if missing := len(self._starts) - len(column):
                column.extend([math.nan] * missing)
            column.append(value)
        self._starts.append(tally.start)

    def trends(self) -> Iterator[tuple[str, Trend]]:
        """Of the indicators that it has any value of."""
        for name in INDICATORS:
            if name in self._columns:
                yield name, self._trend(name, self._temperature() if name == "temperature" else self._plain(name))

    def _feel(self, tally: Tally, load: float, speed: float) -> tuple[float, float]:
        """The period's mean load and speed as the nut's lagging temperature feels them. Zero while it warms up."""
        if tally.start - self._end > self._thermal_time * SECOND / 2:
            self._heated, self._felt = 0.0, (load, speed)
        self._end, self._heated = tally.end, self._heated + tally.seconds
        lags = tally.seconds / self._thermal_time
        behind = (self._felt[0] - load, self._felt[1] - speed)
        left, mean = math.exp(-lags), -math.expm1(-lags) / lags
        self._felt = (load + left * behind[0], speed + left * behind[1])
        if self._heated < WARM_UP * self._thermal_time:
            return 0.0, 0.0
        return load + mean * behind[0], speed + mean * behind[1]

    def _column(self, name: str) -> Floats:
        known = self._columns.get(name, ())
        return np.concatenate((known, np.full(len(self._starts) - len(known), math.nan)))

    def _plain(self, name: str) -> _Series:
        values = self._column(name)
        if name in _IN_PROPORTION:
            values = np.log(np.where(values > 0, values, math.nan))
        return _Series(None, values, self._column("load"), self._column("speed"))

    def _temperature(self) -> _Series:
        """Against the best reference that at least half of its periods have."""
        own, load, speed = map(self._column, ("temperature", "felt load", "felt speed"))

        def is_enough(values: Floats) -> bool:
            # One probe's value that is sent for two nuts tells nothing of either.
            return 2 * np.isfinite(values).sum() >= np.isfinite(own).sum() and bool(np.nan_to_num(values).any())

        if is_enough(rise := own - self._column("ambient")):
            return _Series("ambient", rise, load, speed)
        differences = [one for name in sorted(self._neighbours) if is_enough(one := own - self._column(name))]
        if not differences:
            return _Series(None, own, load, speed)
        # The middle one of their changes, so that one neighbour's fault or replacement does not show here.
        bins = Bins(np.maximum(load, 1e-9), np.maximum(speed, 1e-9))
        usual = np.array([bins.means(one) for one in differences])
        return _Series("neighbours", _medians(differences - usual) + _medians(usual), load, speed)

    def _trend(self, name: str, series: _Series) -> Trend:
        reference, values, load, speed = series
        indicator = INDICATORS[name]
        trend = partial(Trend, indicator.title + _TEMPERATURES[reference], indicator.unit, reference)
        working = (load >= LEAST_LOAD * self._screw.dynamic_load_rating) & (speed >= LEAST_SPEED)
        rows = np.flatnonzero(working & np.isfinite(values))
        rows = rows[Bins(load[rows], speed[rows]).has_company] if len(rows) else rows
        if not len(rows):
            return trend(*_verdict(name, reference, None, 0.0), None, None, [])
        load, speed = load[rows], speed[rows]
        bins = Bins(load, speed)
        at_load, at_speed = float(load[bins.reference].mean()), float(speed[bins.reference].mean())
        # More friction adds heat in proportion to the work.
        gain = bins.means(load * speed) if reference else np.ones(len(rows))
        gain = np.maximum(gain / gain[bins.reference].mean(), _LEAST_GAIN)
        fit = TrendFit(bins, self._column("damage")[rows], values[rows], gain)
        groups = fit.groups(_MOST_POINTS)
        damages, shown = fit.points(groups)
        shown = np.exp(shown) if name in _IN_PROPORTION else shown
        points = [
            TrendPoint(to_iso(self._starts[row]), damage, value)
            for row, damage, value in zip(rows[groups].tolist(), damages.tolist(), shown.tolist(), strict=True)
        ]
        return trend(*_verdict(name, reference, fit.change(), float(np.median(shown))), at_load, at_speed, points)


def _medians(rows: Floats) -> Floats:
    """Of each column's known values."""
    ordered, counts, columns = np.sort(rows, axis=0), np.isfinite(rows).sum(axis=0), np.arange(rows.shape[1])
    medians: Floats = (ordered[np.maximum(counts - 1, 0) // 2, columns] + ordered[counts // 2, columns]) / 2
    return medians


def _verdict(name: str, reference: Reference | None, change: Change | None, usual: float) -> tuple[Verdict, str]:
    if change is None:
        return "too_little_data", "There is too little data at like load and speed to tell whether it trends."

    def amount(size: float) -> str:
        if name == "temperature":
            return f"{number(abs(size), 2)} K"
        return percent(float(f"{abs(math.expm1(min(size, 50)) if name in _IN_PROPORTION else size):.2g}"))

    if not change.is_real or abs(change.size) < _NOTABLE[name]:
        hidden = amount(max(abs(change.size) + change.margin, _NOTABLE[name]))
        return "no_trend", f"It shows no trend with damage. A change of up to {hidden} could have gone unseen."
    rises = change.size > 0
    words = f"It {'rises' if rises else 'falls'} with damage, by {amount(change.size)} so far."
    if name == "temperature" and reference is None:
        words += " That may be the surroundings, since there is no ambient temperature to take off."
    elif name == "current_per_force":
        words += " More friction lowers a generator's current, and raises a motor's."
    elif name == "power_ratio":
        machine, sign = ("motor", rises) if usual > 1 else ("generator", not rises)
        friction = "more friction" if sign else "less friction"
        words += f" At {quantity(usual, '1')} it is a {machine}'s, so that points to {friction}."
    return "rising" if rises else "falling", words
