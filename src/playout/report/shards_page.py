"""The report of a graph in shards, which keep counts of their rounds and no list of them."""

from collections.abc import Mapping, Sequence
from typing import Any

from playout.core.certificate import for_readers
from playout.core.rare_class import rare_class
from playout.core.scores import imbalance
from playout.report import charts
from playout.report.classes import Suspect, class_curves
from playout.report.page import template


def render_shards(
    title: str,
    description: str,
    result: Any,
    costs: Mapping[str, float],
    suspects: Sequence[tuple[Any, float]],
) -> str:
    """`result` is a `ShardedReplay`. `suspects` are nodes with their beliefs in a rare class."""
    scores, lopsided = result.per_class, imbalance(result.per_class)
    colors = {label: charts.color(at) for at, label in enumerate(scores)}
    curves = class_curves(scores, lopsided, colors)
    return template("shards.html").render(
        report={"title": title},
        description=description,
        result=result,
        costs=costs,
        scores=scores,
        picked={},
        colors=colors,
        lopsided=lopsided,
        rare=lopsided and lopsided.rare,
        rare_class=rare_class(scores, {}, costs),
        rare_calibration=None,
        curves=curves and (curves, charts.precision_by_recall(curves)),
        suspects=[Suspect(node, belief, {}) for node, belief in suspects],
        n_unlabeled=result.nodes - result.rounds,
        certificates=for_readers(result.certificates),
    )
