"""A review's next nodes as a table, and the ranking that stands in for beliefs under one class."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from playout.core.attachments import attached_to
from playout.core.classes import Label, class_named
from playout.core.draws import spread_seed
from playout.core.errors import PlayoutError, listing
from playout.core.questions import questions_of
from playout.decisions.estimate import Estimate
from playout.decisions.review.desk import AUDIT_SHARE, Desk
from playout.decisions.review.likeness import fit_likeness
from playout.decisions.review.reasons import reasons
from playout.decisions.review.review import Review, attach_desk, desk_of
from playout.graph.ids import Node
from playout.io.output import id_column
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.nodes.data.network import UNLABELED

USUAL_LENGTH = 20
MOST_EXPLAINED = 1000

log = logging.getLogger("playout")


@dataclass(frozen=True)
class Aim:
    """What the options of a command ask of a review. None keeps what a saved review has."""

    find: str | None = None
    audit: float | None = None
    length: int | None = None

    def __bool__(self) -> bool:
        return (self.find, self.audit, self.length) != (None, None, None)


@dataclass(frozen=True)
class Queue:
    table: pl.DataFrame
    find: Label
    audit_share: float
    estimates: dict[Label, Estimate]
    is_among_doubtful: bool = False
    """Whether the queue and the estimates cover only the nodes whose sets need a look."""


def aimed(model: NodeClassifier, desk: Desk | None, aim: Aim, seed: int | None) -> Desk:
    """The saved review or a new one, with the options that were given."""
    find = class_named(model.classes, aim.find)
    if find is not None and model.classes and find not in model.classes:
        if len(model.classes) > 1:
            raise PlayoutError(f"no label is {find!r}; give --find one of {listing(model.classes)}")
        log.warning(
            "every label is %r and none is %r, so nodes are drawn at random", model.classes[0], find
        )
    desk = desk or Desk(model, None, AUDIT_SHARE, spread_seed(seed))
    desk.aim(
        desk.find if find is None else find, desk.audit_share if aim.audit is None else aim.audit
    )
    return desk


def attach_review(model: NodeClassifier, aim: Aim, seed: int | None) -> Desk:
    """Give the model the review that is asked for, as which its file will open."""
    desk = attach_desk(aimed(model, desk_of(model), aim, seed))
    if desk.has_public_seed and seed is None:
        desk.seed = spread_seed(None)
    attached_to(model).opener = attached_to(model).get(Review)
    return desk


def next_queue(desk: Desk, length: int | None, among: list[Node] | None = None) -> Queue:
    """What an earlier queue offered in vain may be offered again, and its audits still count."""
    desk.held.clear()
    members = None if among is None else desk.view.positions(among)
    desk.follow(members)
    offers = desk.next(USUAL_LENGTH if length is None else length, members)
    model, nodes = desk.view.model, [desk.view.node(offer.position) for offer in offers]
    explained = [reasons(desk, offer) for offer in offers[:MOST_EXPLAINED]]
    words = [" ".join([why.summary, *(f"{line}." for line in why.details)]) for why in explained]
    columns = {
        "node": id_column(nodes),
        "rank": np.arange(1, len(nodes) + 1),
        "kind": pl.Series([offer.shown_kind for offer in offers], dtype=pl.String),
        "chance": pl.Series([offer.chance for offer in offers], dtype=pl.Float64),
    }
    if desk.view.has_two_sides:
        beliefs = model.predict_proba_many(nodes)
        for at, label in enumerate(model.classes):
            columns |= {f"p_{label}": beliefs[:, at]} if desk.find in (None, label) else {}
    columns["reasons"] = pl.Series(words + [None] * (len(nodes) - len(words)), dtype=pl.String)
    table = pl.DataFrame(columns)
    return Queue(table, desk.find, desk.audit_share, desk.estimates(), among is not None)


def only_class(model: Any) -> Label:
    """The class that all the labels of a node classifier have, as in a blocklist; or else None."""
    if not questions_of(model).has_one_label:
        return None
    labeled = np.flatnonzero(ByPosition(model).class_sizes())
    return model.classes[labeled[0]] if len(labeled) == 1 else None


def likeness_table(model: NodeClassifier) -> pl.DataFrame:
    """The unlabeled nodes by their likeness to the labeled. The columns of beliefs are empty."""
    view = ByPosition(model)
    labels = view.labels()
    cases, unlabeled = np.flatnonzero(labels >= 0), np.flatnonzero(labels == UNLABELED)
    scores = (
        fit_likeness(view, cases, unlabeled).scores[unlabeled] if len(unlabeled) else np.zeros(0)
    )
    order = np.lexsort((np.random.default_rng(0).random(len(scores)), -scores))
    nodes = id_column([view.node(at) for at in unlabeled[order].tolist()])
    return pl.DataFrame({"node": nodes, "score": scores[order]}).select(
        "node",
        pl.lit(None, id_column(model.classes).dtype).alias("label"),
        *(
            pl.lit(None, pl.Float64).alias(name)
            for name in ["confidence", *map("p_{}".format, model.classes)]
        ),
        "score",
    )
