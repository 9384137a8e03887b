"""The rates of wear that follow from a component's trusted time."""

from collections.abc import Collection

import numpy as np

from shm_daemon.fatigue.site.forecast import Forecast, long_term_rate
from shm_daemon.fatigue.site.response import rates_in
from shm_daemon.monitor.wear.ledger import Ledger
from shm_daemon.monitor.wear.sea import centre_of

_FORECAST_SECONDS = 600.0  # They are worked out anew after this much observation, or after 1 % more.


class Rates:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._forecast: Forecast | None = None
        self._by_cell: dict[int, float] = {}
        self._due, self._revision = -1.0, -1

    def forecast(self) -> Forecast | None:
        """The long-term rate by sea states, if the site's are known and some have been seen or designed for."""
        self._keep_up()
        return self._forecast

    def in_cells(self, cells: Collection[int]) -> dict[int, float]:
        """Wear per second in these sea states. It is NaN where nothing is known."""
        self._keep_up()
        if lacking := set(cells).difference(self._by_cell):
            known = self._ledger.cells.rates()
            self._by_cell |= {cell: known[cell] for cell in lacking & known.keys()}
            if unseen := sorted(lacking - known.keys()):
                hs, tp = np.array([centre_of(cell) for cell in unseen]).T
                fitted = rates_in(hs, tp, self._ledger.cells.seen(), self._ledger.site.design).tolist()
                self._by_cell |= zip(unseen, fitted, strict=True)
        return self._by_cell

    def _keep_up(self) -> None:
        ledger, seconds = self._ledger, self._ledger.cells.seconds
        if seconds > self._due or self._revision != ledger.revision:
            site, self._by_cell = ledger.site, {}
            self._forecast = long_term_rate(site.scatter, ledger.cells.seen(), site.design) if site.scatter else None
            self._due, self._revision = seconds + min(seconds / 100, _FORECAST_SECONDS), ledger.revision
