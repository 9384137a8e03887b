"""Sentences to stand beside a result, where it depends on a choice that is easy to miss."""

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.channels import Detail
from shm_daemon.config.study import Study
from shm_daemon.monitor.wording import number, quantity

PRELOAD_IN_GIVEN_LOAD = (
    "The load that you gave is taken to include the preload already, as that from `analyze` with this screw does. "
    "A preload cannot be added to an equivalent force or a pseudo damage afterwards."
)


def of_study(study: Study) -> list[str]:
    if study.ball_screw:
        shared = (study.screws or 1) > 1 and any(variant.response for variant in study.variant)
        total = f"A response's force is taken as the total that the {study.screws} screws share, and not one screw's."
        return [*[total] * shared, *of_screw(study.ball_screw)]
    assert study.channel is not None
    notes = of_channel(study.channel, counted=any(variant.response or variant.simulation for variant in study.variant))
    if (study.channel.ultimate_strength or study.channel.gate) and any(variant.spectra for variant in study.variant):
        notes.append("Variants from spectra know neither Goodman's correction nor the gate, and leave them out.")
    return notes


def of_screw(screw: ScrewSettings) -> list[str]:
    load, rating = screw.model.load_factor, screw.model.rating_factor
    factors = f"Lives include a load factor of {load:g} and a rating factor of {rating:g}. Equivalent forces do not."
    preload = f"Lives and equivalent forces include a preload of {quantity(screw.preload, 'N')} on each screw."
    return [factors] * (not load == rating == 1) + [preload] * bool(screw.preload)


def of_channel(detail: Detail, *, counted: bool = True) -> list[str]:
    """`counted` is false for a result that comes from a spectrum alone, and so has no cycles."""
    notes = []
    if counted and detail.ultimate_strength:
        notes.append(
            f"Goodman's correction is on, with an ultimate strength of {quantity(detail.ultimate_strength, 'Pa')}. "
            "It raises the equivalent loads as well as the damage: they are ranges about a mean of zero."
        )
    if counted and detail.gate:
        notes.append(f"Ranges under the gate of {detail.gate} are left out of the damage and the equivalent loads.")
    if counted and detail.curve.knee:
        notes.append(
            f"Equivalent loads use only the curve's first slope, {detail.curve.slope:g}, while the damage uses both."
        )
    if (factor := detail.stress_concentration * detail.curve.thickness_factor(detail.thickness or 0)) != 1:
        notes.append(
            f"Damage and life include a factor of {number(factor)} on the stress, for its concentration and the "
            "thickness." + " Of the equivalent loads, only the equivalent stress range does." * counted
        )
    if detail.design_fatigue_factor != 1:
        notes.append(
            f"Damage and life include the design fatigue factor of {detail.design_fatigue_factor:g}."
            + " Equivalent loads do not." * counted
        )
    return notes
