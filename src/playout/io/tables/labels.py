"""Label tables: one row for each node."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from playout.core.classes import MAX_CLASSES
from playout.core.errors import PlayoutError
from playout.core.names import LABEL_NAMES, NODE_NAMES, TIME_NAMES, name_key
from playout.io.tables.ids import canonical, note_slips
from playout.io.tables.table import Table, first
from playout.io.tables.times import times
from playout.runtime.arrays import Floats


@dataclass(frozen=True)
class LabelColumns:
    """The columns that a user named."""

    node: str | None = None
    label: str | None = None
    time: str | None = None
    day_first: bool | None = None

    def usual_names(self) -> Collection[str]:
        named = (name for name in (self.node, self.label, self.time) if name)
        keys = (name_key(name) for name in named if not name.isdigit())
        return {*NODE_NAMES, *LABEL_NAMES, *TIME_NAMES, *keys}


@dataclass(frozen=True)
class NodeLabels:
    name: str
    listed: pl.Series
    """Every node of the table, labeled or not."""
    nodes: pl.Series
    """The labeled ones, once each, in the table's order."""
    labels: pl.Series
    times: Floats | None
    column: str
    """The name of the column that held the labels."""


def node_labels(table: Table, named: LabelColumns, with_times: bool) -> NodeLabels:
    if not len(table):
        raise PlayoutError(f"{table.name} is empty below its header; add one row for each node")
    label = table.column(named.label, "--label") if named.label else None
    node = node_column(table, named.node, skip=label)
    label = _default_label_column(table, node) if label is None else label
    ids = canonical(table.filled(node, "node"), table.name)
    labels = canonical(table.columns[label], table.name)
    check_classes(table, label, labels)

    rows = pl.DataFrame({"node": ids, "label": labels}).with_row_index("row").drop_nulls()
    rows = rows.unique(["node", "label"], keep="first", maintain_order=True)
    _refuse_conflicts(table, rows)
    moments = _times(table, named, rows["row"], skip=(node, label)) if with_times else None
    listed = ids.unique(maintain_order=True)
    return NodeLabels(table.name, listed, rows["node"], rows["label"], moments, table.names[label])


def node_column(table: Table, named: str | None, skip: int | None = None) -> int:
    if named:
        return table.column(named, "--node")
    found = table.find(NODE_NAMES, [skip])
    return int(skip == 0 and len(table.columns) > 1) if found is None else found


def check_classes(table: Table, column: int, labels: pl.Series) -> None:
    """Refuse a column of ids or measurements, and point out labels that look like typing slips."""
    classes = labels.drop_nulls().unique(maintain_order=True)
    mostly_distinct = len(classes) > 0.8 * labels.count()
    fractions = classes.str.contains(r"^-?\d*[.,]\d+$").sum() > len(classes) / 2
    if len(classes) > (MAX_CLASSES if not mostly_distinct else 10 if fractions else 45):
        raise PlayoutError(
            f"{table.name}: column {table.names[column]!r} has {len(classes):,} different values "
            f"in {labels.count():,} rows, so it holds ids or measurements, not classes (the limit "
            f"is {MAX_CLASSES:,}); pass --label with another of {table.listing()}"
        )
    note_slips(classes, table.name, "labels")


def _default_label_column(table: Table, node: int) -> int:
    time = table.find(TIME_NAMES)
    others = [at for at, name in enumerate(table.names) if name and at not in (node, time)]
    found = table.find(LABEL_NAMES, [node])
    if found is None and (len(others) == 1 or (others and table.header is None)):
        return others[0]
    if found is None:
        raise PlayoutError(
            f"{table.name}: which column holds the classes? Pass --label with one of "
            f"{table.listing()}"
        )
    all_differ = [at for at in others if table.columns[at].is_unique().all()]
    if found in all_differ and all_differ != others:  # as in Gephi's node tables
        raise PlayoutError(
            f"{table.name}: column {table.names[found]!r} differs in every row, so it looks like "
            f"display names; pass --label with the column of classes, one of {table.listing()}"
        )
    return found


def _refuse_conflicts(table: Table, rows: pl.DataFrame) -> None:
    repeated = rows["node"].is_duplicated()
    if repeated.any():
        node = rows["node"][first(repeated)]
        (row, _, label), (later, _, other) = rows.filter(node=node).head(2).rows()
        raise PlayoutError(
            f"{table.name}: node {node!r} is {label!r} on {table.place(row)} but {other!r} "
            f"on {table.place(later)}; delete the wrong one"
        )


def _times(table: Table, named: LabelColumns, rows: pl.Series, skip: Collection[int]) -> Floats:
    column = table.column(named.time, "--time") if named.time else table.find(TIME_NAMES, skip)
    if column is None:
        raise PlayoutError(
            f"{table.name} has no time column for --order time; "
            f"pass --time with one of {table.listing()}"
        )
    moments: Floats = times(table, column, named.day_first)[rows.to_numpy()]
    if (missing := np.isnan(moments)).any():
        raise table.fault(rows[int(missing.argmax())], "the time is missing; fill it in")
    return moments
