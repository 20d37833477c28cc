"""Telling what the rows of a text are: edges, a matrix, lists of neighbors, or two of ends."""

import logging
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from playout.core.errors import PlayoutError
from playout.core.names import name_key
from playout.core.roles.column import UNIX_TIMES
from playout.io.graphs.columns import EdgeColumns
from playout.io.tables.header import count_titles
from playout.io.tables.reading import Dialect
from playout.io.tables.rows import Row, first_rows
from playout.io.tables.values import NUMBER
from playout.io.text.content import Content

SURE_WIDTH = 6
"""Two rows of so many ids are no table of two edges."""
_NUMBER = re.compile(NUMBER)
_BY_NETWORKX = re.compile(rb"#[^\n]*\n# GMT ")
_DOUBTS = {"matrix": "a matrix", "adjlist": "lists of neighbors", "edge-index": "two rows of ends"}

log = logging.getLogger("playout")


def find_shape(content: Content, dialect: Dialect, named: EdgeColumns) -> str:
    """The name that `--format` has for it. A text that may have either of two shapes is refused."""
    if content.suffix == ".adjlist" or _BY_NETWORKX.match(content.data):
        return "adjlist"
    if named.source or named.target or named.type or isinstance(named.weight, str):
        return "edges"
    rows, is_whole = first_rows(content, dialect)
    usual = named.usual_names()
    if any(sum(name_key(cell or "") in usual for cell in row) >= 2 for row in rows[:12]):
        return "edges"
    found = _as_matrix(rows, named) if is_whole else None
    found = found or (_as_two_rows(rows) if is_whole else None)
    has_header = dialect.header or (dialect.header is None and count_titles(rows[0]) >= 2)
    shape, is_sure = found or (not has_header and _as_lists(rows, named)) or ("edges", True)
    if (shape, is_sure) == ("adjlist", False) and {len(row) for row in rows} == {3}:
        log.warning(
            "%s: each line was read as an edge; if it is a node and two neighbors, "
            "pass --format adjlist",
            content.name,
        )
        return "edges"
    if not is_sure:
        raise PlayoutError(
            f"{content.name} may hold an edge on each line, or {_DOUBTS[shape]}; "
            f"pass --format edges or --format {shape}"
        )
    return shape


def is_number(cell: str | None) -> bool:
    return cell is not None and _NUMBER.match(cell) is not None


def _as_matrix(rows: list[Row], named: EdgeColumns) -> tuple[str, bool] | None:
    top, below = rows[0], rows[1:]
    sides = [row[0] for row in below]
    has_corner = bool(below) and len(top) >= len(below[0]) and not is_number(top[0])
    names, cells = top[has_corner:], [cell for row in below for cell in row[1:]]
    if len(below) > 1 and all(cell is None or is_number(cell) for cell in cells):
        is_even = all(len(row) <= len(names) + 1 for row in below) and (
            has_corner or {len(row) for row in below} == {len(names) + 1}
        )
        if is_even and len(set(sides)) == len(sides) == len(names) and set(sides) == set(names):
            return "matrix", True
        if top[0] is None and len(names) > 2 and set(cells) <= {None, "0", "1", "0.0", "1.0"}:
            return "matrix", bool(named.bipartite)
    if _nearly_names_its_rows(top, below):
        return "matrix", False
    counts = top == [str(at) for at in range(len(top))]
    has_names = len(below) == len(top) and (counts or not any(map(is_number, top)))
    return _as_square(below if has_names else rows)


def _nearly_names_its_rows(top: Row, below: list[Row]) -> bool:
    """As a matrix does that has a total, or has lost or moved a column."""
    names = {cell.casefold() for cell in top if cell and not is_number(cell)}
    words = [[cell.casefold() for cell in row if cell and not is_number(cell)] for row in below]
    has_one_each = all(len(each) <= 1 for each in words) and len(top) > 2
    n_named = len(names.intersection(each[0] for each in words if each))
    return has_one_each and n_named >= 2 and 2 * n_named > len(below)


def _as_square(rows: Sequence[Row]) -> tuple[str, bool] | None:
    side = len(rows)
    if side < 3 or any(len(row) != side or not all(map(is_number, row)) for row in rows):
        return None
    texts = np.array(rows)
    is_zero = np.char.strip(np.char.partition(np.char.lower(texts), "e")[..., 0], "0.,-+") == ""
    is_hollow, n_values = is_zero.diagonal().all(), len(np.unique(texts[~is_zero]))
    if n_values <= 1 or (is_hollow and (side > 3 or (texts == texts.T).all())):
        return "matrix", True
    has_plain_ends = all(re.fullmatch(r"\d+", cell) for cell in texts[:, :2].ravel())
    is_list = side <= 4 and has_plain_ends and not is_zero[:, 2].any()
    return None if is_list else ("matrix", False)


def _as_two_rows(rows: list[Row]) -> tuple[str, bool] | None:
    if len(rows) == 3 and rows[0] == [str(at) for at in range(len(rows[0]))]:
        rows = rows[1:] if len(rows[0]) >= SURE_WIDTH else rows
    if len(rows) != 2 or not 3 < len(rows[0]) == len(rows[1]):
        return None
    cells = [cell or "" for row in rows for cell in row]
    if all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        are_times = [UNIX_TIMES[0] <= int(cell) for cell in cells]
        return (
            None
            if any(are_times) and not all(are_times)
            else ("edge-index", len(rows[0]) >= SURE_WIDTH)
        )
    is_shared = not any(map(is_number, cells)) and set(rows[0]) & set(rows[1])
    return ("edge-index", False) if is_shared else None


def _as_lists(rows: list[Row], named: EdgeColumns) -> tuple[str, bool] | None:
    """Each node then has one row, which names other nodes."""
    if any(a is None and b is not None for row in rows for a, b in pairwise(row)):
        return None
    is_padded = len(set(map(len, rows))) == 1
    rows = [[cell for cell in row if cell is not None] for row in rows if row[0] is not None]
    owners, widths = {row[0] for row in rows}, [len(row) for row in rows]
    if (
        len(rows) < 2
        or len(owners) < len(rows)
        or any(len(set(row[1:])) < len(row) - 1 for row in rows)
    ):
        return None
    if any(
        re.fullmatch(r"[-+]?\d*[.,]\d+|-\d+|\d{4}-\d\d-.*", cell or "")
        for row in rows
        for cell in row[2:]
    ):
        return None
    seconds = {cell for row in rows for cell in row[1:2]}
    further = [cell for row in rows for cell in row[2:]]
    n_known = sum(cell in owners or cell in seconds for cell in further)
    if len(set(widths)) == 1:  # as a graph of nearest neighbors has them
        is_varied = len(rows) >= 12 and 2 * len(set(further)) > len(rows)
        are_ids = is_varied and all(cell in owners for row in rows for cell in row)
        return ("adjlist", False) if are_ids and named.weight else None
    lone = [row[0] for row in rows[1:] if len(row) == 1]
    if not further:
        return ("adjlist", True) if lone and set(lone) <= seconds and not is_padded else None
    if all(map(is_number, further)) and not any(map(is_number, owners)):
        return None
    if lone or max(widths) > 4 or (n_known and not any(map(is_number, further))):
        return ("adjlist", n_known > 0 or all(map(is_number, further)))
    are_times = all(is_number(row[-1]) and len(row[-1] or "") >= 9 for row in rows if len(row) == 4)
    return None if not named.weight or (min(widths) == 3 and are_times) else ("adjlist", False)
