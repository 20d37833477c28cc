"""The lists of the review page, and the two tables that it downloads."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from playout.decisions.review.desk import Desk
from playout.decisions.review.finding import Finder
from playout.io.output import id_column
from playout.nodes.data.network import UNLABELED
from playout.runtime.arrays import Floats
from playout.server.records.trail import SKIPPED, Trail
from playout.server.review.case import Case

N_QUEUED, N_FOUND, MOST_EXPLAINED = 30, 20, 1000


def search(desk: Desk, text: str) -> list[dict[str, Any]]:
    """The node with that id, and then those whose ids hold the text, in any case."""
    model, part, exact = desk.view.model, text.casefold(), desk.view.model.find_node(text)
    nodes = (node for node in map(desk.view.node, range(desk.view.size)) if node is not None)
    alike = (node for node in nodes if part in str(node).casefold() and node != exact)
    found = [exact] * (exact is not None) + list(islice(alike, N_FOUND))
    return [{"node": node, "label": model.label_of(node)} for node in found[:N_FOUND]]


def queue(desk: Desk) -> list[dict[str, Any]]:
    """The nodes that reviewers hold, and then those that would come next."""
    view, classes = desk.view, desk.view.model.classes
    held = np.fromiter(desk.held, int)
    positions = np.append(
        held[view.labels_at(held) == UNLABELED][:N_QUEUED], desk.preview(N_QUEUED)
    )
    beliefs = [None] * len(positions)
    if desk.find in classes and view.has_two_sides and len(positions):
        beliefs = desk.corrected_beliefs(positions)[:, classes.index(desk.find)].tolist()
    return [
        {"node": view.node(at), "belief": belief, "holder": desk.held.get(at)}
        for at, belief in zip(positions.tolist(), beliefs, strict=True)
    ]


def history(desk: Desk, trail: Trail, most: int) -> list[dict[str, Any]]:
    """The latest answers and skips, newest first. Those from before the trail have no time."""
    view, entries = desk.view, {each.subject: each.fields() for each in trail.latest(most)}
    for at in reversed(desk.offers):
        if len(entries) >= most:
            break
        label = view.model.label_of(view.node(at))
        if at not in entries and (label is not None or at in desk.skipped):
            entries[at] = {"action": SKIPPED if label is None else "answered", "label": label}
    return [{"node": view.node(at)} | fields for at, fields in entries.items()]


def label_table(desk: Desk, trail: Trail) -> pl.DataFrame:
    """With how each node came to be looked at, each audit's chance, and who answered it when."""
    view, labels, labelings = desk.view, desk.view.labels(), trail.labelings()
    positions, names = np.flatnonzero(labels >= 0).tolist(), list(map(str, view.model.classes))
    offers, entries = list(map(desk.offers.get, positions)), list(map(labelings.get, positions))
    # A label that came another way since is not that reviewer's.
    signed = [
        e if e and e.label == names[labels[at]] else None
        for at, e in zip(positions, entries, strict=True)
    ]
    return pl.DataFrame(
        {
            "node": id_column(list(map(view.node, positions))),
            "label": id_column(view.model.classes).gather(labels[positions]),
            "kind": pl.Series([o.shown_kind if o else "given" for o in offers], dtype=pl.String),
            "chance": pl.Series([each and each.chance for each in offers], dtype=pl.Float64),
            "reviewer": pl.Series([each and each.reviewer for each in signed], dtype=pl.String),
            "note": pl.Series([each and each.note for each in signed], dtype=pl.String),
            "time": pl.Series([each and each.when for each in signed], dtype=pl.String),
        }
    )


def ranked_table(desk: Desk, case_at: Callable[[int], Case]) -> pl.DataFrame:
    """All unlabeled nodes, best first. While all labels have one class, it has no beliefs."""
    view, classes = desk.view, desk.view.model.classes
    positions, columns = np.flatnonzero(view.labels() == UNLABELED), dict[str, Any]()
    scores: Floats = np.zeros(len(positions))
    if view.has_two_sides and len(positions):
        beliefs = desk.corrected_beliefs(positions)
        scores = (
            beliefs[:, classes.index(desk.find)] if desk.find in classes else beliefs.max(axis=1)
        )
        columns = {
            f"p_{c}": beliefs[:, at] for at, c in enumerate(classes) if desk.find in (None, c)
        }
    if isinstance(desk.chooser, Finder) and len(desk.preview(1)):  # it knows what blocklists say
        scores = desk.chooser.priorities(positions)
    # The ids often follow the labels, so they must not break ties.
    order = np.lexsort((np.random.default_rng(0).random(len(scores)), -scores))
    ranked = positions[order].tolist()
    reasons = ["; ".join(case_at(at).leaning()[2]) for at in ranked[:MOST_EXPLAINED]]
    return pl.DataFrame(
        {
            "rank": np.arange(1, len(ranked) + 1),
            "node": id_column(list(map(view.node, ranked))),
            **{name: cells[order] for name, cells in columns.items()},
            "reasons": pl.Series(reasons + [None] * (len(ranked) - len(reasons)), dtype=pl.String),
        }
    )
