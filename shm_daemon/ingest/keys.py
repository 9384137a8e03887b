"""Which keys of a message are read, which are ignored, and what an ignored one may have meant."""

import difflib
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate, islice
from typing import Any, NamedTuple

from shm_daemon.config import units
from shm_daemon.config.signals import SIGNALS, SPEED
from shm_daemon.config.sources import SourceSettings
from shm_daemon.ingest.documents import ABSENT, lookup, parse_document
from shm_daemon.ingest.payload import keys_of
from shm_daemon.ingest.samples import RefusalError

MAX_KEYS = 40  # of one message
_KEY_LENGTH, _DEPTH, _ROWS = 80, 6, 20


class Guess(NamedTuple):
    """What an ignored key may have meant."""

    key: str
    alternatives: tuple[str, ...] = ()  # the keys that would carry the same signal
    wrong_unit: bool = False  # Its values must be converted too.


class Keys(NamedTuple):
    read: list[str]
    ignored: dict[str, Guess | None]


class _Field(NamedTuple):
    keys: tuple[str, ...]
    names: tuple[str, ...]  # what people call it


_TIME = (
    _Field(("time",), ("time", "timestamp", "time_stamp", "ts", "t")),
    _Field(("sample_rate_hz",), ("sample_rate", "samplerate", "rate", "fs")),
    _Field(("dtype",), ()),
)
_SCREW = (
    *_TIME,
    *(
        _Field((*signal.keys, *("axial_speed_m_s", "position_m") * (signal is SPEED)), (name, *signal.words))
        for name, signal in SIGNALS.items()
    ),
    _Field(("axial_speed_m_s", "position_m", *SPEED.keys), ("axial_speed",)),
    _Field(("position_m", "axial_speed_m_s", *SPEED.keys), ("position", "pos")),
)
_CHANNEL = (*_TIME, _Field(("values",), ("values", "value", "load", "tension", "force", "stress")))
_OTHER_UNITS = {"f", "degf", "k", "lb", "lbs", "kip", "kgf", "kg", "t", "dan", "hz", "khz", "in", "ft", "ma"}


def own_keys(payload: bytes, *, channel: bool) -> Keys:
    """Of one of the daemon's own messages."""
    known = {key for field in (_CHANNEL if channel else _SCREW) for key in field.keys}
    given = keys_of(payload)
    unknown = (key[:_KEY_LENGTH] for key in given if key not in known)
    return Keys([key for key in given if key in known], {k: _guess(k, channel) for k in islice(unknown, MAX_KEYS)})


@lru_cache(maxsize=1024)
def _guess(key: str, channel: bool) -> Guess | None:
    fields = _CHANNEL if channel else _SCREW
    by_key = {known: field for field in reversed(fields) for known in field.keys}
    if same := next((known for known in by_key if _letters(known) == _letters(key)), None):
        return Guess(same, by_key[same].keys)
    plain = re.sub(r"[^a-z0-9]+", "_", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", key).lower()).strip("_")
    plain = plain.removeprefix("nut_")
    for field in fields:
        for name in field.names:
            unit = plain.removeprefix(name).strip("_")
            if plain == name or (plain.startswith(f"{name}_") and _is_unit(unit)):
                ending = f"_{unit.removeprefix('deg').strip('_') or plain}"
                fitting = next((known for known in field.keys if known.endswith(ending)), None)
                has_unit = field not in _TIME and not channel
                return Guess(fitting or field.keys[0], field.keys, bool(unit) and has_unit and not fitting)
    close = difflib.get_close_matches(plain, by_key, n=1, cutoff=0.87)
    return Guess(close[0], by_key[close[0]].keys) if close else None


def _letters(key: str) -> str:
    return re.sub(r"[\W_]", "", key).casefold()


def _is_unit(text: str) -> bool:
    spellings = (text.replace("_", "/"), text.replace("_", ""))
    return text in _OTHER_UNITS or any(dimension.factor(unit) for dimension in units.DIMENSIONS for unit in spellings)


def _paths_of(source: SourceSettings) -> set[str]:
    """Every path that a source reads, within a row or at the top of the message."""
    fields = source.signals.values()
    flags = [quality.path for quality in (source.quality, *(field.quality for field in fields)) if quality]
    conditions = [path for where in (source.where, *(field.where for field in fields)) for path in where]
    time = source.time.path if source.time else "timestamp"
    return {*(field.path for field in fields), *flags, *conditions, *filter(None, [time])}


class UsedPaths:
    """What all the sources on one topic read. What one of them passes over, another may need."""

    def __init__(self) -> None:
        self._whole: set[str] = set()
        self._beginnings: set[str] = set()

    def add(self, source: SourceSettings) -> None:
        for path in filter(None, (*_paths_of(source), source.rows)):
            self._whole.add(path)
            self._beginnings.update(_beginnings(path))

    def covers(self, leaf: str) -> bool:
        return leaf in self._beginnings or not self._whole.isdisjoint(_beginnings(leaf))


def _beginnings(path: str) -> Iterator[str]:
    return accumulate(path.split("."), "{}.{}".format)


def mapped_keys(source: SourceSettings, used: UsedPaths, payload: bytes) -> Keys:
    if (
        source.format == "sparkplug"
    ):  # A node has many metrics for others, and its birth is refused if ours are missing.
        return Keys([field.path for field in source.signals.values()], {})
    try:
        document = parse_document(payload, source.format)
    except RefusalError:
        return Keys([], {})
    rows = lookup(document, source.rows or "")
    many = isinstance(rows, list) and (source.rows is not None or any(isinstance(row, dict) for row in rows[:1]))
    places = rows[:_ROWS] if many else [] if rows is ABSENT else [rows]
    places += [document] * bool(source.rows)
    wanted = _paths_of(source)
    read = sorted(path for path in wanted if any(lookup(place, path) is not ABSENT for place in places))
    missing = {_letters(path): path for path in sorted(wanted.difference(read)) if path}
    leaves = dict.fromkeys(leaf for place in places for leaf in islice(_leaves(place, "", _DEPTH), 4 * MAX_KEYS))
    ignored: dict[str, Guess | None] = {}
    for leaf in islice((leaf for leaf in leaves if not used.covers(leaf)), MAX_KEYS):
        close = difflib.get_close_matches(_letters(leaf), missing, n=1, cutoff=0.7)
        ignored[leaf] = Guess(missing[close[0]], (missing[close[0]],)) if close else None
    return Keys(list(filter(None, read)), ignored)


def _leaves(value: Any, path: str, depth: int) -> Iterator[str]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value[:_ROWS]))
    if isinstance(value, dict) and value and depth:
        for key, inner in value.items():
            yield from _leaves(inner, f"{path}{'.' * bool(path)}{str(key)[:_KEY_LENGTH]}", depth - 1)
    elif path:
        yield path[:_KEY_LENGTH]
