"""Using every kernel of a classifier once, so that no later call waits for it or for an import."""

from collections.abc import Callable
from typing import Any

from playout.decisions.review.review import Review
from playout.events.classifier import EventClassifier
from playout.graph.graph import Graph
from playout.learning.classifier import kind_of
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.nodes.data.network import FIRST_RENEWAL
from playout.nodes.renewal import FEWEST_FEATURED
from playout.sequences.classifier import SequenceClassifier

N_LABELS = 130
"""Enough for the first trees to be fitted and to take effect."""
LARGE = 200_000
"""A plain graph of so many nodes starts sooner without the trees' library. If it ever gets a
feature or a type, making room for that is a long wait anyway."""


def warm_up(model: Any) -> None:
    """Load the kernels for all that such a model may be asked."""
    WARM_UPS[kind_of(model)](model)


def _warm_up_like(model: NodeClassifier) -> None:
    options = model.edge_options
    is_plain = not (model.feature_names or options["edge_types"] or options["directed"])
    is_plain &= not model.edge_features
    warm_up_nodes(with_fits=not is_plain or model.n_nodes < LARGE)


def warm_up_nodes(with_fits: bool = True) -> None:
    NodeClassifier(Graph.from_edges([(0, 1)])).predict_one(0)  # before any class
    plain = NodeClassifier(Graph.from_edges([(0, 1), (2, 3)], repeats="sum"), [0, 1])
    _exercise(plain, n_labels=3, kind=None)
    for node in range(FIRST_RENEWAL):  # after which the communities and the unit are renewed
        plain.add_edge(0, f"n{node}", 9.0)
    if not with_fits:
        return
    edges = [(node, node // 2, 1.0, "a") for node in range(1, N_LABELS)]
    graph = Graph.from_edges(edges, directed=True, repeats="sum")
    features = {node: _some_features(node) for node in graph.nodes}
    _exercise(NodeClassifier(graph, [0, 1], features=features), N_LABELS, kind="b")
    plain.add_node(0, _some_features(0))  # the first feature and the first type, when they are late
    plain.add_edge(0, 1, type="a")
    for node in range(FEWEST_FEATURED):  # after which the scales are renewed
        plain.add_node(f"n{node}", {"size": node})
    for time in range(2):
        plain.add_edge(0, 1, features={"time": time, "amount": 1.0, "kind": str(time)})
    plain.remove_node(2)


def warm_up_sequences() -> None:
    model = SequenceClassifier([0, 1])
    for t in range(N_LABELS):
        model.predict_one(x := {"size": t % 2 + t / 100})
        model.learn_one(x, t % 2)
    model.certificates()


def warm_up_events() -> None:
    model = EventClassifier(ids=[("sender", "receiver")])
    for t in range(N_LABELS):
        event = {"time": t, "sender": t % 7, "receiver": t, "size": t % 2 + t / 100, "kind": "a"}
        model.predict_one(event, ticket=t)
        model.learn_one(None, t % 2, ticket=t)
    model.observe_one(event | {"day": "2024-01-01"})
    model.predict_one(event, ticket=0)
    model.explain_one(ticket=0)
    model.per_class()
    model.certificates()


def _exercise(model: NodeClassifier, n_labels: int, kind: str | None) -> None:
    for _ in range(2):
        model.add_edge(1, "new", type=kind)
    model.remove_edge(1, "new", type=kind)
    model.predict_one("new")
    model.remove_node("new")
    for node in range(n_labels - 1):
        model.predict_one(node)
        model.learn_one(node, node % 2)
    model.correct_one(0, 1)
    model.retract_one(1)
    ByPosition(model).learn_many([(n_labels - 1, 0)])
    model.explain_one(1)
    model.certificates()
    Review(model, find=0).next(1)


def _some_features(node: int) -> dict[str, Any]:
    """With enough keywords to need principal components."""
    words = [f"w{node % 61}", f"v{node % 59}"]
    return {"size": node % 2 + node / 100, "words": words, "day": f"2024-01-{node % 28 + 1:02}"}


WARM_UPS: dict[str, Callable[[Any], None]] = {
    "nodes": _warm_up_like,
    "sequence": lambda model: warm_up_sequences(),
    "events": lambda model: warm_up_events(),
}
