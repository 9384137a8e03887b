import math

import pytest

from shm_daemon.monitor.journal import Changes, Point
from shm_daemon.store import database
from shm_daemon.store.coarsening import coarsen
from tests.support.streams import START, exactly

LIMIT = 2_000_000


def points(seconds):
    return [
        Point(
            "ball_screw",
            (("screw", screw), ("wec", "a b")),
            (START + second) * 10**9,
            {
                "pseudo_damage_increment": 1e15 * (1.5 + math.sin(second)),
                "observed_seconds_increment": 1.0,
                "force_max": second % 977 + 0.1,
                "damage": second / 3e9,
            },
        )
        for second in seconds
        for screw in "1234"
    ]


@pytest.fixture
def store(tmp_path):
    store = database.Database(database.create(tmp_path / "state"), LIMIT)
    yield store
    store.close()


def disk_use(directory):
    return sum(path.stat().st_size for path in directory.iterdir())


def write(rows, lines):
    for line in lines:
        series, fields, time = line.rsplit(" ", 2)
        pairs = (field.split("=") for field in fields.split(","))
        rows.setdefault((series, int(time)), {}).update({name: float(value) for name, value in pairs})


@pytest.mark.slow
@pytest.mark.parametrize(("spacing", "per_commit"), [(1, 2), (100, 500)], ids=["small commits", "30 days"])
def test_an_outage_stays_within_the_limit_and_keeps_the_sums(store, tmp_path, spacing, per_commit):
    seconds, rows, sent = range(0, 6000 if spacing == 1 else 30 * 86400, spacing), {}, 0
    for first in range(0, len(seconds), per_commit):
        store.commit(Changes(points=points(seconds[first : first + per_commit])))
        assert store.outbox.size <= LIMIT
        if first % 1000 == 0:  # The server takes the oldest points, but its answer is lost.
            write(rows, store.outbox.peek(0).lines)
    assert store.outbox.coarsened > 0
    assert disk_use(tmp_path) < 1.1 * LIMIT + 10e6
    while batch := store.outbox.peek(sent):
        write(rows, batch.lines)
        store.commit(Changes(), sent := batch.last_id)

    one = [fields for (series, _), fields in sorted(rows.items()) if series == r"ball_screw,screw=1,wec=a\ b"]
    expected = math.fsum(1e15 * (1.5 + math.sin(second)) for second in seconds)
    assert math.fsum(fields["pseudo_damage_increment"] for fields in one) == exactly(expected)
    assert (max(fields["force_max"] for fields in one), one[-1]["damage"]) == (976.1, seconds[-1] / 3e9)
    assert (store.outbox.size, store.outbox.points) == (0, 0)


@pytest.mark.slow
def test_the_file_shrinks_once_the_outbox_is_sent(tmp_path):
    store = database.Database(database.create(tmp_path / "state"), math.inf)
    store.commit(Changes(points=points(range(20_000))))
    assert disk_use(tmp_path) > 10e6
    store.commit(Changes(), sent_through=10**9)
    store.shrink()
    assert disk_use(tmp_path) < 200e3


def test_a_merged_point_never_takes_the_stamp_of_a_status_update():
    lines = [
        "m pseudo_damage_increment=1.0,observed_seconds_increment=1.0,damage_intensity_per_second=4.0 10",
        "m pseudo_damage_increment=2.0,observed_seconds_increment=3.0,damage_intensity_per_second=8.0 20",
        "m damage=0.5 30",
    ]
    merged = (
        "m pseudo_damage_increment=3.0,observed_seconds_increment=4.0,damage_intensity_per_second=7.0,damage=0.5 20"
    )
    assert coarsen(lines, 60) == [merged]
