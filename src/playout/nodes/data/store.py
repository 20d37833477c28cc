"""The data of a node classifier: making it, making room in it, and taking it from a file."""

from typing import NamedTuple

import numpy as np

from playout.learning.late.issued import Issued, new_issued, restored_issued
from playout.learning.scorecard import Scorecard, new_scorecard
from playout.nodes.data.arcs import ArcRows
from playout.nodes.data.block import (
    DEGREE,
    DEGREE_AT_LABEL,
    FACTS,
    LABEL,
    BlockPlan,
    copy_blocks,
    fold_blocks,
    new_blocks,
    new_buckets,
    should_fold,
)
from playout.nodes.data.hierarchy import no_hierarchy, restored_hierarchy
from playout.nodes.data.logs.facts import grown_sums, new_sums, summarized
from playout.nodes.data.logs.sums import EdgeSums
from playout.nodes.data.network import REMOVED, RENEWAL, Network, new_growth
from playout.nodes.data.setup import Setup
from playout.runtime.arrays import Floats, Ints, carry_over
from playout.runtime.growable import GrowableRows, no_rows, with_rows
from playout.storage.model_file import Arrays, filled, named_arrays, require_within


class Data(NamedTuple):
    network: Network
    issued: Issued
    scorecard: Scorecard


def blocks_and_buckets(setup: Setup) -> tuple[Floats, Ints]:
    shape = setup.n_classes, bool(setup.is_folded)
    return new_blocks(setup.block, setup.n_nodes, *shape), new_buckets(setup.block, *shape)


def with_folding(setup: Setup) -> Setup:
    """A model that has outgrown one number for each node and class starts to fold its classes."""
    if setup.is_folded is False:
        return setup._replace(is_folded=should_fold(setup.n_nodes, setup.n_classes))
    return setup


def grown_data(data: Data, setup: Setup) -> Data:
    old, (blocks, buckets) = data.network, blocks_and_buckets(setup)
    blocks = old.blocks if old.blocks.shape == blocks.shape else blocks
    if old.blocks.shape[2] > blocks.shape[2]:
        fold_blocks(old.blocks, blocks, buckets)
    else:
        carry_over((old.blocks,), (blocks,))
    edges, features = (with_rows(rows, setup.n_nodes) for rows in (old.edges, old.features))
    sizes = np.pad(old.class_sizes, (0, setup.n_classes - len(old.class_sizes)))
    arcs = old.arcs._replace(rows=with_rows(old.arcs.rows, setup.n_nodes * bool(setup.channels)))
    tree = carry_over(
        old.hierarchy, no_hierarchy(setup.n_nodes, setup.n_levels, setup.n_communities)
    )
    sums = grown_sums(old.sums, setup.log_shape, setup.n_nodes)
    numbers = sizes, old.size, old.unit, sums, old.growth
    return Data(
        Network(edges, arcs, tree, features, blocks, buckets, *numbers),
        carry_over(data.issued, new_issued(setup.n_nodes, setup.n_classes, len(data.issued.keys))),
        carry_over(data.scorecard, new_scorecard(setup.n_classes)),
    )


def data_arrays(data: Data) -> Arrays:
    """For a model file, which calls the keys of the open forecasts their nodes."""
    return {
        name.replace("issued.keys", "issued.nodes"): a for name, a in named_arrays(data).items()
    }


def restored_data(arrays: Arrays, setup: Setup, saved_plan: BlockPlan, n_nodes: int) -> Data:
    """The data in a model file. Its indices are checked, because kernels do not check them."""
    blocks, buckets = blocks_and_buckets(setup)
    copy_blocks(arrays["network.blocks"], saved_plan, blocks, setup.block)
    edges = restored_rows(arrays, "network.edges.", setup.n_nodes, n_nodes)
    growth = new_growth(edges)
    growth[RENEWAL] = arrays.get("network.growth", growth)[RENEWAL]
    network = Network(
        edges,
        _restored_arcs(arrays, setup, n_nodes),
        restored_hierarchy(arrays, setup.n_nodes, setup.n_levels, setup.n_communities),
        restored_rows(arrays, "network.features.", setup.n_nodes, setup.n_columns),
        blocks,
        buckets,
        arrays["network.class_sizes"].astype(float).reshape(setup.n_classes),
        arrays["network.size"].astype(np.int64).reshape(1),
        arrays["network.unit"].astype(float).reshape(1),
        _restored_sums(arrays, setup),
        growth,
    )
    require_within(network.size, n_nodes, min(n_nodes, setup.n_nodes))
    require_within(blocks[:, FACTS, LABEL], REMOVED + 1, setup.n_classes)
    require_within(blocks[:, FACTS, [DEGREE, DEGREE_AT_LABEL]], 0, 1e38)
    issued = restored_issued(
        arrays | {"issued.keys": arrays["issued.nodes"]}, setup.n_nodes, setup.n_classes
    )
    return Data(network, issued, filled(new_scorecard(setup.n_classes), arrays, "scorecard."))


def _restored_sums(arrays: Arrays, setup: Setup) -> EdgeSums:
    room = len(arrays.get("network.sums.digests", ()))
    sums = new_sums(setup.log_shape, setup.n_nodes, room)
    if setup.log:
        require_within(filled(sums, arrays, "network.sums.").size, 0, room)
    return summarized(sums)


def _restored_arcs(arrays: Arrays, setup: Setup, n_nodes: int) -> ArcRows:
    rows = restored_rows(
        arrays, "network.arcs.rows.", setup.n_nodes * bool(setup.channels), n_nodes
    )
    relations = arrays["network.arcs.relations"].astype(np.int32).reshape(len(rows.columns))
    require_within(relations >> 1, 0, max(len(setup.edge_types) - 1, 0))
    require_within(relations & 1, 0, setup.is_directed)
    return ArcRows(rows, relations)


def restored_rows(
    arrays: Arrays, prefix: str, n_rows: int, n_columns: int, kind: type = np.float32
) -> GrowableRows:
    size = len(arrays[f"{prefix}columns"])
    blank = no_rows(n_rows)._replace(columns=np.empty(size, np.uint32), values=np.empty(size, kind))
    rows = filled(blank, arrays, prefix)
    starts, lengths, rooms = rows.spans.T
    require_within(rows.used, 0, len(rows.columns))
    for each in (rows.spans, rooms - lengths, starts + rooms):
        require_within(each, 0, rows.used[0])
    require_within(rows.columns, 0, n_columns - 1)
    return rows
