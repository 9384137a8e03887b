"""The monitor and the real store, under seeded schedules of faults. Run one with SHM_SEED=n."""

import json
import math
import os
import random
import shutil
import sqlite3

import pytest

from shm_daemon.assess.records.analysis import status_of
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.journal import Changes, Journal
from shm_daemon.store import database
from tests.support.rig import count_waiting, farm_of, settings, tick
from tests.support.streams import START, TOPIC, Stream, exactly

SETTINGS = settings()


class World:
    """A broker that keeps what is unacknowledged, a daemon that may crash anywhere, and a database."""

    def __init__(self, path, messages, generator):
        self.path, self.random = path, generator
        self.queued = [json.dumps(message).encode() for message in messages]
        self.in_flight, self.delivered, self.influx = [], [], {}
        self.clock, self.large = 0.0, generator.random() < 0.5
        self.store = None
        self.restart()

    def restart(self):
        if self.store:
            self.store.close()
        self.store = database.Database(database.connect(self.path, "rw"), math.inf)
        self.store.connection.execute("PRAGMA synchronous = OFF")  # The process crashes here, not the disk.
        self.farm = farm_of(SETTINGS, Journal(self.store.records()), self.large)
        self.unsaved, self.sent_through = Changes(), 0
        self.disconnect()

    def disconnect(self):
        self.queued[:0], self.in_flight = self.in_flight, []

    def now(self):
        return Now(round((START + 1000 + self.clock) * 1e9), self.clock)

    def deliver(self):
        if self.queued:
            index = self.random.randrange(len(self.queued)) if self.random.random() < 0.3 else 0
            self.in_flight.append(self.queued.pop(index))
            assert self.farm.receive(TOPIC, self.in_flight[-1], self.now()) is None

    def redeliver_old(self):
        self.queued += self.random.sample(self.delivered, min(3, len(self.delivered)))

    def tick(self):
        self.clock += self.random.choice([1, 1, 5])
        tick(self.farm, self.now())

    def commit(self, acknowledge=True):
        count_waiting(self.farm)
        self.unsaved.extend(self.farm.journal.take())
        self.store.commit(self.unsaved, self.sent_through)
        self.unsaved = Changes()
        if acknowledge:
            self.delivered += self.in_flight
            self.in_flight = []

    def crash_after_commit(self):
        self.commit(acknowledge=False)
        self.restart()

    def disk_fails_mid_commit(self):
        connection = self.store.connection
        connection.execute("CREATE TEMP TRIGGER fault BEFORE INSERT ON outbox BEGIN SELECT RAISE(FAIL, 'full'); END")
        try:
            self.commit()
        except sqlite3.IntegrityError:
            self.disconnect()
        connection.execute("DROP TRIGGER fault")

    def send_points(self, answered=True):
        batch = self.store.outbox.peek(self.sent_through)
        for line in batch.lines if batch else ():
            series, fields, time = line.split(" ")
            self.influx.setdefault((series, time), {}).update(field.split("=") for field in fields.split(","))
        if batch and answered:
            self.sent_through = batch.last_id
        return batch

    def lose_the_databases_answer(self):
        self.send_points(answered=False)

    def run(self):
        faults = [self.restart, self.crash_after_commit, self.disconnect, self.disk_fails_mid_commit]
        steps = [self.deliver, self.commit, self.tick, self.send_points, self.lose_the_databases_answer]
        weights = [25, 5, 4, self.random.choice([0, 3]), 1, 1, *[0.7] * len(faults)]
        for step in self.random.choices([*steps, self.redeliver_old, *faults], weights, k=80):
            step()
        while self.queued:
            self.deliver()
        self.commit()
        for _ in range(8):
            self.tick()
        self.commit()
        self.restart()
        while self.send_points():
            pass
        self.store.close()


def publications(stream, generator):
    match generator.choice(["recut", "jittered", "stamped"]):
        case "recut":
            return [stream.batch(*cut) for cut in stream.cuts(20) + stream.random_cuts(generator, 90)]
        case "jittered":
            return [stream.batch(*cut, generator.uniform(-0.2, 0.2)) for cut in stream.cuts(20)]
        case "stamped":
            return [stream.stamped(*cut) for cut in stream.cuts(20) + stream.cuts(50)]


@pytest.mark.slow
@pytest.mark.parametrize("first_seed", range(0, 1000, 250))
def test_a_thousand_schedules_of_faults_each_end_at_the_clean_total(tmp_path, first_seed):
    database.create(tmp_path / "empty").close()
    for seed in [int(os.environ["SHM_SEED"])] if "SHM_SEED" in os.environ else range(first_seed, first_seed + 250):
        try:
            generator, stream = random.Random(seed), Stream(400, rate=10, seed=seed)
            world = World(
                shutil.copy(tmp_path / "empty", tmp_path / "state"), publications(stream, generator), generator
            )
            world.run()
            screw = status_of(world.farm.wecs["wec-01"].screws[0])
            increments = [float(row.get("pseudo_damage_increment", 0)) for row in world.influx.values()]
            assert (screw["samples"], screw["unobserved_seconds"]) == (400, 0)
            assert screw["pseudo_damage"] == exactly(stream.pseudo_damage())
            assert math.fsum(increments) == exactly(stream.pseudo_damage())
        except Exception as error:
            error.add_note(f"Repeat this schedule with SHM_SEED={seed}")
            raise
