"""Sends a record to a daemon's backfill route."""

from collections import Counter
from collections.abc import Iterator
from urllib.parse import urlencode

import numpy as np
from numpy.typing import NDArray

from shm_daemon.cli.remote import Remote
from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.config.signals import SIGNALS
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.rows import Rows
from shm_daemon.ingest.files.screw_record import screw_signals
from shm_daemon.ingest.samples import POSITION
from shm_daemon.ingest.stamps import SECOND

_SAMPLES_PER_REQUEST = 5000
_OVERLAP = 16  # Each request repeats the end of the last, so that it can tell its usual step.
_SI_KEYS = {name: key for name, signal in SIGNALS.items() for key, factor in signal.keys.items() if factor == 1}
_MOTION_KEYS = {units.ROTATIONAL_SPEED: "speed_rps", units.AXIAL_SPEED: "axial_speed_m_s", units.LENGTH: "position_m"}


def choose_target(remote: Remote, wec: str | None, screw: str | None, pto: bool, channel: str | None) -> dict[str, str]:
    wec = remote.choose_wec(wec)
    if pto + (screw is not None) + (channel is not None) != 1:
        # The wrong choice would put the damage out by the cube of the number of screws.
        raise InputError(
            "Say whose load the file holds: pass either --screw ID, or --pto for the total, or --channel ID."
        )
    return {"wec": wec, "component": "pto" if pto else f"screw/{screw}" if screw else f"channel/{channel}"}


def send(remote: Remote, target: dict[str, str], record: Record, name: str) -> dict[str, int]:
    """Returns how many samples each component gained."""
    gained: Counter[str] = Counter()
    query = urlencode({"wec": target["wec"]})
    units_of = {f"channel/{c['id']}": c["unit"] for c in remote.get(f"/api/v1/status?{query}")["wecs"][0]["channels"]}
    if target["component"].startswith("channel/") and target["component"] not in units_of:
        raise InputError(
            f"--channel: {target['wec']} has no {target['component']}. `shm-daemon status` lists its parts."
        )
    for message in _messages(record, name, units_of.get(target["component"], "")):
        gained.update(remote.post(f"/api/v1/backfill?{urlencode(target)}", message)["new_samples"])
    return dict(gained)


def check(record: Record, name: str) -> None:
    """Read it to the end, and send nothing."""
    for _ in _dated(record, name):
        pass


def _dated(record: Record, name: str) -> Iterator[Rows]:
    for rows in record:
        if not record.dated:
            raise InputError(f"{name}: its times have no date, so they fit no gap. Use epoch seconds or ISO 8601.")
        if record.account.assumed_utc:
            raise InputError(f"{name}: its times name no zone. Pass --time-zone UTC, or a name like Europe/Oslo.")
        yield rows


def _without_false_gaps(rows: Rows) -> Rows:
    """The daemon takes a step for a gap if it is far longer than most. Aligned rows have none, so long ones are cut."""
    steps = np.diff(rows.stamps, append=rows.end) if rows.end else None
    if steps is None or steps.max() <= SECOND:
        return rows
    counts = -(-steps // max(SECOND, int(np.percentile(steps, 75)) // 2))
    index = np.repeat(np.arange(len(steps)), counts)
    within = np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
    stamps = rows.stamps[index] + within * (steps // counts)[index]
    return rows._replace(stamps=stamps, signals={name: values[index] for name, values in rows.signals.items()})


def _messages(record: Record, name: str, channel_unit: str) -> Iterator[dict[str, list[float]]]:
    carried: dict[str, NDArray[np.generic]] = {}
    for read in _dated(record, name):
        rows = _without_false_gaps(read)
        record.account.rows += len(rows.stamps) - len(read.stamps)
        series = _series(rows, name, channel_unit)
        series["time"] = rows.stamps
        if series.keys() == carried.keys():
            series = {key: np.concatenate((carried[key], values)) for key, values in series.items()}
        for start in range(0, len(series["time"]), _SAMPLES_PER_REQUEST):
            part = slice(max(0, start - _OVERLAP), start + _SAMPLES_PER_REQUEST)
            yield {key: values[part].tolist() for key, values in series.items()}
        carried = {key: values[-_OVERLAP:] for key, values in series.items()}


def _series(rows: Rows, name: str, channel_unit: str) -> dict[str, NDArray[np.generic]]:
    if not channel_unit:
        keys = _SI_KEYS | {POSITION: "position_m", "motion": _MOTION_KEYS[rows.found["motion"].dimension]}
        return {keys[signal]: values for signal, values in screw_signals(rows).items()}
    found = rows.found["load"]
    if (factor := found.dimension.factor(channel_unit)) is None:
        raise InputError(
            f"{name}: {found.column} is in {found.unit}, and the channel in {channel_unit}. Check the column."
        )
    return {"values": rows.signals["load"] / factor}
