"""From a column of dates or numbers to the order that they give."""

import logging
import re
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError
from playout.io.tables.table import Table, first
from playout.io.tables.values import numbers
from playout.io.tables.zones import SHARED, zone_named
from playout.runtime.arrays import Floats

LONGEST = 100
"""No time has more characters, so long text is not searched for one."""
_NUMBER = r"^[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?$"
_DATES = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %m", "%b %Y", "%B %Y")
_DAY_FIRST = ("%d %m %Y", "%d %m %y", "%d %b %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y", "%b %d %y")
_ISO_FORMS = (
    "%Y-%m-%d",
    *(
        f"%Y-%m-%d{gap}%H:%M{seconds}{zone}"
        for zone in ("", "%#z", " UTC")
        for seconds in (":%S%.f", "")
        for gap in "T "
    ),
)
_CLOCK = re.compile(
    r"(?:^|[ T,_]+|(?<=\d{4}):)(?:at |- |@ )?(?P<hour>\d{1,2})"
    r"(?:(?::|\.(?=\d\d\.\d\d(?:[.,]\d+)?(?: |$))(?<=\d \d\d\.))(?P<minute>\d\d)"  # or 02.30.00
    r"(?:[:.](?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?|(?=\s*[AP]\.?M\b))"
    r"\s*(?:(?P<half>[AP])\.?M\b\.?)?\s*(?P<zone>.*?)(?P<year>(?:^|(?<= ))\d{4})?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_MILLISECONDS = re.compile(r"\\?/Date\((-?\d{1,15})(?:[-+]\d{4})?\)\\?/")
"""As .NET writes a time in JSON."""
_ZONE_NAME = re.compile(r"[A-Z]{2,4}T|[A-Z]\w+/[\w/+-]+")

log = logging.getLogger("playout")


def times(table: Table, column: int, day_first: bool | None = None, exact: bool = False) -> Floats:
    """The column as numbers that sort by time, with NaN for an empty cell.

    `day_first` settles 01/02/2024. It is needed only if both readings fit every row and sort
    the rows differently, or with `exact` if they differ at all.
    """
    cells = table.columns[column]
    if cells.dtype != pl.String or cells.str.contains(_NUMBER).all():
        return numbers(table, column, "time", "write a number or a date")
    if (seconds := _iso_seconds(cells)) is not None:
        return seconds
    texts = cells.drop_nulls().unique(maintain_order=True)
    readings = [
        np.array([_seconds(text, formats) for text in texts])
        for formats, wanted in [(_DAY_FIRST, day_first is not False), (_MONTH_FIRST, not day_first)]
        if wanted
    ]
    best = min(readings, key=lambda seconds: int(np.isnan(seconds).sum()))
    if np.isnan(best).any():
        text = texts[int(np.isnan(best).argmax())]
        fault = "is not a date in the column's form; write it like 2024-03-31 14:30"
        if zone_named(_split(text)[2]) is None and is_time(text):
            fault = "has an unknown zone; write the zone as an offset, such as +02:00"
        raise table.fault(first(cells == text), f"time {text!r:.60} {fault}")
    fitting = [each if exact else np.argsort(each) for each in readings if not np.isnan(each).any()]
    if (fitting[0] != fitting[-1]).any():
        raise PlayoutError(
            f"{table.name}: in times like {texts[0]!r} the day or the month may come first; "
            "pass --day-first or --month-first"
        )
    _note_shared_zones(table.name, texts)
    return cells.replace_strict(texts, pl.Series(best)).fill_null(np.nan).to_numpy()


def is_time(text: str) -> bool:
    """Whether the text is a date or a time of day in some reading. A bare number is neither."""
    if re.match(_NUMBER, text):
        return False
    if _ZONE_NAME.fullmatch(zone := _split(text)[2]):  # `times` refuses one that is unknown
        text = text.replace(zone, "UTC")
    return not np.isnan(_seconds(text, _DAY_FIRST + _MONTH_FIRST))


def _iso_seconds(cells: pl.Series) -> Floats | None:
    """The fast way, for a column that is all in one form of ISO 8601. None for any other."""
    if not cells.str.contains(r"^\d{4}-\d\d-\d\d").all():
        return None

    def read(texts: pl.Series, form: str) -> pl.Series:
        return texts.str.to_datetime(form, time_unit="us", strict=False, cache=False)

    top = cells.drop_nulls().head(1)
    form = next((form for form in _ISO_FORMS if read(top, form).count()), None)
    if form is None or (moments := read(cells, form)).count() < cells.count():
        return None
    return moments.dt.epoch("us").cast(pl.Float64).fill_null(np.nan).to_numpy() / 1e6


def _note_shared_zones(name: str, texts: pl.Series) -> None:
    found = texts.str.extract(rf"\b({'|'.join(SHARED)})\b").drop_nulls().unique(maintain_order=True)
    for zone in found:
        log.info(
            "%s: %s read as the time of %s; if it is another zone, write its offset instead",
            *(name, zone, SHARED[zone]),
        )


def _seconds(text: str, short_dates: tuple[str, ...]) -> float:
    """Seconds since 1970, in UTC if no zone is given. NaN if the text is no time."""
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        pass
    if stamp := _MILLISECONDS.fullmatch(text):
        return int(stamp[1]) / 1000
    date, clock, name = _split(text)
    if (zone := zone_named(name)) is None:
        return np.nan
    try:
        moment = datetime.fromisoformat(f"{_iso_date(date, short_dates)}T{clock}")
        return moment.replace(tzinfo=zone).timestamp()
    except (ValueError, OverflowError):
        return np.nan


@lru_cache(maxsize=1 << 15)  # many times share a day, and trying the forms is slow
def _iso_date(date: str, short_dates: tuple[str, ...]) -> str:
    for form in (short_dates + _DATES) if date else [""]:
        try:
            return str(datetime.strptime(date, form).date())
        except ValueError:
            continue
    return ""


def _split(text: str) -> tuple[str, str, str]:
    """The date with spaces between its parts, the time of day as ISO 8601 has it, and the zone."""
    if len(text) > LONGEST:
        return "no date", "", ""
    text = _WEEKDAY.sub("", text[1:-1] if text.startswith("[") else text)  # as in a server's log
    clock, zone = "00:00", ""
    if match := _CLOCK.search(text):
        hour, minute, second, fraction, half, zone, year = match.groups("")
        hours = int(hour) % 12 + 12 * (half.upper() == "P") if half else int(hour)
        clock = f"{hours:02}:{minute or '00'}:{second or '00'}.{fraction or 0}"
        text = f"{text[: match.start()]} {year}"
    return _spaced(text), clock, zone.strip()


@lru_cache(maxsize=1 << 15)
def _spaced(date: str) -> str:
    date = re.sub(r"(?i)(?<=\d)(?:st|nd|rd|th)\b|(?<=\bsep)t\b", "", date)
    date = re.sub(r"^(\d\d)([A-Za-z]{3})(\d{4})\b", r"\1 \2 \3", date)  # 31MAR2024
    return re.sub(r"[-/.,\s年月日]+", " ", date).strip()
