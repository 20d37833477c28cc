"""What the review page shows: a node with its surroundings, the progress, and all labels."""

from typing import Any

import numpy as np
import polars as pl

from playout.core.classes import case_warnings
from playout.decisions.review.choosing import best
from playout.decisions.review.desk import Desk
from playout.io.output import id_column
from playout.server.journal import Journal
from playout.server.review.cells import CELLS
from playout.server.review.leases import ESTIMATES, Reviewing

MOST_DRAWN, MOST_BEYOND, MOST_LOOKED_AT = 24, 3, 2000
MOST_POINTS = 300


def node_view(desk: Desk, journal: Journal, node: Any) -> dict[str, Any]:
    """Its weightiest neighbors, labeled ones first, and a few labeled ones beyond each."""
    view, classes = desk.view, desk.view.model.classes
    center = view.position(node)
    near = _shown_neighbors(desk, center, MOST_DRAWN)
    parents: dict[int, int | None] = {center: None} | dict.fromkeys(near, 0)
    for place, neighbor in enumerate(near, 1):
        beyond = [at for at in _shown_neighbors(desk, neighbor, MOST_DRAWN) if at not in parents]
        labeled = np.array(beyond, int)[view.labels_at(np.array(beyond, int)) >= 0]
        parents |= dict.fromkeys(labeled[:MOST_BEYOND].tolist(), place)
    drawn = np.array(list(parents))
    links = view.edges(drawn[: 1 + len(near)])[:, drawn[: 1 + len(near)]].tocoo()
    return {
        "node": view.node(center),
        "cells": dict(journal.notes(CELLS, center, center)).get(center, []),
        "degree": int(view.n_neighbors(drawn[:1])[0]),
        "nodes": [
            {"node": view.node(at), "label": None if c < 0 else classes[c], "via": parents[at]}
            for at, c in zip(parents, view.labels_at(drawn).tolist(), strict=True)
        ],
        "links": [
            [a, b] for a, b in zip(links.row.tolist(), links.col.tolist(), strict=True) if a < b
        ],
    }


def progress(reviewing: Reviewing, journal: Journal) -> dict[str, Any]:
    desk, answers = reviewing.desk, np.array(reviewing.answers(), int)
    classes, estimates = desk.view.model.classes, desk.estimates()
    counts = np.unique(np.linspace(0, len(answers), MOST_POINTS).astype(int))
    return {
        "find": desk.find,
        "audit": desk.audit_share,
        "classes": list(estimates),
        "warnings": case_warnings(list(estimates)),
        "reviewed": len(answers),
        "skipped": len(desk.skipped),
        "estimates": {str(c): vars(each) for c, each in estimates.items()},
        "found": {
            str(classes[c]): np.c_[counts, np.append(0, np.cumsum(answers == c))[counts]].tolist()
            for c in np.unique(answers).tolist()
        },
        "history": [point for point in journal.notes(ESTIMATES) if point[0] < len(answers)],
    }


def label_table(desk: Desk) -> pl.DataFrame:
    """With how each node came to be looked at, and the chance of each audit."""
    view, labels = desk.view, desk.view.labels()
    positions = np.flatnonzero(labels >= 0)
    offers = [desk.offers.get(at) for at in positions.tolist()]
    return pl.DataFrame(
        {
            "node": id_column(list(map(view.node, positions.tolist()))),
            "label": id_column(view.model.classes).gather(labels[positions]),
            "kind": pl.Series(
                [each.shown_kind if each else "given" for each in offers], dtype=pl.String
            ),
            "chance": pl.Series([each and each.chance for each in offers], dtype=pl.Float64),
        }
    )


def _shown_neighbors(desk: Desk, position: int, most: int) -> list[int]:
    """Where there is not room for all, a rare label goes before a common one."""
    row = desk.view.edges(np.array([position]), MOST_LOOKED_AT)
    sizes = np.append(desk.view.class_sizes(), np.inf)[desk.view.labels_at(row.indices)]
    weights = np.abs(row.data) / np.abs(row.data).max(initial=1)
    return list(
        row.indices[best(weights - np.unique(sizes, return_inverse=True)[1] * 2, most)].tolist()
    )
