"""Node features from the parts of their table. The first rows settle what each column holds."""

import logging
from dataclasses import dataclass
from typing import Any

import polars as pl

from playout.core.errors import PlayoutError, counted
from playout.core.names import NODE_NAMES
from playout.io.features.reading import feature_places, other_columns
from playout.io.labels.node_column import node_column, row_ids
from playout.io.parts.columns import GraphNodes, LabelReader, name_of
from playout.io.parts.cutting import Part, Top, read_part, read_top
from playout.io.tables.features import feature_type, typed_column
from playout.io.tables.reading import Dialect

log = logging.getLogger("playout")


@dataclass(frozen=True)
class FeatureReader:
    top: Top
    node: str
    places: dict[Any, int]
    types: dict[Any, pl.DataType]
    """By the name of each feature: its column, and what that is read as."""
    second_kind: str | None
    day_first: bool | None

    @classmethod
    def of_file(
        cls,
        first: Part,
        dialect: Dialect,
        labels: LabelReader,
        nodes: GraphNodes,
        earlier: "FeatureReader | None",
    ) -> "FeatureReader":
        """`earlier` reads an earlier file of the same folder."""
        top, named = read_top(first, dialect, NODE_NAMES, is_value=nodes.is_node), labels.asked
        table = top.table
        at = node_column(table, nodes, named.node if named.node in table.names else None, None)
        ids = row_ids(table, nodes, node := name_of(table, at)).ids
        if earlier is None:
            places = feature_places(table, other_columns(table, at, ids, labels.first_labels))
            types = {name: feature_type(table, at, named.day_first) for name, at in places.items()}
            log.info("features: %s, by %s", counted(len(places), "column"), table.title(at))
        else:
            places, types = feature_places(table, {at}), earlier.types
        if lacking := [name for name in types if name not in places]:
            raise PlayoutError(
                f"{table.name} has no column {lacking[0]!r}, which the folder's first file has; "
                "give all its files the same columns"
            )
        return cls(top, node, places, types, nodes.second_kind, named.day_first)

    def read(self, part: Part, first_number: int) -> pl.DataFrame:
        """Each row's `id`, and its features in columns that are numbered from `first_number`."""
        table = read_part(part, self.top, NODE_NAMES)
        ids = row_ids(table, GraphNodes(bool, self.second_kind), self.node).ids
        columns = {
            str(number): typed_column(table, self.places[name], kind, self.day_first)
            for number, (name, kind) in enumerate(self.types.items(), first_number)
        }
        return pl.DataFrame({"id": ids.cast(pl.String)} | columns)
