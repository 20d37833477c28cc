"""Labels that are not one column: a community on each line, or a column for each class."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.io.tables.reading import Dialect
from playout.io.tables.rows import first_rows, numbered_rows
from playout.io.tables.table import Table, first
from playout.io.text.content import Content

_TRUTHS = {"1": 1, "1.0": 1, "true": 1, "0": 0, "0.0": 0, "false": 0}


def has_communities(content: Content, dialect: Dialect, is_node: Callable[[str], bool]) -> bool:
    """Whether the lines are lists of nodes, each perhaps after a name."""
    top = first_rows(content, dialect)[0]
    rows = [[cell for cell in row if cell is not None] for row in top]
    if top[0][0] is None or not any(map(is_node, rows[0])):  # a header
        return False
    is_named = not any(is_node(row[0]) for row in rows)
    cells, widths = [cell for row in rows for cell in row[is_named:]], set(map(len, rows))
    sample = cells[:: len(cells) // 500 + 1]
    if dialect.header or len(rows) < 2:
        return False
    if sum(map(is_node, sample)) < 0.9 * max(len(sample), 1):
        if not is_named and len(top[0]) < max(widths) > 2:
            raise PlayoutError(
                f"{content.name}: some lines have more cells than the first; if a node may have "
                "several labels, write a column for each and choose one with --label"
            )
        return False
    is_ragged, all_differ = len(set(map(len, top))) > 1, len(set(cells)) == len(cells)
    if max(widths) - is_named <= 2:
        if is_ragged and all_differ:
            raise PlayoutError(
                f"{content.name} may hold a node and its label on each line, or a community; "
                "pass --format labels or --format communities"
            )
        return False
    return all_differ or (len(widths) > 1 and (len(rows[0]) < max(widths) or max(widths) > 3))


def community_table(content: Content, dialect: Dialect, is_node: Callable[[str], bool]) -> Table:
    """A community without a name is called by its place, from 1."""
    rows = [
        (line, [c for c in row if c is not None]) for line, row in numbered_rows(content, dialect)
    ]
    is_named = not any(is_node(row[0]) for _, row in rows)
    members = [
        (node, row[0] if is_named else str(at), line)
        for at, (line, row) in enumerate(rows, 1)
        for node in row[is_named:]
    ]
    if not members:
        raise PlayoutError(f"{content.name} has no community of the graph's nodes; check its ids")
    nodes, labels, lines = pl.DataFrame(members, orient="row").get_columns()
    if (repeated := nodes.is_duplicated()).any():
        node = nodes[first(repeated)]
        raise PlayoutError(
            f"{content.name} has lists of nodes, and {node!r} is on the lines "
            f"{listing(lines.filter(nodes == node).to_list(), 3)}, but a node can have one label; "
            "write a column for each community, and choose one with --label"
        )
    return Table(content.name, ["node", "community"], [nodes, labels], lines)


def one_hot_labels(table: Table, columns: Sequence[int]) -> pl.Series | None:
    """The name of the column that is 1 in each row. None if the columns are not all of 0 and 1."""
    flags = []
    for at in columns:
        cells = table.columns[at].cast(pl.String).str.to_lowercase().fill_null("0")
        if not cells.is_in(list(_TRUTHS)).all():
            return None
        flags.append(cells.replace_strict(_TRUTHS).to_numpy())
    counts, names = np.sum(flags, axis=0), [table.names[at] for at in columns]
    if table.header is None and len(columns) == 2:  # more likely a label and a flag
        return None
    if (counts > 1).any():
        row = int((counts > 1).argmax())
        both = listing([name for name, flag in zip(names, flags, strict=True) if flag[row]], 3)
        raise table.fault(
            row, f"the node has several labels ({both}); pass --label with one column to predict"
        )
    if len({name.partition("_")[0] for name in names}) == 1:  # as `get_dummies` leaves them
        names = [name.partition("_")[2] or name for name in names]
    return pl.Series([*names, None]).gather(np.where(counts, np.argmax(flags, axis=0), len(names)))
