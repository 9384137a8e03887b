"""What failures and survivors say of a screw's rating, and the configuration that would follow."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from shm_daemon.assess.calibration.fit import CONFIDENCE, Interval, Life, Lives, UndeterminedError
from shm_daemon.config.ball_screw import RatingFactors, ScrewSettings
from shm_daemon.config.errors import InputError
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.views.lives import Rating
from shm_daemon.monitor.wording import number

_LEAST_EXPONENT, _MOST_EXPONENT = 1.0, 10.0  # that the configuration takes
_BELIEVABLE = Interval(0.02, 20.0)
_USUAL = Rating(
    preset=None,
    exponent=ScrewSettings.model_fields["exponent"].default,
    weibull_exponent=ScrewSettings.model_fields["weibull_exponent"].default,
    rating_factors={},
    model="",
)


class Calibration(View):
    failures: int
    survivors: int
    confidence: float
    life_factor: float | None  # the fitted L10 life over the rated one; None if nothing has failed
    life_factor_interval: Interval | None
    life_factor_lower_bound: float | None  # only if nothing has failed
    weibull_exponent: float
    weibull_exponent_interval: Interval | None  # only if it was fitted
    configuration: str | None
    notes: list[str]


class Calibrated(NamedTuple):
    result: Calibration
    lives: Lives
    rating: Rating


def calibrate(given: Sequence[Life], rating: Rating | None, notes: Sequence[str], *, fit_exponent: bool) -> Calibrated:
    """`rating` is the one with which the damage was worked out, if that is known."""
    worn = [life for life in given if life.damage > life.initial_damage]
    if not worn:
        raise InputError("calibrate: no screw has worn at all, so there is nothing to learn yet.")
    lives, known, notes = Lives(worn), rating or _USUAL, list(notes)
    exponent, exponents = known.weibull_exponent, None
    if fit_exponent and lives.failures:
        exponent, exponents = _fitted_exponent(lives), lives.exponent_interval()
        if exponents.low <= known.weibull_exponent <= exponents.high:
            notes.append(
                f"These lives do not contradict the exponent {known.weibull_exponent:g}. An exponent that is fitted to "
                "few failures tends to be too high, which flatters the life. Prefer the fit without --fit-exponent."
            )
    elif fit_exponent:
        notes.append("The exponent cannot be fitted while nothing has failed.")

    allowed = min(max(exponent, _LEAST_EXPONENT), _MOST_EXPONENT)
    factor = lives.life(allowed) if lives.failures else lives.lower_bound(allowed)
    if allowed != exponent:
        notes.append(
            f"The configuration takes a Weibull exponent from 1 to 10, so its lines are for the exponent {allowed:g}, "
            f"at which the life factor is {number(factor)}."
            + " An exponent below 1 points to early failures, from mounting or lubrication."
            * (exponent < allowed)
        )
    applies = lives.failures or factor > 1
    if not applies:
        notes.append("That does not prove the rating yet, and nothing speaks against it. Leave it as it is.")
    elif not _BELIEVABLE.low < factor < _BELIEVABLE.high:
        notes.append("That is very far from the rating. Check that a damage of 1, and not 100, is the rated life.")
    if applies and rating is None:
        notes.append(
            f"This takes the life exponent as {known.exponent:g}, and the damage as worked out with no calibration "
            "factor. If that is not so, pass --ball-screw."
        )
    interval = lives.life_intervals(None if exponents else exponent)[0] if lives.failures else None
    if interval and interval.low < 1 < factor:
        notes.append("The interval reaches below 1, so a higher rating is not proven.")
    result = Calibration(
        failures=lives.failures,
        survivors=len(lives.survivors),
        confidence=CONFIDENCE,
        life_factor=lives.life(exponent) if lives.failures else None,
        life_factor_interval=interval,
        life_factor_lower_bound=None if lives.failures else factor,
        weibull_exponent=exponent,
        weibull_exponent_interval=exponents,
        configuration=_configuration(known, factor, allowed if exponents else None) if applies else None,
        notes=notes,
    )
    return Calibrated(result, lives, known)


def _fitted_exponent(lives: Lives) -> float:
    try:
        return lives.exponent()
    except UndeterminedError:
        raise InputError(
            "--fit-exponent: these lives do not determine an exponent, which takes at least two failures at clearly "
            "different damage. Leave the flag out."
        ) from None


def _configuration(rating: Rating, life_factor: float, weibull_exponent: float | None) -> str | None:
    """Life goes with the rating to the life exponent. None if the configuration would refuse such a factor."""
    factors = {name: factor for name, factor in rating.rating_factors.items() if factor != 1}
    calibration = factors.pop("calibration", 1.0) * math.pow(life_factor, 1 / rating.exponent)
    try:
        RatingFactors(calibration=calibration)
    except ValueError:
        return None
    screw = [f'preset = "{rating.preset}"  # in place of a line ball_screw = "..."'] * bool(rating.preset)
    screw += [f"weibull_exponent = {weibull_exponent:#.4g}"] if weibull_exponent else []
    lines = ["[wec.ball_screw]", *screw, ""] * bool(screw)
    lines += ["[wec.ball_screw.rating_factors]", *(f"{name} = {factor!r}" for name, factor in factors.items())]
    return "\n".join([*lines, f"calibration = {calibration:#.5g}", ""])


def verdict(result: Calibration) -> list[str]:
    def span(interval: Interval) -> str:
        return f"{100 * CONFIDENCE:g} % interval: {number(interval.low, 3)} to {number(interval.high, 3)}"

    counted = f"Failures: {result.failures}. Survivors: {result.survivors}."
    exponents, interval = result.weibull_exponent_interval, result.life_factor_interval
    exponent = (
        f"Weibull exponent: {number(result.weibull_exponent, 3)} ({span(exponents) if exponents else 'not fitted'})."
    )
    if interval is None:
        bound = number(result.life_factor_lower_bound, 3)
        return [
            f"With {100 * CONFIDENCE:g} % confidence, the L10 life is at least {bound} times the rated one.",
            exponent,
            counted,
        ]
    finding = "last LONGER than rated" if interval.low > 1 else "fail SOONER than rated" if interval.high < 1 else ""
    return [
        f"Life factor: {number(result.life_factor, 3)} ({span(interval)}). It is the L10 life over the rated one.",
        exponent,
        f"{counted} " + (f"These screws {finding}." if finding else "They do not contradict the rating."),
    ]


def how_to_apply(result: Calibration) -> str:
    what = "the fitted life" if result.failures else "that bound"
    return (
        f"Nothing has been changed. To apply {what}, set these keys wherever this screw is used, and keep the others:"
    )
