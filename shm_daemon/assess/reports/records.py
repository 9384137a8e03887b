"""Reports on recorded files."""

from collections.abc import Sequence
from pathlib import Path

from shm_daemon.assess.records.analysis import Analysis, indicators_in, loads_in
from shm_daemon.assess.records.channel_analysis import ChannelFindings
from shm_daemon.assess.reports import indicators, inputs, loads, plots, summaries
from shm_daemon.assess.reports.page import Report, Section
from shm_daemon.assess.reports.summaries import Figures, Row, TableRows
from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.fatigue.design import first_failure
from shm_daemon.monitor.wording import duration, percent

_ONE_RECORD = "The life is that at this record's load without pause. A site's life needs all its sea states."


def _files(paths: Sequence[Path]) -> list[Row]:
    return [("Files", ", ".join(path.name for path in paths[:10]) + f" and {len(paths) - 10} more" * (len(paths) > 10))]


def _coverage(result: Figures, remarks: Sequence[str]) -> Section:
    words = f"{percent(result['coverage'])} of the time is observed. Skipped samples: {result['skipped_samples']}."
    return Section("Coverage", notes=[words, *remarks])


def of_screw(
    analysis: Analysis,
    screw: ScrewSettings,
    screws: int,
    result: Figures,
    paths: Sequence[Path],
    remarks: Sequence[str],
) -> Report:
    component, violations, one = analysis.component, result["violations"], result["l10_life_seconds"]
    life = one and first_failure(one, screws, screw.weibull_exponent)
    lasts = life is None or life >= screw.design_life
    verdict = [
        f"At this load a screw's L10 life is {duration(one)}"
        + f", and that of all {screws} together {duration(life)}" * (screws > 1)
        + f". That {'meets' if lasts else 'does NOT meet'} the design life of {duration(screw.design_life)}."
        if one
        else "This record does no damage.",
        f"{len(violations)} of the operating limits {'was' if len(violations) == 1 else 'were'} passed."
        if violations
        else "No operating limit was passed.",
    ]
    trends = {"": indicators_in(analysis, screws)}
    verdict += indicators.headline(trends)
    signals = [
        (name.capitalize(), unit, component.rules.allowed(name)) for name, unit in (("force", "N"), ("speed", "rev/s"))
    ]
    lives = {"one screw": one, **({f"the first of {screws}": life} if screws > 1 else {})}
    sections = [
        Section("Load and damage", [plots.over_time(analysis.trace.tallies(), component.damage_per_wear, signals)]),
        Section("Figures for one screw", tables=[TableRows(("", ""), summaries.screw_rows(result))]),
        Section("Life", [plots.life_distribution(lives, screw.weibull_exponent, screw.design_life)] if one else []),
        *indicators.section("Indicators against damage", trends),
        *loads.section("Load spectrum and shaft", *loads_in(component)),
        Section("Violations", tables=[summaries.violation_rows(violations)], notes=["None."] * (not violations)),
        _coverage(result, remarks),
        inputs.of_screw(screw, screws, _files(paths), [_ONE_RECORD]),
    ]
    return Report(f"Ball screw record: {paths[0].name}", verdict, lasts and not violations, sections)


def of_channel(
    analysis: Analysis, findings: ChannelFindings, result: Figures, paths: Sequence[Path], remarks: Sequence[str]
) -> Report:
    settings, rate, spectral = findings.channel.settings, result["mean_damage_intensity_per_second"], result["spectral"]
    verdict = (
        f"This record of {duration(result['observed_seconds'])} uses {percent(result['damage'])} of the fatigue life."
    )
    trace = plots.over_time(analysis.trace.tallies(), settings.damage_per_wear, [("Load", settings.si_unit, ())])
    sections = [
        Section("Load and damage", [trace], [TableRows(("", ""), summaries.channel_rows(result))], result["notes"]),
        Section("Cycles and spectrum", [plots.cycles(findings)]),
    ]
    if spectral:
        notes = [summaries.spectrum_words(spectral), *spectral["warnings"]]
        sections.append(Section("Spectral methods", tables=[summaries.spectral_rows(spectral)], notes=notes))
    if result["tail"]:
        note = "Extrapolation helps with clipped sensors and rare ranges, not with a record that is merely short."
        sections.append(Section("Tail", tables=[summaries.tail_rows(result)], notes=[note]))
    sections += [_coverage(result, remarks), inputs.of_channel(settings, _files(paths), [_ONE_RECORD])]
    return Report(
        f"Fatigue record: {paths[0].name}",
        [verdict + (f" At that rate it lasts {duration(1 / rate)}." if rate else "")],
        None,
        sections,
    )
