"""The operator page's chart library and typeface, which scripts/page_libraries.py puts into the wheel."""

import importlib.util
from pathlib import Path


def library_files() -> list[Path]:
    """A source tree that was never installed has none, and its page draws no charts."""
    spec = importlib.util.find_spec("shm_page_libraries")
    folders = (spec and spec.submodule_search_locations) or ()
    return [path for folder in folders for path in Path(folder).glob("*.*")]
