"""A payload of any shape as plain dictionaries and lists, and paths into them."""

import re
from typing import Any

import msgspec
from pydantic_core import from_json

from shm_daemon.ingest.samples import RefusalError

ABSENT: Any = object()

_PAIR = re.compile(r'((?:\\.|[^\\=,])+)=("(?:\\.|[^"\\])*"|(?:\\.|[^\\,])*)')
_LINE = re.compile(
    r'((?:\\.|[^\\ ,])++)(,(?:\\.|[^\\ ])*+)? +((?:"(?:\\.|[^"\\])*+"|\\.|[^\\ "])++)(?: +(-?\d{1,20}))?'
)


def parse_document(payload: bytes, form: str) -> Any:
    try:
        if form == "msgpack":
            return msgspec.msgpack.decode(payload)
        if form == "influx":
            lines = (line.strip() for line in payload.decode().split("\n"))
            return [_parse_line(line) for line in lines if line and not line.startswith("#")]
        # Some controllers begin with a byte-order mark, or end with the zero of a C string.
        return from_json(payload.removeprefix(b"\xef\xbb\xbf").rstrip(b"\0"), cache_strings=False)
    except (ValueError, TypeError, OverflowError, RecursionError, msgspec.DecodeError) as error:
        raise RefusalError("malformed", f"not {form}: {str(error)[:200]}") from None


def lookup(document: Any, path: str) -> Any:
    """The value at a path like "Values.Axis1.Force" or "items.0.value", or ABSENT. A key may hold dots itself."""
    if not path:
        return document
    head, _, rest = path.partition(".")
    if isinstance(document, list):
        return lookup(document[int(head)], rest) if head.isdecimal() and int(head) < len(document) else ABSENT
    while isinstance(document, dict):
        if head in document and (found := lookup(document[head], rest)) is not ABSENT:
            return found
        if not rest:
            break
        more, _, rest = rest.partition(".")
        head = f"{head}.{more}"
    return ABSENT


def _parse_line(line: str) -> dict[str, Any]:
    """InfluxDB's line protocol, in the shape of Telegraf's JSON."""
    match = _LINE.fullmatch(line)
    if match is None or "=" not in match[3]:
        raise ValueError(f"{line[:60]!r} is not like `name,tag=1 field=2 1772352000000000000`")
    tags, fields = (
        {_plain(key): _plain(value.strip('"')) for key, value in _PAIR.findall(text or "")}
        for text in match.group(2, 3)
    )
    numbers = {key: re.sub(r"(?<=\d)[iu]$", "", value) for key, value in fields.items()}
    return {"name": _plain(match[1]), "tags": tags, "fields": numbers} | (
        {"timestamp": int(match[4])} if match[4] else {}
    )


def _plain(text: str) -> str:
    return re.sub(r'\\([ ,="])', r"\1", text)
