"""A recorded load through the daemon's own channel, with the spectrum and the tail of the whole record."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shm_daemon.assess.analysis import lone_context
from shm_daemon.config.channels import ChannelSettings
from shm_daemon.fatigue import rainflow, tails
from shm_daemon.fatigue.spectrum import Welch
from shm_daemon.ingest.samples import Floats, Samples
from shm_daemon.monitor import spectra
from shm_daemon.monitor.channel import Channel
from shm_daemon.monitor.life import Status

_WINDOW_SAMPLES = 2_000_000
_KEPT_CYCLES = 200_000
_RARE = 1e-4


@dataclass(frozen=True)
class ChannelAnalysis:
    channel: Channel
    status: Status
    spectrum: tuple[Floats, Floats] | None  # Hz, and the density of the load in its own unit
    ranges: Floats  # ordered, in SI; an even selection if there are very many
    tails: dict[str, tails.Tail]


class _Ranges:
    """An even selection of the closed cycles' ranges, corrected for their mean. Cycles are thinned, never samples."""

    def __init__(self, weighing: rainflow.Weighing) -> None:
        self._weighing = weighing
        self._parts: list[Floats] = [np.empty(0)]
        self._share, self._count = 1.0, 0
        self._random = np.random.default_rng(0)

    def add(self, ranges: Floats, means: Floats) -> None:
        counted = ranges >= self._weighing.gate
        ranges = ranges[counted] / np.clip(1 - means[counted] / self._weighing.ultimate, 0.01, 1)
        self._parts.append(self._thin(ranges, self._share))
        self._count += len(self._parts[-1])
        while self._count > _KEPT_CYCLES:
            self._parts, self._share = [self._thin(np.concatenate(self._parts), 0.5)], self._share / 2
            self._count = len(self._parts[0])

    def ordered(self) -> Floats:
        return np.sort(np.concatenate(self._parts))

    def _thin(self, ranges: Floats, share: float) -> Floats:
        return ranges if share == 1 else ranges[self._random.random(len(ranges)) < share]


def analyse_channel(record: Iterable[Samples], settings: ChannelSettings, clip: float | None = None) -> ChannelAnalysis:
    """`clip` is the range in SI beyond which the sensor could not follow."""
    context, site = lone_context()
    channel = Channel(context, "record", settings, site)
    channel.window = spectra.SampleWindow(math.inf, 2**62)
    ranges = _Ranges(channel.weighing)
    channel.counter.on_cycles = ranges.add
    welch: Welch | None = None

    def empty_window() -> None:
        nonlocal welch
        step, runs = channel.window.runs(welch.step if welch else None)
        if welch := welch or spectra.start_estimate(step, runs):
            for run in runs:
                welch.add(run)
        channel.window.clear()

    for samples in record:
        channel.feed(samples)
        context.journal.take()
        if channel.window.samples > _WINDOW_SAMPLES:
            empty_window()
    channel.settle()
    empty_window()

    status, spectrum = channel.status(), None
    if welch and status["observed_seconds"]:
        frequency, density = welch.estimate()
        spectrum = (frequency, density / settings.to_si**2)
        status["spectral"] = spectra.describe_spectrum(frequency, density, settings, status["observed_seconds"])
        if status["spectral"]:
            rates = {"rainflow": status["mean_damage_intensity_per_second"], **status["spectral"]["damage_per_second"]}
            status["spectral"]["damage_per_second"] = rates
    ordered = ranges.ordered()
    status["tail"], found = _extrapolate(ordered, status["cycles"], settings, clip)
    return ChannelAnalysis(channel, status | {"histogram": channel.describe_histogram()}, spectrum, ordered, found)


def _extrapolate(
    ordered: Floats, cycles: float, settings: ChannelSettings, clip: float | None
) -> tuple[Status | None, dict[str, tails.Tail]]:
    if len(ordered) < tails.MIN_CYCLES:
        return None, {}

    def damage(ranges: Floats) -> Floats:
        return settings.design_fatigue_factor * cycles * settings.curve.damage(ranges * settings.to_curve)

    report: Status = dict.fromkeys(tails.METHODS)
    found = {name: tail for name, method in tails.METHODS.items() if (tail := method(ordered, clip))}
    for name, tail in found.items():
        total, beyond = tails.mean_damage(ordered, tail, damage)
        report[name] = {
            "damage": total,
            "damage_interval": list(tails.confidence_band(ordered, name, damage, clip)),
            "tail_share": beyond / total,
            "range_once_in_10000_cycles": tail.range_at(_RARE) / settings.to_si,
        }
    return report, found
