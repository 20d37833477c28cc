"""The report: one page that needs no network and runs no script."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from playout.core.attachments import Account
from playout.core.certificate import for_readers
from playout.core.classes import Label
from playout.core.errors import counted
from playout.core.rare_class import rare_class
from playout.core.replay import Replay, picked_note
from playout.core.scores import imbalance, n_labels
from playout.graph.graph import Graph
from playout.graph.ids import Node
from playout.report import charts
from playout.report.charts import Line, color
from playout.report.classes import Explain, class_charts, suspects
from playout.report.communities import Community, labeled_communities
from playout.report.drawing import draw_graph
from playout.report.history import History
from playout.report.measures import calibration
from playout.runtime.arrays import Floats

N_UNCERTAIN = 15


@dataclass(frozen=True)
class Network:
    """The part of a report that only a graph has."""

    graph: Graph
    known: Mapping[Node, Label]
    classes: Sequence[Label]
    unlabeled: Sequence[Node]
    beliefs: Floats
    """Per unlabeled node and class."""
    explain: Explain | None = None
    only_class: Label = None
    alike: Any = None
    """Under one class: a table of the unlabeled nodes, those that most resemble it first."""
    queue: Any = None
    """A review's next nodes, and its estimates."""


@dataclass(frozen=True)
class Report:
    title: str
    description: str
    result: Replay
    baselines: Mapping[str, Floats]
    """By name: the chance of a mistake in each round."""
    history: History
    network: Network | None = None
    accounts: Sequence[Account] = ()
    """What each attachment of the model says of itself."""


def render(report: Report) -> str:
    result, network = report.result, report.network
    scores = {label: score for label, score in result.per_class.items() if score.support}
    picked = {label: score for label, score in result.picked_per_class.items() if score.support}
    lopsided, costs = imbalance(scores, picked), getattr(report.history.model, "costs", {})
    rare = lopsided.rare if lopsided else None
    classes = [*scores, *picked, *(network.classes if network else ())]
    colors = {label: color(at) for at, label in enumerate(dict.fromkeys(classes))}
    is_scored = result.rounds and not (network and network.only_class is not None)
    return template("page.html").render(
        is_scored=is_scored,
        costs=costs,
        communities=_communities(report.history.model, network) if is_scored else [],
        report=report,
        scores=scores,
        n_scored=n_labels(scores),
        picked=picked,
        picked_note=picked and picked_note(result),
        rare_class=rare_class(result.per_class, result.picked_per_class, costs, report.accounts),
        colors=colors,
        lopsided=lopsided,
        rare=rare,
        **(_replayed(report) | class_charts(result, colors) if is_scored else {}),
        **(_network(network, rare) if network and len(network.graph) else {}),
    )


def template(name: str) -> Template:
    templates = Environment(
        loader=PackageLoader("playout.report", "."), autoescape=True, undefined=StrictUndefined
    )
    templates.filters.update(
        percent=lambda share: "none" if share is None else f"{share:.1%}",
        number="{:,.0f}".format,
        counted=counted,
    )
    return templates.get_template(name)


def _replayed(report: Report) -> dict[str, Any]:
    result, history, bins = report.result, report.history, calibration(report.result)
    certificates = for_readers(result.certificates)
    at = np.unique(np.linspace(0, result.rounds, 300).astype(int))
    curves = {"Playout": result.mistake_chances, **report.baselines}
    mistakes = [
        Line(name, color(index), at, np.append(0, np.cumsum(chances * result.label_costs))[at])
        for index, (name, chances) in enumerate(curves.items())
    ]
    mistakes.append(Line("the least bound", "#555", history.rounds, history.bounds, True))
    weights = [
        Line(f"{name}: {values[-1]:.0%}", color(index), history.rounds, values)
        for index, (name, values) in enumerate(history.weights.items())
    ]
    rival, rival_mistakes = min(report.baselines.items(), key=lambda baseline: baseline[1].sum())
    return {
        "certificates": certificates,
        "rival": rival,
        "rival_accuracy": 1 - rival_mistakes.mean(),
        "mistakes": (mistakes, charts.over_rounds(mistakes, f"expected {certificates[0].unit}")),
        "weights": weights and (weights, charts.over_rounds(weights, "weight", shares=True)),
        "calibration": (bins.error, charts.reliability(bins)),
    }


def _communities(model: Any, network: Network | None) -> list[Community]:
    if not (
        network and any(" communit" in name for name in getattr(model, "expert_scores", dict)())
    ):
        return []
    return labeled_communities(model.communities(), network.known, model.cost_of)


def _network(network: Network, rare: Label) -> dict[str, Any]:
    graph, classes, beliefs = network.graph, network.classes, network.beliefs
    drawing, uncertain, guesses = draw_graph(graph), [], {}
    if classes and network.unlabeled:
        guesses = dict(zip(network.unlabeled, beliefs.argmax(axis=1).tolist(), strict=True))
        for row in np.argsort(beliefs.max(axis=1), kind="stable")[:N_UNCERTAIN]:
            likeliest = np.argsort(-beliefs[row], kind="stable")[:2]
            uncertain.append(
                (network.unlabeled[row], [(classes[c], beliefs[row, c]) for c in likeliest])
            )
    likeliest_rare = []
    if rare is not None:
        in_rare = beliefs[:, list(classes).index(rare)]
        likeliest_rare = suspects(rare, network.unlabeled, in_rare, network.explain)
    nodes = [graph.nodes[position] for position in drawing.positions]
    labels = [
        classes[guesses[node]] if node in guesses else network.known.get(node) for node in nodes
    ]
    points = np.round(12 + drawing.points * [576, 426], 1).tolist()
    return {
        "uncertain": uncertain,
        "suspects": likeliest_rare,
        "n_unlabeled": len(network.unlabeled),
        "dots": list(zip(nodes, labels, points, strict=True)),
        "links": [(*points[a], *points[b], negative) for a, b, negative in drawing.edges],
    }
