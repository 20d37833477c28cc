"""pandas and Polars frames as plain columns, without importing either library."""

from collections.abc import Callable, Collection, Hashable, Sequence
from operator import methodcaller
from typing import Any

from playout.core.classes import is_missing
from playout.core.errors import PlayoutError, listing
from playout.core.names import NODE_NAMES, name_key

Columns = dict[Any, list[Any]]
INDEX = "(index)"
"""The column that holds a pandas index without a name, if it is more than the row numbers."""


def is_frame(value: object) -> bool:
    return hasattr(type(value), "columns") and hasattr(type(value), "dtypes")


def columns_of(
    frame: Any, cells: Callable[[Any], Any] = methodcaller("to_list"), only: Hashable = None
) -> Columns:
    """`cells` makes a column from a series. With `only`, no other series is read."""
    frame = (
        frame.collect() if hasattr(frame, "collect_schema") and hasattr(frame, "explain") else frame
    )
    if len(set(frame.columns)) < len(frame.columns):
        raise PlayoutError("the frame has two columns of one name; rename one")
    columns = {name: cells(frame[name]) for name in frame.columns if only in (None, name)}
    if hasattr(frame, "index"):
        for level, name in enumerate(frame.index.names):
            values = frame.index.get_level_values(level).to_list()
            if name is not None or values != list(range(len(values))):
                columns.setdefault(INDEX if name is None else name, values)
    return columns


def find_column(columns: Columns, usual_names: Sequence[str], skip: Collection[Any] = ()) -> Any:
    """The name of the column that has the earliest of the usual names, or None."""
    keys = {name_key(str(name)): name for name in reversed(columns) if name not in skip}
    return next((keys[usual] for usual in usual_names if usual in keys), None)


def node_column(columns: Columns, skip: Collection[Any] = ()) -> Any:
    found = find_column(columns, NODE_NAMES, skip)
    return INDEX if found is None and INDEX in columns else found


def label_column(
    columns: Columns, named: Hashable, usual_names: Sequence[str], skip: Collection[Any]
) -> Any:
    """The column that was named, else one with a usual name, else the only one there is."""
    others = [name for name in columns if name not in skip and name != INDEX]
    if named is None:
        named = others[0] if len(others) == 1 else find_column(columns, usual_names, skip)
    if named not in others:
        raise PlayoutError(
            f"which column holds the labels? Pass label= with one of {listing(others)}"
        )
    return named


def labeled(xs: Sequence[Any], labels: Sequence[Any]) -> list[tuple[Any, Any]]:
    """The pairs whose label is not empty."""
    return [(x, y) for x, y in zip(xs, labels, strict=True) if not is_missing(y) and y != ""]
