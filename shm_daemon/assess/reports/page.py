"""A report, and how it becomes a page."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from shm_daemon import __version__
from shm_daemon.assess.reports import plots
from shm_daemon.assess.reports.summaries import TableRows
from shm_daemon.config.errors import InputError


@dataclass(frozen=True)
class Section:
    heading: str
    figures: Sequence[Figure] = ()
    tables: Sequence[TableRows] = ()
    notes: Sequence[str] = ()
    code: str | None = None  # Lines to copy, below the notes.


@dataclass(frozen=True)
class Report:
    title: str
    verdict: Sequence[str]
    passed: bool | None  # None where there is nothing to hold the result against.
    sections: Sequence[Section] = field(default_factory=list)

    def write(self, path: Path) -> None:
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        environment.filters["image"] = lambda figure: base64.b64encode(plots.svg(figure)).decode()
        template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
        text = template.render(report=self, version=__version__, date=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC")
        try:
            path.write_text(text, "utf-8", errors="replace")
        except OSError as error:
            raise InputError(f"{path}: cannot write it ({error.strerror}). Choose another place.") from None
