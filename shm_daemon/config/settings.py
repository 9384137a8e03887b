"""The whole configuration."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.connections import HttpSettings, InfluxSettings, MqttSettings
from shm_daemon.config.fields import (
    Date,
    DesignMatrix,
    Duration,
    Id,
    Location,
    ScatterDiagram,
    Section,
    Share,
    Temperature,
)
from shm_daemon.config.notify import NotifySettings
from shm_daemon.fatigue.ball_screw import YEAR

MAX_WECS = 10_000
MAX_SCREWS_PER_WEC = 64

Level = Annotated[float, Field(gt=0, le=1)]


def _check_unique(ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"the id {name!r} is used {count} times. Give each its own")


class StorageSettings(Section):
    directory: Location = Path("/var/lib/shm-daemon")
    snapshot_interval: Duration = 3600.0
    snapshots: Annotated[int, Field(ge=1, le=1000)] = 24


class WarningShares(Section):
    """Where one limit's warning differs from the rest."""

    tensile_force: Level | None = None
    buckling_force: Level | None = None
    rotational_speed: Level | None = None
    axial_speed: Level | None = None
    temperature: Level | None = None
    radial_force: Level | None = None
    bending_moment: Level | None = None


class AlarmSettings(Section):
    warning_share: Level = 0.9
    warning_shares: WarningShares = WarningShares()
    deadband: Annotated[float, Field(ge=0, le=0.5)] = 0.02
    off_delay: Duration = 600.0
    no_data_after: Duration = 120.0
    flat_line_after: Duration = 120.0
    damage_warning: Share = 0.8
    damage_critical: Share = 1.0
    forecast_after: Duration = 86_400.0

    @model_validator(mode="after")
    def _warning_comes_first(self) -> Self:
        if self.damage_warning > self.damage_critical:
            raise ValueError("damage_warning is above damage_critical. Lower it")
        return self

    def warning_share_of(self, kind: str) -> float:
        return getattr(self.warning_shares, kind, None) or self.warning_share


class ConditionSettings(Section):
    temperature_drift: Temperature = 10.0
    thermal_time: Duration = 600.0
    vibration_drift: Share = 0.25
    current_drift: Share = 0.03
    load_imbalance: Share = 0.2


class ForecastSettings(Section):
    horizon: Duration = 5 * YEAR


class WecSettings(Section):
    id: Id
    screws: Annotated[list[Id], Field(min_length=1, max_length=MAX_SCREWS_PER_WEC)] = Field(
        default_factory=lambda: list("1234")
    )
    ball_screw: ScrewSettings
    next_service: Date | None = None
    scatter_diagram: ScatterDiagram | None = None
    design_matrix: DesignMatrix | None = None

    @field_validator("screws")
    @classmethod
    def _unique_screws(cls, screws: list[str]) -> list[str]:
        _check_unique(screws)
        return screws

    @model_validator(mode="after")
    def _design_needs_a_site(self) -> Self:
        if self.design_matrix and not self.scatter_diagram:
            raise ValueError("a design_matrix is weighted by the site's scatter_diagram. Set that too")
        return self


class Settings(Section):
    mqtt: MqttSettings = MqttSettings()
    http: HttpSettings = HttpSettings()
    storage: StorageSettings = StorageSettings()
    influxdb: InfluxSettings | None = None
    alarms: AlarmSettings = AlarmSettings()
    notify: NotifySettings = NotifySettings()
    condition: ConditionSettings = ConditionSettings()
    forecast: ForecastSettings = ForecastSettings()
    wec: Annotated[list[WecSettings], Field(min_length=1, max_length=MAX_WECS)]

    @field_validator("wec")
    @classmethod
    def _unique_wecs(cls, wecs: list[WecSettings]) -> list[WecSettings]:
        _check_unique(wec.id for wec in wecs)
        return wecs
