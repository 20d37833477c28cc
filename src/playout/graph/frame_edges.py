"""The edges in a frame. Columns, gaps and kinds of node are found as in a file."""

from collections.abc import Collection, Iterable, Sequence
from itertools import compress
from typing import Any

from playout.core.classes import is_missing
from playout.core.errors import PlayoutError, listing
from playout.core.frames import INDEX, Columns, find_column, sampled, whole_id, with_amounts
from playout.core.names import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES
from playout.core.roles.ends import find_ends, in_order
from playout.core.roles.gaps import PLACEHOLDERS, note_gaps, real_names
from playout.core.roles.kinds import (
    bare_kind,
    kind_columns,
    may_tell_kinds,
    note_kinds,
    shared_number,
)
from playout.graph.ids import Node


def frame_edges(
    columns: Columns, declared: Collection[Node], edge_type: Any, is_name: bool
) -> tuple[Iterable[Sequence[Any]], Any]:
    """The edges as tuples, and their types. `is_name` says that `edge_type` names a column."""
    if is_name and (edge_type is True or edge_type not in columns):
        raise PlayoutError(
            f"the frame has no column {edge_type!r}; pass edge_type= one of {listing(columns)}"
        )
    type_column, types = (edge_type, columns[edge_type]) if is_name else (None, edge_type)
    free = {name: cells for name, cells in columns.items() if name != type_column}
    ends = [find_column(free, SOURCE_NAMES), find_column(free, TARGET_NAMES)]
    ends = _unnamed_ends(free, ends) if None in ends else ends
    others = (name for name in free if name not in ends and name != INDEX)
    is_numbered = list(columns)[:3] == [0, 1, 2]
    weight = next(others, None) if is_numbered else find_column(free, WEIGHT_NAMES, ends)
    if not all(is_edge := _have_both_ends([columns[end] for end in ends], declared)):
        columns = {name: list(compress(cells, is_edge)) for name, cells in columns.items()}
        if isinstance(types, Iterable) and len(types := list(types)) == len(is_edge):
            types = list(compress(types, is_edge))
    weights = [] if weight is None else [with_amounts(columns, weight)]
    return zip(*_ids(columns, ends, type_column), *weights, strict=True), types


def _have_both_ends(ends: list[list[Any]], declared: Collection[Node]) -> list[bool]:
    """For each row, whether it is an edge. Says what was skipped."""
    texts = {cell for cells in ends for cell in cells if isinstance(cell, str)}
    found = texts & PLACEHOLDERS
    some_ids = (str(cell) for cells in ends for cell in cells if not is_missing(cell))
    real = real_names(found, some_ids, declared, set) if found else set()
    gaps = (found - real) | {text for text in texts if not text.strip()}

    def is_gap(cell: Any) -> bool:
        return cell in gaps if isinstance(cell, str) else is_missing(cell)

    is_edge = [not (is_gap(a) or is_gap(b)) for a, b in zip(*ends, strict=True)]
    rows = [row for row, is_kept in enumerate(is_edge) if not is_kept]
    if rows and len(rows) == len(is_edge):
        raise PlayoutError("no row of the frame has a node at both ends; fill them in")
    cells = (end[row] for row in rows for end in ends if is_gap(end[row]))
    skipped = {cell.strip() if isinstance(cell, str) else "" for cell in cells}
    place = f"row {rows[0] + 1}" if rows else ""
    note_gaps("the frame", len(rows), place, skipped, real)
    return is_edge


def _ids(columns: Columns, ends: list[Any], type_column: Any) -> list[list[Node]]:
    """The sources and the targets. Kinds of node that are numbered alike get a prefix."""
    ids = [[whole_id(node) for node in columns[name]] for name in ends]
    names = list(columns)
    telling = [n for n in names if n not in ends and (n == type_column or may_tell_kinds(str(n)))]
    if not telling:
        return ids
    samples = dict(zip(names, sampled(columns), strict=True))
    places = kind_columns([samples[n] for n in ends], [samples[n] for n in telling], False)
    kinds = {
        side: ["" if is_missing(kind) else str(kind).lower() for kind in columns[names[at]]]
        for side, at in enumerate(places)
        if at is not None
    }
    typed = [
        (k, str(n)) for side in kinds for k, n in zip(kinds[side], ids[side], strict=True) if k
    ]
    if (number := shared_number(typed)) is None:
        return ids
    own = None if places[0] is None else samples[names[places[0]]]
    bare = bare_kind(samples[ends[0]], own, ())
    example = next(f"{kind}:{node}" for kind, node in typed if node == number and kind != bare)
    note_kinds("the frame", repr(names[max(at for at in places if at is not None)]), example)
    for side, cells in kinds.items():
        rows = zip(cells, ids[side], strict=True)
        ids[side] = [node if kind in ("", bare) else f"{kind}:{node}" for kind, node in rows]
    return ids


def _unnamed_ends(columns: Columns, named: list[Any]) -> list[Any]:
    names, samples = list(columns), sampled(columns, [INDEX])
    if len(samples) < 2:
        raise PlayoutError("a frame of edges needs two columns; call them source and target")
    known = next((each for each in samples if names[each.at] in named), None)
    pair, *rivals = find_ends(samples, known, labeled=set)
    if rivals:
        raise PlayoutError(
            f"which of the frame's columns {listing(names)} hold the ends of the edges? "
            "Call them source and target"
        )
    ends = [names[each.at] for each in in_order(pair)]
    return ends[::-1] if named[0] == ends[1] or named[1] == ends[0] else ends
