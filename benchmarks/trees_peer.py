"""LightGBM on neighbor aggregates: the recipe that leads the GADBench and GraphLand benchmarks."""

from collections.abc import Callable, Iterator
from typing import Any

import lightgbm
import numpy as np
import polars as pl
from scipy import sparse
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_extraction.text import CountVectorizer

N_FOLDS, N_DIFFUSIONS, MOST_COLUMNS = 10, 10, 64
SETTINGS = {"learning_rate": 0.05, "feature_fraction": 0.3, "num_threads": 1, "verbose": -1}


def trees_beliefs(
    edges: pl.DataFrame,
    directed: bool,
    features: Any,
    n_nodes: int,
    nodes: np.ndarray,
    labels: np.ndarray,
) -> Callable[[np.ndarray], np.ndarray]:
    """Fit to those labels. The result gives the beliefs about any nodes."""
    links, k = list(_adjacencies(edges, directed, n_nodes)), labels.max() + 1
    own = _numbers(features, n_nodes)
    fixed = [own]
    for link in links:
        near = _mean(link, np.nan_to_num(own))
        fixed += [near, _mean(link, near), link.sum(axis=1)[:, None]]

    def from_labels(known: np.ndarray) -> np.ndarray:
        seeds = np.zeros((n_nodes, k), np.float32)
        seeds[nodes[known], labels[known]] = 1
        field = seeds
        for _ in range(N_DIFFUSIONS):
            field = 0.2 * seeds + 0.8 * _mean(links[0], field)
        counts = [link @ seeds for link in links]
        found = [*counts, links[0] @ counts[0], field]
        shares = [part / (part.sum(axis=1, keepdims=True) + 1e-12) for part in found]
        return np.hstack(found + shares)

    # A node's own label must not reach its row, so each fold gets its rows from the other folds.
    folds, table = np.arange(len(nodes)) % N_FOLDS, from_labels(np.ones(len(nodes), bool))
    for fold in range(N_FOLDS):
        table[nodes[folds == fold]] = from_labels(folds != fold)[nodes[folds == fold]]
    table, is_held = np.hstack([*fixed, table], dtype=np.float32), folds < 2
    trees = lightgbm.train(
        SETTINGS
        | ({"objective": "multiclass", "num_class": k} if k > 2 else {"objective": "binary"}),
        lightgbm.Dataset(table[nodes[~is_held]], labels[~is_held]),
        num_boost_round=1000,
        valid_sets=[lightgbm.Dataset(table[nodes[is_held]], labels[is_held])],
        callbacks=[lightgbm.early_stopping(50, verbose=False)],
    )

    def beliefs(asked: np.ndarray) -> np.ndarray:
        chances = trees.predict(table[asked])
        return chances if k > 2 else np.c_[1 - chances, chances]

    return beliefs


def _adjacencies(edges: pl.DataFrame, directed: bool, n_nodes: int) -> Iterator[Any]:
    ends = edges["source"].to_numpy(), edges["target"].to_numpy()
    forward = sparse.csr_array((np.ones(len(edges), np.float32), ends), (n_nodes, n_nodes))
    yield forward + forward.T
    yield from (forward, forward.T.tocsr()) if directed else ()


def _mean(link: Any, values: np.ndarray) -> np.ndarray:
    return (link @ values) / np.maximum(link @ np.ones(len(values), np.float32), 1)[:, None]


def _numbers(features: Any, n_nodes: int) -> np.ndarray:
    if sparse.issparse(features):
        return _narrow(features)
    table = pl.DataFrame({"node": np.arange(n_nodes)}).join(
        features, on="node", how="left", maintain_order="left"
    )
    parts = []
    for column in table.drop("node"):
        if column.dtype.is_numeric():
            parts.append(column.cast(pl.Float32).to_numpy()[:, None])
        else:
            words = CountVectorizer(token_pattern=r"[^;]+", binary=True, dtype=np.float32)
            parts.append(_narrow(words.fit_transform(column.fill_null("").to_list())))
    return np.hstack(parts)


def _narrow(matrix: Any) -> np.ndarray:
    if matrix.shape[1] <= MOST_COLUMNS:
        return matrix.toarray()
    return TruncatedSVD(MOST_COLUMNS, random_state=0).fit_transform(matrix)
