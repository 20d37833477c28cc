"""The neighbors of a case that are drawn. Each label gets its share of the dots."""

from typing import Any

import numpy as np

from playout.nodes.by_position import ByPosition
from playout.nodes.evidence import IN, OUT, Edges
from playout.runtime.arrays import Ints

MOST_DRAWN = 24


def drawing(view: ByPosition, center: int, edges: Edges) -> dict[str, Any]:
    """The first of its `nodes` is the case. `groups` counts all neighbors by label."""
    classes, options = view.model.classes, view.model.edge_options
    others, places = np.unique(edges.others, return_inverse=True)
    labels, degree = view.labels_at(others), int(view.n_neighbors(np.array([center]))[0])
    degree = len(others) if edges.is_whole else degree
    kinds, sizes = np.unique(labels, return_counts=True)
    weights = np.bincount(places, np.abs(edges.weights), len(others))
    nodes, groups = [_dot(view, center, view.labels_at(np.array([center]))[0]) | {"via": None}], []
    for label, size, n_drawn in zip(kinds, sizes, in_proportion(sizes, MOST_DRAWN), strict=True):
        members = np.flatnonzero(labels == label)
        for at in members[np.argsort(-weights[members], kind="stable")[:n_drawn]].tolist():
            own = np.flatnonzero(places == at)
            types = [(options["edge_types"] or (None,))[kind] for kind in edges.types[own].tolist()]
            sides = edges.sides[own].tolist() if options["directed"] else [None] * len(own)
            ways = [{OUT: "out", IN: "in", None: None}[side] for side in sides]
            links = [
                {"direction": way, "type": kind} for way, kind in zip(ways, types, strict=True)
            ]
            nodes.append(_dot(view, others[at], label) | {"via": 0, "edges": links})
        count, name = round(size * degree / len(others)), None if label < 0 else classes[label]
        groups.append({"label": name, "count": count, "drawn": int(n_drawn)})
    return {
        "degree": degree,
        "nodes": nodes,
        "links": [[0, at] for at in range(1, len(nodes))],
        "groups": groups,
        "is_sampled": not edges.is_whole,
    }


def in_proportion(sizes: Ints, most: int) -> Ints:
    """Share out the dots by the largest remainders.

    >>> in_proportion(np.array([25, 18]), 24).tolist()
    [14, 10]
    """
    if sizes.sum() <= most:
        return sizes
    dots, remainders = np.divmod(sizes * most, sizes.sum())
    dots[np.argsort(-remainders, kind="stable")[: most - dots.sum()]] += 1
    return np.asarray(dots)


def _dot(view: ByPosition, position: int, label: int) -> dict[str, Any]:
    return {
        "node": view.node(int(position)),
        "label": None if label < 0 else view.model.classes[label],
    }
