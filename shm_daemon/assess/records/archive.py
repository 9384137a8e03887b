"""Reduces a record's files, or the sections of a large one, apart, and joins them exactly.

A file's first rows travel as they are, and go through the same component as the end of the file before.
That settles overlaps, and the step across the join. Only the rest is reduced, to sums and a residue.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, Protocol, TypeVar

from shm_daemon.assess.records.partial_count import PartialCount, absorb, partial_count_of
from shm_daemon.assess.workers import MapFunction, here
from shm_daemon.config.errors import InputError
from shm_daemon.ingest.files.account import Account
from shm_daemon.ingest.files.record import Record
from shm_daemon.ingest.files.rows import AlignedSamples, Rows
from shm_daemon.ingest.files.section import IndivisibleError, Section, sections_of
from shm_daemon.ingest.samples import Samples
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.sensors.evidence import Evidence

HEAD_ROWS = 20_000


class Reduction(Protocol):
    """A component, and whatever else is gathered from its samples."""

    @property
    def component(self) -> Component: ...

    def feed(self, samples: Samples) -> None: ...

    def extras(self) -> Any: ...

    def include(self, extras: Any) -> None: ...


R = TypeVar("R", bound=Reduction)
_Piece = tuple[Path, Section | None]


@dataclass(frozen=True)
class _Reduced:
    account: Account
    head: list[Samples]
    counted: PartialCount | None
    extras: Any
    evidence: Evidence | None = None


def reduce_record(record: Record, convert: Callable[[Rows], Samples], start: Callable[[], R], run: MapFunction) -> R:
    """`start` makes an empty reduction. It and `convert` must pickle, and workers must see the files' paths."""
    paths = record.ordered_paths()
    if all(path.is_file() for path in paths):
        pieces = [(path, section) for path in paths for section in sections_of(path)]
        if len(pieces) > len(paths) and run is not here:
            # Whole files take longer, but settle every doubt, and give each error its right line.
            with suppress(IndivisibleError, InputError):
                return _reduce_pieces(record, pieces, convert, start, run)
        if len(paths) > 1:
            return _reduce_pieces(record, [(path, None) for path in paths], convert, start, run)
    whole = start()
    for rows in record:
        whole.feed(convert(rows))
    return whole


def _reduce_pieces(
    record: Record, pieces: list[_Piece], convert: Callable[[Rows], Samples], start: Callable[[], R], run: MapFunction
) -> R:
    whole, account, notes = start(), Account(), dict[Path, set[str]]()
    # Without a time column, a piece starts where the rows of those before it end.
    counts = list(run(_count_rows, [record.part(*piece) for piece in pieces])) if record.by_rate else [0] * len(pieces)
    places = [(*piece, first_row) for piece, first_row in zip(pieces, accumulate([0, *counts]), strict=False)]
    for index, reduced in enumerate(run(partial(_reduce, convert, start), [record.part(*place) for place in places])):
        path, section = pieces[index]
        if section and notes.setdefault(path, set(reduced.account.notes)) != set(reduced.account.notes):
            raise IndivisibleError  # Something in one section changes how the rest is read.
        for samples in reduced.head:
            whole.feed(samples)
        if reduced.counted and reduced.evidence and absorb(whole.component, reduced.counted):
            whole.component.sensors.collector.take_over(reduced.evidence)
            whole.include(reduced.extras)
        elif reduced.counted:  # It overlaps by more than its head.
            for samples in _after(map(convert, record.part(*places[index])), HEAD_ROWS, []):
                whole.feed(samples)
        account.include(reduced.account)
        record.report((index + 1) / len(pieces))
    record.account.include(account)
    return whole


def _count_rows(record: Record) -> int:
    for _ in record:
        pass
    return record.account.file_rows


def _after(chunks: Iterator[Samples], count: int, head: list[Samples]) -> Iterator[Samples]:
    """The samples after so many. Those before go to `head`, with one more if it gives the last its duration."""
    for samples in chunks:
        is_settled = samples.step or isinstance(samples, AlignedSamples)
        if count >= 0 and (part := samples.select(slice(count + (not is_settled)))):
            head.append(part)
        if count < len(samples):
            yield samples.select(slice(max(count, 0), None))
        count -= len(samples)


def _reduce(convert: Callable[[Rows], Samples], start: Callable[[], Reduction], record: Record) -> _Reduced:
    head: list[Samples] = []
    rest: Reduction | None = None
    for samples in _after(map(convert, record), HEAD_ROWS, head):
        if rest is None:
            rest, lead_in = start(), start()
            rest.component.sensors.collector.set_aside()  # Only the whole record shows what is usual.
            for part in head if samples.is_position else ():  # The first speed needs the position before it.
                lead_in.feed(part)
            rest.component.state.position = lead_in.component.state.position
        rest.feed(samples)
    if rest is None:
        return _Reduced(record.account, head, None, None)
    evidence = rest.component.sensors.collector.hand_over()
    return _Reduced(record.account, head, partial_count_of(rest.component), rest.extras(), evidence)
