"""Reports on `life` and `assess`."""

import numpy as np

from shm_daemon.assess.reports import design_summaries as summaries
from shm_daemon.assess.reports import inputs, plots
from shm_daemon.assess.reports.page import Report, Section
from shm_daemon.assess.reports.summaries import Figures, Row
from shm_daemon.assess.studies.energy_cost import Economics
from shm_daemon.assess.studies.life import Duty
from shm_daemon.assess.studies.study import MATRICES, Assessment
from shm_daemon.config.study import Variant
from shm_daemon.monitor.wording import duration, number, percent


def _prices(economics: Economics) -> list[Row]:
    return [
        (
            "Price of a screw; in the other steel",
            f"{number(economics.screw_price)}; {number(economics.other_steel_price)}",
        ),
        (
            "Price of a planned; an unplanned visit",
            f"{number(economics.planned_visit_price)}; {number(economics.unplanned_visit_price)}",
        ),
        ("Downtime after a failure", duration(economics.downtime)),
        (
            "Energy a year, MWh; price of a lost MWh",
            f"{number(economics.annual_energy)}; {number(economics.energy_price)}",
        ),
        ("Project life; discount rate", f"{duration(economics.project_life)}; {percent(economics.discount_rate)}"),
    ]


def of_life(duty: Duty, life: Figures, economics: Economics | None) -> Report:
    lives = {"one screw": life["screw_l10_life_seconds"]}
    lives |= {"the PTO": life["system_l10_life_seconds"]} if duty.screws > 1 else {}
    lives |= {f"the first of {life['wecs']} PTOs": life["farm_l10_life_seconds"]} if life["wecs"] > 1 else {}
    main, comparison, failures, costs = summaries.life_sections(life)
    given: list[Row] = (
        [("Cost of a planned; an unplanned replacement", f"{cost['planned']:g}; {cost['unplanned']:g}")]
        if (cost := life["cost"])
        else []
    )
    notes = [
        "Screws fail independently of one another.",
        *["A service renews all of a PTO's screws. The costs a year are not discounted."] * bool(cost),
    ]
    sections = [
        Section("Life", [plots.life_distribution(lives, duty.screw.weibull_exponent, duty.design_life)], [main]),
        Section("Steels and numbers of screws", tables=[comparison]),
        Section("Failures and cost", tables=[failures, costs]),
    ]
    if economics:
        energy_cost = life["cost_of_energy"]
        sections.append(
            Section("Cost of energy", (), summaries.energy_cost_sections(energy_cost), energy_cost["notes"])
        )
        given += _prices(economics)
    sections.append(inputs.of_screw(duty.screw, duty.screws, given, notes))
    return Report("Ball screw life", summaries.life_verdict(life), life["meets_design_life"], sections)


def _origin(variant: Variant) -> str:
    if variant.response:
        return ", ".join(response.file.name for response in variant.response)
    kind = next(name for name in ("simulation", "spectra", "passive_pitch") if getattr(variant, name))

    def flat(values: object) -> str:
        if isinstance(values, dict):
            return (
                "("
                + ", ".join(f"{key} {flat(value)}" for key, value in values.items() if value not in (None, []))
                + ")"
            )
        return f"{values:.6g}" if isinstance(values, float) else str(getattr(values, "name", values))

    return f"{kind.replace('_', ' ')} in SI units {flat(getattr(variant, kind).model_dump())}"


def _passes(variant: Figures) -> bool | None:
    """A variant that passes a limit is no clean pass."""
    return None if variant["meets_design_life"] and variant["share_past_limits"] else variant["meets_design_life"]


def _variant_sections(assessment: Assessment) -> list[Section]:
    """The heat maps of one quantity share a scale, so that the variants can be compared by their shade."""
    hours, variants, sections = assessment.hours, assessment.study.variant, []
    titles = {words[0].upper() + words[1:]: name for name, words in MATRICES.items()}
    note = "Grey cells have no value." + " All variants have the same scales." * (len(variants) > 1)
    for variant, matrices in zip(variants, assessment.matrices, strict=True):
        figure = plots.heat_maps(hours.hs, hours.tp, {title: matrices[name] for title, name in titles.items()})
        for axes in figure.axes:
            for image in axes.images:
                values = np.array([other[titles[axes.get_title()]] for other in assessment.matrices])
                image.set_clim(0, values.max(where=np.isfinite(values), initial=0) or 1)
        sections.append(Section(variant.name, [figure], notes=[note]))
    return sections


def of_study(assessment: Assessment) -> Report:
    study, hours, result = assessment.study, assessment.hours, assessment.result
    lives = {variant["name"]: variant["life_seconds"] for variant in result["variants"] if variant["life_seconds"]}
    screw, target = study.ball_screw, result["design_life_seconds"]
    distribution = [plots.life_distribution(lives, screw.weibull_exponent, target)] if screw and lives else []
    sections = [
        Section(
            "Comparison",
            distribution,
            [summaries.study_rows(result), *summaries.missing_rows(result)],
            summaries.study_notes(result),
        ),
        Section(
            "The site",
            [plots.heat_maps(hours.hs, hours.tp, {"Hours a year": np.where(hours.values > 0, hours.values, np.nan)})],
        ),
    ]
    sections += _variant_sections(assessment)
    origins: list[Row] = [(variant.name, _origin(variant)) for variant in study.variant]
    notes = ["Each response stands for its whole cell. Te is taken as 0.9 Tp."]
    if screw:
        sections.append(inputs.of_screw(screw, study.screws or 1, origins, notes))
    elif study.channel:
        sections.append(inputs.of_channel(study.channel, origins, notes))
    outcomes = {_passes(variant) for variant in result["variants"]}
    return Report(
        study.title, summaries.study_verdict(result), outcomes.pop() if len(outcomes) == 1 else None, sections
    )
