"""The setup and the data that a node classifier starts from."""

from typing import Any

import numpy as np

from playout.core.errors import PlayoutError
from playout.graph.graph import Graph, log_of, rows_of
from playout.learning.late.issued import new_issued
from playout.learning.scorecard import new_scorecard
from playout.nodes.data.block import new_blocks, new_buckets, plan_block, should_fold
from playout.nodes.data.features.slots import plan_slots
from playout.nodes.data.logs.facts import add_rows, new_sums, summarized
from playout.nodes.data.logs.plan import LogPlan, note_unused
from playout.nodes.data.logs.sums import EdgeSums, Rows, row_digests, with_room_for_rows
from playout.nodes.data.network import new_network
from playout.nodes.data.setup import Setup, log_shape
from playout.nodes.data.store import Data
from playout.nodes.graph_store import GraphStore
from playout.runtime.growable import GrowableRows, n_filled, no_rows


def first_data(store: GraphStore, graph: Graph, features: Any, effort: float) -> tuple[Setup, Data]:
    """The store gets the encoding that is fitted to the features."""
    learner, rows = store.learner, _encoded(store, graph, features)
    block, k, encoding = plan_block(learner.design.signals), len(learner.classes), store.encoding
    shape = k, should_fold(len(graph), k)
    blocks, buckets = new_blocks(block, len(graph), *shape), new_buckets(block, *shape)
    plan, sums = _summed(graph)
    network = new_network(graph, rows, sums, blocks, buckets)
    store.first_unit, store.n_scaled = network.unit.item(), n_filled(rows)
    setup = Setup(
        n_nodes=len(graph),
        n_classes=k,
        n_columns=0 if features is None else encoding.n_columns,
        n_levels=network.hierarchy.paths.shape[1],
        n_level_experts=network.hierarchy.paths.shape[1],
        n_communities=len(network.hierarchy.parents),
        is_signed=bool(rows_of(graph).values.min(initial=0) < 0),
        has_changed=False,
        is_folded=shape[1],
        effort=effort,
        is_directed=graph.directed,
        edge_types=graph.edge_types,
        repeats=graph.repeats,
        slots=() if features is None else plan_slots(encoding, rows),
        n_dense=encoding.n_dense,
        has_tokens=encoding.n_tokens > 0,
        block=block,
        user_names=learner.users.names,
        log=plan,
    )
    return setup, Data(network, new_issued(len(graph), k), new_scorecard(k))


def _summed(graph: Graph) -> tuple[LogPlan, EdgeSums]:
    """The plan for the features of the graph's edges, and each node's sums of them."""
    log = log_of(graph)
    plan = LogPlan.of_log(log.features) if log and log.features else LogPlan()
    sums = new_sums(log_shape(plan, graph.directed, graph.edge_types), len(graph))
    if not (plan and log):
        return plan, sums
    note_unused(plan, LogPlan())
    log = log.taken(np.flatnonzero(log.rows.sources != log.rows.targets))
    assert log.features is not None
    sources, targets, types = np.array(log.rows[:3], np.int64)
    rows = Rows(sources, targets, types, plan.many(log.features, len(sources)))
    add_rows(sums := with_room_for_rows(sums, len(rows.sources)), rows, row_digests(rows))
    return plan, summarized(sums)


def _encoded(store: GraphStore, graph: Graph, features: Any) -> GrowableRows:
    needs_rows = any(expert.inputs is None for expert in store.learner.users.experts)
    if features is None and needs_rows:
        raise PlayoutError(
            "an extra expert needs something to learn from; pass features=, "
            "or wrap it in playout.compat.Expert(model, inputs=...)"
        )
    if features is None:
        return no_rows(len(graph))
    # SciPy is slow to import.
    from playout.nodes.data.features.fitting import fit_encoding
    from playout.nodes.data.features.given import GivenRows, feature_table

    table = feature_table(features, graph)
    store.encoding, rows = fit_encoding(table, store.ids.nodes)
    store.given_rows = GivenRows(table) if needs_rows else None
    return rows
