"""A large farm's short way from a topic to the run of batches that wait for a commit.

It only spares work. Whatever it does not take goes the usual way, through the router and the dispatcher.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from shm_daemon.fatigue.kernels import count_outside_each
from shm_daemon.ingest.batch_form import BatchForm, Decoder, form_of
from shm_daemon.ingest.samples import Floats, Samples
from shm_daemon.monitor.alarms.limits import Rules
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.intake import Intake
from shm_daemon.monitor.routing.feeds import Feed
from shm_daemon.monitor.stream.runs import PackedBatch


class Shortcut(NamedTuple):
    feed: Feed
    intake: Intake
    form: BatchForm
    quiet: Floats  # The least and the greatest value of each series that call for no closer look, in its own unit.

    def takes(self, payload: bytes, now: Now) -> bool:
        feed, intake, form, quiet = self
        if (batch := form.pack(payload)) is None:
            return False
        start, packed = batch
        if count_outside_each(np.frombuffer(packed), quiet):
            return False
        if waits := intake.let_wait(PackedBatch(form, packed), form.example, start, now):
            feed.note(payload, form.unpack([packed], start) if feed.wants_a_look(now) else None, now)
        return waits


def shortcut_after(payload: bytes, samples: Samples, decode: Decoder, feed: Feed, part: Component) -> Shortcut | None:
    """For messages like this one, which has just been left to wait."""
    form = form_of(payload, len(samples), decode)
    return Shortcut(feed, part.intake, form, _quiet(form, part.rules, part.main_signals)) if form else None


@lru_cache(maxsize=256)
def _quiet(form: BatchForm, rules: Rules, main_signals: tuple[str, ...]) -> Floats:
    bounds = []
    for unit in form.units():
        signals = dict(zip(main_signals, (unit.force, unit.motion), strict=False)) | dict(unit.signals)
        factors = {name: values.item() for name, values in signals.items() if name in rules.quiet}
        known = [np.divide(rules.quiet[name][:2], factor) for name, factor in factors.items() if factor > 0]
        bounds.append(known[0] if known else (-math.inf, math.inf))
    return np.array(bounds).ravel()
