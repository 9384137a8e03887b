import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.daemon import command
from tests.support.servers import free_port
from tests.support.waiting import until

TUTORIAL = Path("docs/tutorial.md").read_text()
YEARS = r"(\d+\.?\d*) y"


def shows(shown, output, years_within=0):
    """Whether the output is as the page has it. `...` stands for anything, and spaces and rules may differ."""
    shown, output = (" ".join(text.replace("─", "").split()) for text in (shown, output))
    pattern = ".*?".join(YEARS.join(map(re.escape, re.split(YEARS, part)[::2])) for part in shown.split("..."))
    found = re.fullmatch(pattern, output)
    years = [float(figure) for figure in re.findall(YEARS, shown)]
    return found and [float(figure) for figure in found.groups()] == pytest.approx(years, rel=years_within, abs=0)


def follow(page, folder):
    """Run each block of commands as a reader would, with the daemon in a terminal of its own."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    shell = {"cwd": folder, "env": environment, "stderr": subprocess.STDOUT, "text": True}
    steps = re.findall(r"```sh\n(.*?)```\s*(?:```text\n(.*?)```)?", page, re.S)
    assert sum(bool(shown) for _, shown in steps) == page.count("```text")

    def run(script):
        finished = subprocess.run(["bash", "-ec", script], stdout=subprocess.PIPE, check=False, **shell)
        assert finished.returncode == 0, finished.stdout
        print(finished.stdout)
        return finished.stdout

    log = folder / "first-terminal"
    with ExitStack() as stack:
        daemon = None
        for script, shown in steps:
            if script.startswith("shm-daemon run"):
                daemon = stack.enter_context(
                    subprocess.Popen(script.split(), stdout=stack.enter_context(log.open("w")), **shell)
                )
                stack.callback(daemon.kill)
                until(lambda shown=shown: shows(shown, log.read_text()), shown)
            elif script.startswith("shm-daemon status"):
                # The daemon may still be reading, and its forecast may lack the last 1 % of the samples.
                until(lambda shown=shown, script=script: shows(shown, run(script), years_within=0.02), shown)
            else:
                assert shows(shown, run(script)), script
        if daemon:
            daemon.send_signal(signal.SIGINT)
            assert daemon.wait() == 0


@pytest.mark.slow
def test_a_rig_test_goes_from_its_plan_to_the_refined_rating_as_the_manual_shows(tmp_path):
    shutil.copy("examples/rig_logs.py", tmp_path)
    follow(Path("docs/rig-test.md").read_text(), tmp_path)
    assert "nut temperature above ambient rises; vibration rises" in (tmp_path / "A.html").read_text()


def test_the_force_that_the_tutorial_gives_to_life_is_its_studys():
    studied = re.search(r"Equivalent force for a year, in total +([\d,]+) kN", TUTORIAL)[1]
    assert re.findall(r"--annual-equivalent-force (\d+)kN", TUTORIAL) == [studied.replace(",", "")]


def test_the_tutorials_commands_give_the_output_shown_and_its_reports_open(tmp_path, browser_page):
    page = TUTORIAL[TUTORIAL.index("## One sea state") :]  # Installing, which comes before, needs a network.
    ports = {"1883": str(free_port()), "9464": str(free_port())}
    follow(re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda port: ports[port[0]], page), tmp_path)

    odd = tmp_path / "<b>$x$ & y.csv"
    command("simulate", "--model", "mooring", "--csv", odd, "--duration", "3h", "--sample-rate", 4)
    command(
        "fatigue", odd, "--curve", "dnv-e301-stud-chain", "--chain-diameter", "76mm", "--report", tmp_path / "line.html"
    )
    verdicts = {
        "record": "L10 life is",
        "study": "careful: the L10 life of the PTO is",
        "life": "19.5 y meets the design life",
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
