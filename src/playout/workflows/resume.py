"""Going on from a saved model with the files as they are now."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from playout.core.classes import Label
from playout.core.errors import PlayoutError, counted, relabeling
from playout.core.forecaster import Pair
from playout.io.dataset import Dataset
from playout.io.tables.sequences import Stream
from playout.nodes.classifier import NodeClassifier
from playout.sequences.classifier import SequenceClassifier
from playout.workflows.load import load_nodes, load_sequence

log = logging.getLogger("playout")


def resume_nodes(path: Path, data: Dataset) -> tuple[NodeClassifier, Dataset]:
    """The model with the files' new nodes and edges, and the data with only the new labels."""
    model = load_nodes(path)
    n_nodes, n_edges = _grow(model, data)
    by_text: dict[str, Label] = {str(label): label for label in model.classes}
    for name in data.classes:
        if name not in by_text:
            model.add_class(by_text.setdefault(name, name))

    known, rows, pairs = model.labels(), [], []
    for row, (given, name) in enumerate(data.pairs):
        node = model.find_node(given)
        if node not in known:
            rows.append(row)
            pairs.append((node, by_text[name]))
        elif known[node] != by_text[name]:
            raise relabeling(node, known[node], name, f"restore the label, or start without {path}")
    news = counted(n_nodes, "node"), counted(n_edges, "edge"), counted(len(pairs), "label")
    log.info("%s: %s, %s and %s are new", path, *news)
    times = None if data.times is None else data.times[rows]
    return model, replace(data, graph=model.graph, pairs=pairs, times=times)


def resume_sequence(path: Path, stream: Stream) -> tuple[SequenceClassifier, list[Pair]]:
    model = load_sequence(path)
    if model.by != stream.by:
        fix = "drop --by" if model.by is None else f"pass --by {model.by}"
        raise PlayoutError(f"{path} was trained with another key; {fix}")
    by_text = {str(label): label for label in model.classes}
    return model, [(x, by_text.get(y, y)) for x, y in stream.pairs]


def _grow(model: NodeClassifier, data: Dataset) -> tuple[int, int]:
    """Nothing is removed, so the file may hold the whole graph or only what is new."""
    nodes = data.graph.nodes
    new = [at for at, node in enumerate(nodes) if model.find_node(node) is None]
    for at in new:
        model.add_node(nodes[at], None if data.features is None else data.features[[at]])
    edges = sparse.triu(data.graph.to_scipy()).tocoo()
    if not edges.nnz:
        return len(new), 0
    positions = np.array([model.graph.index(node) for node in nodes])
    had = model.graph.to_scipy()[positions[edges.row], positions[edges.col]]
    changed = np.flatnonzero(~np.isclose(had, edges.data, rtol=1e-5, atol=0))
    for at in changed.tolist():
        model.add_edge(nodes[edges.row[at]], nodes[edges.col[at]], edges.data[at])
    return len(new), len(changed)
