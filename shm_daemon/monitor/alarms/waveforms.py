"""A component's newest samples, and the waveforms around its violations."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np

from shm_daemon.ingest.samples import Floats, Stamps
from shm_daemon.ingest.stamps import SECOND, to_iso
from shm_daemon.monitor.annotations import View, about
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord

WAVEFORM_LOG = "waveform"
AROUND = 5 * SECOND
MAX_POINTS = 600
_MAX_RUNS = 2000
_LONG_RUN = 2 * SECOND


class SampleRun(msgspec.Struct, frozen=True):
    edges: Stamps  # One more than there are samples.
    signals: Mapping[str, Floats]

    def since(self, time: int) -> "SampleRun":
        """A copy of the samples that hold at this time or later, with the seven digits that a waveform shows."""
        first = max(0, int(self.edges.searchsorted(time, side="right")) - 1)
        with np.errstate(over="ignore"):
            signals: dict[str, Any] = {name: values[first:].astype(np.float32) for name, values in self.signals.items()}
        return SampleRun(self.edges[first:].copy(), signals)


class Curves(View):
    seconds: Annotated[list[float], about("From the peak.")]
    signals: dict[str, list[float | None]]


class Waveform(Curves):
    wec: str
    component: str
    kind: str
    time: Annotated[str, about("Of the peak.")]


class WorstWaveform(StoredRecord):
    body: Waveform


class _Capture(NamedTuple):
    centre: int
    signal: str  # the one that passed its limit
    runs: list[SampleRun]
    worst: bool


def cut(runs: Iterable[SampleRun], start: int, end: int, origin: int, names: Iterable[str]) -> Curves:
    """Seconds from `origin`, and each signal. Where it must thin, it keeps every signal's peaks."""
    parts = [(run, slice(*np.searchsorted(run.edges[:-1], (start, end)))) for run in runs]
    if not parts:
        return Curves(seconds=[], signals={})
    stamps = np.concatenate([run.edges[:-1][part] for run, part in parts])
    series = {
        name: np.concatenate(
            [s.signals[name][part] if name in s.signals else s.edges[:-1][part] * math.nan for s, part in parts]
        )
        for name in names
    }
    keep = np.argsort(stamps, kind="stable")
    if len(keep) > MAX_POINTS:
        groups = np.array_split(keep, MAX_POINTS // (2 * len(series)))
        finite = [np.nan_to_num(values) for values in series.values()]
        chosen = [
            group[pick(values[group])] for values in finite for group in groups for pick in (np.argmin, np.argmax)
        ]
        keep = keep[np.isin(keep, chosen)]
    return Curves(
        seconds=((stamps[keep] - origin) / SECOND).tolist(),
        signals={
            name: [float(f"{value:.7g}") if math.isfinite(value) else None for value in values[keep].tolist()]
            for name, values in series.items()
        },
    )


class WaveformRecorder:
    def __init__(self, scope: JournalScope, main_signals: tuple[str, ...], trace_length: int) -> None:
        self._scope = scope
        self._main = main_signals
        self._length = max(trace_length, AROUND)
        self._trace: deque[SampleRun] = deque(maxlen=_MAX_RUNS)
        self._open: dict[str, _Capture] = {}
        self._worst: RecordTable[str, WorstWaveform] = scope.table("waveform", WorstWaveform)

    def add(self, run: SampleRun) -> None:
        """Take the newest samples."""
        trace, oldest = self._trace, run.edges.item(0) - self._length
        while trace and trace[0].edges.item(-1) <= oldest:
            trace.popleft()
        trace.append(run)
        for kind, capture in list(self._open.items()) if self._open else ():
            capture.runs.append(run)
            if run.edges.item(-1) >= capture.centre + AROUND or len(capture.runs) > 2 * _MAX_RUNS:
                self._close(kind)

    def trim(self) -> None:
        """Call once the newest run has been inspected. Long runs would otherwise take much of a farm's memory."""
        trace = self._trace
        if self._length > AROUND or trace[-1].edges.item(-1) - trace[-1].edges.item(0) < _LONG_RUN:
            return
        oldest = trace[-1].edges.item(-1) - self._length
        while trace[0].edges.item(-1) <= oldest:
            trace.popleft()
        trace[0] = trace[0].since(oldest)

    def capture(self, kind: str, signal: str, centre: int, run: SampleRun, *, worst: bool) -> None:
        """Keep the waveform around a peak in this run. The worst of each kind is kept apart from the log."""
        if kind in self._open:
            if not worst:
                return  # It is within the one that is being recorded.
            if abs(centre - self._open[kind].centre) > AROUND:
                self._close(kind)
        live = bool(self._trace) and self._trace[-1] is run
        self._open[kind] = capture = _Capture(centre, signal, list(self._trace) if live else [run], worst)
        if not live or run.edges.item(-1) >= centre + AROUND:
            self._close(kind)
        elif worst and len(run.edges) > 8:  # In case the rest never comes.
            self._worst.put(kind, WorstWaveform(self._waveform(kind, capture)))

    def flush(self) -> None:
        for kind in list(self._open):
            self._close(kind)

    def worst(self, kind: str) -> Waveform | None:
        return self._worst.rows[kind].body if kind in self._worst.rows else None

    def recent(self) -> Curves:
        end = self._trace[-1].edges.item(-1) if self._trace else 0
        return cut(self._trace, end - self._length, end, end, self._main)

    def _close(self, kind: str) -> None:
        capture = self._open.pop(kind)
        waveform = self._waveform(kind, capture)
        self._scope.journal.log(WAVEFORM_LOG, waveform)
        if capture.worst:
            self._worst.put(kind, WorstWaveform(waveform))

    def _waveform(self, kind: str, capture: _Capture) -> Waveform:
        centre, names = capture.centre, dict.fromkeys((capture.signal, *self._main))
        curves = cut(capture.runs, centre - AROUND, centre + AROUND + 1, centre, names)
        _, wec, component = self._scope
        return Waveform(**msgspec.structs.asdict(curves), wec=wec, component=component, kind=kind, time=to_iso(centre))
