"""The health message: advice for a WEC's controller."""

from collections.abc import Callable, Sequence

from msgspec.structs import asdict

from shm_daemon.ingest.stamps import to_iso
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.wec import Wec

_GREATEST_RATIO = 1e6  # It stands for infinity, once the budget is spent. A null would read as no advice.


class Usage(View):
    damage: float | None
    damage_intensity_per_second: float | None
    allowed_intensity_per_second: float | None
    intensity_ratio: float | None
    data_age_seconds: float | None


class ComponentHealth(Usage):
    id: str


class ScrewHealth(ComponentHealth):
    damage_per_revolution: float | None


class WecHealth(Usage):
    """The figures at this level are the worst of the screws'."""

    time: str
    seconds_to_service: float | None
    provisional: bool
    damage_per_revolution: float | None
    screws: list[ScrewHealth]
    channels: list[ComponentHealth]


def _component_health(component: Component, used: float, allowed: float | None, now: Now) -> ComponentHealth:
    rate, ratio = component.recent_rate(), None
    if rate is not None and allowed is not None:
        ratio = min(rate / allowed if allowed else _GREATEST_RATIO * bool(rate), _GREATEST_RATIO)
    return ComponentHealth(
        id=component.id,
        damage=used,
        damage_intensity_per_second=rate,
        allowed_intensity_per_second=allowed,
        intensity_ratio=ratio,
        data_age_seconds=component.intake.data_age(now),
    )


def _screws_health(wec: Wec, seconds: float | None, now: Now) -> list[ScrewHealth]:
    balances = [screw.balance() for screw in wec.screws]
    rates = wec.allowed_rates(balances, seconds) if seconds and balances else [None] * len(balances)
    return [
        ScrewHealth(
            **asdict(_component_health(screw, balance.used, allowed, now)),
            damage_per_revolution=screw.damage_per_revolution(),
        )
        for screw, balance, allowed in zip(wec.screws, balances, rates, strict=True)
    ]


def _channel_health(channel: Component, seconds: float | None, now: Now) -> ComponentHealth:
    used = channel.balance().used
    return _component_health(channel, used, seconds and channel.seasons().spread(max(0.0, 1 - used), seconds), now)


def _worst(values: Sequence[float | None], choose: Callable[[list[float]], float] = max) -> float | None:
    known = [value for value in values if value is not None]
    return choose(known) if known and len(known) == len(values) else None


class HealthMessage:
    """One WEC's. Its figures are worked out anew only once something has been counted."""

    def __init__(self, wec: Wec) -> None:
        self._wec, self._changes = wec, -1
        self._known: WecHealth | None = None

    def at(self, now: Now) -> WecHealth:
        wec, known = self._wec, self._known
        if known is None or self._changes != wec.changes:
            self._known, self._changes = wec_health(wec, now), wec.changes
            return self._known
        for usage, component in zip((*known.screws, *known.channels), wec.components.values(), strict=True):
            usage.data_age_seconds = component.intake.data_age(now)
        known.time, known.data_age_seconds = _time(now), _worst([screw.data_age_seconds for screw in known.screws])
        return known


def _time(now: Now) -> str:
    return to_iso(now.wall // 1_000_000 * 1_000_000)


def wec_health(wec: Wec, now: Now) -> WecHealth:
    screws = _screws_health(wec, seconds := wec.seconds_to_last(), now)
    return WecHealth(
        time=_time(now),
        seconds_to_service=wec.seconds_to_service(),
        provisional=wec.is_provisional(),
        damage=_worst([s.damage for s in screws]),
        damage_intensity_per_second=_worst([s.damage_intensity_per_second for s in screws]),
        allowed_intensity_per_second=_worst([s.allowed_intensity_per_second for s in screws], min),
        intensity_ratio=_worst([s.intensity_ratio for s in screws]),
        damage_per_revolution=_worst([s.damage_per_revolution for s in screws]),
        data_age_seconds=_worst([s.data_age_seconds for s in screws]),
        screws=screws,
        channels=[_channel_health(channel, seconds, now) for channel in wec.channels],
    )
