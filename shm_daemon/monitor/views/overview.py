"""What the health report shows beyond the status."""

import numpy as np

from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.views.breakdowns import by_part, by_sea_state
from shm_daemon.monitor.wear.history import Tier

PageData = dict[str, object]  # It is no part of the API.


def component_view(component: Component, tier: Tier) -> PageData:
    ledger, factor = component.ledger, component.damage_per_wear
    bins = ledger.history.bins(tier)
    return {
        "limits": {check.kind: check.limit for check in component.rules.checks},
        "ranges": {name: component.rules.allowed(name) for name in component.main_signals},
        "units": {name: plausible.unit for name, plausible in component.rules.plausible.items()},
        "history": {
            "width": tier.width / SECOND,
            "start": [tally.start / SECOND for tally in bins],
            "end": [tally.end / SECOND for tally in bins],
            "seconds": [tally.seconds for tally in bins],
            "damage": [factor * tally.wear for tally in bins],
            "least_load": [tally.least_load for tally in bins],
            "most_load": [tally.most_load for tally in bins],
            "least_speed": [tally.least_speed for tally in bins],
            "most_speed": [tally.most_speed for tally in bins],
        },
        "design_rate": _design_rate(component),
        "design_life_seconds": component.settings.design_life if isinstance(component, Screw) else None,
        "sea_states": by_sea_state(component),
        "parts": by_part(component),
    }


def _design_rate(component: Component) -> float | None:
    """The damage per second that the design matrix gives at the site, where it has values."""
    scatter, design = component.ledger.site.scatter, component.ledger.site.design
    if scatter is None or design is None:
        return None
    weighted = np.nansum(design.at(*scatter.centres()) * scatter.values.ravel()) / np.nansum(scatter.values)
    return component.damage_per_wear * float(weighted)
