"""Which column of a table of labels or features names the nodes."""

from collections.abc import Callable, Sequence

from playout.core.roles.column import Column

SAMPLED_IDS = 500
NEARLY_ALL = 0.9


def find_nodes(
    columns: Sequence[Column], usual: Column, is_node: Callable[[str], bool], has_labels: bool
) -> list[Column]:
    """The columns that the evidence leaves. With more than one, the user must choose.

    `usual` is the one with a usual name, or else the first. It stays unless another does better.
    `has_labels` says that the table has a column of them, which is not among `columns`.
    """

    def share(column: Column) -> float:
        cells = column.cells[:: len(column.cells) // SAMPLED_IDS + 1]
        return sum(cell is not None and is_node(cell) for cell in cells) / max(len(cells), 1)

    own = share(usual)
    may_be_rows = usual.is_index or (usual.counts_rows and usual.words[-1:] != ["node"])
    if own and not may_be_rows and usual.is_named_as_ids:
        return [usual]
    shares = [(c, share(c)) for c in columns if c != usual and not c.has_many_gaps and _differs(c)]
    named = [column for column, found in shares if found and column.is_named_as_ids]
    others = [column for column, found in shares if found >= (NEARLY_ALL if own else 0.5)]
    best_named = [column for column in named if column in others]
    if not own or not _differs(usual):
        return best_named or named or [c for c in others if not c.counts_rows] or others or [usual]
    if named and may_be_rows and (usual.is_index or (best_named and not usual.is_named_as_ids)):
        return best_named or named
    if has_labels and usual.is_index and usual.counts_rows and len(columns) == 2:
        return [column for column, found in shares if found >= 0.5] or [usual]
    if usual.is_named_as_ids and usual.words != ["id"]:
        return [usual]
    # By chance, a few small numbers may all differ and all be ids.
    rivals = [c for c in others if c.is_named_as_ids or (may_be_rows and _is_telling(c, usual))]
    # Text that matches as well as the ids do is the other names of the same nodes.
    has_ids = usual.is_named_as_ids and own >= NEARLY_ALL
    rivals = [c for c in rivals if not c.counts_rows and (c.integers or not has_ids)]
    return rivals if rivals and own < 0.5 else [usual, *rivals]


def _differs(column: Column) -> bool:
    """A table of labels may have a row twice."""
    return len(column.values) >= 0.8 * len(column.cells) and not column.is_measure


def _is_telling(column: Column, first: Column) -> bool:
    if column.name is None and column.at != first.at + 1:  # ids follow an index at once
        return False
    is_after_index = first.is_index and first.counts_rows and column.at == first.at + 1
    return column.never_repeats and (
        is_after_index or len(column.cells) >= 8 or not column.integers
    )
