"""A component's wear broken down: by fitted part, by sea state, and by the size of its cycles."""

from typing import Annotated

import numpy as np

from shm_daemon.fatigue import rainflow
from shm_daemon.monitor.annotations import View, about
from shm_daemon.monitor.components.channel import Channel
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.views.status import iso_time
from shm_daemon.monitor.views.status_types import PartTotals
from shm_daemon.monitor.wear.sea import centre_of


class PartStatus(PartTotals):
    removed_time: str | None
    note: str
    failed: Annotated[bool, about("Whether it was taken out because it had failed.")]


class SeaStateStatus(View):
    hs_m: float
    tp_s: float
    observed_seconds: float
    pseudo_damage_per_hour: Annotated[float, about("For a channel, ranges in SI to the slope.")]
    damage_per_hour: float
    mean_power_watts: float | None


class HistogramBin(View):
    range: Annotated[float, about("The bin's centre.")]
    mean: float
    cycles: float


class Histogram(View):
    unit: str
    range_bin: float
    mean_bin: float
    bins: list[HistogramBin]


def by_part(component: Component) -> list[PartStatus]:
    ledger = component.ledger
    periods = ledger.parts.periods()
    unobserved = [*(ledger.unobserved_since(part) for part, _ in periods), 0.0]
    return [
        PartStatus(
            serial=part.serial,
            fitted_time=iso_time(part.since),
            removed_time=iso_time(until),
            note=part.note,
            failed=part.failed,
            initial_damage=part.initial_damage,
            damage=part.initial_damage + component.damage_per_wear * part.totals.wear.value,
            samples=part.totals.samples,
            observed_seconds=part.totals.seconds.value,
            unobserved_seconds=max(0.0, unobserved[index] - unobserved[index + 1]),
        )
        for index, (part, until) in enumerate(periods)
    ]


def by_sea_state(component: Component) -> list[SeaStateStatus]:
    return [
        SeaStateStatus(
            hs_m=centre_of(index)[0],
            tp_s=centre_of(index)[1],
            observed_seconds=cell.seconds,
            pseudo_damage_per_hour=3600 * max(cell.wear, 0.0) / cell.seconds,
            damage_per_hour=3600 * component.damage_per_wear * max(cell.wear, 0.0) / cell.seconds,
            mean_power_watts=cell.energy / cell.powered_seconds if cell.powered_seconds > 1e-3 else None,
        )
        for index, cell in component.ledger.cells.all().items()
    ]


def by_cycle_size(channel: Channel) -> Histogram:
    width, counts = channel.counter.state.bin_width / channel.settings.to_si, channel.counter.histogram()
    mean_width = width * rainflow.MEAN_BIN_RATIO
    bins = [
        HistogramBin(
            range=(row + 0.5) * width,
            mean=(column + 0.5 - rainflow.MEAN_BINS // 2) * mean_width,
            cycles=counts.item(row, column),
        )
        for row, column in np.argwhere(counts).tolist()
    ]
    return Histogram(unit=channel.settings.unit, range_bin=width, mean_bin=mean_width, bins=bins)
