"""Label tables: one row for each node."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import polars as pl

from playout.core.classes import MAX_CLASSES
from playout.core.errors import PlayoutError
from playout.core.names import LABEL_NAMES, NODE_NAMES, TIME_NAMES, name_key
from playout.io.labels.node_column import Nodes, row_ids
from playout.io.labels.placeholders import PLACEHOLDER, without_placeholders
from playout.io.labels.shapes import community_table, has_communities, one_hot_labels
from playout.io.labels.verdicts import accepted, answers, last_labels
from playout.io.tables.classes import check_classes
from playout.io.tables.kinds import Kinds, moments
from playout.io.tables.reading import MATRICES, NUMPY, PARQUET, Dialect, content_table
from playout.io.tables.records import array_table, is_json
from playout.io.tables.table import Table, first
from playout.io.tables.times import is_time, times
from playout.io.tables.truths import MOST_SPELLINGS, merged_truths
from playout.io.text.content import Content
from playout.io.text.decoding import as_utf8
from playout.learning.logs.clock import in_seconds
from playout.runtime.arrays import Floats


@dataclass(frozen=True)
class LabelColumns:
    """The columns that a user named."""

    node: str | None = None
    label: str | None = None
    time: str | None = None
    day_first: bool | None = None
    unlabeled: tuple[str, ...] = ()
    """The values that stand for no label."""
    format: str | None = None
    skips_nan: bool = False
    in_log: bool = False
    """Whether the table is that of the edges, whose later rows are no corrections."""
    edge_time: str | None = None
    """The edges' column of times, if they have one."""

    def time_column(self, table: Table, skip: Collection[int | None]) -> int | None:
        """`--time` may name the edges' column alone."""
        is_theirs = self.time and name_key(self.time) == name_key(self.edge_time or "")
        if not self.time or (is_theirs and not table.called(self.time)):
            return table.find(TIME_NAMES, skip)
        return table.column(self.time, "--time")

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
    """The labeled nodes, once each, in the table's order."""
    labels: pl.Series
    times: Floats | None
    column: str
    """The name of the column that held the labels."""
    roles: str = ""
    n_matched: int = 0
    is_as_written: bool = True
    """False if spellings were merged, or some rows judge or correct a label."""


def label_table(content: Content, dialect: Dialect, named: LabelColumns, nodes: Nodes) -> Table:
    """The table of labels, also from a `.npy` array or a text with a community on each line."""
    if content.data.startswith(NUMPY):
        return array_table(content)
    if not content.data.startswith((PARQUET, *MATRICES)):
        content = as_utf8(content, dialect.encoding)
        may_be_lists = not (named.format or named.label or named.node or is_json(content))
        if named.format == "communities" or (
            may_be_lists and has_communities(content, dialect, nodes.is_node)
        ):
            return community_table(content, dialect, nodes.is_node)
        dialect = replace(dialect, encoding=None)
    if named.skips_nan:
        dialect = replace(dialect, header=False)
    return content_table(content, dialect, named.usual_names(), nodes.is_node)


def node_labels(
    table: Table, named: LabelColumns, with_times: bool, nodes: Nodes | None = None
) -> NodeLabels:
    if not len(table):
        raise PlayoutError(f"{table.name} is empty below its header; add one row for each node")
    label = table.column(named.label, "--label") if named.label else None
    usual = table.find(["label", "class"]) if label is None and len(table.columns) > 1 else label
    node, ids, how = row_ids(table, nodes, named.node, usual)
    label, cells = _label_cells(table, node) if label is None else (label, table.columns[label])
    written = without_placeholders(table.name, cells, named.unlabeled, named.skips_nan)
    classes = written.drop_nulls().unique(maintain_order=True).head(MOST_SPELLINGS)
    aside = [each for each in classes if PLACEHOLDER.fullmatch(name_key(each))]
    labels = merged_truths(written, table.name, aside)
    if label is not None:
        check_classes(table, label, labels)
    if not named.label:
        _refuse_lists(table, labels)

    rows = pl.DataFrame({"node": ids, "label": labels}).with_row_index("row").drop_nulls()
    timed = cache(lambda: None if named.in_log else _verdict_times(table, named, (node, label)))
    if judged := None if label is None or named.in_log else answers(table, (node, label)):
        rows = accepted(table, rows, *judged, timed)
    n_pairs = rows.n_unique(["node", "label"])
    rows = last_labels(table, rows, timed)
    is_as_written = labels is written and not judged and len(rows) == n_pairs
    when = _times(table, named, rows["row"], skip=(node, label)) if with_times else None
    listed = ids.unique(maintain_order=True)
    column, title = ("", "one-hot") if label is None else (table.names[label], table.title(label))
    roles = f"{title} {how}"
    found = NodeLabels(table.name, listed, rows["node"], rows["label"], when, column, roles)
    return replace(found, is_as_written=is_as_written)


