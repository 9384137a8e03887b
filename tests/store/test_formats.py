"""Each format has a dump from `make_dump.py`, and what its release showed of it. Once released, neither changes."""

import json
import math
import sqlite3
from contextlib import closing
from operator import itemgetter
from pathlib import Path

import msgspec
import pytest

from shm_daemon.assess.records.analysis import loads_in, status_of
from shm_daemon.config.settings import Settings
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.farm import Farm
from shm_daemon.monitor.journal import Journal
from shm_daemon.service.mqtt.subscriptions import Subscriptions
from shm_daemon.store import schema
from shm_daemon.store.directory import StateDirectory
from tests.support.rig import to_builtins
from tests.support.streams import TOPIC, exactly, steady

FORMATS = Path(__file__).with_name("formats")


def holds(new, old):
    """Whether a record has all that it had. It may have gained fields at its end."""
    if isinstance(old, list):
        return len(new) >= len(old) and all(map(holds, new, old))
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old or (new != new and old != old)


@pytest.mark.parametrize("version", range(1, len(schema.MIGRATIONS) + 1))
def test_a_released_state_opens_whole_and_goes_on(tmp_path, version):
    then = json.loads((FORMATS / f"{version}.json").read_text())
    with StateDirectory(tmp_path) as directory:
        with closing(sqlite3.connect(directory.file)) as connection:
            connection.executescript((FORMATS / f"{version}.sql").read_text())
        store, restored = directory.open(math.inf)
        with closing(store):
            assert (restored, store.client_id, store.outbox.points) == (None, then["client_id"], then["outbox_points"])
            records = dict(store.records())
    journal = Journal(records.items())
    farm = Farm(Settings.model_validate(then["configuration"]), journal)
    Subscriptions(journal, farm.router.subscriptions)
    journal.rewrite()
    rewritten = journal.take().records
    filters = ("", "daemon", "subscriptions", 0)  # A later release subscribes to more.
    assert set(msgspec.msgpack.decode(records.pop(filters))[0]) <= set(msgspec.msgpack.decode(rewritten[filters])[0])
    assert [key for key in records if not holds(*map(msgspec.msgpack.decode, (rewritten[key], records[key])))] == []

    components = farm.wecs["wec-01"].components
    for name, figures in then["components"].items():
        assert {key: status_of(components[name])[key] for key in figures} == figures
    if version >= 2:
        assert holds(loads_in(components["screw/1"]), then["loads"])
        assert sorted(incident.status().id for incident in farm.incidents()) == then["incidents"]
    else:
        spectrum, shaft = loads_in(components["screw/1"])
        assert (spectrum["classes"], spectrum["kept_since"], shaft) == ([], None, None)
        assert spectrum["missing_seconds"] == exactly(then["components"]["screw/1"]["observed_seconds"])
    alarms = sorted(to_builtins(farm.describe_alarms()), key=itemgetter("kind"))
    assert [{key: alarm[key] for key in then["alarms"][0]} for alarm in alarms] == sorted(
        then["alarms"], key=itemgetter("kind")
    )
    for name, figures in then["components"].items():
        (ledger := components[name].ledger).recount()
        assert {key: status_of(components[name])[key] for key in ("samples", "damage")} == exactly(
            {key: figures[key] for key in ("samples", "damage")}
        )
        assert ledger.state.suspect.seconds.value == then.get("suspect_seconds", {}).get(name, 0)
    for start, gained in ((0, 0), (1000, 1e16)):
        assert farm.receive(TOPIC, json.dumps(steady(start=start)).encode(), Now(then["now"], 0.0)) is None
        expected = then["components"]["screw/1"]["pseudo_damage"] + gained
        assert status_of(components["screw/1"])["pseudo_damage"] == exactly(expected)
