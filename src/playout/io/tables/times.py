"""From a column of dates or numbers to the order that they give."""

import re
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError
from playout.io.tables.table import Table, first
from playout.io.tables.values import numbers
from playout.runtime.arrays import Floats

_NUMBER = r"^[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?$"
_DATES = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %m", "%b %Y", "%B %Y")
_DAY_FIRST = ("%d %m %Y", "%d %m %y", "%d %b %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y")
_CLOCK = re.compile(
    r"(?:^|[ T,]+)(\d{1,2}):(\d\d)(:\d\d(?:[.,]\d+)?)?\s*([AP]M)?\s*(Z|UTC|GMT|[-+]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)


def times(table: Table, column: int, day_first: bool | None = None, exact: bool = False) -> Floats:
    """The column as numbers that sort by time, with NaN for an empty cell.

    `day_first` settles 01/02/2024. It is needed only if both readings fit every row and sort
    the rows differently, or with `exact` if they differ at all.
    """
    cells = table.columns[column]
    if cells.dtype != pl.String or cells.str.contains(_NUMBER).all():
        return numbers(table, column, "time", "write a number or a date")
    texts = cells.drop_nulls().unique(maintain_order=True)
    readings = [
        np.array([_seconds(text, formats) for text in texts])
        for formats, wanted in [(_DAY_FIRST, day_first is not False), (_MONTH_FIRST, not day_first)]
        if wanted
    ]
    best = min(readings, key=lambda seconds: int(np.isnan(seconds).sum()))
    if np.isnan(best).any():
        text = texts[int(np.isnan(best).argmax())]
        raise table.fault(
            first(cells == text),
            f"time {text!r:.60} is not a date in the column's form; write it like 2024-03-31 14:30",
        )
    fitting = [each if exact else np.argsort(each) for each in readings if not np.isnan(each).any()]
    if (fitting[0] != fitting[-1]).any():
        raise PlayoutError(
            f"{table.name}: in times like {texts[0]!r} the day or the month may come first; "
            "pass --day-first or --month-first"
        )
    return cells.replace_strict(texts, pl.Series(best)).fill_null(np.nan).to_numpy()


def is_time(text: str) -> bool:
    """Whether the text is a date or a time of day in some reading. A bare number is neither."""
    return not re.match(_NUMBER, text) and not np.isnan(_seconds(text, _DAY_FIRST + _MONTH_FIRST))


def _seconds(text: str, short_dates: tuple[str, ...]) -> float:
    """Seconds since 1970, in UTC if no zone is given. NaN if the text is no time."""
    try:
        return _timestamp(text)
    except ValueError:
        pass
    date, clock = _split_clock(_WEEKDAY.sub("", text))
    try:
        return _timestamp(f"{_iso_date(date, short_dates)}T{clock}")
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


def _split_clock(text: str) -> tuple[str, str]:
    """The date with spaces between its parts, and the time of day as ISO 8601 writes it."""
    clock = "00:00"
    if match := _CLOCK.search(text):
        hour, minute, second, half, zone = match.groups("")
        hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
        clock = f"{hours:02}:{minute}{second}{'Z' if zone.isalpha() else zone}"
        text = text[: match.start()]
    return re.sub(r"[-/., ]+", " ", text).strip(), clock


def _timestamp(text: str) -> float:
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
