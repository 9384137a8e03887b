"""Old roll-ups, sea states and gaps leave memory for the disk. That must change no result."""

import asyncio
import random
import sqlite3
import threading
from contextlib import closing

import pytest

from shm_daemon.monitor.clock import DAY as DAY_NS
from shm_daemon.monitor.clock import HOUR as HOUR_NS
from shm_daemon.monitor.farm import Farm
from shm_daemon.monitor.journal import PAGED, Changes, Journal, JournalScope, Key, UnreadableError
from shm_daemon.monitor.series import Series
from shm_daemon.monitor.wear.history import TIERS
from shm_daemon.monitor.wear.sea import SeaState
from shm_daemon.service.persistence.storage import Storage
from shm_daemon.store.database import DamagedError
from shm_daemon.store.directory import StateDirectory
from tests.support.rig import Rig, settings
from tests.support.streams import START, exactly, steady

DAY = 86400
SEA = "shm/v1/wec-01/sea_state"


class Disk:
    def __init__(self):
        self.records, self.reads, self.broken = {}, [], False

    def fetch(self, place, low, high):
        self.reads.append(place[2])
        if self.broken:
            raise UnreadableError("the disk has failed")
        return {key.entry: v for key, v in self.records.items() if key[:3] == place and low <= key.entry < high}

    def open(self):
        return Journal(self.records.items(), self.fetch)

    def commit(self, journal):
        changes = journal.take()
        kept = {key: value for key, value in self.records.items() if key[:3] not in changes.replaced}
        self.records = {key: value for key, value in (kept | changes.records).items() if value is not None}
        journal.committed()

    def snapshot(self, journal):
        self.commit(journal)
        journal.snapshot_begun()
        journal.snapshot_made()
        return dict(self.records)

    def fall_back(self, journal, snapshot):
        self.records = dict(snapshot)
        journal.rewrite()
        self.commit(journal)


@pytest.mark.parametrize("seed", range(30))
def test_a_series_is_a_dictionary_through_commits_snapshots_and_damage(seed):
    generator, disk, expected, snapshot, begun = random.Random(seed), Disk(), {}, {}, None
    journal = disk.open()
    series = Series(JournalScope(journal, "wec", "pto"), "sea", SeaState, resident=3)
    for step in generator.choices(
        ["put", "remove", "get", "commit", "begin", "made", "damage"], [9, 3, 3, 2, 2, 2, 1], k=150
    ):
        index = generator.randrange(30)
        if step == "put":
            expected[index] = SeaState(generator.random(), index)
            series.put(index, expected[index])
        elif step == "remove" and expected.pop(index, None):
            series.remove(index)
        elif step == "get":
            assert series.get(index) == expected.get(index)
        elif step == "commit":
            disk.commit(journal)
        elif step == "begin":
            disk.commit(journal)
            begun = dict(disk.records)
            series.put(index, expected.setdefault(index, SeaState(generator.random(), -1)))  # It was not committed.
            journal.snapshot_begun()
        elif step == "made" and begun is not None:
            snapshot, begun = begun, None
            journal.snapshot_made()
        elif step == "damage":
            disk.fall_back(journal, snapshot)
        assert list(series.between(index, 25).items()) == sorted(i for i in expected.items() if index <= i[0] < 25)
    disk.snapshot(journal)
    assert series.held() == sorted(expected)[-3:]
    assert Series(JournalScope(disk.open(), "wec", "pto"), "sea", SeaState).between() == expected


class Aged(Rig):
    """On each of 40 days, a sea state and ten seconds of samples, of which the fifth and sixth are missing."""

    def __init__(self, *, paged=True):
        super().__init__(influxdb=None)
        self.disk = Disk()
        self.farm = Farm(self.settings, self.disk.open() if paged else Journal())
        self.live(range(0, 80, 2))
        self.snapshot = self.disk.snapshot(self.farm.journal)

    def live(self, days):
        for day in days:
            self.send({"time": START + day * DAY, "hs_m": 1 + day / 20, "tp_s": 8}, topic=SEA)
            self.send(steady(4, day * DAY), steady(4, day * DAY + 6))

    def fill(self, *days):
        assert self.send(*(steady(10, day * DAY) for day in days)) is None

    def crash(self):
        self.farm = Farm(self.settings, self.disk.open())

    @property
    def ledger(self):
        return self.farm.wecs["wec-01"].screws[0].ledger

    def past(self):
        ledger = self.ledger
        return (
            [ledger.history.bins(tier) for tier in TIERS],
            [repr(ledger.coverage.gap_after(gap.start)) for gap in ledger.coverage.gaps()],
            [ledger.site.timeline.at((START + day * DAY) * 10**9) for day in range(100)],
            ledger.cells.all(),
        )


