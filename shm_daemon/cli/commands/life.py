from pathlib import Path
from typing import Annotated

from typer import Option

from shm_daemon.cli import options
from shm_daemon.config.errors import InputError


def life(
    ball_screw: options.BallScrew,
    screws: Annotated[
        int, Option("--screws", metavar="N", min=1, max=64, help="The load is a total that N screws share.")
    ] = 1,
    annual_equivalent_force: Annotated[
        str | None,
        Option("--annual-equivalent-force", metavar="FORCE", help="Feq,1 in TOTAL on all screws, like 3000kN."),
    ] = None,
    pseudo_damage: options.PseudoDamage = None,
    over: options.Over = "1 y",
    duty_cycle: Annotated[
        Path | None, Option("--duty-cycle", metavar="FILE", help="Or rows of force, speed and share of the time.")
    ] = None,
    wecs: Annotated[int, Option("--wecs", metavar="N", min=1, help="In the farm.")] = 1,
    design_life: Annotated[
        str | None, Option("--design-life", metavar="TIME", help="[default: the screw's, 5y]")
    ] = None,
    reliability: Annotated[
        list[float] | None, Option("--reliability", metavar="R", help="Like 0.99. May be repeated.")
    ] = None,
    planned_cost: Annotated[
        float | None,
        Option(
            "--planned-cost",
            metavar="COST",
            help="Of renewing a PTO's screws, for a cost a year that is not discounted.",
        ),
    ] = None,
    unplanned_cost: Annotated[
        float | None, Option("--unplanned-cost", metavar="COST", help="The same after a failure.")
    ] = None,
    screw_price: Annotated[
        float | None,
        Option("--screw-price", metavar="PRICE", help="Of one screw. This and the next five give the cost of energy."),
    ] = None,
    planned_visit_price: Annotated[
        float | None,
        Option("--planned-visit-price", metavar="PRICE", help="Of a service at one WEC, without the screws."),
    ] = None,
    unplanned_visit_price: Annotated[
        float | None, Option("--unplanned-visit-price", metavar="PRICE", help="The same after a failure.")
    ] = None,
    downtime: Annotated[str | None, Option("--downtime", metavar="TIME", help="After a failure, like 30d.")] = None,
    annual_energy: Annotated[
        str | None, Option("--annual-energy", metavar="ENERGY", help="Of one WEC with no downtime, like 600MWh.")
    ] = None,
    discount_rate: Annotated[str | None, Option("--discount-rate", metavar="RATE", help="A year, like 8%.")] = None,
    project_life: Annotated[
        str | None, Option("--project-life", metavar="TIME", help="For the cost of energy. [default: 25y]")
    ] = None,
    energy_price: Annotated[
        float | None, Option("--energy-price", metavar="PRICE", help="Of each MWh that is lost in downtime.")
    ] = None,
    other_steel_price: Annotated[
        float | None, Option("--other-steel-price", metavar="PRICE", help="Of one screw in the preset's other steel.")
    ] = None,
    decimal: options.Decimals = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Give the life of a screw, a PTO and a farm under a known load, and the screws' cost per MWh."""
    from shm_daemon.assess.reports import design_summaries
    from shm_daemon.assess.studies import choices
    from shm_daemon.assess.studies.duty_cycle import duty_cycle_wear
    from shm_daemon.assess.studies.life import Duty, life_figures
    from shm_daemon.cli import parsing
    from shm_daemon.cli.economics import parse_economics
    from shm_daemon.cli.output import tables, terminal
    from shm_daemon.config.loading import load_screw
    from shm_daemon.fatigue.design import Costs
    from shm_daemon.ingest.files.table import ReadOptions

    terminal.prepare_report(report)
    screw = load_screw(ball_screw)
    wear = parsing.parse_annual_wear(annual_equivalent_force, pseudo_damage, over, screw.exponent)
    if bool(wear) == bool(duty_cycle):
        raise InputError("life: give the load as one of --annual-equivalent-force, --pseudo-damage and --duty-cycle.")
    if duty_cycle:
        wear = duty_cycle_wear(duty_cycle, screw, screws, ReadOptions(decimal=decimal))
    if not wear:
        raise InputError(f"{duty_cycle}: no row has both a force and a speed, so nothing wears. Check the file.")
    if not all(0 < share < 1 for share in reliability or ()):
        raise InputError("--reliability: give a share between 0 and 1, like 0.99.")
    costs = [cost for cost in (planned_cost, unplanned_cost) if cost is not None]
    if len(costs) == 1 or not all(0 < cost < 1e30 for cost in costs):
        raise InputError("life: --planned-cost and --unplanned-cost go together, and are more than zero.")
    economics = parse_economics(
        screw_price=screw_price,
        planned_visit_price=planned_visit_price,
        unplanned_visit_price=unplanned_visit_price,
        downtime=downtime,
        annual_energy=annual_energy,
        discount_rate=discount_rate,
        project_life=project_life,
        energy_price=energy_price,
        other_steel_price=other_steel_price,
    )

    target = parsing.parse_duration("--design-life", design_life) if design_life else screw.design_life
    duty = Duty(screw, screws, wear, target)
    result = life_figures(duty, wecs, reliability or [0.99], Costs(*costs) if costs else None, economics)
    if screw.preload and not duty_cycle:
        result["notes"].append(choices.PRELOAD_IN_GIVEN_LOAD)
    if report:
        from shm_daemon.assess.reports import designs

        designs.of_life(duty, result, economics).write(report)
    verdict, sections = design_summaries.life_verdict(result), design_summaries.life_sections(result)
    sections += design_summaries.energy_cost_sections(result["cost_of_energy"])
    notes = result["cost_of_energy"]["notes"] if economics else []
    terminal.show(result, lambda: tables.sections_table(verdict, sections, notes), as_json=as_json)
