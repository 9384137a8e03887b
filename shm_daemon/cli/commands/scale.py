import math
from typing import Annotated, Literal

from typer import Option

from shm_daemon.cli import options
from shm_daemon.config.errors import InputError


def scale(
    full: Annotated[
        str, Option("--full", metavar="PRESET", help="The full-scale screw, or its TOML file.")
    ] = "infinitywec-full-tough",
    rig: Annotated[str, Option("--rig", metavar="PRESET", help="The rig's screw.")] = "infinitywec-rig-tough",
    ratio: Annotated[
        float, Option("--scale", metavar="S", min=0.001, max=1, help="The rig's length over the full one.")
    ] = 0.25,
    annual_equivalent_force: Annotated[
        str | None, Option("--annual-equivalent-force", metavar="FORCE", help="Feq,1 on ONE screw, like 750kN.")
    ] = None,
    pseudo_damage: options.PseudoDamage = None,
    over: options.Over = "1 y",
    given_at: Annotated[
        Literal["full", "rig"], Option("--given-at", help="The scale of that load on one screw.")
    ] = "full",
    test_force: Annotated[
        str | None, Option("--test-force", metavar="FORCE", help="On each screw of a test, like 15kN.")
    ] = None,
    test_speed: Annotated[str | None, Option("--test-speed", metavar="SPEED", help="Like 700rpm or 0.9m/s.")] = None,
    sinusoidal: Annotated[bool, Option("--sinusoidal", help="Those are amplitudes, and swing in phase.")] = False,
    screws: Annotated[int, Option("--screws", metavar="N", min=1, help="How many are tested at once.")] = 1,
    as_json: options.Json = False,
) -> None:
    """Scale damage between full size and a rig by Froude's law, and plan an accelerated test."""
    from shm_daemon.assess.reports import design_summaries
    from shm_daemon.assess.studies import choices
    from shm_daemon.assess.studies.rig import plan_test, scale_figures
    from shm_daemon.cli import parsing
    from shm_daemon.cli.output import tables, terminal
    from shm_daemon.config import units
    from shm_daemon.config.loading import load_screw
    from shm_daemon.monitor.wording import quantity

    large, small = load_screw(full), load_screw(rig)
    if large.exponent != small.exponent or not ratio > 0:
        raise InputError("scale: it takes a --scale above zero, and two screws with the same exponent.")
    if bool(test_force) != bool(test_speed):
        raise InputError("scale: a test needs both --test-force and --test-speed.")
    wear = parsing.parse_annual_wear(annual_equivalent_force, pseudo_damage, over, large.exponent)
    to_scale = math.isclose(small.preload, large.preload * ratio**3, rel_tol=0.01)
    off_scale = (
        "The factors between the scales hold only if the preload is to scale like every other force. The rig's would "
        f"then be {quantity(large.preload * ratio**3, 'N')}, and it is {quantity(small.preload, 'N')}."
    )
    if wear and not to_scale:
        raise InputError(f"scale: {off_scale} Correct either screw's preload, or leave out the load.")
    result = scale_figures(large, small, ratio, wear, at_rig=given_at == "rig") | {"test": None}
    verdict = []
    if test_force and test_speed:
        axial = "m/s" in test_speed
        speed = parsing.parse_quantity(
            "--test-speed", test_speed, units.AXIAL_SPEED if axial else units.ROTATIONAL_SPEED
        )
        force = parsing.parse_quantity("--test-force", test_force, units.FORCE)
        result["test"] = plan = plan_test(
            small, force, speed / small.lead if axial else speed, screws, sinusoidal=sinusoidal
        )
        verdict = [f"The test {'stays within' if plan['within_limits'] else 'goes PAST'} the rig's limits."]
    notes = [f"The full-scale screw is {full}, and the rig's is {rig}.", *[off_scale] * (not to_scale)]
    if wear:
        where = "on the rig" if given_at == "rig" else "at full scale"
        notes.append(f"The load is taken as that on ONE screw {where}. In `life` it is the total of a PTO's screws.")
        notes += [choices.PRELOAD_IN_GIVEN_LOAD] * bool(large.preload or small.preload)
    if result["test"]:
        kind = "the amplitudes of a sine" if sinusoidal else "constant"
        notes.append(f"The test's force, on each screw, and its speed are taken as {kind}.")
    for name, screw in (("Full scale", large), ("Rig", small)):
        notes += [f"{name}: {note}" for note in choices.of_screw(screw)]
    terminal.show(
        result | {"notes": notes},
        lambda: tables.sections_table([*verdict, *notes], design_summaries.scale_sections(result)),
        as_json=as_json,
    )
