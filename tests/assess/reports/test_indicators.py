"""Indicators against damage, in the report on a rig's files and in the health report."""

import math
from functools import partial

import numpy as np
import polars as pl
import pytest

from shm_daemon.assess.records import archive, indicator_trace
from shm_daemon.assess.records.analysis import indicators_in, screw_analysis
from shm_daemon.assess.workers import here
from shm_daemon.config.loading import load_screw
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.screw_record import ScrewColumns, screw_samples
from shm_daemon.ingest.files.table import ReadOptions
from tests.support.daemon import command
from tests.support.servers import request
from tests.support.streams import START, TOPIC
from tests.support.waiting import until
from tests.support.warm_nuts import lag

RIG = "infinitywec-rig-tough"


def rig_files(directory, hours, parts=1):
    """A motor drives a screw at two loads in turn, in a hall that warms. Only the vibration grows: it doubles."""
    seconds, random = np.arange(hours * 3600), np.random.default_rng(0)
    size, wave = 1 + 0.5 * (seconds // 3000 % 2), np.sin(math.tau * (seconds + 0.5) / 12)
    force, speed, hall = 8e3 * size * wave, 4 * size * wave, 18 + 8 * seconds / len(seconds)
    noise = 1 + 0.02 * random.standard_normal((4, len(seconds)))
    rows = pl.DataFrame(
        {
            "time": seconds,
            "force_n": force * noise[0],
            "speed_rps": speed,
            "Nut temp (degC)": hall + lag(10 * size**2, 600) * noise[1],
            "Ambient (degC)": hall,
            "Vibration (m/s2)": size * (1 + seconds / len(seconds)) * noise[2],
            "Power (W)": 1.1 * force * speed * 0.08 * noise[3],
        }
    )
    paths = [directory / f"{parts}-{index}.csv" for index in range(parts)]
    for path, part in zip(paths, rows.iter_slices(len(rows) // parts), strict=True):
        part.write_csv(path, float_precision=4)
    return paths


def indicators(paths):
    columns = ScrewColumns(temperature="Nut temp")
    convert, start = partial(screw_samples, lead=0.08, screws=1), partial(screw_analysis, load_screw(RIG), traced=True)
    analysis = archive.reduce_record(Record(paths, ReadOptions(), columns), convert, start, here)
    analysis.finish()
    return indicators_in(analysis, 1)["indicators"]


@pytest.mark.slow
def test_a_record_in_several_files_has_the_trends_of_the_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "HEAD_ROWS", 600)
    monkeypatch.setattr(indicator_trace, "_MOST_PERIODS", 100)
    whole, joined = (indicators(rig_files(tmp_path, 6, parts)) for parts in (1, 3))
    verdicts = {"temperature": "no_trend", "vibration": "rising", "power_ratio": "no_trend"}
    for found in (whole, joined):
        assert {name: trend["verdict"] for name, trend in found.items()} == verdicts
    first, *_, last = whole["vibration"]["points"]
    assert last["value"] / first["value"] == pytest.approx(2, rel=0.05)
    for key in ("damage", "value"):
        one, other = ([point[key] for point in found["vibration"]["points"]] for found in (whole, joined))
        assert other == pytest.approx(one, rel=1e-6)


@pytest.mark.slow
def test_analyze_reports_what_trends_and_where_the_first_failure_is_expected(tmp_path):
    done = command("analyze", *rig_files(tmp_path, 2), "--ball-screw", RIG, "--report", tmp_path / "rig.html")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "rig.html").read_text()
    assert "As the damage grows, vibration rises." in page
    assert "Plot: Indicators against damage" in page
    assert "the screw to fail between D = 0.62 and 9.3" in page


def test_the_health_report_has_the_trends_and_the_times_of_the_alarms(daemon, broker, tmp_path):
    daemon.start()
    loads = {"sample_rate_hz": 1 / 600, "force_kn": [200, 100, 600] * 2, "speed_rpm": [100, 200, 300] * 2}
    hours = [loads | {"time": START + 3600 * hour, "vibration_rms_m_s2": 1 + hour / 30} for hour in range(30)]
    broker.publish(TOPIC, hours)
    until(lambda: daemon.screw()["samples"] == 180)
    assert request(f"{daemon.url}/api/v1/indicators?wec=wec-01&component=screw/1&serial=none")[0] == 404
    done = command("report", tmp_path / "health.html", "--url", daemon.url)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "health.html").read_text()
    assert "vibration rises on screw/1" in page
    assert "<td>2026-01-01 00:20:00</td><td>2026-01-02 06:00:00</td>" in page
