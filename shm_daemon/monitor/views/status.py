"""Works out the status of a component, a WEC and the farm. The figures hold at the time of the newest sample."""

import math
from collections.abc import Iterable, Sequence

from msgspec.structs import asdict

from shm_daemon.fatigue import weibull
from shm_daemon.fatigue.ball_screw import YEAR, equivalent_force, mean_load
from shm_daemon.fatigue.weibull import Ageing
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.clock import DAY, HOUR, Now
from shm_daemon.monitor.components.channel import Channel
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.condition.indicators import INDICATORS
from shm_daemon.monitor.forecast.life import DamageBalance, Seasons, quotient
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.views.status_types import (
    Band,
    ChannelStatus,
    ComponentStatus,
    FarmStatus,
    ForecastStatus,
    IndicatorStatus,
    PresentSea,
    Quantiles,
    ScrewStatus,
    WecStatus,
)
from shm_daemon.monitor.wear.periods import seconds_in, within
from shm_daemon.monitor.wec import Wec

_LAST_DATE = 253_402_300_799 * SECOND  # The end of the year 9999.


def iso_time(stamp: int | None) -> str | None:
    return None if stamp is None or abs(stamp) == ALWAYS else to_iso(stamp)


def _after(time: int | None, seconds: float | None) -> str | None:
    if time is None or seconds is None or time + seconds * SECOND >= _LAST_DATE:
        return None
    return to_iso((time // SECOND + round(seconds)) * SECOND)


def _quantiles(parts: Sequence[Ageing] | None, seasons: Seasons) -> Quantiles | None:
    low, median, high = (seasons.on_calendar(weibull.remaining_life(parts or [], p)) for p in (0.1, 0.5, 0.9))
    return Quantiles(low=low, median=median, high=high) if math.isfinite(high) else None


def _component_status(component: Component, now: Now | None, service: int | None) -> ComponentStatus:
    ledger, per_wear, newest = component.ledger, component.damage_per_wear, component.coverage.newest
    balance, part = component.balance(), ledger.parts.current
    observed, remaining = part.totals.seconds.value, component.remaining_life(balance)

    present = ledger.history.present_rate()
    since, until = max(component.coverage.first or ALWAYS, part.since), max(component.present, now.wall if now else 0)

    return ComponentStatus(
        id=component.id,
        serial=part.serial,
        fitted_time=iso_time(part.since),
        first_sample_time=iso_time(component.coverage.first),
        observed_until=iso_time(newest),
        data_age_seconds=component.intake.data_age(now) if now else None,
        samples=part.totals.samples,
        skipped_samples=component.state.skipped,
        observed_seconds=observed,
        unobserved_seconds=balance.unobserved,
        coverage=quotient(observed, observed + balance.unobserved),
        damage=balance.damage,
        initial_damage=part.initial_damage,
        suspect_seconds=ledger.state.suspect.seconds.value,
        suspect_damage=per_wear * max(0.0, ledger.state.suspect.wear.value),
        out_of_service_seconds=seconds_in(within(ledger.rulings.out_of_service, since, until)),
        estimated_unobserved_damage=balance.estimate,
        damage_intensity_per_second=None if present is None else per_wear * present,
        mean_damage_intensity_per_second=quotient(per_wear * part.totals.wear.value, observed),
        remaining_life_seconds=remaining,
        remaining_life_at_hour_rate_seconds=balance.life_at(component.recent_rate(HOUR)),
        remaining_life_at_day_rate_seconds=balance.life_at(component.recent_rate(DAY)),
        end_of_life_time=_after(newest and component.present, remaining),
        forecast=_forecast_status(component, balance, service),
    )


def _forecast_status(component: Component, balance: DamageBalance, service: int | None) -> ForecastStatus:
    ledger, interval, band, seasons = component.ledger, None, None, component.seasons()
    if forecast := component.estimates.rates.forecast():
        note = "Each sea state's rate is weighted by the site's scatter diagram."
        longest, shortest = (balance.life_at(component.damage_per_wear * rate) for rate in forecast.interval)
        interval = (
            None
            if longest is None or shortest is None
            else (seasons.on_calendar(shortest), seasons.on_calendar(longest))
        )
        if service is not None:
            ahead = forecast.band(seasons.now, service / SECOND) if service > component.present else (0.0, 0.0, 0.0)
            low, median, high = (balance.used + component.damage_per_wear * wear for wear in ahead)
            band = Band(low=low, median=median, high=high)
    else:
        why = "Too little is known of the sea states yet" if ledger.site.scatter else "No scatter_diagram is set"
        why = why if ledger.cells.seconds else "No sea states have been reported"
        note = f"{why}, so this is the plain average so far. It is too hopeful after a calm season."
    return ForecastStatus(
        method="sea_states" if forecast else "plain_average",
        provisional=component.is_provisional(),
        note=note,
        damage_at_service=band,
        damage_intensity_per_second=balance.rate,
        observed_seconds=ledger.cells.seconds if forecast else ledger.state.trusted.seconds.value,
        remaining_life_interval_seconds=interval,
        measured_share=forecast.measured_share if forecast else None,
        design_share=forecast.design_share if forecast else None,
        fitted_share=forecast.fitted_share if forecast else None,
    )


def screw_status(screw: Screw, now: Now | None = None, service: int | None = None) -> ScrewStatus:
    settings, totals, ageing = screw.settings, screw.ledger.parts.current.totals, screw.ageing()
    observed, revolutions, wear = totals.seconds.value, totals.cycles.value, totals.wear.value
    force = screw.equivalent_force()

    def force_over(duration: float) -> float | None:
        return equivalent_force(wear / observed * duration, settings.exponent) if observed else None

    return ScrewStatus(
        **asdict(_component_status(screw, now, service)),
        revolutions=revolutions,
        pseudo_damage=wear,
        pseudo_damage_intensity_per_second=screw.ledger.history.present_rate(),
        peak_damage_intensity_per_second=screw.damage_per_wear * totals.peak if observed else None,
        equivalent_force_newtons=force,
        equivalent_force_margin_newtons=settings.model.effective_rating - force,
        annual_equivalent_force_newtons=force_over(YEAR),
        design_life_equivalent_force_newtons=force_over(settings.design_life),
        mean_load_newtons=mean_load(wear, revolutions, settings.exponent) if revolutions else None,
        mean_speed_rps=quotient(revolutions, observed),
        l10_life_seconds=quotient(observed, screw.damage_per_wear * wear),
        failure_probability=_failure_probability([screw]),
        remaining_life_quantiles_seconds=_quantiles(ageing and [ageing], screw.seasons()),
        condition={
            name: IndicatorStatus(**asdict(reading), unit=INDICATORS[name].unit)
            for name, reading in screw.state.condition.readings.items()
        },
    )


def channel_status(channel: Channel, now: Now | None = None, service: int | None = None) -> ChannelStatus:
    settings, totals, power = channel.settings, channel.ledger.totals, channel.power()

    def equivalent(count: float) -> float | None:
        return math.pow(power / count, 1 / settings.curve.slope) / settings.to_si if count > 0 else None

    size = equivalent(totals.cycles.value)
    is_stress = settings.pascals_per_load is not None
    return ChannelStatus(
        **asdict(_component_status(channel, now, service)),
        cycles=channel.ledger.parts.current.totals.cycles.value,
        unit=settings.unit,
        sn_curve=settings.curve.name,
        equivalent_range=size,
        equivalent_stress_range_mpa=size * settings.to_si * settings.to_curve if size and is_stress else None,
        damage_equivalent_load=equivalent(totals.seconds.value),
        late_segments=channel.counter.state.late_segments,
        spectral=channel.rolling_spectrum(),
    )


def _failure_probability(screws: Sequence[Screw]) -> float | None:
    worn = [Ageing(screw.balance().used, 0.0, screw.settings.weibull_exponent) for screw in screws]
    return weibull.failure_probability(worn) if worn else None


def latest_service(wec: Wec) -> tuple[str | None, float | None]:
    """Its time, and the seconds until then. While one part's rate is unknown, the others would promise too much."""
    seconds = wec.latest_service().seconds
    if seconds and any(part.estimates.long_term_rate() is None for part in wec.components.values()):
        return None, None
    return _after(wec.newest, seconds), seconds if math.isfinite(seconds) else None


def wec_status(wec: Wec, now: Now, *, routine: bool = False) -> WecStatus:
    """A large farm's `routine` one takes the estimates as the last tick left them."""
    if not (routine and wec.is_one_of_many):
        wec.refresh()
    service, seasons, (latest_time, latest_seconds) = wec.next_service(), wec.seasons(), latest_service(wec)
    screws = [screw_status(screw, now, service) for screw in wec.screws]
    channels = [channel_status(channel, now, service) for channel in wec.channels]
    lives = zip(wec.components, (status.remaining_life_seconds for status in (*screws, *channels)), strict=True)
    finite = {name: life for name, life in lives if life is not None}
    parts, to_service, newest = wec.ageing(), wec.seconds_to_last(), wec.newest
    sea = None if newest is None else wec.timeline.at(newest)
    return WecStatus(
        id=wec.id,
        operating_state="in_service" if wec.in_service(now) else "out_of_service",
        failure_probability=_failure_probability(wec.screws),
        remaining_life_quantiles_seconds=_quantiles(parts, seasons),
        weakest_component=min(finite, key=finite.__getitem__, default=None),
        next_service_time=iso_time(service),
        latest_service_time=latest_time,
        latest_service_seconds=latest_seconds,
        provisional=wec.is_provisional(),
        failure_probability_before_service=(
            weibull.failure_probability_within(parts, seasons.at_mean_rate(to_service))
            if parts and to_service
            else None
        ),
        load_imbalance=wec.load_imbalance(),
        sea_state=PresentSea(hs_m=sea.hs, tp_s=sea.tp) if sea else None,
        screws=screws,
        channels=channels,
    )


def farm_status(ageing: Iterable[list[Ageing] | None], horizon: float) -> FarmStatus:
    """Time to the first failure, and expected failures (D5.1, Eqs. 3.59, 3.62), of the WECs with a forecast."""
    known = list(filter(None, ageing))
    expected = sum(weibull.failure_probability_within(parts, horizon) for parts in known)
    return FarmStatus(
        wecs_with_forecast=len(known),
        remaining_life_quantiles_seconds=_quantiles([part for parts in known for part in parts], Seasons(0.0)),
        expected_failures=expected if known else None,
        horizon_seconds=horizon,
    )
