"""How well each class is found, and which nodes are likeliest to be of a rare one."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.core.replay import Replay
from playout.core.scores import CURVE_POINTS, Imbalance, Scores, imbalance, n_labels, shown_classes
from playout.graph.ids import Node
from playout.nodes.explanation import reasons_for
from playout.report import charts
from playout.report.charts import Line
from playout.report.measures import class_calibration
from playout.runtime.arrays import Floats

N_CURVES, N_SUSPECTS, N_EXPLAINED = 8, 15, 5

Explain = Callable[[Node], Any]
"""A model's `explain_one`."""


class Suspect(NamedTuple):
    node: Node
    belief: float
    reasons: dict[str, list[tuple[Any, float]]]
    """For each sort of reason: those that speak most for the rare class, with their log odds."""


def class_charts(result: Replay, colors: Mapping[Label, str]) -> dict[str, Any]:
    scores, lopsided = result.per_class, imbalance(result.per_class, result.picked_per_class)
    curves, rare_calibration = class_curves(scores, lopsided, colors), None
    if lopsided and (rare := lopsided.rare) is not None and scores[rare].curve:
        bins = class_calibration(result, rare)
        rare_calibration = bins.confidence @ bins.size, charts.rare_reliability(bins, colors[rare])
    return {
        "curves": curves and (curves, charts.precision_by_recall(curves)),
        "rare_calibration": rare_calibration,
    }


def class_curves(
    scores: Scores, lopsided: Imbalance | None, colors: Mapping[Label, str]
) -> list[Line]:
    """Precision by recall, and the level of chance for a rare class."""
    shown = [label for label in shown_classes(scores, N_CURVES) if scores[label].curve]
    if lopsided:  # its curve hugs the top, and says nothing
        shown = [label for label in shown if label != lopsided.common]
    recalls = np.linspace(0, 1, CURVE_POINTS)
    curves = [Line(str(label), colors[label], recalls, scores[label].curve) for label in shown]
    if lopsided and (rare := lopsided.rare) in shown:
        chance = scores[rare].support / n_labels(scores)
        curves.append(Line(f"{rare} by chance", "#555", [0, 1], [chance, chance], dashed=True))
    return curves


def suspects(
    rare: Label, nodes: Sequence[Node], beliefs: Floats, explain: Explain | None
) -> list[Suspect]:
    """The nodes with the highest `beliefs` in the rare class, and reasons for the first few."""
    return [
        Suspect(
            nodes[row],
            float(beliefs[row]),
            reasons_for(explain(nodes[row]), rare) if explain and rank < N_EXPLAINED else {},
        )
        for rank, row in enumerate(np.argsort(-beliefs, kind="stable")[:N_SUSPECTS])
    ]