def _label_cells(table: Table, node: int | None) -> tuple[int | None, pl.Series]:
    time, found = table.find(TIME_NAMES), table.find(LABEL_NAMES, [node])
    others = [at for at in range(len(table.columns)) if at not in (node, time)]
    others = [at for at in others if not _is_index(table, at, node)] or others
    if found is None and len(others) > 1 and (hot := one_hot_labels(table, others)) is not None:
        return None, hot
    column = _default_label_column(table, others, found)
    return column, table.columns[column]


def _is_index(table: Table, column: int, node: int | None) -> bool:
    """Whether the column is a row index, and so is no candidate for the labels.

    Under a header the name is enough, since the index of a shuffled frame does not count 0, 1, 2.
    """
    if table.header is None:
        return node is not None and column < node and table.sample(column).counts_rows
    return column < 3 and table.sample(column).is_index


def _refuse_lists(table: Table, labels: pl.Series) -> None:
    """Refuse a cell such as `sport;music`, if its parts seem to be classes of their own."""
    classes = labels.drop_nulls().unique(maintain_order=True).head(MAX_CLASSES).to_list()
    parts = {
        text: set(re.split(r"\s*[;|,]\s*", re.sub(r"""[\[\]'"]""", "", text))) for text in classes
    }
    alone = {part for found in parts.values() if len(found) == 1 for part in found}
    uses = Counter(part for found in parts.values() for part in found)
    for text, found in parts.items():
        is_shared = re.search("[;|]", text) and any(uses[part] > 1 for part in found)
        if len(found) > 1 and (found & alone or is_shared) and not re.fullmatch(r"-?\d+,\d+", text):
            raise table.fault(
                first(labels == text),
                f"the node has several labels ({text!r:.60}); write a column for each and choose "
                "one with --label, or pass --label with this column to make each set a class",
            )


def _default_label_column(table: Table, others: list[int], found: int | None) -> int:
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


def _verdict_times(
    table: Table, named: LabelColumns, skip: Collection[int | None]
) -> tuple[str, Floats] | None:
    """The times that order a node's labels: as named, by a usual name, or the only dates."""
    column = named.time_column(table, skip)
    if column is None:
        tops = {at: c.drop_nulls().head(5).cast(pl.String) for at, c in enumerate(table.columns)}
        dated = [at for at, top in tops.items() if len(top) and all(map(is_time, top))]
        if len(dated := [at for at in dated if at not in skip]) != 1:
            return None
        column = dated[0]
    return table.title(column), times(table, column, named.day_first)


def _times(
    table: Table, named: LabelColumns, rows: pl.Series, skip: Collection[int | None]
) -> Floats:
    column = named.time_column(table, skip)
    if column is None:
        raise PlayoutError(
            f"{table.name} has no time column for --order time; "
            f"pass --time with one of {table.listing()}"
        )
    if named.edge_time:  # then their order is not enough, and both are read in one way
        found = in_seconds(moments(table, table.distinct_names[column], Kinds(named.day_first)))
    else:
        found = times(table, column, named.day_first)
    own: Floats = found[rows.to_numpy()]
    if (missing := np.isnan(own)).any():
        raise table.fault(rows[int(missing.argmax())], "the time is missing; fill it in")
    return own
