"""The whole configuration."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.channels import ChannelSettings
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
    section_of,
)
from shm_daemon.config.notify import NotifySettings
from shm_daemon.config.signals import LIMITS
from shm_daemon.config.sources import SourceSettings
from shm_daemon.fatigue.ball_screw import YEAR

MAX_WECS = 10_000
_HOURLY_SNAPSHOT = 2e6  # bytes for each WEC
MAX_COMPONENTS = 64  # screws, and channels, in one WEC

Level = Annotated[float, Field(gt=0, le=1)]


def _check_unique(ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"the id {name!r} is used {count} times. Give each its own")


class StorageSettings(Section):
    directory: Location = Path("/var/lib/shm-daemon")
    snapshot_interval: Duration = 3600.0
    snapshots: Annotated[int, Field(ge=1, le=1000)] = 24

    def snapshot_plan(self, bytes_per_wec: float) -> tuple[float, int]:
        """The seconds between snapshots of this size, and how many to keep.

        The ledger grows for years, and flash wears. So what the user has not set makes them as much rarer.
        """
        rarer = 1.0 if "snapshot_interval" in self.model_fields_set else max(1.0, bytes_per_wec / _HOURLY_SNAPSHOT)
        kept = self.snapshots if "snapshots" in self.model_fields_set else max(3, round(self.snapshots / rarer))
        return rarer * self.snapshot_interval, kept


_ScrewLevels = section_of((limit.kind, Level) for _, limit in LIMITS)


class WarningShares(_ScrewLevels):  # type: ignore[misc, valid-type]
    """Where one limit's warning differs from the rest."""

    maximum_load: Level | None = None
    minimum_load: Level | None = None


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
    power_drift: Share = 0.03
    temperature_rise_drift: Share = 0.35
    load_imbalance: Share = 0.2


class ForecastSettings(Section):
    horizon: Duration = 5 * YEAR
    accepted_risk: Annotated[float, Field(ge=1e-6, le=0.9, strict=True)] = 0.1


class WecSettings(Section):
    id: Id
    ball_screw: ScrewSettings | None = None
    screws: Annotated[list[Id], Field(max_length=MAX_COMPONENTS)] = Field(
        default_factory=lambda earlier: list("1234") if earlier.get("ball_screw") else []
    )
    channel: Annotated[list[ChannelSettings], Field(max_length=MAX_COMPONENTS)] = Field(default_factory=list)
    next_service: Date | None = None
    scatter_diagram: ScatterDiagram | None = None
    design_matrix: DesignMatrix | None = None

    @field_validator("screws")
    @classmethod
    def _unique_screws(cls, screws: list[str]) -> list[str]:
        _check_unique(screws)
        return screws

    @property
    def screw(self) -> ScrewSettings:
        """For a WEC that has screws."""
        assert self.ball_screw is not None
        return self.ball_screw

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_unique(channel.id for channel in self.channel)
        if self.screws and not self.ball_screw:
            raise ValueError('its screws need a ball_screw. Add one, like ball_screw = "infinitywec-full-tough"')
        if not self.screws and not self.channel:
            raise ValueError("it has nothing to monitor. Add a ball_screw with screws, or a [[wec.channel]]")
        if (self.design_matrix or any(channel.design_matrix for channel in self.channel)) and not self.scatter_diagram:
            raise ValueError("a design_matrix is weighted by the site's scatter_diagram. Set that too")
        return self


def _misfit(source: SourceSettings, wec: WecSettings | None) -> str | None:
    if wec is None:
        return f"there is no WEC {source.wec!r}. Use the id of a [[wec]]"
    channels = {f"channel/{channel.id}": channel for channel in wec.channel}
    names = [*["pto"] * bool(wec.screws), *(f"screw/{screw}" for screw in wec.screws), *channels]
    if source.component not in names:
        return f"{wec.id} has no component {source.component!r}. Use one of {', '.join(names)}"
    channel = channels.get(source.component)
    if list(source.signals) != ["value"] if channel else source.value:
        return "a channel has the one signal `value`, and a screw has the others. Correct the component or the signal"
    if channel and source.value and not channel.dimension.factor(source.value.unit):
        return f"value.unit: {source.value.unit!r} is not a unit of {channel.dimension.name}. Correct it"
    return None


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
    source: list[SourceSettings] = Field(default_factory=list)

    @cached_property
    def wecs(self) -> dict[str, WecSettings]:
        return {wec.id: wec for wec in self.wec}

    @model_validator(mode="after")
    def _sources_fit(self) -> Self:
        mapped: dict[tuple[str, str], list[str]] = {}
        for number, source in enumerate(self.source, 1):
            if problem := _misfit(source, self.wecs.get(source.wec)):
                raise ValueError(f"source[{number}]: {problem}")
            own = [name for name in source.signals if name != "position" or source.by_position]
            mapped.setdefault((source.wec, source.component), []).extend(own)
        for (wec, component), signals in mapped.items():
            if twice := [name for name, count in Counter(signals).items() if count > 1]:
                raise ValueError(f"source: {wec} {component} gets its {twice[0]} from several sources. Keep one")
            if ("force" in signals) != ("speed" in signals) + ("position" in signals):
                raise ValueError(f"source: {wec} {component} needs force, and either speed or position. Map both")
        return self

    @field_validator("wec")
    @classmethod
    def _unique_wecs(cls, wecs: list[WecSettings]) -> list[WecSettings]:
        _check_unique(wec.id for wec in wecs)
        return wecs
