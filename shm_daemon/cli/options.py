"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from shm_daemon.config.signals import IN_FILES

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]

Config = Annotated[Path, Option("--config", metavar="FILE", help="The configuration file.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]

DaemonUrl = Annotated[
    str | None, Option("--url", metavar="URL", help="The daemon's address. [default: http://127.0.0.1:9464]")
]
DaemonConfig = Annotated[
    Path | None, Option("--config", metavar="FILE", help="Take the daemon's address and token from its configuration.")
]
TokenFile = Annotated[
    Path | None, Option("--token-file", metavar="FILE", help="Holds the daemon's token. Or set SHM_HTTP__TOKEN.")
]
Wec = Annotated[str | None, Option("--wec", metavar="ID", help="Needed if the daemon has several.")]
By = Annotated[str | None, Option("--by", metavar="NAME", help="Who you are. [default: your login]")]

Files = Annotated[list[Path], Argument(metavar="FILE...", help="The files of one record; - is standard input.")]
BallScrew = Annotated[
    str,
    Option(
        "--ball-screw",
        metavar="PRESET",
        help="infinitywec-{full,rig}-{normal,tough}, or a TOML file with the keys of a ball_screw table.",
    ),
]
Time = Annotated[
    str | None, Option("--time", metavar="COL[:UNIT]", help="The time column: its name, or a number from 1.")
]
Force = Annotated[
    str | None,
    Option("--force", metavar="COL[:UNIT]", help="Axial force: N, kN, lbf, tf and others, or a scale like 40kN/V."),
]
Speed = Annotated[
    str | None, Option("--speed", metavar="COL[:UNIT]", help="Speed: rpm, rev/s, rad/s or m/s. Or position: m or mm.")
]
SampleRate = Annotated[float | None, Option("--sample-rate", metavar="HZ", help="For a file with no time column.")]
TimeZone = Annotated[
    str | None, Option("--time-zone", metavar="ZONE", help="Of times that name none, like Europe/Oslo.")
]
Sheet = Annotated[str | None, Option("--sheet", metavar="NAME", help="Of a workbook that has several.")]
Dates = Annotated[DateOrder | None, Option("--date-order", help="Whether 01/02/2026 has the day or the month first.")]
Decimals = Annotated[DecimalMark | None, Option("--decimal", help="The decimal mark, if the numbers leave it open.")]
Where = Annotated[
    list[str] | None, Option("--where", metavar="COL=VALUE", help="Keep only these rows, like screw=2. * is any text.")
]
Missing = Annotated[
    list[float] | None, Option("--missing", metavar="NUMBER", help="What the logger writes for no value, like -9999.")
]
Report = Annotated[Path | None, Option("--report", metavar="FILE", help="Also write a report as one HTML page.")]
Jobs = Annotated[int, Option("--jobs", metavar="N", min=1, help="Work on this many files or sea states at once.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Or on this Dask cluster.")]
PseudoDamage = Annotated[
    float | None,
    Option("--pseudo-damage", metavar="D", help="Or the same load as a pseudo damage in N^3, with --over."),
]
Over = Annotated[str, Option("--over", metavar="TIME", help="The time in which that pseudo damage arose.")]


Command = Callable[..., None]
# By their fields in ReadOptions.
_READING = {
    "time": Time,
    "sample_rate": SampleRate,
    "time_zone": TimeZone,
    "date_order": Dates,
    "decimal": Decimals,
    "sheet": Sheet,
    "where": Where,
    "missing": Missing,
}
_SIGNALS = {"force": Force, "speed": Speed} | {
    name: Annotated[str | None, Option(f"--{name.replace('_', '-')}", metavar="COL[:UNIT]", help=text)]
    for name, text in (
        *((s.name, f"{s.name.replace('_', ' ').capitalize()}: {', '.join(s.dimension.usual)}.") for s in IN_FILES),
        ("position", "Position beside a speed, for the wear along the shaft: m or mm."),
    )
}


def _flags_for(parameter: str, flags: dict[str, Any], build: Callable[..., object]) -> Callable[[Command], Command]:
    """Puts flags in the place of a command's parameter, which gets what `build` makes of their values."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(**values: Any) -> None:
            built = build(**{name: values.pop(name) for name in flags})
            command(**values, **{parameter: built})

        parameters = []
        for one in inspect.signature(command).parameters.values():
            own = [one.replace(name=name, annotation=kind, default=None) for name, kind in flags.items()]
            parameters += own if one.name == parameter else [one]
        with_flags.__annotations__ = {one.name: one.annotation for one in parameters}
        vars(with_flags)["__signature__"] = inspect.Signature(parameters)
        return with_flags

    return decorate


def with_reading_flags(*without: str) -> Callable[[Command], Command]:
    """For a command that takes `reading`, a ReadOptions."""

    def build(**values: Any) -> object:
        from shm_daemon.ingest.files.table import ReadOptions

        return ReadOptions(**values)

    return _flags_for("reading", {name: kind for name, kind in _READING.items() if name not in without}, build)


def with_signal_flags(command: Command) -> Command:
    """For a command that takes `columns`, a ScrewColumns."""

    def build(**requests: str | None) -> object:
        from shm_daemon.ingest.files.screw_record import ScrewColumns

        return ScrewColumns(**requests)

    return _flags_for("columns", _SIGNALS, build)(command)
