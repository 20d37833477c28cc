"""Node classifiers in the model files and the pickles of format version 1."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from playout.core.draws import NO_PREDICTION
from playout.learning.late.issued import Issued
from playout.learning.learner import Learner
from playout.learning.parts import Row
from playout.learning.ranker import Ranker, new_ranker
from playout.learning.scorecard import new_scorecard
from playout.learning.version_1 import RANKER_AND_MIXTURE, renamed, row_keys, unpickled
from playout.nodes.data.arcs import no_arcs
from playout.nodes.data.features.encoding import NUMBER, Encoding
from playout.nodes.data.features.scales import Scale
from playout.nodes.experts.sparse_counts import sparse_counts
from playout.storage.model_file import Arrays, Stored, named_arrays

_ROWS = ("spans", "columns", "values", "used")
_NAMES = {
    **{f"network.edges.{name}": f"network.edges.{name}" for name in _ROWS},
    "network.ledger": "network.blocks",
    "network.size": "network.size",
    "network.unit": "network.unit",
    "evidence.census.class_sizes": "network.class_sizes",
    "evidence.census.class_degrees": "ClassSizes.degrees",
    "evidence.census.by_degree": "Degree.counts",
    "evidence.census.between": "Attachment.between",
    "evidence.census.edge_ends": "Attachment.edge_ends",
    "evidence.field.queue": "Propagation.queue",
    "evidence.field.cursor": "Propagation.cursor",
    "evidence.field.effort": "effort",
    **{f"evidence.content.features.{name}": f"network.features.{name}" for name in _ROWS},
    **{
        f"evidence.content.{model}.{name}": f"Features.{model}.{name}"
        for model in ("classifier", "corrector")
        for name in ("weights", "squares")
    },
    **{old: new for old, new in RANKER_AND_MIXTURE.items() if old.startswith("ranker")},
    "neighborhoods.rows": "Neighborhoods.tallies.rows",
    "whole_graph.rows": "SingleClass.tallies.rows",
    **{old: new for old, new in RANKER_AND_MIXTURE.items() if old.startswith("mixture")},
    "issued": "issued.strategies",
    "score": "score",
}
"""From the old name of each array to the new, in the order of the old state."""
_BLOCK_ROWS = "facts Propagation.residual Propagation.value around LinkErrors.weights spare"
_BLOCK_FACTS = (
    "label degree seen Propagation.gain Propagation.queued LinkErrors.squares degree_at_label spare"
)
_PREDICTED = 7
"""The fact that had the class of a node's open forecast, from 1; or -1 if there was no class."""


def upgraded(stored: Stored, n_user_experts: int) -> Stored:
    arrays = renamed(stored.arrays, _NAMES)
    (n_nodes, n_classes), n_columns = (
        arrays["issued.strategies"].shape,
        len(arrays["Features.classifier.weights"]),
    )
    is_signed = bool((arrays["network.edges.values"] < 0).any())
    arrays |= named_arrays(_open_forecasts(arrays), "issued.")
    arrays["issued.nodes"] = arrays.pop("issued.keys")
    arrays |= named_arrays(sparse_counts(np.zeros((0, 0)), 0), "Neighborhoods.sparse.")
    arrays |= named_arrays(no_arcs(), "network.arcs.")
    arrays |= named_arrays(new_scorecard(n_classes), "scorecard.")
    for name in ("opposed", "restated"):
        arrays[f"Neighborhoods.{name}"] = np.zeros((n_nodes * is_signed, n_classes))

    of_graph = row_keys(
        Votes=2, TwoHops=2, Propagation=1, LinkErrors=1, Attachment=1, Degree=1, ClassSizes=2
    )
    of_users, of_features = row_keys(UserBeliefs=n_user_experts), row_keys(Features=3)
    signals = _with_copies(of_graph) + of_users + _with_copies(of_features) * (n_columns > 0)
    experts = row_keys(
        Ranker=1, Neighborhoods=1, NeighborVote=1, SingleClass=1, UserAdvice=n_user_experts
    )
    fields = stored.fields | {
        **_encoding(stored.fields).fields(),
        "slots": None,
        "folded": None,
        "directed": False,
        "edge_types": [],
        "repeats": "mean",
        "corrected": [],
        "effort": arrays.pop("effort").item(),
        "signed": is_signed,
        "block_rows": _BLOCK_ROWS.split(),
        "block_facts": _BLOCK_FACTS.split(),
        "feature_room": n_columns,
        "parts": [key.partition(".")[0] for key in of_graph + of_features + experts],
        "signal_rows": signals,
        "expert_rows": experts,
    }
    return Stored(fields, arrays)


def _open_forecasts(arrays: Arrays) -> Issued:
    predicted = arrays["network.blocks"][:, 0, _PREDICTED]
    nodes = np.flatnonzero(predicted)
    strategies = arrays["issued.strategies"][nodes]  # also the nearest to beliefs that was kept
    predictions, size = np.maximum(predicted[nodes] - 1, NO_PREDICTION), np.array([len(nodes)])
    return Issued(nodes, predictions, strategies, strategies, np.zeros(len(nodes)), size, size)


def from_pickle(attributes: dict[str, Any]) -> dict[str, Any]:
    space = attributes.pop("_space")
    fields = {
        "ids": attributes.pop("_ids").nodes,
        "changed": attributes.pop("_changed"),
        "feature_names": list(space.columns),
        "feature_scales": space.scales,
        "feature_standards": list(space.standardized.values()),
    }
    attributes["_given_rows"] = attributes.pop("_guest_rows")
    return unpickled(attributes, list(_NAMES), fields, {})


@contextmanager
def learning_as_it_did(model: Any) -> Iterator[None]:
    """For the events in a log of version 1, which must lead to the forecasts that were served."""
    learner, encoding = model._learner, model._store.encoding
    design = learner.design
    _set_later_variances(learner, _first_ranker(learner.plan.signals))
    learner.design, encoding.as_in_version_1 = design._replace(new_ranker=_first_ranker), True
    try:
        yield
    finally:
        learner.design, encoding.as_in_version_1 = design, False
        _set_later_variances(learner, design.new_ranker(learner.plan.signals))


def _first_ranker(rows: Sequence[Row]) -> Ranker:
    weights = [0.5 if row.key == "Features.0" else row.weight * _was_there(row) for row in rows]
    return new_ranker(weights, [0.15 * _was_there(row) for row in rows])


def _set_later_variances(learner: Learner, source: Ranker) -> None:
    later = [at for at, row in enumerate(learner.plan.signals) if not _was_there(row)]
    learner.state.ranker.inverse_hessian[later, later] = source.inverse_hessian[later, later]


def _was_there(row: Row) -> bool:
    return not row.key.startswith(("Categories.", "Relations.", "Fitted.", "Calibration."))


def _encoding(fields: dict[str, Any]) -> Encoding:
    names, units, standards = (fields[f"feature_{n}"] for n in ("names", "scales", "standards"))
    plain = [(0.0, 1.0)] * (len(names) - len(standards))
    scales = zip(units[1:], [*standards, *plain], strict=True)
    return Encoding(
        columns={(name, NUMBER): column for column, name in enumerate(names, 1)},
        scales={column: Scale("linear", *scale) for column, scale in enumerate(scales, 1)},
        kinds=dict.fromkeys(names, "number"),
        if_absent=dict.fromkeys(names[: len(standards)], 0),
        n_dense=len(standards),
    )


def _with_copies(keys: list[str]) -> list[str]:
    return keys + [f"{key}.scaled" for key in keys]
