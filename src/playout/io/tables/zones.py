"""Time zones, by an offset, an abbreviation or a name such as `Europe/Paris`."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

_BY_HOURS = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "EDT AST",
    -3.5: "NST",
    -3: "ADT BRT ART",
    -2.5: "NDT",
    0: "Z UT UTC GMT WET",
    1: "CET MEZ WEST BST WAT",
    2: "CEST MESZ EET SAST CAT",
    3: "EEST MSK EAT",
    5: "PKT",
    5.5: "IST",
    7: "ICT WIB",
    8: "SGT HKT AWST PHT MYT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _BY_HOURS.items() for name in names.split()}
_REGIONS = {"ET": "New_York", "CT": "Chicago", "MT": "Denver", "PT": "Los_Angeles"}
SHARED = {"CST": "Chicago", "IST": "India", "BST": "Britain", "AST": "Halifax"}
"""Abbreviations that several zones have, and the place whose time each is taken for."""
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+])(\d\d?):?(\d\d)?(?:\s*[A-Z]+|\s*\[.*\]|\s+[-+]\d+)?")
_AMERICAN = re.compile(r"(?:EASTERN|CENTRAL|MOUNTAIN|PACIFIC)(?: STANDARD| DAYLIGHT)? TIME")


@lru_cache(maxsize=1024)
def zone_named(text: str) -> tzinfo | None:
    """The zone, or None if it is unknown. An offset counts for more than a name after it."""
    text = text.strip("[]() ") if text.startswith(("[", "(")) else text.partition("(")[0].strip()
    name = text.upper() or "UTC"
    if _AMERICAN.fullmatch(name):
        name = "".join(word[0] for word in name.split())
    if name in _HOURS:
        return timezone(timedelta(hours=_HOURS[name]))
    try:
        if offset := _OFFSET.fullmatch(name):
            shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-shift if offset[1] == "-" else shift)
        if name in _REGIONS:
            return ZoneInfo(f"America/{_REGIONS[name]}")
        return ZoneInfo(text.removeprefix("Z[").rstrip("]")) if "/" in text else None
    except (ValueError, LookupError, OSError):
        return None
