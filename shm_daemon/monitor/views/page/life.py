"""The life that the fitted part has used over time, and how that is expected to go on."""

import math
from itertools import accumulate

import numpy as np

from shm_daemon.fatigue.ball_screw import YEAR
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.views.page.margins import budgets
from shm_daemon.monitor.views.page.periods import Shade, shades
from shm_daemon.monitor.wec import Wec

_STEPS = 60
_BEYOND = 1.12  # The forecast runs a little past the later of the two service dates,
_FURTHEST = 2.0  # unless that is over this many times as far off as the planned one, or as the end of the part's life.


class LifeCurve(View):
    past: list[tuple[float, float]]  # the time, and the measured damage
    future: list[tuple[float, float | None, float, float | None]]  # the time, and the 90 % band around the median
    budget: float
    shades: list[Shade]


def life_curve(wec: Wec, component: Component, risk: float) -> LifeCurve:
    part = component.ledger.parts.current
    tallies = sorted(component.ledger.history.between(part.since, ALWAYS), key=lambda tally: tally.start)
    past = []
    totals = accumulate((component.damage_per_wear * one.wear for one in tallies), initial=part.initial_damage)
    before, newest = next(totals), -ALWAYS
    for tally, after in zip(tallies, totals, strict=True):
        if tally.start > newest:
            past.append((tally.start / SECOND, before))
        before, newest = after, max(newest + SECOND // 1000, tally.end)
        past.append((newest / SECOND, after))
    return LifeCurve(
        past=past,
        future=_future(component, _horizon(wec)) if past else [],
        budget=budgets(wec, risk)[component.name],
        shades=shades(component, tallies[0].start, component.present) if tallies else [],
    )


def _horizon(wec: Wec) -> float:
    planned = max(wec.seconds_to_service() or 5 * YEAR, YEAR / 2)
    latest = wec.latest_service().seconds
    return _BEYOND * (max(planned, latest) if latest <= _FURTHEST * planned else planned)


def _future(component: Component, seconds: float) -> list[tuple[float, float | None, float, float | None]]:
    """It starts from the measured and the estimated damage together, as the remaining life does."""
    balance, forecast, now = component.balance(), component.estimates.rates.forecast(), component.present / SECOND
    if balance.rate is None:
        return []
    seconds = min(seconds, max(_FURTHEST * (component.remaining_life(balance) or math.inf), YEAR / 2))
    steps = np.linspace(0, seconds, _STEPS + 1).tolist()
    if forecast is None:
        return [(now + step, None, balance.used + balance.rate * step, None) for step in steps]
    bands = [[balance.used + component.damage_per_wear * w for w in forecast.band(now, now + step)] for step in steps]
    return [(now + step, low, median, high) for step, (low, median, high) in zip(steps, bands, strict=True)]
