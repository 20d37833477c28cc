"""What one cell of a table of features is: a gap, a number, a moment, or text."""

import math
import re
import unicodedata
from datetime import UTC, date, datetime
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

import numpy as np

from playout.core.classes import is_missing
from playout.core.errors import PlayoutError

Kind = Literal["number", "date", "category", "keywords", "text"]

HUGE = 1e150
MAX_TOKENS = 200
_SEPARATOR = re.compile(r"[;|,]")
_WORD = re.compile(r"\w+")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d\S*)?")
_NUMERAL = re.compile(r"[-+]?(?:0|[1-9]\d*|(?=\.\d))(?:\.\d*)?(?:[eE][-+]?\d+)?")
"""`007` is no number, but a code."""
_TRUTHS = {"true": 1.0, "false": 0.0}
_COLLECTIONS = (list, tuple, set, frozenset, np.ndarray)


def is_gap(value: Any) -> bool:
    if isinstance(value, _COLLECTIONS):
        return not len(value)
    return not value.strip() if isinstance(value, str) else is_missing(value)


def as_number(value: Any) -> float | None:
    if isinstance(value, str):
        text = value.strip()
        return float(text) if _NUMERAL.fullmatch(text) else _TRUTHS.get(text.lower())
    if not isinstance(value, Real | Decimal | np.bool_) or isinstance(value, np.timedelta64):
        return value.total_seconds() if hasattr(value, "total_seconds") else None
    try:
        return float(value)
    except OverflowError:
        return math.inf


def as_seconds(value: Any) -> float | None:
    """Since 1970. A time without a zone is taken as UTC."""
    if isinstance(value, np.datetime64):
        return float(value.astype("datetime64[ms]").astype(np.int64)) / 1000
    if isinstance(value, str) and _ISO_DATE.fullmatch(value.strip()):
        try:
            value = datetime.fromisoformat(value.strip())
        except ValueError:
            return None
    if not isinstance(value, date):
        return None
    moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def tokens(value: Any, kind: Kind) -> list[str]:
    if isinstance(value, _COLLECTIONS):
        found = sorted(_spelled(item).casefold() for item in value if not is_gap(item))
    elif kind == "category":
        found = [_spelled(value)]
    elif kind == "keywords":
        found = [_spelled(part).casefold() for part in _SEPARATOR.split(str(value))]
    else:
        found = _WORD.findall(_spelled(value).casefold())
    return list(dict.fromkeys(filter(None, found)))[:MAX_TOKENS]


def kind_of(values: list[Any]) -> Kind:
    """The kind of a column, from its distinct values that are not gaps."""
    if all(as_number(value) is not None for value in values):
        return "number"
    if all(as_seconds(value) is not None for value in values):
        return "date"
    sample = values[:: len(values) // 1000 + 1]
    if any(isinstance(value, _COLLECTIONS) for value in sample):
        return "keywords"
    texts = list(map(str, sample))
    n_lists = sum(bool(re.search(r"[;|]|,.*,|\w,\w", text)) for text in texts)
    parts = [part for text in texts for part in _SEPARATOR.split(text)]
    n_words = sum(len(_WORD.findall(part)) for part in parts) / len(parts)
    if 4 * n_lists >= len(texts) and n_words < 3:
        return "keywords"
    is_phrase = n_words >= (2 if len(values) > 200 else 3) and any(" " in text for text in texts)
    return "text" if is_phrase else "category"


def require_cell(name: Any, value: Any) -> None:
    """Refuse what is neither one value nor a list of keywords."""
    items = value if isinstance(value, _COLLECTIONS) else [value]
    if any(isinstance(item, (*_COLLECTIONS, dict)) for item in items):
        raise PlayoutError(
            f"feature {name!r} is {value!r:.60}; give a number, a date, text or a list of keywords"
        )


def not_finite(node: object, name: object) -> PlayoutError:
    return PlayoutError(
        f"feature {name!r} of node {node!r} is infinite; give a finite number, or None for a gap"
    )


def _spelled(value: Any) -> str:
    if isinstance(value, float | np.floating) and value.is_integer():
        value = int(value)
    return unicodedata.normalize("NFC", str(value).strip())
