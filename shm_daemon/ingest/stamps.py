"""Time stamps to and from integer nanoseconds in UTC."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np

from shm_daemon.ingest.samples import Floats, Stamps

SECOND = 1_000_000_000
LATEST = 4_102_444_800 * SECOND  # The year 2100. Stamps are clamped to this, so sums fit in 64 bits.

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FRACTION = re.compile(r"(?<=\d\d)[.,](\d+)")


def epoch_unit(number: float) -> int:
    """Nanoseconds per unit of an epoch. From 1974 to 2100, s, ms, us and ns do not overlap."""
    size = abs(number)
    return SECOND if size < 1e11 else 1_000_000 if size < 1e14 else 1000 if size < 1e17 else 1


def from_epoch(number: float, unit: int | None = None) -> int:
    """An integer is kept exactly. A float is good to a microsecond, so it is rounded to one."""
    unit = unit or epoch_unit(number)
    if isinstance(number, int):
        return max(-LATEST, min(number * unit, LATEST))
    if not abs(number) * unit < LATEST:
        return LATEST
    whole = int(number)
    return whole * unit + round((number - whole) * unit / 1000) * 1000


def from_numbers(numbers: Floats, unit: int) -> Stamps:
    """Finite times in a unit of `unit` ns, rounded to what a float of their size can tell."""
    numbers = np.clip(numbers, -LATEST / unit, LATEST / unit)
    least, most, fine = numbers.min(initial=np.inf) * unit, numbers.max(initial=-np.inf) * unit, 1e6 * SECOND
    is_fine = -fine <= least and most <= fine
    grain = 1 if is_fine else 1000 if least > fine else np.where(np.abs(numbers) * unit > fine, 1000, 1)
    stamps = numbers.astype(np.int64)  # The rest works in place, since it runs for each row of a file.
    numbers -= stamps
    numbers *= unit
    if is_fine:
        np.rint(numbers, out=numbers)
    else:
        numbers /= grain
        np.multiply(np.rint(numbers, out=numbers), grain, out=numbers)
    stamps *= unit
    return np.add(stamps, numbers, out=stamps, dtype=np.int64, casting="unsafe")


def from_datetime(moment: datetime, zone: tzinfo | None = None) -> int:
    """`zone` is that of a time that names none."""
    if moment.tzinfo is None:
        if zone is None:
            raise ValueError(f"{moment.isoformat()} has no time zone. Add Z for UTC, or set the zone")
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValueError(f"{moment:%Y-%m-%d %H:%M} is in a change of summer time, and may mean two times. Send UTC")
    return max(-LATEST, min((moment - _EPOCH) // timedelta(microseconds=1) * 1000, LATEST))


def from_iso(text: str, zone: tzinfo | None = None) -> int:
    """An ISO 8601 time, with its fraction kept to the nanosecond."""
    text = text.strip().upper()
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not an ISO 8601 time like 2026-03-01T08:00:00Z") from None
    fraction = _FRACTION.search(text)
    return from_datetime(moment, zone) + (int(fraction[1][6:9].ljust(3, "0")) if fraction else 0)


def to_iso(stamp: int) -> str:
    """ISO 8601 in UTC, with as many decimals as the stamp needs."""
    seconds, fraction = divmod(stamp, SECOND)
    decimals = f".{fraction:09d}".rstrip("0") if fraction else ""
    return f"{_whole_seconds_to_iso(seconds)}{decimals}Z"


@lru_cache(maxsize=256)  # A farm's WECs share most of their times.
def _whole_seconds_to_iso(seconds: int) -> str:
    return (_EPOCH + timedelta(seconds=seconds)).isoformat()[:19]
