"""What every file format is turned into: named columns, read a chunk of rows at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import polars as pl

Decimal = Literal["point", "comma"]
Place = Callable[[int], object]  # Where a row is. It prints as "line 12", say.
HEAD_ROWS = 500


@dataclass(frozen=True)
class ReadOptions:
    """What a file may leave open."""

    time: str | None = None  # COL[:UNIT]
    sample_rate: float | None = None
    time_zone: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Decimal | None = None
    sheet: str | None = None
    where: Sequence[str] | None = None  # COL=VALUE
    missing: Sequence[float] | None = None


class Column(NamedTuple):
    position: int  # from 0
    header: str  # as written; empty if the file has no header
    unit: str = ""  # if the file gives it apart from the header
    group: str = ""  # if the file has several; the header then starts with it and a slash
    obvious: bool = True  # False if it is read only when asked for
    clock: tuple[int, ...] = ()  # the positions of its time, if the file says which that is
    length: int = 0  # if the file states it
    step: float = 0.0  # s between its values, if the file states it
    cell_unit: str = ""  # if its cells have one, as in "100 kN"
    labels: tuple[str, ...] = ()  # what its rows were picked by, as in "screw=1"
    is_tag: bool = False  # Its rows are its own, and may come in any order.

    @property
    def own_header(self) -> str:
        return self.header.removeprefix(f"{self.group}/") if self.group else self.header

    def __str__(self) -> str:
        return f"column {self.header!r}" if self.header else f"column {self.position + 1}"


class Chunk(NamedTuple):
    cells: list[pl.Series]  # One for each column asked for. Those that share a time are equally long.
    place: Place
    progress: float  # The share of the file that has been read.
    places: Mapping[int, Place] = {}  # By position, for columns that have rows of their own.
    lead_in: bool = False  # It lies before the section that is read, and is not counted.

    def of(self, column: Column) -> "Chunk":
        return self._replace(place=self.places.get(column.position, self.place))


class Table(Protocol):
    name: str
    columns: list[Column]
    decimal: Decimal | None  # None while no number has shown which it is.
    remarks: list[str]

    def head(self, column: Column) -> pl.Series:
        """Its first cells, which show what kind of column it is."""

    def read(self, positions: Sequence[int]) -> Iterator[Chunk]: ...
