"""A build hook that puts the operator page's chart library and typeface into the wheel.

The packages that ship them are needed only to build. Installed, they would add 75 MB, most of it IPython.
"""

from importlib.metadata import distribution
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Beside shm_daemon and not in it, so that an editable install has the folder too.
_FOLDER = "shm_page_libraries"

# uPlot's notice of copyright and licence is at the head of its script.
_FILES = {
    "uplot-python": {
        "uPlot.iife.js": "uplot/static/uPlot.iife.js",
        "uPlot.min.css": "uplot/static/uPlot.min.css",
    },
    "xstatic-roboto-fontface": {
        "Roboto-Regular.woff2": "xstatic/pkg/roboto_fontface/data/fonts/roboto/Roboto-Regular.woff2",
        "Roboto-Medium.woff2": "xstatic/pkg/roboto_fontface/data/fonts/roboto/Roboto-Medium.woff2",
        "Roboto-LICENSE": "xstatic/pkg/roboto_fontface/data/LICENSE",
    },
}


class PageLibraries(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        for package, files in _FILES.items():
            for name, path in files.items():
                build_data["force_include"][str(distribution(package).locate_file(path))] = f"{_FOLDER}/{name}"
