"""A node classifier's graph store, as the fields and the arrays of a model file."""

import json
from typing import Any

import numpy as np

from playout.graph.arcs import checked_repeats
from playout.graph.ids import Ids
from playout.learning.learner import Learner
from playout.nodes.data.block import BlockPlan, plan_block
from playout.nodes.data.features.encoding import Encoding
from playout.nodes.data.features.slots import COMPONENT, MAX_SLOTS, plan_slots
from playout.nodes.data.logs.plan import LogPlan
from playout.nodes.data.network import REMOVED, labels_of
from playout.nodes.data.setup import Setup
from playout.nodes.data.store import Data, restored_data
from playout.nodes.graph_store import GraphStore
from playout.runtime.growable import n_filled
from playout.storage.model_file import Stored, require_within


def graph_fields(store: GraphStore) -> dict[str, Any]:
    setup = store.setup
    return {
        "ids": store.ids.nodes,
        "changed": setup.has_changed,
        "effort": setup.effort,
        "levels": setup.n_levels,
        "level_experts": setup.n_level_experts,
        "first_unit": store.first_unit,
        "scaled_nodes": store.n_scaled,
        "edge_features": setup.log.listed(),
        "reading": json.dumps(store.reading),
        "signed": setup.is_signed,
        "folded": setup.is_folded,
        **store.edge_options,
        "block_rows": setup.block.rows,
        "block_facts": setup.block.facts,
        "feature_room": setup.n_columns,
        "slots": setup.slots,
        **store.encoding.fields(),
    }


def restored_graph(learner: Learner, stored: Stored) -> tuple[GraphStore, Setup, Data]:
    """The store, and the setup and the data with which the learner is to be restored."""
    fields, arrays, _ = stored
    ids, encoding = Ids(fields["ids"]), Encoding.from_fields(fields)
    setup = Setup(
        n_nodes=len(arrays["network.blocks"]),
        n_classes=len(learner.classes),
        n_columns=int(fields["feature_room"]),
        n_levels=int(fields.get("levels", 0)),
        n_level_experts=int(fields.get("level_experts", fields.get("levels", 0))),
        n_communities=len(arrays.get("network.hierarchy.parents", ())),
        is_signed=bool(fields["signed"]),
        has_changed=bool(fields["changed"]),
        is_folded=None if fields["folded"] is None else bool(fields["folded"]),
        effort=float(fields["effort"]),
        is_directed=bool(fields["directed"]),
        edge_types=tuple(fields["edge_types"]),
        repeats=checked_repeats(fields["repeats"]),
        slots=tuple(fields["slots"] or ()),
        n_dense=encoding.n_dense,
        has_tokens=encoding.n_tokens > 0,
        block=plan_block(learner.design.signals),
        user_names=learner.users.names,
        log=LogPlan.from_listed(*fields.get("edge_features", (None, (), ()))),
    )
    require_within(np.array([setup.n_level_experts]), bool(setup.n_levels), setup.n_levels)
    require_within(
        np.array([len(encoding.columns), *setup.slots]), COMPONENT, max(setup.n_columns - 1, 0)
    )
    require_within(np.array([len(setup.slots)]), 0, MAX_SLOTS)
    saved_plan = BlockPlan(fields["block_rows"], fields["block_facts"])
    data = restored_data(arrays, setup, saved_plan, len(ids))
    ids.n_removed = int(np.count_nonzero(labels_of(data.network) == REMOVED))
    if setup.n_columns and not setup.slots:  # as in a file of format 1
        setup = setup._replace(slots=plan_slots(encoding, data.network.features))
    store = GraphStore(learner, ids, encoding)
    store.reading = dict(json.loads(fields.get("reading", "{}")))
    store.first_unit = float(fields.get("first_unit", data.network.unit.item()))
    store.n_scaled = int(fields.get("scaled_nodes", n_filled(data.network.features)))
    return store, setup, data
