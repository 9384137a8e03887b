"""How far each screw that has been fitted got, for a calibration of the life model."""

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.ingest.stamps import SECOND
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.views.breakdowns import PartStatus, by_part
from shm_daemon.monitor.wear.periods import outside, seconds_in, within
from shm_daemon.monitor.wec import Wec

_NOT_OF_THE_LIFE = {"limits", "design_life", "plausible_force", "plausible_speed"}


class Rating(View):
    """What a calibration starts from. Screws are alike if this is equal."""

    preset: str | None
    exponent: float
    weibull_exponent: float
    rating_factors: dict[str, float]
    model: str  # all settings that bear on the life, to be compared

    @classmethod
    def of(cls, screw: ScrewSettings) -> "Rating":
        return cls(
            preset=screw.preset,
            exponent=screw.exponent,
            weibull_exponent=screw.weibull_exponent,
            rating_factors=screw.rating_factors.model_dump(),
            model=repr([value for name, value in screw if name not in {*_NOT_OF_THE_LIFE, "preset"}]),
        )


class ScrewLife(View):
    component: str
    part: PartStatus
    estimated_damage: float  # in its gaps; it is not in the part's damage


class WecLives(View):
    id: str
    rating: Rating | None
    lives: list[ScrewLife]
    failed_channels: int


def wec_lives(wec: Wec) -> WecLives:
    wec.refresh()
    return WecLives(
        id=wec.id,
        rating=Rating.of(wec.settings.screw) if wec.screws else None,
        lives=[life for screw in wec.screws for life in _lives_in(screw)],
        failed_channels=sum(part.failed for channel in wec.channels for part, _ in channel.ledger.parts.periods()),
    )


def _lives_in(screw: Screw) -> list[ScrewLife]:
    """Hourly estimates are kept for the present part alone, so the gaps of earlier ones go at the long-term rate."""
    ledger, balance, parts = screw.ledger, screw.balance(), by_part(screw)
    estimates = []
    for (part, until), status in zip(ledger.parts.periods()[:-1], parts, strict=False):
        gaps = ledger.coverage.gaps_within(part.since, until)
        # The silence in which it came out is no wear that it survived: it may have stood broken.
        last = gaps.pop() if gaps and gaps[-1][1] == until else (until, until)
        unmeasured = [*gaps, *within(ledger.rulings.excluded, part.since, last[0])]
        idle = seconds_in(unmeasured) - seconds_in(
            working for period in unmeasured for working in outside(ledger.rulings.out_of_service, *period)
        )
        seconds = status.unobserved_seconds - idle - (last[1] - last[0]) / SECOND
        estimates.append(max(0.0, seconds) * (balance.rate or 0.0))
    return [
        ScrewLife(component=screw.name, part=part, estimated_damage=estimate)
        for part, estimate in zip(parts, [*estimates, balance.estimate or 0.0], strict=True)
    ]
