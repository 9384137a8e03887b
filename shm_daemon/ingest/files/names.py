"""What a column's header says: its words, its unit, and whether it is a measurement at all."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import dropwhile

from shm_daemon.config import units
from shm_daemon.config.signals import SIGNALS
from shm_daemon.config.units import Dimension
from shm_daemon.ingest.files.table import Column

ALL_UNITS = (*units.DIMENSIONS, units.RAW)
TIME_WORDS = frozenset(
    ["time", "t", "ts", "timestamp", "datetime", "date", "epoch", "zeit", "tid", "temps", "elapsed", "seconds"]
)
_SURROUNDINGS = r"\b(sea|water|air|outside|outdoor|room|eau|ambiante?)\b|wasser|luft|aussen|vatten|omgivning"
# Abbreviations, compounds and other languages, as patterns for `plain_name`. A signal's usual words go before these.
OTHER_NAMES = {
    "time": r"zeit|\btid|tid\b|\b(datum|heure|horodatage|klockslag|tiempo|tempo|tijd|ticks|filetime|datenum|x value)\b"
    r"|\b(millis|micros|milliseconds|(unix|up)time|(time|timestamp|ts|elapsed|epoch)[mun]?s(ec)?)\b|^(secs?|minutes|hours)$",
    "force": r"kraft|force\b|\b(last|axiallast|charge|effort|fuerza|forza|kracht|loadcell)\b",
    "speed": r"drehzahl|geschwindigkeit|varvtal|hastighet|speed\b|\b(spd|vel|velo|vitesse|turtall|velocidad)\b",
    "position": r"position|\b(pos|weg|istweg|lage|travel|deplacement|disp)\b",
    "load": r"kraft|spannung|spanning|moment|\b(last|charge|effort|contrainte|wert|valeur|varde)\b",
    "temperature": r"temperatur",
    "radial_force": r"radial|radiell|querkraft",
    "ambient_temperature": _SURROUNDINGS,
}
# Another thing of the same kind.
NAMESAKES = {
    "force": r"radial|radiell|querkraft|lateral|preload|vorspann|forspann|precharge|friction|reib",
    "speed": r"\bwind(geschw|speed|\b)|\bvind|\b(vent|current|flow|water|wave|fan|pump|sound)\b",
    "temperature": rf"{_SURROUNDINGS}|umgebung",
}
_NO_MEASUREMENT = re.compile(
    r"soll|grenz|vorgabe|richtung|borv|\bbor\b|grans|riktning|setp|limit(?!ed)|command|demand|request|target|desired"
    r"|\b(set|sp|ref|reference|cmd|dem|req|lim|max|maximum|min|minimum|threshold|rated|nominal|dir|direction|sign|err"
    r"|error|deviation|status|state|flag|alarm|valid|quality|offset|gain|std|stdev|consigne|sens|seuil)\b"
    r"|(force|load|speed|temp|temperature) (rate|gradient|slope)"
)
_BRACKETS = re.compile(r"(.*?)[\s_]*[(\[{]([^(\[{]*)[)\]}]\s*")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|\d+")
_NO_UNIT = ("", "-", "unit", "units", "none")
_AFTER_A_UNIT = re.compile(r"\d|pv|mean|avg|last|valuey?|act|actual|ist|meas|measured|filt|filtered", re.I)
_MULTIPLIER = re.compile(r"(?<![^\W_])(?:[x\u00d7*] ?10+\b|(?:10+|0[.,]0*1|1e-?\d|10\^-?\d) ?([^\W\d_]+))")
_ALSO_WORDS = (
    "in",
    "t",
    "te",
    "kp",
    "inc",
    "count",
    "day",
)  # At the end of a name, as in force_t, these prove no unit.


def is_unit(text: str, dimensions: Sequence[Dimension] = ALL_UNITS) -> bool:
    return any(dimension.factor(text) for dimension in dimensions)


def words_of(header: str) -> list[str]:
    """The words of a header without its bracketed unit, in their own letter case."""
    match = _BRACKETS.fullmatch(header)
    return re.findall(r"[^\W_]+|°[CF]", match[1] if match and match[1] else header)


def name_words(header: str) -> list[str]:
    """In lower case and without digits, and with words such as NutForce taken apart."""
    return _CAMEL.sub(" ", " ".join(words_of(header))).lower().split()


def plain_name(header: str) -> str:
    """Those words without accents."""
    return unicodedata.normalize("NFKD", " ".join(name_words(header))).encode("ascii", "ignore").decode()


def is_measurement(column: Column) -> bool:
    """Not a set point, a limit, a command, a direction or the like, whether that is said in brackets or outside."""
    words = suffix_unit(column.own_header, ALL_UNITS)[0]
    notes = [text for text in re.findall(r"[(\[]([^(\[)\]]*)", column.own_header) if not is_unit(text)]
    return not _NO_MEASUREMENT.search(plain_name(" ".join(words + notes)))


def written_units(column: Column) -> list[str]:
    """From the units row, the header's brackets and the cells. Brackets as in {screw=1} hold a label."""
    bracketed = _BRACKETS.fullmatch(column.header)
    in_header = bracketed[2] if bracketed and not re.search("[=:]", bracketed[2]) else ""
    written = [text.strip("()[]{} ") for text in (column.unit, column.cell_unit, in_header)]
    return [text for text in written if text.lower() not in _NO_UNIT]


