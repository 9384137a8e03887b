"""A record gives the findings that the daemon would, whole or in many files."""

from dataclasses import replace
from functools import partial

import pytest

from shm_daemon.assess.records import archive
from shm_daemon.assess.records.analysis import screw_analysis
from shm_daemon.assess.workers import here
from shm_daemon.config.loading import load_screw
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.screw_record import ScrewColumns, screw_samples
from shm_daemon.ingest.files.table import ReadOptions
from shm_simulators.appendix_a import AppendixA
from shm_simulators.buoy import Buoy
from shm_simulators.csv_file import write_csv
from shm_simulators.faults import OF_SCREW, Fault, Faulty
from tests.support.daemon import command, result
from tests.support.sensor_trials import USUAL_SEA

TOUGH = "infinitywec-full-tough"


def write(path, model, seconds):
    with path.open("w") as file:
        write_csv(file, model, 0, seconds)
    return path


def force_and_speed(table):
    return {name: found for name, found in ScrewColumns()(table).items() if not found.optional}


def findings(*paths, columns=None):
    convert, start = partial(screw_samples, lead=0.12, screws=1), partial(screw_analysis, load_screw(TOUGH))
    record = Record(list(paths), ReadOptions(), columns or ScrewColumns())
    analysis = archive.reduce_record(record, convert, start, here)
    analysis.finish()
    return [(start / 60e9, end / 60e9, text) for start, end, text in analysis.sensor_faults]


def split(path, cuts):
    header, *rows = path.read_text().splitlines(keepends=True)
    parts = [path.with_name(f"{low}.csv") for low in cuts[:-1]]
    for part, low, high in zip(parts, cuts, cuts[1:], strict=False):
        part.write_text("".join([header, *rows[low:high]]))
    return parts


@pytest.mark.slow
@pytest.mark.parametrize("cuts", [(0, 3700, 9000), (0, 100, 3590, 3800, 6050, 6330, 9000)])
@pytest.mark.parametrize("columns", [ScrewColumns(), force_and_speed], ids=["with power", "without"])
def test_many_files_give_the_findings_of_one(cuts, columns, tmp_path, monkeypatch):
    """The change of unit shows only against what came in an earlier file, and the spike lies in a split minute."""
    monkeypatch.setattr(archive, "HEAD_ROWS", 50)
    model = Faulty(Buoy(USUAL_SEA, 1, 5), replace(OF_SCREW["rad-s-as-rpm"], seconds=300), 720)
    path = write(tmp_path / "whole.csv", Faulty(model, Fault(0, 3e6, seconds=0), 1290), 1800)
    unit, spike = whole = findings(path, columns=columns)
    assert (unit[:2], "rad/s sent as rpm" in unit[2], spike[:2]) == ((11, 17), True, (21, 22))
    assert findings(*split(path, cuts), columns=columns) == whole


@pytest.mark.parametrize("fault", ["kn-as-n", "constant-speed", "n-as-kn", "spike"])
def test_a_record_of_half_a_minute(fault, tmp_path):
    assert len(findings(write(tmp_path / "a.csv", Faulty(Buoy(USUAL_SEA, 1, 5), OF_SCREW[fault], 0), 30))) == 1


def test_the_reports_own_example_has_small_forces_but_no_fault(tmp_path):
    assert findings(write(tmp_path / "a.csv", AppendixA(), 900)) == []


@pytest.mark.slow
def test_analyze_tells_of_a_simulated_fault_with_any_number_of_jobs(tmp_path):
    path = tmp_path / "a.csv"
    command("simulate", "--csv", path, "--duration", "15min", "--sample-rate", 50, "--start", 0, "--fault", "kn-as-n")
    finished = command("analyze", path, "--ball-screw", TOUGH)
    assert "Sensor fault from 540 s to 900 s: The force is about" in finished.stderr
    (fault,) = result("analyze", *split(path, (0, 21_000, 45_000)), "--ball-screw", TOUGH, "--jobs", 2)["sensor_faults"]
    assert (fault["time"], fault["last_time"], fault["detail"] in finished.stderr) == (540, 900, True)


def test_fatigue_tells_of_a_load_that_would_break_the_chain_and_counts_it(tmp_path):
    path, flags = tmp_path / "a.csv", ("--duration", 90, "--sample-rate", 4, "--fault", "spike", "--fault-after", 30)
    command("simulate", "--model", "mooring", "--csv", path, *flags)
    line = result("fatigue", path, "--curve", "dnv-e301-studless-chain", "--chain-diameter", "100mm")
    assert "32,767 kN, which would break the part" in line["sensor_faults"][0]["detail"]
    assert line["damage"] > 0.1
