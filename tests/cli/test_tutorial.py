import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.support.daemon import command
from tests.support.servers import free_port, program


def test_the_tutorials_commands_run_and_its_reports_open(tmp_path, browser_page):
    program("curl")
    script = "".join(re.findall(r"```sh\n(.*?)```", Path("docs/tutorial.md").read_text(), re.S))
    script = script.replace("1883", str(free_port())).replace("9464", str(free_port()))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "no_proxy": "127.0.0.1"}
    with (tmp_path / "output").open("w") as output:
        shell = subprocess.Popen(
            ["bash", "-ec", script], cwd=tmp_path, env=environment, stdout=output, start_new_session=True
        )
        try:
            assert shell.wait() == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    assert "weighted by the site's scatter diagram" in " ".join((tmp_path / "output").read_text().split())

    odd = tmp_path / "<b>$x$ & y.csv"
    command("simulate", "--model", "mooring", "--csv", odd, "--duration", "3h", "--sample-rate", 4)
    command(
        "fatigue", odd, "--curve", "dnv-e301-stud-chain", "--chain-diameter", "76mm", "--report", tmp_path / "line.html"
    )
    verdicts = {
        "record": "L10 life is",
        "study": "careful: the L10 life of the PTO is",
        "life": "5.22 y meets the design life",
        "health": "screw/1 is the weakest",
        "line": "of the fatigue life",
    }
    for name, words in verdicts.items():
        browser_page.goto((tmp_path / f"{name}.html").as_uri())
        assert words in browser_page.locator("#verdict").inner_text()
        assert browser_page.evaluate(
            "document.images.length && [...document.images].every(image => image.naturalWidth)"
        )
        assert browser_page.locator("h2").last.inner_text() == "Inputs and assumptions"
    assert (browser_page.locator("h1").inner_text(), browser_page.errors) == (f"Fatigue record: {odd.name}", [])
