"""Years of weather at the made-up site: its scatter diagram, with rough winters and storms that last for days."""

import math

import numpy as np
from numpy.typing import NDArray

from shm_daemon.config.matrix_file import read_matrix
from shm_daemon.fatigue.site.climate import MonthlyHours
from shm_daemon.fatigue.site.seasons import MEAN_YEAR
from shm_simulators.sea import SITE, SeaState

_HOUR, _DAY = 3600, 86400
_YEARS = 12
_MEMORY_HOURS = 36.0
_QUARTER_CELL = 0.25  # m. A sea is in the middle of the lower or the upper half of its cell.
_SEASON = 0.8  # its amplitude, in standard deviations of the weather
_ROUGHEST, _WARMEST = 15 * _DAY, 230 * _DAY  # into the year


class SiteWeather:
    """The sea state of each hour in the twelve years up to `end`, which is in epoch seconds."""

    def __init__(self, end: float, seed: int) -> None:
        self._site = site = read_matrix(SITE).matrix
        self._hours = np.arange(-round(_YEARS * MEAN_YEAR / _HOUR), 1) + int(end // _HOUR)
        random, count = np.random.default_rng(seed), len(self._hours)
        fading = np.exp(-np.arange(6 * _MEMORY_HOURS) / _MEMORY_HOURS)
        weather = np.convolve(random.standard_normal(count + len(fading) - 1), fading / np.linalg.norm(fading), "valid")
        roughness = weather + _SEASON * np.cos(math.tau * (self._hours * _HOUR - _ROUGHEST) / MEAN_YEAR)
        # The cells run from calm to rough, and each gets its share of the hours.
        shares = np.cumsum(np.nan_to_num(site.values)) / np.nansum(site.values)
        self._cells: NDArray[np.intp] = np.searchsorted(shares, (roughness.argsort().argsort() + 0.5) / count)
        self._higher = random.choice([-_QUARTER_CELL, _QUARTER_CELL], count)

    def at(self, time: float) -> SeaState:
        hour = int(time // _HOUR) - self._hours[0]
        row, column = divmod(int(self._cells[hour]), len(self._site.tp))
        return SeaState(float(self._site.hs[row] + self._higher[hour]), float(self._site.tp[column]))

    def by_month(self) -> MonthlyHours:
        site, months = self._site, self._hours.astype("datetime64[h]").astype("datetime64[M]").astype(np.int64)
        first_year = int(months[0]) // 12
        hours = np.zeros((12 * (months[-1] // 12 - first_year + 1), site.values.size))
        np.add.at(hours, (months - 12 * first_year, self._cells), 1.0)
        return MonthlyHours(site.hs, site.tp, 1970 + first_year, hours.reshape(-1, 12, *site.values.shape))


def sea_temperature(time: float) -> float:
    """In degC, at a time in epoch seconds."""
    return 11.0 + 4.0 * math.cos(math.tau * (time - _WARMEST) / MEAN_YEAR)
