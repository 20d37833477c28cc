"""From the features in a request to the names that the model has for them.

Listing those names takes a pass over all of them, so what cannot change is remembered.
"""

from typing import Any
from weakref import WeakKeyDictionary

from playout.graph.ids import as_integer
from playout.nodes.classifier import NodeClassifier

_NUMERALS: WeakKeyDictionary[NodeClassifier, frozenset[str]] = WeakKeyDictionary()
"""A model's names that are text such as "7". No request adds one, since it would add 7."""


def by_name(model: NodeClassifier, features: Any) -> Any:
    """JSON has only text for keys, so a numeral stands for that place in a list."""
    if not isinstance(features, dict):
        return features
    if model not in _NUMERALS:
        _NUMERALS[model] = frozenset(n for n in model.feature_names if as_integer(n) is not None)
    numerals, listed = _NUMERALS[model], dict(enumerate(model.listed_features))
    return {
        name if name in numerals or (at := as_integer(name)) is None else listed.get(at, at): value
        for name, value in features.items()
    }
