"""What `/status` says."""

import json
from typing import Any

from playout.core.certificate import for_readers
from playout.core.classes import case_warnings
from playout.core.rare_class import rare_class
from playout.core.scores import Scores, figures_of, imbalance, shown_classes
from playout.nodes.classifier import NodeClassifier
from playout.server import schemas
from playout.server.pacing.turns import Turns
from playout.workflows.attachments import accounts_of, forecaster_of

N_CURVES = 8


async def common_status(turns: Turns) -> dict[str, Any]:
    certificates, model = await turns.certificates(), turns.service.model
    points = turns.service.history.points(model, certificates)
    status = dict.fromkeys(schemas.Score.model_fields) | {  # an absent attachment's field is null
        "classes": model.classes,
        "rounds": model.rounds,
        "mistakes": model.mistakes,
        "expected_mistakes": model.expected_mistakes,
        "costs": {as_key(label): cost for label, cost in model.costs.items()},
        "expected_cost": model.expected_cost,
        "warnings": case_warnings(model.classes),
        "guarantees": list(map(str, for_readers(certificates))),
        "history": [dict(zip(schemas.Point.model_fields, p, strict=True)) for p in points],
    }
    for account in accounts_of(model):
        status |= account.status
    return status


def graph_status(model: NodeClassifier) -> dict[str, Any]:
    counts = {"nodes": model.n_nodes, "edges": model.n_edges, "featured": model.n_featured}
    by_class = class_status(model, model.per_class(), model.per_class(picked=True))
    return counts | model.edge_options | {"edge_features": model.edge_features} | by_class


def class_status(model: Any, scores: Scores, picked: Scores) -> dict[str, Any]:
    """`picked` are the scores on the labels that a review picked."""
    rare = rare_class(scores, picked, model.costs, accounts_of(model))
    has_guessed_labels = forecaster_of(model) is not model
    known = {"rare_class": rare.fields(as_key) if rare and not has_guessed_labels else None}
    return _class_fields(scores, picked) | known


def as_key(name: Any) -> str:
    """As JSON spells it, where JSON can."""
    return json.dumps(name) if isinstance(name, bool) else str(name)


def _class_fields(scores: Scores, picked: Scores) -> dict[str, Any]:
    by_key, picked = ({as_key(c): score for c, score in each.items()} for each in (scores, picked))
    lopsided = imbalance(by_key, picked)
    return {
        "per_class": {key: figures_of(score) for key, score in by_key.items()},
        "picked_per_class": {key: figures_of(score) for key, score in picked.items()},
        "imbalance": lopsided and lopsided._asdict(),
        "curves": {
            key: [round(precision, 3) for precision in by_key[key].curve]
            for key in shown_classes(by_key, N_CURVES)
        },
    }
