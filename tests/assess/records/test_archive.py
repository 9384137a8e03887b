import math
import os
import signal
from functools import partial

import numpy as np
import pytest
import rainflow
from distributed import Client, LocalCluster

from shm_daemon.assess.records import archive
from shm_daemon.assess.records.analysis import screw_analysis, status_of
from shm_daemon.assess.records.channel_analysis import ChannelAnalysis
from shm_daemon.assess.workers import here, workers
from shm_daemon.config.channels import ChannelSettings
from shm_daemon.config.loading import load_screw
from shm_daemon.ingest.files.channel_record import LoadColumn, channel_samples
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.screw_record import ScrewColumns, screw_samples
from shm_daemon.ingest.files.table import ReadOptions
from tests.support.daemon import command, result
from tests.support.streams import START, exactly

SCREW = load_screw("infinitywec-full-tough")
WELD = ChannelSettings(id="1", unit="kN", sn_curve={"slope": 3, "log_k": 12})


def write(directory, count, cuts, uneven=False):
    random = np.random.default_rng(0)
    steps = random.choice([0.1, 0.1, 0.1, 0.3, 0.05], count) if uneven else np.full(count, 0.1)
    steps[count // 2] = 100 if uneven else 0.1
    times, force, rpm = (
        np.round(START + np.cumsum(steps), 2),
        random.normal(0, 150, count),
        random.normal(0, 200, count),
    )
    force[count // 3] = math.nan
    rows = [f"{t},{f},{w},{math.sin(i / 20)}\n" for i, (t, f, w) in enumerate(zip(times, force, rpm, strict=True))]
    for name, (low, high) in {"whole": (0, count), **dict(enumerate(cuts))}.items():
        (directory / f"{name}.csv").write_text("".join(["time,force_kn,speed_rpm,position_m\n", *rows[low:high]]))
    return [directory / f"{index}.csv" for index in range(len(cuts))], force, rpm


def screw(paths, run=here, speed=None, **options):
    record = Record(paths, ReadOptions(**options), ScrewColumns(speed=speed))
    component = archive.reduce_record(
        record, partial(screw_samples, lead=0.12, screws=1), partial(screw_analysis, SCREW), run
    ).component
    component.intake.settle()
    status = status_of(component)
    alarms = {
        (alarm.kind, key): getattr(alarm, key)
        for alarm in component.alarms.describe()
        for key in ("count", "peak", "duration_seconds")
    }
    keys = (
        "samples",
        "skipped_samples",
        "pseudo_damage",
        "revolutions",
        "unobserved_seconds",
        "damage_intensity_per_second",
    )
    return {key: status[key] for key in keys} | {key: value for key, value in alarms.items() if "force" in key[0]}


def channel(paths, run=here, **options):
    record = Record(paths, ReadOptions(**options), LoadColumn(None))
    status = archive.reduce_record(record, channel_samples, partial(ChannelAnalysis, WELD), run).findings().status
    bins = {(entry["range"], entry["mean"]): entry["cycles"] for entry in status["histogram"]["bins"]}
    return {
        key: status[key] for key in ("samples", "cycles", "damage", "equivalent_range", "unobserved_seconds")
    } | bins


@pytest.mark.slow
@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize(
    "cuts",
    [
        [(0, 700), (700, 801), (801, 850), (850, 2000)],
        [(1200, 2000), (0, 700), (650, 1230)],
        [(0, 1500), (300, 900), (500, 2000)],
    ],
    ids=["in a row", "small overlaps", "large overlaps"],
)
def test_files_reduced_apart_give_what_one_file_does(tmp_path, monkeypatch, cuts, uneven):
    monkeypatch.setattr(archive, "HEAD_ROWS", 100)
    paths, whole = write(tmp_path, 2000, cuts, uneven)[0], [tmp_path / "whole.csv"]
    for reduce in (screw, partial(screw, speed="position_m"), channel):
        assert reduce(paths) == exactly(reduce(whole), 1e-11)


def test_files_without_a_time_follow_one_another(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "HEAD_ROWS", 100)
    paths = write(tmp_path, 2000, [(0, 700), (700, 2000)])[0]
    for reduce in (screw, partial(screw, speed="position_m"), channel):
        assert reduce(paths, sample_rate=30) == exactly(reduce([tmp_path / "whole.csv"], sample_rate=30), 1e-11)


@pytest.mark.slow
def test_a_cluster_of_two_gives_the_serial_result_also_when_a_worker_is_killed(tmp_path):
    paths, force, rpm = write(tmp_path, 250_000, [(low, low + 25_000) for low in range(0, 250_000, 25_000)])
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client, workers(1, cluster.scheduler_address) as run:
        before = set(client.run(os.getpid).values())

        def with_a_kill(work, items):
            for index, outcome in enumerate(run(work, items)):
                if index == 0:
                    os.kill(min(before), signal.SIGKILL)
                yield outcome

        on_cluster = screw(paths, with_a_kill)
        assert on_cluster == screw(paths)
        assert on_cluster["pseudo_damage"] == exactly(np.nansum(np.abs(rpm / 60 * (1000 * force) ** 3)) / 10)
        flags = ("--slope", 3, "--log-k", 12)
        line = result("fatigue", *paths, *flags, "--scheduler", cluster.scheduler_address)
    assert line == result("fatigue", *paths, *flags)
    cycles = rainflow.count_cycles(force[~np.isnan(force)].tolist())
    assert line["damage"] == exactly(math.fsum(count * size**3 for size, count in cycles) / 1e12)


@pytest.mark.slow
def test_jobs_for_a_study_and_a_workers_complaint(tmp_path):
    (tmp_path / "site.csv").write_text("Hs\\Tp,8,10\n1,40,30\n3,20,10\n")
    study = (
        'site = { scatter_diagram = "site.csv", unit = "percent" }\nball_screw = "infinitywec-full-tough"\nscrews = 4\n'
    )
    (tmp_path / "study.toml").write_text(study + '[[variant]]\nname = "a"\nsimulation = {}')
    assert result("assess", tmp_path / "study.toml", "--jobs", 2) == result("assess", tmp_path / "study.toml")
    paths = write(tmp_path, 200, [(0, 100), (100, 200)])[0]
    finished = command(
        "analyze", *paths, "--ball-screw", "infinitywec-full-tough", "--force", "9:kN", "--sample-rate", 1, "--jobs", 2
    )
    assert (finished.returncode, finished.stderr.count("\n"), "no column '9'" in finished.stderr) == (2, 1, True)
