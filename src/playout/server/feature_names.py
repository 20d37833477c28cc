"""From the features in a request to the names that the model has for them.

Listing those names takes a pass over all of them, so what cannot change is remembered.
"""

from typing import Any
from weakref import WeakKeyDictionary, WeakSet

from playout.core.errors import PlayoutError, listing
from playout.graph.ids import as_integer
from playout.nodes.classifier import NodeClassifier

_NUMERALS: WeakKeyDictionary[NodeClassifier, frozenset[str]] = WeakKeyDictionary()
"""A model's names that are text such as "7". No request adds one, since it would add 7."""
_NUMBERED: WeakSet[NodeClassifier] = WeakSet()
"""The models that are known to have column numbers."""


def by_name(model: NodeClassifier, features: Any) -> Any:
    """JSON has only text for keys, where a model from a matrix has column numbers."""
    if not isinstance(features, dict):
        return features
    if model not in _NUMERALS:
        _NUMERALS[model] = frozenset(n for n in model.feature_names if as_integer(n) is not None)
    numerals = _NUMERALS[model]
    return {
        name if name in numerals or as_integer(name) is None else as_integer(name): value
        for name, value in features.items()
    }


def check_positions(model: NodeClassifier, node: Any, features: Any) -> None:
    """Refuse a list where features have names: it would become columns that no other node has."""
    if isinstance(features, dict) or not features or model in _NUMBERED:
        return
    names = model.feature_names
    if any(not isinstance(name, str) for name in names):
        _NUMBERED.add(model)
    elif names:
        raise PlayoutError(
            f"the features of node {node!r} are a list, but the model's have names; "
            f"send an object with keys such as {listing(names, 3)}"
        )
