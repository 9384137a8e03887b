"""One Sparkplug B edge node, as a host application follows it."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shm_daemon.config.sources import SourceSettings
from shm_daemon.ingest import sparkplug, stamps
from shm_daemon.ingest.mapping import Column, Readings, Scale, Series, check_rate, convert
from shm_daemon.ingest.samples import RefusalError
from shm_daemon.monitor.clock import Now
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord
from shm_daemon.monitor.routing.deliveries import Delivery, Interruption
from shm_daemon.monitor.stream.jumps import UnalignedReadings

_REBIRTH_SECONDS = 10.0
_REORDER_SECONDS, _MAX_EARLY = 2.0, 32
_MILLISECOND = 1_000_000


class Birth(StoredRecord):
    """What a node or one of its devices said of the metrics that we use."""

    names: dict[int, str]  # by alias
    datatypes: dict[str, int]
    session: int | None = None  # bdSeq


class SequenceNumber(StoredRecord):
    last: int


class _Early(NamedTuple):
    """A message that came before its turn."""

    kind: str
    device: str
    payload: sparkplug.Payload
    arrival: float
    content: bytes


class EdgeNode:
    def __init__(self, scope: JournalScope, group: str, node: str, outgoing: list[tuple[str, bytes]]) -> None:
        self.sources: list[tuple[SourceSettings, Scale]] = []
        self._command_topic = f"spBv1.0/{group}/NCMD/{node}"
        self._outgoing = outgoing
        # For a message that had to wait, and so was not refused when it came.
        self.on_refusal: Callable[[str, bytes, RefusalError, Now], None] = lambda *_: None
        self._births: RecordTable[str, Birth] = scope.table("birth", Birth)  # by device; "" is the node
        self._sequence: RecordTable[int, SequenceNumber] = scope.table("sequence", SequenceNumber)
        self._asked = -math.inf
        self._wants_birth = False
        self._early: dict[int, _Early] = {}  # by seq
        self._taken: dict[int, int] = {}  # The hash of the last message with each seq.
        self._last_time = 0  # ms, of the last message that had its turn

    def interrupt(self, device: str | None = None) -> list[Delivery]:
        """A break for one device's sources, or for all."""
        sources = [source for source, _ in self.sources if device in (None, source.sparkplug_address[2])]
        return [Delivery(source.wec, source.component, Interruption()) for source in sources]

    def ask_for_rebirth(self, now: Now) -> None:
        self._wants_birth = True
        if now.monotonic - self._asked >= _REBIRTH_SECONDS:
            self._asked = now.monotonic
            self._outgoing.append((self._command_topic, sparkplug.encode_rebirth_request(now.wall // _MILLISECOND)))

    def receive(self, kind: str, device: str, content: bytes, now: Now) -> tuple[list[Delivery], RefusalError | None]:
        """A refusal comes with the deliveries, since a break must get through whatever else is wrong."""
        if kind not in ("NBIRTH", "DBIRTH", "NDATA", "DDATA", "NDEATH", "DDEATH"):
            return [], None
        try:
            payload = sparkplug.decode_payload(content)
            if kind != "NDEATH" and payload.sequence is None:
                raise RefusalError("missing_field", "seq is missing")
        except RefusalError as error:
            return self.interrupt(), error
        if kind == "NDEATH" and not self._is_ours(payload):
            return [], None  # The broker has only now noticed that an earlier connection is gone.
        message, number = _Early(kind, device, payload, now.monotonic, content), (payload.sequence or 0) % 256
        if kind in ("NBIRTH", "NDEATH"):
            found = self.release(now, at_once=True)
            more, refusal = self._take(message, now)
            return found + more, refusal
        turns = self._turns_to(number)
        is_old = self._taken.get(number) == hash(content) or (payload.time or math.inf) <= self._last_time
        if turns == 255 or (turns > 128 and is_old):
            return [], None  # It has had its turn, or was given up.
        if turns:
            self._early.setdefault(number, message)
            return self.release(now), None
        found, refusal = self._take(message, now)
        return found + self.release(now), refusal

    def release(self, now: Now, *, at_once: bool = False) -> list[Delivery]:
        """The early messages whose turn has come, or that have waited long enough. Call about once a second."""
        found = []
        while self._early:
            number, since = min(self._early, key=self._turns_to), min(one.arrival for one in self._early.values())
            patient = not at_once and now.monotonic - since < _REORDER_SECONDS and len(self._early) <= _MAX_EARLY
            if self._turns_to(number) and patient:
                break
            message = self._early.pop(number)
            more, refusal = self._take(message, now)
            found += more
            if refusal:
                topic = f"{self._command_topic.replace('/NCMD/', f'/{message.kind}/')}/{message.device}"
                self.on_refusal(topic.rstrip("/"), message.content, refusal, now)
        return found

    def _turns_to(self, number: int) -> int:
        """How many messages should come before this one."""
        last = self._sequence.rows.get(0)
        return (number - last.last - 1) % 256 if last else 0

    def _take(self, message: _Early, now: Now) -> tuple[list[Delivery], RefusalError | None]:
        kind, device, payload, *_ = message
        if kind == "NDEATH":
            self._forget()
            return self.interrupt(), None
        number = (payload.sequence or 0) % 256
        broken = not self._sequence.rows or bool(self._turns_to(number))
        if kind == "NBIRTH":
            broken = not self._sequence.rows or self._session(payload) != self._known_session()
            self._forget()
        found = self.interrupt() if broken else []
        self._wants_birth = kind != "NBIRTH" and (broken or self._wants_birth)
        self._sequence.put(0, SequenceNumber(number))
        self._last_time, self._taken[number] = payload.time or 0, hash(message.content)
        if self._wants_birth:
            self.ask_for_rebirth(now)
        if kind == "DDEATH":
            self._forget(device)
            return found + self.interrupt(device), None
        try:
            return found + self._values(kind, device, payload, now), None
        except RefusalError as refusal:
            return self.interrupt(), refusal

    def _is_ours(self, death: sparkplug.Payload) -> bool:
        session, known = self._session(death), self._known_session()
        return None in (session, known) or session == known

    def _forget(self, device: str | None = None) -> None:
        for known in [known for known in self._births.rows if device in (None, known)]:
            self._births.remove(known)

    def _known_session(self) -> int | None:
        return self._births.rows[""].session if "" in self._births.rows else None

    @staticmethod
    def _session(payload: sparkplug.Payload) -> int | None:
        return next((m.raw.long_value or m.raw.int_value for m in payload.metrics if m.name == "bdSeq"), None)

    def _values(self, kind: str, device: str, payload: sparkplug.Payload, now: Now) -> list[Delivery]:
        sources = [(source, scale) for source, scale in self.sources if source.sparkplug_address[2] == device]
        wanted = {field.path for source, _ in sources for field in source.signals.values()}
        if kind.endswith("BIRTH") and (sources or not device):
            used = {metric.name: metric for metric in payload.metrics if metric.name and metric.name in wanted}
            names = {metric.alias: name for name, metric in used.items() if metric.alias is not None}
            self._births.put(
                device, Birth(names, {name: m.datatype for name, m in used.items()}, self._session(payload))
            )
            if lacking := wanted - used.keys():
                raise RefusalError(
                    "missing_field", f"the birth has no metric {min(lacking)!r}. Check the source's paths"
                )
        birth = self._births.rows.get(device)
        if sources and birth is None:
            self.ask_for_rebirth(now)
            raise RefusalError("no_birth", "its birth has not been seen, so its metrics are not known")
        return [
            Delivery(source.wec, source.component, unaligned)
            for source, scale in sources
            for historical in (True, False)
            if birth and (unaligned := _read(source, scale, birth, payload, historical=historical))
        ]


def _read(
    source: SourceSettings, scale: Scale, birth: Birth, payload: sparkplug.Payload, *, historical: bool
) -> UnalignedReadings | None:
    columns: dict[str, Column] = defaultdict(Column)
    for metric in (metric for metric in payload.metrics if metric.historical == historical):
        path = metric.name or birth.names.get(-1 if metric.alias is None else metric.alias)
        for name in [name for name, field in source.signals.items() if field.path == path]:
            field, time, column = source.signals[name], metric.time or payload.time, columns[name]
            if time is None:
                raise RefusalError("bad_time", f"the metric {path!r} has no timestamp")
            raw = metric.values(metric.datatype or birth.datatypes.get(field.path, 0), field.path)
            check_rate(len(raw), source.sample_rate, field.path)
            column.values += raw.tolist()
            column.starts += [stamps.from_epoch(time, _MILLISECOND)] * bool(len(raw))
            column.lengths += [len(raw)] * bool(len(raw))
    readings: Readings = {}
    for name, column in columns.items():
        inner, values = convert(name, source, scale, np.array(column.values))
        readings[inner] = Series(column.stamps(source.sample_rate), values)
    readings = {name: series for name, series in readings.items() if len(series.stamps)}
    if not readings:
        return None
    # Arrays are sampled, not sent by exception, so one that is missing has not stayed the same.
    known_until = 0 if source.sample_rate else max(int(series.stamps.max()) for series in readings.values())
    return UnalignedReadings(readings, known_until, historical)
