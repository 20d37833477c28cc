"""The common end of the formats that list nodes and edges, each with attributes."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError
from playout.io.graphs.columns import EdgeColumns, weights_and_types
from playout.io.graphs.edge_features import LogOptions
from playout.io.graphs.graph_file import GraphFile
from playout.io.graphs.numbering import number_nodes
from playout.io.tables.ids import canonical
from playout.io.tables.records import records_table
from playout.io.tables.table import Table

MAX_DEPTH = 100
Record = dict[str, str | None]


@dataclass
class Listing:
    """A node has an `id`, and an edge a `source` and a `target`. Each has its line."""

    name: str
    nodes: list[Record] = field(default_factory=list)
    node_lines: list[int] = field(default_factory=list)
    edges: list[Record] = field(default_factory=list)
    edge_lines: list[int] = field(default_factory=list)
    directions: list[bool | None] = field(default_factory=list)
    """For each edge: whether it is directed, or None if the file does not say."""
    unit: str = "line"

    def fault(self, line: int, message: str) -> PlayoutError:
        return PlayoutError(f"{self.name} {self.unit} {line}: {message}")

    def check_depth(self, line: int, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.fault(line, f"nested over {MAX_DEPTH} deep, the limit; flatten the file")

    def add_node(self, line: int, node: Record) -> None:
        self.nodes.append(node)
        self.node_lines.append(line)

    def add_edge(self, line: int, edge: Record, directed: bool | None = None) -> None:
        self.directions.append(directed)
        self.edges.append(edge)
        self.edge_lines.append(line)

    def graph_file(self, columns: EdgeColumns, labels_are_ids: bool = False) -> GraphFile:
        """With `labels_are_ids`, the file's ids are mere positions, so distinct labels win."""
        if not self.nodes and not self.edges:
            raise PlayoutError(f"{self.name} has no nodes; check that it is the right file")
        nodes = self._table(self.nodes, self.node_lines, ["id"])
        edges = self._table(self.edges, self.edge_lines, ["source", "target"])
        ids = [nodes.filled(0, "id"), edges.filled(0, "source"), edges.filled(1, "target")]
        named = (nodes.columns[nodes.names.index(n)] for n in ("label", "name") if n in nodes.names)
        aliases = next((cells for cells in named if _are_distinct(cells, self.name)), None)
        if labels_are_ids and aliases is not None and _are_distinct(ids[0], self.name):
            known = ids[0].implode()
            if all(ends.is_in(known).all() for ends in ids[1:]):
                ids, aliases = [each.replace(ids[0], aliases) for each in ids], ids[0]
        order, (declared, sources, targets) = number_nodes(ids, self.name)

        own_ids = pl.Series([str(order[at]) for at in declared.tolist()], dtype=pl.String)
        columns = columns if self.edges else replace(columns, type=None, log=LogOptions())
        # These formats leave out a weight that is 1.
        weights, types, roles, details = weights_and_types(
            edges, columns, ends=(0, 1), usual_weight=1.0
        )
        return GraphFile(
            order,
            sources,
            targets,
            weights,
            directed=True in self.directions,
            undirected=np.array([said is False for said in self.directions], bool),
            types=types,
            details=details,
            roles=f"as the file lists them{roles}",
            attributes=replace(nodes, columns=[own_ids, *nodes.columns[1:]]),
            aliases=None if aliases is None else canonical(aliases, self.name),
        )

    def _table(self, records: list[Record], lines: list[int], first: list[str]) -> Table:
        table = records_table(self.name, [dict.fromkeys(first), *records], [0, *lines], self.unit)
        return table.below(1)


def _are_distinct(cells: pl.Series, name: str) -> bool:
    return not cells.null_count() and bool(canonical(cells, name).is_unique().all())
