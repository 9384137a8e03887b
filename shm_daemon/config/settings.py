"""The whole configuration."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.connections import HttpSettings, InfluxSettings, MqttSettings
from shm_daemon.config.fields import Duration, Id, Location, Section

MAX_WECS = 10_000
MAX_SCREWS_PER_WEC = 64


def _check_unique(ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"the id {name!r} is used {count} times. Give each its own")


class StorageSettings(Section):
    directory: Location = Path("/var/lib/shm-daemon")
    snapshot_interval: Duration = 3600.0
    snapshots: Annotated[int, Field(ge=1, le=1000)] = 24


class AlarmSettings(Section):
    off_delay: Duration = 600.0
    no_data_after: Duration = 120.0
    flat_line_after: Duration = 120.0


class WecSettings(Section):
    id: Id
    screws: Annotated[list[Id], Field(min_length=1, max_length=MAX_SCREWS_PER_WEC)] = Field(
        default_factory=lambda: list("1234")
    )
    ball_screw: ScrewSettings

    @field_validator("screws")
    @classmethod
    def _unique_screws(cls, screws: list[str]) -> list[str]:
        _check_unique(screws)
        return screws


class Settings(Section):
    mqtt: MqttSettings = MqttSettings()
    http: HttpSettings = HttpSettings()
    storage: StorageSettings = StorageSettings()
    influxdb: InfluxSettings | None = None
    alarms: AlarmSettings = AlarmSettings()
    wec: Annotated[list[WecSettings], Field(min_length=1, max_length=MAX_WECS)]

    @field_validator("wec")
    @classmethod
    def _unique_wecs(cls, wecs: list[WecSettings]) -> list[WecSettings]:
        _check_unique(wec.id for wec in wecs)
        return wecs
