"""Writes the dump of the newest state format: `python -m tests.store.make_dump`. Never run it for a released one."""

import json
import math
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from shm_daemon.assess.records.analysis import loads_in, status_of
from shm_daemon.config.settings import Settings
from shm_daemon.monitor.farm import Farm
from shm_daemon.monitor.journal import Journal
from shm_daemon.service.mqtt.subscriptions import Subscriptions
from shm_daemon.store import database, schema
from tests.support.rig import Rig
from tests.support.streams import START

HOUR = 3600
CHANNEL = {"id": "weld", "unit": "MPa", "sn_curve": {"slope": 3, "log_k": 12}}
CONFIGURATION = {
    "influxdb": {"url": "http://127.0.0.1:1", "interval": "600 s"},
    "notify": {"webhook_url": "http://127.0.0.1:1/"},
    "wec": [{"id": "wec-01", "screws": ["1", "2"], "ball_screw": "infinitywec-full-normal", "channel": [CHANNEL]}],
}
FIGURES = ("serial", "samples", "observed_seconds", "unobserved_seconds", "damage", "pseudo_damage", "cycles")


def live(rig):
    """Two minutes in each of six hours, and each kind of ruling."""
    wec, waves = rig.farm.wecs["wec-01"], np.sin(np.arange(120) / 1.3).round(3)
    loads = {"force_n": (1e5 * waves).tolist(), "speed_rpm": (300 * waves).tolist()}
    others = {"position_m": (waves / 2).tolist(), "ambient_temperature_c": 9.0, "vibration_rms_m_s2": 0.5}
    for hour in range(6):
        stamps = {"time": START + hour * HOUR, "sample_rate_hz": 1}
        rig.send({"time": stamps["time"], "hs_m": 1.2 + hour % 2, "tp_s": 8.5}, topic="shm/v1/wec-01/sea_state")
        for screw in "12":
            rig.send(
                stamps | loads | others | {"temperature_c": 40.0 + 8 * hour},
                topic=f"shm/v1/wec-01/screw/{screw}/samples",
            )
        rig.send(stamps | {"values": (50 * waves).tolist()}, topic="shm/v1/wec-01/channel/weld/samples")
        rig.wait(6)
    for hour, state in ((3, "out_of_service"), (4, "in_service")):
        rig.send({"time": START + hour * HOUR, "state": state}, topic="shm/v1/wec-01/operating_state")
    wec.screws[0].doubt((START + 2 * HOUR) * 10**9, (START + 3 * HOUR) * 10**9)
    rig.correct("exclude", HOUR, 2 * HOUR)
    rig.backfill({"time": START + HOUR, "sample_rate_hz": 1} | {name: values[:60] for name, values in loads.items()})
    rig.correct("force_factor", 4 * HOUR, 5 * HOUR, 0.5, component=None)
    rig.undo(rig.correct("confirm", 5 * HOUR, 6 * HOUR).id)
    rig.replace("B-2", START + 2 * HOUR, initial_damage=0.1, screw=2)
    rig.wait(6)


def main():
    rig, version = Rig(), len(schema.MIGRATIONS)
    rig.farm = Farm(Settings.model_validate(CONFIGURATION), journal := Journal())
    Subscriptions(journal, rig.farm.router.subscriptions)
    live(rig)
    journal.rewrite()
    with tempfile.TemporaryDirectory() as scratch:
        with closing(database.Database(database.create(Path(scratch, "state")), math.inf)) as store:
            store.commit(journal.take())
            pragmas = [f"PRAGMA application_id = {schema.APPLICATION_ID};", f"PRAGMA user_version = {version};"]
            lines = [*pragmas, *store.connection.iterdump()]
    figures = {
        "configuration": CONFIGURATION,
        "now": rig.now.wall,
        "components": {
            part.name: {key: value for key, value in status_of(part).items() if key in FIGURES}
            for part in rig.farm.components()
        },
        "suspect_seconds": {part.name: part.ledger.state.suspect.seconds.value for part in rig.farm.components()},
        "loads": loads_in(rig.farm.wecs["wec-01"].screws[0]),
        "incidents": sorted(incident.status().id for incident in rig.farm.incidents()),
        "alarms": [{key: alarm[key] for key in ("component", "kind", "state", "time")} for alarm in rig.alarm_list()],
        "outbox_points": store.outbox.points,
        "client_id": store.client_id,
    }
    stem = Path(__file__).with_name("formats") / str(version)
    stem.with_suffix(".sql").write_text("\n".join(lines) + "\n")
    stem.with_suffix(".json").write_text(json.dumps(figures, indent=1) + "\n")


if __name__ == "__main__":
    main()
