"""What the explanations of all nodes share. It is worked out when first needed, and never saved."""

from typing import Any, NamedTuple

import numpy as np

from playout.nodes.data.block import FACTS, LABEL
from playout.nodes.data.network import N_EDGES
from playout.nodes.graph_store import GraphStore
from playout.nodes.signals.fitted import Fitted
from playout.nodes.telling import MOST_CLASSES, Data, Telling, labeled_sample, telling_features
from playout.runtime.arrays import Floats, Ints

STALE = 0.1
"""The features are tested again once this share of what the tests read has changed."""
N_WATCHED = 256
"""So many of the tested nodes are watched for a corrected label or new features."""


class Tested(NamedTuple):
    telling: Telling
    amounts: Floats
    watched: Ints
    marks: Floats


class Groundwork:
    """It sees for itself what has changed, so no way of changing a model has to tell it."""

    def __init__(self) -> None:
        self._tested: Tested | None = None
        self._setup: Any = None
        self._shape: Any = None
        self.names: list[Any] = []
        """Per column of the nodes' features: its feature if that is telling, or else None."""
        self.telling = Telling()
        self.memo: dict[str, Any] = {}
        """For the signals. It is emptied with each change to the setup, and each removal."""

    def renewed(self, store: GraphStore) -> "Groundwork":
        if (tested := self._tested) is None or _is_stale(tested, store):
            nodes, classes = labeled_sample(store.network)
            telling, watched = telling_features(data_of(store), nodes, classes), nodes[:N_WATCHED]
            tested = self._tested = Tested(
                telling, _amounts(store), watched, _marks(store, watched)
            )
            self._shape = None
        shape = store.encoding.n_columns, store.ids.n_removed  # a removal may erase a name
        if shape != self._shape or store.setup is not self._setup:
            self._setup, self._shape, self.memo = store.setup, shape, {}
            self.telling = still_known(tested.telling, store)
            self.names = named_columns(self.telling, store)
        return self


def data_of(store: GraphStore) -> Data:
    fitted = next(each for each in store.learner.state.signals if isinstance(each, Fitted))
    return Data(store.setup, store.network, store.encoding, fitted.profiles.summaries)


def still_known(telling: Telling, store: GraphStore) -> Telling:
    return telling._replace(of_nodes=telling.of_nodes.intersection(store.encoding.names))


def named_columns(telling: Telling, store: GraphStore) -> list[Any]:
    names = (name for name, _ in store.encoding.columns)
    return [None, *(name if name in telling.of_nodes else None for name in names)]


def _is_stale(tested: Tested, store: GraphStore) -> bool:
    amounts = _amounts(store)
    if len(amounts) != len(tested.amounts):
        return True
    if (np.abs(amounts - tested.amounts) > STALE * tested.amounts).any():
        return True
    has_changed = (_marks(store, tested.watched) != tested.marks).any(axis=0)
    return bool(has_changed.sum() > STALE * len(has_changed))


def _amounts(store: GraphStore) -> Floats:
    """Each class counts apart, since a rare one's labels tell the most."""
    network, setup = store.network, store.setup
    sizes = np.sort(network.class_sizes)[-MOST_CLASSES:]
    data = network.growth[N_EDGES], network.sums.size[0], network.features.used[0]
    kinds = store.encoding.n_columns, len(setup.log.names), len(setup.edge_types)
    return np.append(sizes, (*data, *kinds))


def _marks(store: GraphStore, nodes: Ints) -> Floats:
    """The label of each node, and numbers that change with nearly any change to its features."""
    labels, rows = store.network.blocks[nodes, FACTS, LABEL], store.network.features
    if not (len(rows.spans) and rows.used[0]):
        return np.array([labels, *np.zeros((2, len(nodes)))])
    starts, lengths, _ = rows.spans[nodes].T
    first, last = starts * (lengths > 0), (starts + lengths - 1) * (lengths > 0)
    return np.array(
        [labels, rows.values[first] * (lengths > 0), rows.columns[last] * (lengths > 0)]
    )
