"""Where output goes: results to standard output, all else to standard error."""

import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from shm_daemon.config.errors import InputError, require_extra

if TYPE_CHECKING:  # The daemon only logs, and rich would take 4 MB of it.
    from rich.console import Console, RenderableType


def console(*, stderr: bool = False) -> "Console":
    """Users' text stays text: nothing in it is taken for markup."""
    from rich.console import Console

    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=160 if piped else None)


def show(result: object, renderable: Callable[[], "RenderableType"], *, as_json: bool) -> None:
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        console().print(renderable(), crop=False)


def tell(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def need_extra(module: str, what: str, extra: str) -> None:
    try:
        require_extra(module, what, extra)
    except ValueError as error:
        raise InputError(str(error)) from None


def prepare_report(path: Path | None) -> None:
    """Say before the work, not after it, if its report cannot be written."""
    if path:
        for module in ("matplotlib", "jinja2"):
            need_extra(module, "A report", "plot")
        if path.suffix.lower() not in (".html", ".htm") or not path.absolute().parent.is_dir():
            raise InputError(f"{path}: a report is an .html file in a folder that exists. Correct the name.")


def log_to_stderr(level: int = logging.INFO) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("shm_daemon").setLevel(level)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. The bar shows on a terminal, if one step is not all."""
    from rich.progress import Progress

    progress = Progress(console=console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    task = progress.add_task(label, total=1.0)

    def update(share: float) -> None:
        if 0 < share < 1:
            progress.start()
        progress.update(task, completed=share)

    try:
        yield update
    finally:
        if progress.live.is_started:
            progress.stop()
