"""The sender and its outbox against InfluxDB 1.6, VictoriaMetrics, and mocks of the servers that cannot be had.

The mocks follow "Troubleshoot issues writing data" in each product's manual, and InfluxDB 3 Core's source.
"""

import asyncio
import json
import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from shm_daemon.monitor.journal import Changes, Point
from shm_daemon.service.influx import client as influx_client
from shm_daemon.service.influx import sender as influx_sender
from shm_daemon.service.persistence.storage import Storage
from shm_daemon.store.directory import StateDirectory
from tests.support.proxies import http_server
from tests.support.rig import Rig, settings
from tests.support.servers import VictoriaMetrics, request
from tests.support.streams import START, exactly, steady

DAY = 86400
# The status and words of a refusal, and whether the request's other points are written.
DIALECTS = {
    "2": (422, "failure writing points to database: partial write: dropped 1 points", True),
    "3 Core": (400, "write buffer error: parsing for line protocol failed", False),
    "Cloud Serverless": (400, "failed to parse line protocol: errors encountered on line(s)", True),
    "Clustered": (400, "no data written, errors encountered on line(s)", False),
}


class Mock:
    def __init__(self, dialect="3 Core", refuses=lambda series, fields, second: False):
        self.status, self.words, self.partial = DIALECTS[dialect]
        self.refuses, self.seconds = refuses, []

    def __call__(self, call):
        lines = [(*line.split(" "), time.time_ns())[:3] for line in call.body.decode().split("\n")]
        points = [(series, fields, int(stamp) // 10**9 - START) for series, fields, stamp in lines]
        good = [point for point in points if not self.refuses(*point)]
        if self.partial or good == points:
            self.seconds += [second for _, fields, second in good if "_increment" in fields]
        return (204, "") if good == points else (self.status, json.dumps({"code": "invalid", "message": self.words}))


def points(seconds, screws=1, **more):
    fields = {"pseudo_damage_increment": 1.0, **{f"total_{n}": 1 / 3 for n in range(12)}, **more}
    return [
        Point("ball_screw", (("screw", str(second % screws + 1)),), (START + second) * 10**9, fields | {"n": second})
        for second in seconds
    ]


class GaveUpError(Exception):
    pass


@pytest.fixture
def send(tmp_path, monkeypatch):
    """Empties an outbox that holds these points, or gives up after 20 waits. Its result is the sender."""

    def send(some, url, bucket="shm"):
        async def wait(seconds):
            sender.waits.append(seconds)
            if len(sender.waits) == 20:
                raise GaveUpError

        async def run():
            try:
                await storage.commit(Changes(points=some))
                await sender.empty_outbox()
            finally:
                await storage.commit(Changes())
                await storage.close()

        monkeypatch.setattr(influx_sender, "asyncio", SimpleNamespace(sleep=wait, Event=asyncio.Event))
        chosen = settings(influxdb={"url": url, "bucket": bucket})
        with StateDirectory(tmp_path / "state") as directory:
            storage = Storage(directory, chosen)
            sender = influx_sender.InfluxSender(chosen.influxdb, storage, storage.journal)
            sender.waits = []
            asyncio.run(run())
        sender.set_aside = sorted(
            int(json.loads(entry)["line"].split()[-1]) // 10**9 - START for _, entry in storage.journal.logs
        )
        return sender

    return send


@pytest.mark.parametrize("dialect", DIALECTS)
def test_only_the_bad_points_are_set_aside_whatever_the_words(send, dialect):
    bad = [0, 17, 18, 99]
    mock = Mock(dialect, lambda series, fields, second: "n=" in fields and second in bad)
    with http_server(mock) as (url, _):
        sender = send(points(range(100)), url)
    assert (sender.set_aside, set(mock.seconds)) == (bad, set(range(100)) - set(bad))
    assert (sender.written, sender.refused, sender.failure) == (96, 4, None)


def test_a_bad_point_that_is_all_alone_does_not_stay(send):
    with http_server(Mock(refuses=lambda series, fields, second: "hot" in fields)) as (url, _):
        assert send(points([0], hot=1.0), url).set_aside == [0]


def test_a_server_that_allows_no_new_series_still_gets_the_known_ones(send):
    mock = Mock(refuses=lambda series, fields, second: series != "ball_screw,screw=1")
    with http_server(mock) as (url, _):
        assert send(points(range(90), screws=3), url).refused == 60
    assert sorted(mock.seconds) == list(range(0, 90, 3))


WRONG = {
    "organisation": lambda call: (400, "Please provide either orgID or org"),
    "proxy that blames the points": lambda call: (400, "partial write: unable to parse"),
    "proxy that takes less than one point": lambda call: (413, "") if len(call.body) > 200 else (204, ""),
    "login page": lambda call: (200, "<html>Sign in</html>", {"Content-Type": "text/html"}),
    "bucket": lambda call: (404, "bucket not found"),
}


@pytest.mark.slow
@pytest.mark.parametrize("wrong", WRONG)
def test_a_wrong_setting_costs_no_point_and_few_requests(send, wrong):
    with http_server(WRONG[wrong]) as (url, calls), pytest.raises(GaveUpError):
        send(points(range(100)), url)
    assert len(calls) <= 20 * 3
    with http_server(mock := Mock()) as (url, _):
        send([], url)
    assert mock.seconds == list(range(100))


OUTAGES = ["." * first + "x" * length for first in (0, 3, 8) for length in (1, 9)] + ["x." + "x" * 14]
TURNS = [turns * 20 for turns in ("x.", "x..", "x.x", "x..x")]


@pytest.mark.slow
@pytest.mark.parametrize("faults", OUTAGES + TURNS, ids=lambda faults: faults[:20])
def test_a_proxy_that_fails_now_and_then_costs_no_point_and_repeats_none(send, faults):
    mock, turns = Mock(refuses=lambda series, fields, second: "hot" in fields), iter(faults)
    with http_server(lambda call: (400, "Bad Request") if next(turns, ".") == "x" else mock(call)) as (url, _):
        sender = send(points(range(6)) + points([6], hot=1.0), url)
    assert (sender.set_aside, sorted(mock.seconds)) == ([6], list(range(6)))


@pytest.mark.slow
@pytest.mark.parametrize("screws", [1, 400])
@pytest.mark.parametrize("dialect", ["2", "3 Core"])
def test_an_hour_past_retention_costs_few_requests_and_no_newer_point(send, dialect, screws):
    mock = Mock(dialect, lambda series, fields, second: second < 3600)
    with http_server(mock) as (url, calls):
        assert send(points(range(3700), screws), url).set_aside == list(range(3600))
    assert set(mock.seconds) == set(range(3600, 3700))
    assert len(calls) < 70


def test_an_hour_with_a_field_of_the_wrong_type_costs_few_requests(send):
    mock = Mock(refuses=lambda series, fields, second: "hot" in fields)
    with http_server(mock) as (url, calls):
        assert send(points(range(3600), hot=1.0) + points(range(3600, 3700)), url).refused == 3600
    assert (mock.seconds, len(calls) < 130) == (list(range(3600, 3700)), True)


def test_good_points_between_expired_and_future_ones_are_written(send):
    present = round(time.time()) - START
    mock = Mock(refuses=lambda series, fields, second: abs(second - present) > DAY)
    with http_server(mock) as (url, _):
        send(points([*range(50), present, *range(present + 2 * DAY, present + 2 * DAY + 50)]), url)
    assert mock.seconds == [present]


def test_the_real_server_gets_what_its_retention_keeps(send, influx):
    influx.query(f"ALTER RETENTION POLICY autogen ON {influx.name} DURATION 1d SHARD DURATION 1h")
    present = round(time.time()) - START
    late = points(range(present - 2 * DAY, present - 2 * DAY + 3600))

    def forward(call):
        return request(f"{influx.url}/write?db={influx.name}", call.body)

    with http_server(forward) as (url, calls):
        sender = send(late[:1000] + points(range(present - 100, present)) + late[1000:], url)
    assert (sender.refused, influx.total(), len(calls) < 70) == (3600, 100, True)


@pytest.mark.parametrize(
    ("first_answer", "wait"),
    [
        ((429, "slow down", {"Retry-After": "120"}), 120),
        ((503, "later", {"Retry-After": formatdate(1090, usegmt=True)}), 90),
        ((503, "later", {"Retry-After": "soon"}), 0.5),
    ],
)
def test_it_waits_as_told_and_sends_the_same_points_again(send, monkeypatch, first_answer, wait):
    answers = [first_answer, (204, "")]
    monkeypatch.setattr(influx_client, "time", SimpleNamespace(time=lambda: 1000))
    with http_server(lambda call: answers.pop(0)) as (url, calls):
        sender = send(points([1, 2]), url)
    assert (sender.waits, calls[0].body, sender.refused) == ([wait], calls[1].body, 0)


def with_late_data():
    rig = Rig()
    for start in (10, 0, 5):
        rig.send(steady(2, start=start))
        rig.wait(15)
    rig.commit()
    return rig.points


def test_no_field_is_written_twice_for_one_stamp():
    written = [(*point[:3], field) for point in with_late_data() for field in point.fields]
    assert len(written) == len(set(written))


@pytest.mark.parametrize(
    ("flags", "lost", "copies"),
    [([], 0, 1), ([], 1, 2), (["-dedup.minScrapeInterval=1ms"], 1, 1)],
    ids=["late data", "a lost answer doubles", "unless it drops duplicates"],
)
def test_victoria_metrics_has_the_sums_and_the_newest_totals(send, tmp_path, flags, lost, copies):
    def forward(call):
        answer = request(server.url + call.path, call.body)
        return (504, "") if len(calls) < lost else answer

    with VictoriaMetrics(tmp_path, *flags) as server, http_server(forward) as (url, calls):
        send(with_late_data(), url)
        assert sum(server.values("ball_screw_pseudo_damage_increment")) == exactly(copies * 6e16, 1e-9)
        assert server.values("ball_screw_unobserved_seconds")[-1] == 6
