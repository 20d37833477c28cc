"""The nodes of a graph as text, which is how other files refer to them."""

import logging
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, counted, listing
from playout.graph.ids import Ids, Node, as_integer
from playout.io.graphs.graph_file import GraphFile
from playout.io.labels.misses import why_missed
from playout.io.labels.reading import NodeLabels
from playout.io.tables.ids import as_integers, one_spelling

log = logging.getLogger("playout")


class KnownIds:
    def __init__(self, found: GraphFile) -> None:
        self._found, self.second_kind = found, found.second_kind
        nodes = np.asarray(found.nodes) if isinstance(found.nodes, range) else found.nodes
        ids = pl.Series(nodes, strict=False)  # a label or a feature may have added a text id
        self._numbered, self._texts = ids.dtype.is_integer(), ids.cast(pl.String)

    @property
    def size(self) -> int:
        return len(self._texts)

    def has(self, texts: pl.Series) -> pl.Series:
        return texts.is_in(self._texts.implode())

    def spelled(self, texts: pl.Series) -> pl.Series:
        """With each hexadecimal id in the case that the graph has it in."""
        return one_spelling(texts, self._texts)

    def explain_misses(self, name: str, strangers: pl.Series, are_all: bool) -> None:
        """Say if ids that are no nodes nearly match some. If all ids miss, that is an error."""
        if len(strangers) and (cause := why_missed(strangers, self._texts)):
            if are_all:
                raise PlayoutError(f"{name}: no id matches a node of the graph: {cause}")
            log.warning("%s: %s", name, cause)

    def is_node(self, text: str) -> bool:
        return self.ids.find(text) is not None or text in self._aliases

    def by_position(self, n_rows: int) -> range | None:
        if not self._numbered:
            return None
        lowest, highest = min(self.ids.nodes), max(self.ids.nodes)
        if lowest == 1 and highest == n_rows:
            return range(1, n_rows + 1)
        # Nodes without edges may follow the last that has one.
        return range(n_rows) if lowest >= 0 and 0.9 * n_rows <= highest + 1 <= n_rows else None

    @cached_property
    def ids(self) -> Ids:
        return Ids(self._found.nodes)

    @cached_property
    def _aliases(self) -> set[str]:
        return set(() if self._found.aliases is None else self._found.aliases)

    def typed(self, texts: pl.Series) -> list[Node]:
        if not self._numbered:
            return texts.to_list()
        if (integers := as_integers(texts)).dtype == pl.Int64:
            return integers.to_list()
        return [text if (number := as_integer(text)) is None else number for text in texts]

    def matched(self, labels: NodeLabels) -> NodeLabels:
        """The labels under the graph's ids. Their file may use the nodes' other names instead."""
        name, aliases, attributes = labels.name, self._found.aliases, self._found.attributes
        if labels.nodes.is_empty():
            raise PlayoutError(
                f"{name}: every label is empty; fill some in, or pass another --label"
            )
        listed, nodes = self.spelled(labels.listed), self.spelled(labels.nodes)
        labels = replace(labels, listed=listed, nodes=nodes)
        strangers = labels.nodes.filter(~self.has(labels.nodes))
        n_aliased = 0 if aliases is None else labels.nodes.is_in(aliases.implode()).sum()
        if aliases is not None and attributes and n_aliased > len(labels.nodes) - len(strangers):
            log.info("%s: nodes matched by their other names, such as %r", name, aliases[0])
            listed, nodes = (
                texts.replace(aliases, attributes.columns[0])
                for texts in (labels.listed, labels.nodes)
            )
            labels = replace(labels, listed=listed, nodes=nodes)
            strangers = nodes.filter(~self.has(nodes))
        self.explain_misses(name, strangers, len(strangers) == len(labels.nodes))
        if len(strangers) == len(labels.nodes):
            raise PlayoutError(
                f"{name}: no label matches a node of the graph. It names {listing(strangers, 3)}, "
                f"and the graph has none of these, but {listing(self._texts, 3)}; use the same ids "
                "in both files, or pass --node with the column of ids"
            )
        if len(strangers):
            count = counted(len(strangers), "labeled node")
            log.warning("%s: %s without edges (%s)", name, count, listing(strangers, 3))
        return replace(labels, n_matched=len(labels.nodes) - len(strangers))
