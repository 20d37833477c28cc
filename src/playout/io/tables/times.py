"""From a column of dates or numbers to the order that they give."""

import re
from datetime import UTC, datetime

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError
from playout.io.tables.table import Table, first
from playout.io.tables.values import numbers
from playout.runtime.arrays import Floats

_NUMBER = r"^[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?$"
_DATES = ["%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %m", "%b %Y", "%B %Y"]
_DAY_FIRST = ["%d %m %Y", "%d %m %y", "%d %b %y"]
_MONTH_FIRST = ["%m %d %Y", "%m %d %y"]
_CLOCK = re.compile(
    r"(?:^|[ T,]+)(\d{1,2}):(\d\d)(:\d\d(?:[.,]\d+)?)?\s*([AP]M)?\s*(Z|UTC|GMT|[-+]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)


def times(table: Table, column: int, day_first: bool | None = None) -> Floats:
    """The column as numbers that sort by time, with NaN for an empty cell.

    `day_first` settles 01/02/2024. It is needed only if both readings fit every row and sort
    the rows differently.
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
    orders = [np.argsort(seconds) for seconds in readings if not np.isnan(seconds).any()]
    if (orders[0] != orders[-1]).any():
        raise PlayoutError(
            f"{table.name}: in times like {texts[0]!r} the day or the month may come first; "
            "pass --day-first or --month-first"
        )
    return cells.replace_strict(texts, pl.Series(best)).fill_null(np.nan).to_numpy()


def _seconds(text: str, short_dates: list[str]) -> float:
    """Seconds since 1970, in UTC if no zone is given. NaN if the text is no time."""
    try:
        return _timestamp(text)
    except ValueError:
        pass
    date, clock = _split_clock(_WEEKDAY.sub("", text))
    for form in (short_dates + _DATES) if date else [""]:
        try:
            return _timestamp(f"{datetime.strptime(date, form).date()}T{clock}")
        except (ValueError, OverflowError):
            continue
    return np.nan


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
