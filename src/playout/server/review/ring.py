"""The suspects that are linked to a case, so that a reviewer can judge them together."""

from collections import deque
from typing import Any

import numpy as np

from playout.decisions.review.desk import Desk
from playout.nodes.data.network import UNLABELED

MOST_MEMBERS, MOST_SCORED, MOST_NEIGHBORS = 12, 600, 100
FEW_NEIGHBORS = 4
"""Two suspects that share so small a node, such as a device, are linked by it."""
LIKELY = 0.5


def ring_of(desk: Desk, start: int) -> list[dict[str, Any]]:
    """Breadth first, through suspects, known cases and small nodes that lie between two of those.

    A suspect is unlabeled, and is likelier than not to be of the class; or, where the class is so
    rare that few are, is believed in at least five times as much as its share of the labels.
    """
    view, classes = desk.view, desk.view.model.classes
    if desk.find not in classes or not view.has_two_sides:
        return []
    sought, sizes = classes.index(desk.find), view.class_sizes()
    least = min(LIKELY, 5 * sizes[sought] / sizes.sum())
    seen, members, waiting = {start}, list[dict[str, Any]](), deque([(start, start)])
    while waiting and len(members) < MOST_MEMBERS and len(seen) < MOST_SCORED:
        at, member = waiting.popleft()
        near = np.array(
            sorted(set(view.edges(np.array([at]), MOST_NEIGHBORS).indices.tolist()) - seen), int
        )
        seen.update(near.tolist())
        labels, beliefs = view.labels_at(near), np.zeros(len(near))
        if (is_open := labels == UNLABELED).any():
            beliefs[is_open] = desk.corrected_beliefs(near[is_open])[:, sought]
        is_between = (labels == sought) | (view.n_neighbors(near) <= FEW_NEIGHBORS)
        for place in np.argsort(-beliefs, kind="stable").tolist():
            other = int(near[place])
            if beliefs[place] >= least:
                link = {"to": view.node(member), "through": None if at == member else view.node(at)}
                members.append({"node": view.node(other), "belief": beliefs[place]} | link)
                waiting.append((other, other))
            elif is_between[place] and at == member:
                waiting.append((other, member))
    return members[:MOST_MEMBERS]