@pytest.mark.slow
def test_late_data_and_a_fall_back_on_the_snapshot_give_what_memory_alone_gives():
    paged, whole = Aged(), Aged(paged=False)
    for rig in (paged, whole):
        rig.fill(2, 40)
        rig.live(range(80, 100, 2))
        rig.fill(82)
        rig.disk.commit(rig.farm.journal)
    paged.disk.fall_back(paged.farm.journal, paged.snapshot)
    assert paged.past() == whole.past()
    paged.crash()
    assert paged.past() == whole.past()
    assert paged.screw()["samples"] == 50 * 80 + 3 * 20


@pytest.mark.slow
def test_a_fall_back_on_an_older_snapshot_counts_no_sample_twice_and_keeps_every_gap_open():
    rig = Aged()
    rig.fill(2)
    rig.send(steady(1, 4 * DAY + 4))
    rig.live(range(80, 100, 2))
    rig.disk.snapshot(rig.farm.journal)
    rig.disk.fall_back(rig.farm.journal, rig.snapshot)
    rig.crash()
    rig.fill(*range(0, 100, 2))
    assert rig.screw()["samples"] == 50 * 100


def test_late_samples_count_once_while_the_disk_cannot_be_read_and_reach_the_roll_ups_later():
    rig = Aged()
    rig.disk.broken = True
    rig.fill(2, 4, 2)
    rig.send(steady(1, 78 * DAY + 10))
    rig.disk.commit(rig.farm.journal)
    rig.disk.broken = False
    rig.crash()
    rig.send(steady(1, 78 * DAY + 60))
    assert rig.screw()["samples"] == rig.ledger.history.whole().samples == 40 * 80 + 2 * 20 + 2 * 10
    assert rig.ledger.history.whole().wear == exactly((40 * 8 + 2 * 2 + 2) * 1e16)


def test_what_runs_each_second_reads_no_old_record():
    rig = Aged()
    rig.wait()
    rig.disk.commit(rig.farm.journal)
    rig.crash()
    rig.disk.reads, history = [], rig.ledger.history
    assert rig.health()["screws"]
    assert rig.wec()["sea_state"]["hs_m"] == 4.9
    assert history.recent(HOUR_NS).samples == history.recent(DAY_NS).samples == 80
    assert [kind for kind in rig.disk.reads if not kind.startswith(PAGED)] == []  # Those serve the first estimates.


def test_commits_go_on_during_a_snapshot_which_holds_none_of_them(tmp_path, monkeypatch):
    directory, go, key = StateDirectory(tmp_path), threading.Event(), Key("", "", "state", 0)
    snapshot = directory.snapshot

    def slow(*arguments, **options):
        assert go.wait(60)
        snapshot(*arguments, **options)

    async def live():
        storage = Storage(directory, settings())
        for value in (b"a", b"b"):
            await storage.commit(Changes({key: value}))
        assert directory.snapshots() == []
        go.set()
        storage.failure = "killed"  # It then makes no further snapshot.
        await storage.close()

    monkeypatch.setattr(directory, "snapshot", slow)
    asyncio.run(live())
    with closing(sqlite3.connect(*directory.snapshots())) as connection:
        assert connection.execute("SELECT value FROM record").fetchall() == [(b"a",)]


def test_damage_that_a_snapshot_finds_has_the_file_checked(tmp_path):
    async def live():
        storage = Storage(StateDirectory(tmp_path), settings(storage={"snapshot_interval": "1e-9 s"}))
        await storage.commit(Changes({Key("", "", "old", 0): b"a"}))
        with closing(sqlite3.connect(tmp_path / "state.sqlite")) as connection, connection:
            connection.execute("UPDATE record SET checksum = 0")
        with pytest.raises(DamagedError):  # noqa: PT012 - One begins the snapshot, and the next learns of it.
            for _ in range(3):
                await storage.commit(Changes({Key("", "", "state", 0): b"b"}))
        await storage.reopen()
        assert "checksum" in storage.restored
        await storage.commit(Changes({Key("", "", "state", 0): b"b"}))
        await storage.close()

    asyncio.run(live())
