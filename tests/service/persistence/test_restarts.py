import asyncio
import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from shm_daemon.monitor.journal import Changes, Key
from shm_daemon.service.persistence import storage as storage_module
from shm_daemon.store.directory import StateDirectory
from tests.support.daemon import command
from tests.support.rig import settings


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the store with a commit of each value, an hour apart, and returns the values in the snapshots."""
    directory, clock = StateDirectory(tmp_path), [0.0]
    monkeypatch.setattr(storage_module, "time", SimpleNamespace(monotonic=lambda: clock[0]))  # It has no wall clock.

    async def live(values, stops, chosen, padding):
        storage = storage_module.Storage(directory, settings(storage=chosen))
        unchanging = {Key("", "", "ledger hours", 0): bytes(padding)}
        for value in values:
            clock[0] += 3600
            await storage.commit(Changes({Key("", "", "state", 0): value.encode()} | unchanging))
            unchanging = {}
        storage.failure = None if stops else "killed"  # It then closes the file without a snapshot.
        await storage.close()

    def value_in(path):
        with closing(sqlite3.connect(path)) as connection:
            return connection.execute("SELECT value FROM record WHERE kind = 'state'").fetchone()[0].decode()

    def run(values, stops, chosen=None, padding=0):
        asyncio.run(live(values, stops, {"snapshots": 4} if chosen is None else chosen, padding))
        return "".join(map(value_in, directory.snapshots()))

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chosen", "padding", "kept"),
    [
        ({}, 1_000_000, "abcdefghijk"),
        ({}, 5_000_000, "adgj"),
        ({"snapshot_interval": "2 h", "snapshots": 3}, 5_000_000, "gik"),
    ],
)
def test_a_large_state_gets_rarer_snapshots_unless_the_user_has_chosen(run, chosen, padding, kept):
    assert run("abcdefghijk", False, chosen, padding) == kept


def test_rare_snapshots_still_span_a_day_and_are_at_least_three():
    plan = settings().storage.snapshot_plan
    assert [plan(size) for size in (0, 8e6, 96e6)] == [(3600, 24), (4 * 3600, 6), (48 * 3600, 3)]


@pytest.mark.slow
@pytest.mark.parametrize("stops", [False, True], ids=["killed", "stopped"])
@pytest.mark.parametrize(
    ("before", "kept", "later"), [("abcdefg", "defg", "efg1"), ("ab", "ab", "abx1")], ids=["full", "young"]
)
def test_a_crash_loop_pushes_out_no_older_snapshot(run, stops, before, kept, later):
    assert run(before, stops=False) == kept
    for _ in range(8):
        run("x", stops)
    assert run("y", stops) == kept.ljust(4, "x") + "y"
    assert run("z1", stops=False) == later


@pytest.mark.parametrize("token", ["", 'token_file = "state/token"'], ids=["made", "configured"])
def test_a_daemon_whose_state_is_gone_says_how_to_start_afresh(daemon, token):
    if token:
        daemon.state.mkdir()
        (daemon.state / "token").write_text("x" * 20)
    daemon.configure(http=token).start().stop()
    (daemon.state / "state.sqlite").unlink()
    shutil.rmtree(daemon.state / "snapshots")
    refusal = command("run", "--config", daemon.config)
    assert (refusal.returncode, "To start from zero damage on purpose" in " ".join(refusal.stderr.split())) == (2, True)
    for name in refusal.stderr.rpartition(":")[2].strip(". \n").split(","):
        (daemon.state / name.strip()).unlink()
    assert daemon.start().screw()["samples"] == 0
