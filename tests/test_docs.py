import doctest
import inspect
import re
from pathlib import Path

import pytest

import shm_daemon
from shm_daemon import fatigue
from shm_daemon.monitor.alarms.kinds import KINDS
from tests.support.daemon import result

PAGES = [Path("README.md"), *Path("docs").glob("*.md")]


def test_the_runbook_has_every_alarm_and_alert():
    alerts = re.findall(r"alert: (\w+)", Path("deploy/prometheus/rules.yml").read_text())
    entries = " ".join(line.split("|")[1] for line in Path("docs/runbook.md").read_text().splitlines() if "|" in line)
    assert [name for name in (*KINDS, *alerts) if f"`{name}`" not in entries] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], (
                    f"{page}: {anchor}"
                )


@pytest.mark.slow
def test_the_example_studies_run(tmp_path):
    (tmp_path / "site.csv").write_text("Hs\\Tp,8\n1.5,60\n3,40\n")
    (tmp_path / "calm.csv").write_text("t,f,v\n0,400,0.12\n1,400,0.12\n")
    studies = re.findall(r"```toml\n(.*?)```", Path("docs/studies.md").read_text(), re.S)
    assert len(studies) == 2
    for text in studies:
        (tmp_path / "study.toml").write_text(text)
        assert all(variant["annual_damage"] > 0 for variant in result("assess", tmp_path / "study.toml")["variants"])


API = {name: getattr(module, name) for module in (shm_daemon, fatigue) for name in module.__all__}


@pytest.mark.parametrize("name", API)
def test_the_python_page_has_each_public_name_with_its_parameters_and_members(name):
    section = re.search(rf"^### `{name}\b.*?(?=^##|\Z)", Path("docs/python.md").read_text(), re.M | re.S)
    assert section
    parameters = inspect.signature(API[name]).parameters if callable(API[name]) else ()
    members = vars(API[name]) if inspect.isclass(API[name]) else ()
    words = re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", section[0])))
    assert [word for word in (*parameters, *members) if word not in words and not word.startswith("_")] == []


def test_the_python_examples_give_the_output_shown():
    session = "\n".join(re.findall(r"```pycon\n(.*?)```", Path("docs/python.md").read_text(), re.S))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(session, {}, "python.md", None, 0))
    assert outcome.attempted
    assert not outcome.failed


def test_each_source_that_the_formulas_cite_is_in_the_references():
    code = " ".join(" ".join(path.read_text().split()) for path in Path("shm_daemon/fatigue").glob("*.py"))
    cited = set(re.findall(r"([A-Z][\w.-]+)(?:,|'s) (?:Eqs?\.|Table|Section) ", code))
    listed = re.findall(r"^\| ([^|]+) \|", Path("docs/references.md").read_text(), re.M)
    assert cited
    assert cited - set(listed) == set()
