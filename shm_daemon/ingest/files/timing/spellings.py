"""Dates and times of day as they are written."""

import re

_DATES = (
    (r"\d{4}-\d\d?-\d\d?", "%Y-%m-%d"),
    (r"\d{4}/\d\d?/\d\d?", "%Y/%m/%d"),
    (r"\d{4}\.\d\d?\.\d\d?", "%Y.%m.%d"),
    (r"\d{8}(?=[T ])", "%Y%m%d"),
    (r"\d\d?\.\d\d?\.\d{4}", "%d.%m.%Y"),
    (r"\d\d?\.\d\d?\.\d\d", "%d.%m.%y"),
    (r"\d\d?/\d\d?/\d{4}", "{0}/{1}/%Y"),
    (r"\d\d?/\d\d?/\d\d", "{0}/{1}/%y"),
    (r"\d\d?-\d\d?-\d{4}", "{0}-{1}-%Y"),
    (r"\d\d? [A-Za-z]{3,9} \d{4}", "%d %B %Y"),
    (r"\d\d?-[A-Za-z]{3}-\d{4}", "%d-%B-%Y"),
    (r"\d\d?-[A-Za-z]{3}-\d\d", "%d-%B-%y"),
    (r"[A-Za-z]{3,9} \d\d?, \d{4}", "%B %d, %Y"),
    (r"[A-Za-z]{3,9} \d\d? \d{4}", "%B %d %Y"),
)
_TIMES = (
    (r"\d\d?:\d\d:\d\d(?:\.\d+)? [AaPp][Mm]", "%I:%M:%S%.f %p"),
    (r"\d\d?:\d\d [AaPp][Mm]", "%I:%M %p"),
    (r"\d\d?:\d\d:\d\d(?:\.\d+)?", "%H:%M:%S%.f"),
    (r"\d\d?:\d\d", "%H:%M"),
    (r"\d{6}(?:\.\d+)?", "%H%M%S%.f"),
)
_ZONE = r"( ?)(?:Z|[-+]\d\d(?::?\d\d)?)"

TIME_OF_DAY = re.compile(r"\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: [AaPp][Mm])?")


def spelling_of(text: str) -> tuple[str, str] | None:
    """A pattern for all text that is spelled like this, and its strptime format.

    Where either could come first, the format has {0} and {1} in place of the day and the month.
    """
    for date_pattern, date_format in _DATES:
        if re.fullmatch(date_pattern, text):
            return f"^{date_pattern}$", date_format
        date_pattern = date_pattern.partition("(?=")[0]
        for time_pattern, time_format in _TIMES:
            if match := re.fullmatch(rf"{date_pattern}(T|,? |_){time_pattern}(?:{_ZONE})?", text):
                zoned = match[2] is not None
                pattern = f"^{date_pattern}{match[1]}{time_pattern}{_ZONE if zoned else ''}$"
                return pattern, f"{date_format}{match[1]}{time_format}{f'{match[2]}%#z' if zoned else ''}"
    return None
