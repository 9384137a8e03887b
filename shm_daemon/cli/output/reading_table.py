"""How a record was read, as it stands above a result."""

from rich.console import Group, RenderableType
from rich.text import Text

from shm_daemon.cli.output.tables import table
from shm_daemon.ingest.files.account import ColumnReading, Reading
from shm_daemon.monitor.wording import duration, quantity

_MOST_COLUMNS = 20


def _unit(column: ColumnReading) -> str:
    if (column.scale, column.offset) == (1, 0):
        return column.unit
    return f"{column.unit} = {column.scale:g} x cell" + f" {column.offset:+g}" * bool(column.offset)


def with_reading(reading: Reading, result: RenderableType) -> RenderableType:
    rows = [
        (column.signal, column.column, _unit(column), quantity(column.rate_hz, "Hz") if column.rate_hz else "")
        for column in reading.columns[:_MOST_COLUMNS]
    ]
    length = Text(f"Read {reading.rows:,} rows that span {duration(reading.duration_seconds)}.")
    return Group(length, table(("Read as", "Column", "Unit", "Rate"), rows, left=3), result)
