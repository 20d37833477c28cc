"""Numbers, times and kinds of edge, as the review page says them."""

import re
from datetime import UTC, datetime

from playout.core.errors import counted
from playout.nodes.evidence import IN, OUT, Flow

SPANS = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))
SIDES = {OUT: "outgoing ", IN: "incoming ", None: ""}
PREPOSITIONS = {OUT: "to", IN: "from", None: "with"}
LAST_DATE = 253_402_300_799


def number(value: float) -> str:
    """With about three digits that count, and never fewer than its whole part has.

    >>> number(147.3), number(12.345), number(0.00123), number(2500000)
    ('147', '12.3', '0.00123', '2,500,000')
    """
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


def duration(length: float, is_seconds: bool) -> str:
    if not is_seconds:
        return f"{number(length)} {'unit' if length == 1 else 'units'} of time"
    word, size = next((pair for pair in SPANS if length >= pair[1]), SPANS[-1])
    return counted(round(length / size), word)


def moment(time: float | None, is_seconds: bool) -> str:
    if time is None:
        return ""
    if is_seconds and 0 <= time <= LAST_DATE:
        return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%d %H:%M:%S")
    return f"{time:.15g}"


def rows_of(flow: Flow, count: int | None, noun: str) -> str:
    """Such as "5 incoming refunds". A type that is no plain noun is quoted before `noun`.

    >>> rows_of(Flow("", IN, 1, "refund"), 5, "row"), rows_of(Flow("", OUT, 0, "pays"), 1, "edge")
    ('5 incoming refunds', "1 outgoing 'pays' edge")
    """
    if flow.channel is not None:
        kind = flow.kind or "untyped"
        is_noun = re.fullmatch(r"[a-z]{3,}", kind) and not re.search(r"(s|y|x|ed|ing|ther)$", kind)
        noun = kind if is_noun else f"{kind!r} {noun}"
    words = counted(2 if count is None else count, SIDES[flow.side] + noun)
    return words if count is not None else words.removeprefix("2 ")


def share(part: float) -> str:
    return "under 1%" if 0 < part < 0.005 else "over 99%" if 0.995 < part < 1 else f"{part:.0%}"
