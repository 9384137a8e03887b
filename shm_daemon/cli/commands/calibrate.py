from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from shm_daemon.cli import options
from shm_daemon.config.errors import InputError


def calibrate(
    files: Annotated[
        list[Path] | None,
        Argument(metavar="[FILE...]", help="With the columns damage and failed. [default: the daemon's records]"),
    ] = None,
    fit_exponent: Annotated[bool, Option("--fit-exponent", help="Fit the Weibull exponent too.")] = False,
    ball_screw: Annotated[
        str | None,
        Option("--ball-screw", metavar="PRESET", help="The preset or TOML file that the files' damage was rated with."),
    ] = None,
    like: Annotated[
        str | None, Option("--like", metavar="ID", help="If the WECs have unlike screws: take those like this WEC's.")
    ] = None,
    sheet: options.Sheet = None,
    url: options.DaemonUrl = None,
    config: options.DaemonConfig = None,
    token_file: options.TokenFile = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Fit the screws' life to failures and survivors. It changes no rating."""
    import msgspec

    from shm_daemon.assess.calibration import records, result
    from shm_daemon.assess.calibration.lives_file import read_lives
    from shm_daemon.assess.results import as_result
    from shm_daemon.cli.output import tables, terminal
    from shm_daemon.cli.remote import Remote
    from shm_daemon.config.loading import load_screw
    from shm_daemon.monitor.views.lives import Rating, WecLives

    terminal.prepare_report(report)
    if files:
        if url or config or like or token_file:
            raise InputError(
                "calibrate: give files or a daemon, and not both. Name the files' screw with --ball-screw."
            )
        if len({file.resolve() for file in files}) < len(files):
            raise InputError("calibrate: a file is named twice, so its screws would count twice. Name it once.")
        lives = [life for file in files for life in read_lives(file, sheet)]
        rating, notes = Rating.of(load_screw(ball_screw)) if ball_screw else None, []
        if rating and (earlier := rating.rating_factors["calibration"]) != 1:
            notes.append(
                f"This takes the damage as worked out with calibration = {earlier:g}. If it is from before that was "
                "set, pass a --ball-screw without it, or the factor is applied twice."
            )
    else:
        if ball_screw or sheet:
            raise InputError("calibrate: --ball-screw and --sheet are for files. Name a file, or leave them out.")
        remote = Remote(url, config, token_file)
        wecs = {wec.id: wec for wec in msgspec.convert(remote.get("/page/lives")["wecs"], list[WecLives])}
        chosen = records.alike({name: wec.rating for name, wec in wecs.items()}, like)
        periods = remote.get("/api/v1/corrections")["suspect_periods"]
        suspect = any(period["wec"] in chosen and period["component"].startswith("screw/") for period in periods)
        lives, notes = records.recorded_lives([wecs[name] for name in chosen], suspect=suspect)
        rating = wecs[chosen[0]].rating

    calibrated = result.calibrate(lives, rating, notes, fit_exponent=fit_exponent)
    if report:
        from shm_daemon.assess.reports.calibration import of_calibration

        of_calibration(calibrated, ", ".join(file.name for file in files or ()) or "the daemon's records").write(report)
    found = calibrated.result
    lines = [*result.verdict(found), *[""] * bool(found.notes), *found.notes]
    if found.configuration:
        lines += ["", result.how_to_apply(found), "", *found.configuration.splitlines()]
    terminal.show(as_result(found), lambda: tables.sections_table(lines, ()), as_json=as_json)
