"""`--delay`: a duration such as `7d`, or a number in the unit of the times."""

import re

from playout.core.errors import PlayoutError
from playout.io.logs.roles import ROW_NUMBER, Roles
from playout.learning.logs.clock import second_at

_UNITS = {
    "millisecond": (0.001, "ms"),
    "second": (1, "s", "sec"),
    "minute": (60, "m", "min"),
    "hour": (3600, "h", "hr"),
    "day": (86_400, "d"),
    "week": (604_800, "w", "wk"),
}
_SPELLED = {
    word: (name, float(size))
    for name, (size, *short) in _UNITS.items()
    for word in (
        name,
        f"{name}s",
        *short,
        *(f"{each}s" for each in short if each not in ("m", "s")),
    )
}
_PART = r"(\d+\.?\d*(?:e\d+)?|\.\d+)\s*([a-z]*)\s*"


def delay_parts(text: str) -> list[tuple[float, str]]:
    """Each number with its unit, which is empty for a plain number.

    >>> delay_parts("1d 12h"), delay_parts("100")
    ([(1.0, 'day'), (12.0, 'hour')], [(100.0, '')])
    """
    plain = text.strip().lower()
    parts = re.findall(_PART, plain)
    is_number = len(parts) == 1 and not parts[0][1]
    if (
        not parts
        or re.sub(_PART, "", plain)
        or not (is_number or all(unit in _SPELLED for _, unit in parts))
        or re.search(r"\dM\b", text)  # months, to some
        or any(float(number) > 1e30 for number, _ in parts)
    ):
        raise PlayoutError(
            f"--delay {text} is no duration; write it like 90s, 15m, 12h, 7d or 2w, or as a "
            "number in the unit of the time column"
        )
    return [(float(number), unit and _SPELLED[unit][0]) for number, unit in parts]


def second_in(roles: Roles, first_time: float) -> float:
    """The length of a second in the unit of the times, or 0 if they are no dates."""
    if roles.time == ROW_NUMBER:
        return 0.0
    return 1.0 if roles.kinds.get(roles.time) == "date" else float(second_at(first_time))


def delay_in(roles: Roles, second: float) -> float:
    """In the unit of the times."""
    parts = delay_parts(roles.delay or "0")
    if not parts[0][1]:
        return parts[0][0]
    if not second:
        raise PlayoutError(
            f"--delay {roles.delay} is a duration, but the log's times are no dates; give the "
            f"delay as a number {'of rows' if roles.time == ROW_NUMBER else 'in their unit'}"
        )
    return second * sum(number * _SPELLED[unit][1] for number, unit in parts)


def delay_in_words(roles: Roles, second: float) -> str:
    delay = delay_in(roles, second)
    if not second:
        size, unit = 1.0, "row" if roles.time == ROW_NUMBER else "unit"
    else:
        sizes = [(_SPELLED[name][1] * second, name) for name in ("day", "hour", "minute", "second")]
        size, unit = next((pair for pair in sizes if delay % pair[0] == 0), sizes[-1])
    return f"{delay / size:,.10g} {unit}{'s' * (delay != size)}{' of time' * (unit == 'unit')}"
