"""The stretches of a component's time that its charts shade."""

from typing import Literal

from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.wear.periods import Period, outside, union, within

Kind = Literal["suspect", "corrected", "out_of_service"]


class Shade(View):
    kind: Kind
    start: float
    end: float


def shades(component: Component, start: int, end: int) -> list[Shade]:
    ledger = component.ledger
    corrections = ledger.site.rulings.in_force(component.name) if ledger.site.rulings else []
    corrected = union((one.start, one.end) for one in corrections if one.action != "out_of_service")
    ruled = union([*corrected, *ledger.rulings.out_of_service])
    doubted = ledger.doubted(start, min(end, ledger.coverage.newest or 0))
    kinds: dict[Kind, list[Period]] = {
        "suspect": [open for period in doubted for open in outside(ruled, *period)],
        "corrected": within(corrected, start, end),
        "out_of_service": within(ledger.rulings.out_of_service, start, end),
    }
    return [Shade(kind, low / SECOND, high / SECOND) for kind, periods in kinds.items() for low, high in periods]