def suffix_unit(header: str, dimensions: Sequence[Dimension], *, loosely: bool = True) -> tuple[list[str], str]:
    """The words before a unit such as _kN or _m_per_s, and that unit. `loosely` finds ForceKN and F_kN_mean too."""
    words = words_of(header)
    trimmed = list(reversed(list(dropwhile(_AFTER_A_UNIT.fullmatch, reversed(words)))))
    apart = [*trimmed[:-1], *re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", "".join(trimmed[-1:])).split()]
    for parts in (words, trimmed, apart) if loosely else (words,):
        for length in (3, 2, 1):
            tail = [word for word in parts[-length:] if word.lower() != "per"]
            for unit in ("/".join(tail), "".join(tail)):
                # A header that is one letter, like N, is a symbol and not a unit.
                stands_out = len(parts) > length or len(unit) > 2
                if stands_out and unit.lower() not in _ALSO_WORDS and is_unit(unit, dimensions):
                    return parts[:-length], unit
    return words, ""


def stated_units(column: Column, dimensions: Sequence[Dimension]) -> list[str]:
    """All that the file says of a column's unit, known to us or not."""
    written = written_units(column)
    suffix = suffix_unit(column.header, (*dimensions, units.RAW), loosely=not written)[1]
    if written and suffix.upper() in ("F", "K", "LB", "KG"):  # The front one, a thermocouple's type, and so on.
        suffix = ""
    if not written and not suffix:
        last = "".join(words_of(column.header)[1:][-1:])
        prefixed = len(last) > 1 and last[0] in "mkM" and is_unit(last[1:], dimensions)
        suffix = last if prefixed or last.lower() in ("ton", "tons") else multiplier(column)
    return [*written, *[suffix] * bool(suffix)]


def multiplier(column: Column) -> str:
    """A power of ten in the header, as in "Force (x1000)" or time_100ms."""
    for match in _MULTIPLIER.finditer(column.header):
        if match[1] is None or is_unit(match[1]):
            return match[0]
    return ""


def any_unit(column: Column, dimensions: Sequence[Dimension] = ALL_UNITS) -> str:
    """The unit that the file gives a column of any kind."""
    if written := written_units(column):
        return written[0]
    suffix = suffix_unit(column.header, dimensions)[1]
    return next((dimension.spelled(suffix) for dimension in dimensions if dimension.factor(suffix)), suffix)


def kind_named(header: str) -> str:
    """The kind of column that a name speaks of, if any. A cell of notes speaks of none, as a rule."""
    words, plain = set(name_words(header)), plain_name(header)
    usual = {"time": TIME_WORDS, "load": {"tension", "stress", "torque"}}
    usual |= {name: set(signal.words) for name, signal in SIGNALS.items()}
    kinds = [name for name, own in usual.items() if words & own]
    kinds += [name for name, pattern in (*OTHER_NAMES.items(), ("value", "value")) if re.search(pattern, plain)]
    return kinds[0] if kinds else ""
