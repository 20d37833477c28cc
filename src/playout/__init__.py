"""Predict labels that arrive one at a time, with a mistake bound that always holds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from playout import old_paths
from playout.core import upward

if TYPE_CHECKING:
    from playout.core.certificate import Certificate as Certificate
    from playout.core.errors import PlayoutError as PlayoutError
    from playout.core.forecaster import Forecaster as Forecaster
    from playout.core.replay import replay as replay
    from playout.decisions.bandit.bandit import Bandit as Bandit
    from playout.decisions.review.review import Review as Review
    from playout.decisions.sets.error_control import ErrorControl as ErrorControl
    from playout.events.classifier import EventClassifier as EventClassifier
    from playout.graph.graph import Graph as Graph
    from playout.io.graphs.reading import read_graph as read_graph
    from playout.nodes.classifier import NodeClassifier as NodeClassifier
    from playout.potentials.exact import ExactForecaster as ExactForecaster
    from playout.potentials.playouts import PlayoutForecaster as PlayoutForecaster
    from playout.sequences.classifier import SequenceClassifier as SequenceClassifier
    from playout.workflows.compare import compare as compare
    from playout.workflows.load import load as load
    from playout.workflows.score import write_predictions as write_predictions
    from playout.workflows.shards.run import replay_in_shards as replay_in_shards

# Names load on first use, so that `playout --help` does not wait for Numba or Polars.
_HOMES = {
    "Bandit": "decisions.bandit.bandit",
    "Certificate": "core.certificate",
    "ErrorControl": "decisions.sets.error_control",
    "EventClassifier": "events.classifier",
    "ExactForecaster": "potentials.exact",
    "Forecaster": "core.forecaster",
    "Graph": "graph.graph",
    "NodeClassifier": "nodes.classifier",
    "PlayoutError": "core.errors",
    "PlayoutForecaster": "potentials.playouts",
    "Review": "decisions.review.review",
    "SequenceClassifier": "sequences.classifier",
    "compare": "workflows.compare",
    "load": "workflows.load",
    "read_graph": "io.graphs.reading",
    "replay": "core.replay",
    "replay_in_shards": "workflows.shards.run",
    "write_predictions": "workflows.score",
}
__all__ = list(_HOMES)
_PUBLIC_MODULES = ["checks", "compat", "potentials"]

old_paths.install()
upward.register(
    card_html="report.notebook",
    ranked_predictions="workflows.score",
    read_folder="server.recovery",
    read_graph=_HOMES["read_graph"],
)


def __getattr__(name: str) -> Any:
    if name in _PUBLIC_MODULES:
        return import_module(f"playout.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'playout' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"playout.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, *_PUBLIC_MODULES]
