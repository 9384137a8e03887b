from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from shm_daemon.cli import options

Text = str | None

if TYPE_CHECKING:
    from shm_daemon.ingest.files.table import ReadOptions


@options.with_reading_flags()
def fatigue(
    files: options.Files,
    column: Annotated[Text, Option("--column", metavar="COL[:UNIT]", help="A stress, a force or a moment.")] = None,
    curve: Annotated[
        Text, Option("--curve", metavar="NAME", help="Like dnv-c203-2016-d-cp or dnv-e301-stud-chain.")
    ] = None,
    slope: Annotated[float | None, Option("--slope", metavar="M", help="Of your own curve, N = K range^-M.")] = None,
    log_k: Annotated[
        float | None,
        Option(
            "--log-k", metavar="K", help="Its log10 K: for MPa, or for the column's unit if no stress follows from it."
        ),
    ] = None,
    second_slope: Annotated[float | None, Option("--second-slope", metavar="M", help="For small ranges.")] = None,
    second_log_k: Annotated[float | None, Option("--second-log-k", metavar="K", help="Its log10 K.")] = None,
    chain_diameter: Annotated[
        Text, Option("--chain-diameter", metavar="SIZE", help="Like 76mm, for a tension.")
    ] = None,
    area: Annotated[Text, Option("--area", metavar="SIZE", help="Like 3000mm2, for a tension.")] = None,
    section_modulus: Annotated[
        Text, Option("--section-modulus", metavar="SIZE", help="Like 0.02m3, for a moment.")
    ] = None,
    span: Annotated[
        Text, Option("--span", metavar="SIZE", help="With a section modulus, for a foil's radial force.")
    ] = None,
    stress_concentration: Annotated[float, Option("--stress-concentration", metavar="FACTOR")] = 1.0,
    thickness: Annotated[
        Text, Option("--thickness", metavar="SIZE", help="Like 40mm, for a catalogue curve's correction.")
    ] = None,
    design_fatigue_factor: Annotated[float, Option("--design-fatigue-factor", metavar="FACTOR")] = 1.0,
    ultimate_strength: Annotated[
        Text,
        Option(
            "--ultimate-strength",
            metavar="STRESS",
            help="Turns on Goodman's correction, which also raises the equivalent loads.",
        ),
    ] = None,
    gate: Annotated[Text, Option("--gate", metavar="LOAD", help="Smaller ranges are noise.")] = None,
    histogram_bin: Annotated[
        Text, Option("--histogram-bin", metavar="LOAD", help="The width of a bin of range.")
    ] = None,
    plausible_load: Annotated[
        Text, Option("--plausible-load", metavar="LOAD", help="Larger samples are set aside.")
    ] = None,
    split: Annotated[
        Text, Option("--split", metavar="FREQUENCY", help="Like 0.03Hz. [default: the spectrum's valley]")
    ] = None,
    clip: Annotated[Text, Option("--clip", metavar="LOAD", help="The range beyond which the sensor saturated.")] = None,
    frequency: Annotated[
        Text,
        Option("--frequency", metavar="COL[:UNIT]", help="The file is a spectrum, with this column in Hz or rad/s."),
    ] = None,
    plot: Annotated[Path | None, Option("--plot", metavar="FILE", help="Draw to a .png, .svg or .pdf.")] = None,
    *,
    reading: "ReadOptions",
    report: options.Report = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Give a mooring line's or a weld's damage by rainflow counting, beside spectral methods and tails."""
    from shm_daemon.cli import fatigue_run
    from shm_daemon.config.errors import InputError

    own = {"slope": slope, "log_k": log_k, "second_slope": second_slope, "second_log_k": second_log_k}
    own = {key: value for key, value in own.items() if value is not None}
    if bool(curve) == bool(own):
        raise InputError("fatigue: give the S-N curve, either as --curve NAME or as --slope M --log-k K.")
    detail = {
        "sn_curve": curve or own,
        "chain_diameter": chain_diameter,
        "area": area,
        "section_modulus": section_modulus,
        "span": span,
        "stress_concentration": stress_concentration,
        "thickness": thickness,
        "design_fatigue_factor": design_fatigue_factor,
        "ultimate_strength": ultimate_strength,
        "gate": gate,
        "histogram_bin": histogram_bin,
        "plausible_load": plausible_load,
        "split": split,
    }
    if frequency is None:
        fatigue_run.of_record(
            files, reading, column, detail, clip, fatigue_run.Outputs(as_json, plot, report), jobs, scheduler
        )
    elif len(files) > 1 or plot or report:
        raise InputError("fatigue: --frequency takes one file, and has no cycles to draw or report.")
    else:
        fatigue_run.of_spectrum(files[0], reading, frequency, column, detail, as_json=as_json)
