"""Runs an installed shm-daemon's demo, and fails unless it counts samples, serves its page and stops cleanly.

python scripts/check_demo.py SECONDS shm-daemon demo [OPTION...]
"""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from threading import Thread
from typing import NamedTuple
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

_PATIENCE = 600  # seconds, which is enough for an emulator on a busy computer
_LINKS = re.compile(rb'(?:src=|href=|url\()"([\w./-]+)"')


class Totals(NamedTuple):
    samples: int
    damage: float


def get(url: str) -> bytes:
    try:
        with build_opener(ProxyHandler({})).open(url, timeout=_PATIENCE) as response:
            return response.read()
    except OSError as error:
        sys.exit(f"{url}: {error}")


def linked_files(url: str) -> list[str]:
    """Fetch a page or a style sheet, and all that it links to."""
    body = get(url)
    links = _LINKS.findall(body) if url.endswith(("/", ".css")) else []
    return [url, *(file for link in links for file in linked_files(urljoin(url, link.decode())))]


def totals(url: str) -> Totals:
    screws = [screw for wec in json.loads(get(f"{url}api/v1/status"))["wecs"] for screw in wec["screws"]]
    return Totals(sum(screw["samples"] for screw in screws), sum(screw["damage"] for screw in screws))


def watch(url: str, seconds: float) -> None:
    files = linked_files(url)
    if not any("uPlot" in file for file in files):
        sys.exit(f"The page links to no chart library, only to {files}.")
    print(f"The demo serves its page, with {len(files) - 1} linked files.", flush=True)

    time.sleep(seconds)
    before = after = totals(url)
    deadline = time.monotonic() + _PATIENCE
    while not (after.samples > before.samples and after.damage > before.damage):
        if time.monotonic() > deadline:
            sys.exit(f"The demo does not count: it went from {before} to {after}.")
        time.sleep(0.5)
        after = totals(url)
    print(f"After {seconds:g} s it is still counting: {after.samples:,} samples, with a damage of {after.damage:.3g}.")


def main(seconds: str, *command: str) -> None:
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        assert demo.stdout
        try:
            address = next(filter(None, (re.search(r"http://127\.0\.0\.1:\d+/", line) for line in demo.stdout)), None)
            if not address:
                sys.exit("The demo ended before it gave the address of its page.")
            Thread(target=demo.stdout.read, daemon=True).start()  # A full pipe would hold the demo up.
            watch(address[0], float(seconds))
        finally:
            demo.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                demo.wait(_PATIENCE)
            demo.kill()
    if demo.returncode:
        sys.exit(f"The demo ended with the status {demo.returncode}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
