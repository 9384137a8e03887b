"""The monitor with a made-up clock, and a dictionary for its store."""

import json
import math
from contextlib import nullcontext
from unittest import mock

import msgspec

from shm_daemon.config.settings import Settings
from shm_daemon.monitor import correcting
from shm_daemon.monitor.alarms.records import Operator
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.farm import Farm
from shm_daemon.monitor.journal import PAGED, Journal
from shm_daemon.monitor.views.health import wec_health
from shm_daemon.monitor.views.status import wec_status
from shm_daemon.monitor.wear.replacements import Replacement
from tests.support.streams import START, TOPIC


def settings(ball_screw="infinitywec-full-normal", screws=("1",), wec=None, count=1, **sections):
    wecs = [
        {"id": f"wec-{n + 1:02d}", "screws": list(screws), "ball_screw": ball_screw, **(wec or {})}
        for n in range(count)
    ]
    return Settings.model_validate({"influxdb": {"url": "http://127.0.0.1:1"}, "wec": wecs, **sections})


def to_builtins(value):
    """As a program would get it."""
    return json.loads(json.dumps(msgspec.to_builtins(value), allow_nan=False))


def tick(farm, now):
    for wec in farm.wecs.values():
        farm.tick_wec(wec, now)
    farm.finish_tick(now)


def farm_of(chosen, journal, large):
    """A `large` one works as one with hundreds of components does."""
    with mock.patch("shm_daemon.monitor.farm._MANY_COMPONENTS", 0) if large else nullcontext():
        return Farm(chosen, journal)


def count_waiting(farm):
    for wec in farm.take_waiting():
        wec.count_waiting()


class Rig:
    def __init__(self, *arguments, wall=START + 400 * 86400, large=False, **options):
        self.large = large
        self.settings = settings(*arguments, **options)
        self.stored, self.points, self.logs = {}, [], []
        self.paged = {}
        self.wall, self.elapsed = wall, 0.0
        self.farm = farm_of(self.settings, Journal(fetch=self.fetch), large)

    @property
    def now(self):
        return Now(round((self.wall + self.elapsed) * 1e9), self.elapsed)

    def send(self, *messages, topic=TOPIC):
        """Returns why the last one was refused, if it was."""
        for message in messages:
            payload = message if isinstance(message, bytes) else json.dumps(message).encode()
            refusal = self.farm.receive(topic, payload, self.now)
        return refusal

    def wait(self, seconds=5):
        for step in [1.0] * int(seconds) if seconds <= 20 else [1.0, seconds - 2, 1.0]:
            self.elapsed += step
            tick(self.farm, self.now)

    def commit(self):
        count_waiting(self.farm)
        changes = self.farm.journal.take()
        self.stored = {key: value for key, value in (self.stored | changes.records).items() if value is not None}
        for key, value in changes.records.items():
            self.paged.setdefault(key[:3], {})[key.entry] = value
        self.farm.journal.committed()
        self.points += changes.points
        self.logs += [(name, json.loads(entry)) for name, entry in changes.logs]

    def restart(self, *arguments, **options):
        self.commit()
        if arguments or options:
            self.settings = settings(*arguments, **options)
        self.crash()

    def crash(self):
        """Start again from what was committed."""
        records = [(key, value) for key, value in self.stored.items() if not key.kind.startswith(PAGED)]
        self.farm = farm_of(self.settings, Journal(records, self.fetch), self.large)

    def fetch(self, place, low, high):
        return {entry: value for entry, value in self.paged.get(place, {}).items() if value and low <= entry < high}

    def wec(self):
        return to_builtins(wec_status(self.farm.wecs["wec-01"], self.now))

    def screw(self, index=0):
        return self.wec()["screws"][index]

    def alarms(self):
        return {alarm["kind"]: alarm for alarm in self.alarm_list()}

    def alarm_list(self):
        return to_builtins(self.farm.describe_alarms())

    def health(self):
        return to_builtins(wec_health(self.farm.wecs["wec-01"], self.now))

    def outlook(self):
        return to_builtins(self.farm.status(self.farm.ageing(self.now)))

    def database(self, measurement="ball_screw"):
        """The points as InfluxDB would hold them: one with the same series and time overwrites."""
        self.wait()
        self.commit()
        rows = {}
        for point in self.points:
            rows.setdefault((point.time, point.measurement, point.tags), {}).update(point.fields)
        return [{"time": key[0], **dict(key[2]), **rows[key]} for key in sorted(rows) if key[1] == measurement]

    def database_total(self, field="pseudo_damage_increment", measurement="ball_screw"):
        return math.fsum(row.get(field, 0.0) for row in self.database(measurement))

    def acknowledge(self, kind, component="screw/1"):
        assert self.farm.alarms_of("wec-01", component).acknowledge(kind, Operator(self.now.wall, "me", ""))
        self.farm.spread_news(self.now)

    def replace(self, serial, time, initial_damage=0.0, screw=1):
        request = Replacement(serial, time and round(time * 1000) * 10**6, "", initial_damage)
        return self.farm.wecs["wec-01"].screws[screw - 1].replace(request, self.now)

    def correct(self, action, start, end, factor=None, component="screw/1"):
        """Times are seconds from START."""
        wec, operator = self.farm.wecs["wec-01"], Operator(self.now.wall, "me", "test")
        times = (round((START + time) * 1000) * 10**6 for time in (start, end))
        request = correcting.Request(component, action, factor, *times, operator)
        correcting.make(wec, made := correcting.propose(wec, request, wec.rulings.newest_id + 1, self.now))
        return made

    def undo(self, id):
        wec = self.farm.wecs["wec-01"]
        return correcting.undo(wec, wec.rulings.corrections.rows[id], Operator(self.now.wall, "me", ""))

    def backfill(self, message, component="screw/1"):
        return self.farm.backfill("wec-01", component, json.dumps(message).encode(), self.now)
