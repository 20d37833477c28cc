"""pandas and Polars frames as plain columns, without importing either library."""

from collections.abc import Callable, Collection, Hashable, Sequence
from operator import methodcaller
from typing import Any

from playout.core.classes import is_missing
from playout.core.errors import PlayoutError, listing
from playout.core.names import NODE_NAMES, places_named, told_apart
from playout.core.roles.column import Column
from playout.core.roles.nodes import find_nodes

Columns = dict[Any, list[Any]]
EXACT_FLOATS = 2**53
"""From here on, several integers share one float."""
INDEX = "(index)"
"""The column that holds a pandas index without a name, if it is more than the row numbers."""


def is_frame(value: object) -> bool:
    return hasattr(type(value), "columns") and hasattr(type(value), "dtypes")


def columns_of(
    frame: Any, cells: Callable[[Any], Any] = methodcaller("to_list"), only: Hashable = None
) -> Columns:
    """The frame's columns by name, and its pandas index unless that only numbers the rows.

    `cells` makes a column from a series. With `only`, no other series is read.
    """
    frame = (
        frame.collect() if hasattr(frame, "collect_schema") and hasattr(frame, "explain") else frame
    )
    if len(set(frame.columns)) < len(frame.columns):
        frame = frame.set_axis(told_apart(list(frame.columns)), axis=1)
    columns = {name: cells(frame[name]) for name in frame.columns if only in (None, name)}
    if hasattr(frame, "index"):
        for level, name in enumerate(frame.index.names):
            values = frame.index.get_level_values(level).to_list()
            if name is not None or values != list(range(len(values))):
                columns.setdefault(INDEX if name is None else name, values)
    return columns


def find_column(columns: Columns, usual_names: Sequence[str], skip: Collection[Any] = ()) -> Any:
    """The name of the column that has the earliest of the usual names, or None."""
    found = places_named([None if name in skip else str(name) for name in columns], usual_names)
    return list(columns)[found[0]] if found else None


def sampled(columns: Columns, skip: Collection[Any] = ()) -> list[Column]:
    """A sample of each column but those to `skip`, which still count in a sample's place `at`."""
    return [
        Column.of(at, "" if name == INDEX else None if name == at else str(name), cells)
        for at, (name, cells) in enumerate(columns.items())
        if name not in skip
    ]


def node_column(
    columns: Columns,
    is_node: Callable[[str], bool],
    skip: Collection[Any] = (),
    otherwise: Any = None,
) -> Any:
    """The name of the column of nodes, or None if the row numbers are the nodes.

    `otherwise` is the first guess if no column has a usual name and the frame has no index.
    """
    usual, names = find_column(columns, NODE_NAMES, skip), list(columns)
    usual = (INDEX if INDEX in columns else otherwise) if usual is None else usual
    samples = sampled(columns, skip)
    if usual is None:
        samples.append(Column.of(-1, "", range(len(next(iter(columns.values()), ())))))
    own = next(each for each in samples if each.at == (-1 if usual is None else names.index(usual)))
    found = find_nodes(samples, own, is_node, has_labels=any(name in columns for name in skip))
    if len(found) > 1:
        shown = listing([each.name or "the row numbers" for each in found])
        raise PlayoutError(f"the frame's nodes may be {shown}; call the column that has them node")
    return None if found[0].at < 0 else names[found[0].at]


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


def with_amounts(columns: Columns, name: Any) -> Any:
    """The column, as floats if its text is amounts such as `$5` or `12%`."""
    cells = columns[name]
    first = next((c for c in cells if not is_missing(c)), None) if type(cells) is list else None
    if not isinstance(first, str) or not any(map(str.isdigit, first)):
        return cells
    from playout.core.frame_amounts import read_amounts  # Polars is slow to import

    return read_amounts(columns, name)


def whole_id(node: Any) -> Any:
    """A column that once had a gap holds floats, which cannot tell long ids apart."""
    if not isinstance(node, float) or not node.is_integer():
        return node
    if abs(node) >= EXACT_FLOATS:
        raise rounded_id("the frame", node)
    return int(node)


def rounded_id(name: str, node: object) -> PlayoutError:
    return PlayoutError(
        f"{name}: the id {node!r} is a float, and so long that it may have been rounded; read the "
        "column again as text, or as integers that allow gaps, such as pandas' Int64"
    )


def labeled(xs: Sequence[Any], labels: Sequence[Any]) -> list[tuple[Any, Any]]:
    """The pairs whose label is not empty."""
    return [(x, y) for x, y in zip(xs, labels, strict=True) if not is_missing(y) and y != ""]
