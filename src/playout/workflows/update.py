"""Adding the next day's files to a node classifier."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from playout.core.errors import PlayoutError, counted, listing
from playout.core.replay import replay
from playout.graph.graph import Graph
from playout.graph.log import EdgeLog
from playout.io.dataset import Dataset, read_dataset
from playout.learning.classifier import kind_of
from playout.nodes.arrivals import Arrivals
from playout.nodes.classifier import NodeClassifier
from playout.nodes.data.features.given import FeatureTable
from playout.nodes.evidence import reading_of
from playout.workflows.grow import Holds
from playout.workflows.order import in_order
from playout.workflows.reading import Files, Reading, has_had, remember
from playout.workflows.resume import as_saved, resume_nodes

FIXED_CLASSES = "fixed classes"
"""In what a model remembers of its files: whether a user has named all of its classes."""

log = logging.getLogger("playout")


@dataclass(frozen=True)
class Update:
    """What a user asks for."""

    state: str
    """What messages call the model."""
    files: Files
    reading: Reading = field(default_factory=Reading)
    holds: Holds | None = None


class Read(NamedTuple):
    asked: Update
    data: Dataset
    digests: dict[str, str | None]


class Added(NamedTuple):
    """What a model has taken from the files, for a service's records."""

    graph: Graph
    rows: EdgeLog | None
    features: FeatureTable | None
    labels: list[tuple[Any, Any, Any]]
    """Each node whose label is new or has changed, with the old label and the new."""


def update_model(model: Any, asked: Update) -> bool:
    """Returns whether anything was new. After an error, the model may be half changed."""
    if not isinstance(model, NodeClassifier):
        raise not_updatable(model, asked)
    if read := read_update(model, asked):
        apply_update(model, read)
    return read is not None


def not_updatable(model: Any, asked: Update) -> PlayoutError:
    return PlayoutError(
        f"playout update cannot add files to {asked.state}; use playout {kind_of(model)} --resume"
    )


def read_update(model: NodeClassifier, asked: Update) -> Read | None:
    """It changes nothing. Returns None if the model has had all of the files."""
    digests, listed = asked.files.digests(), asked.files.by_role()
    for role in [role for role, digest in digests.items() if has_had(model, role, digest)]:
        log.info(
            "the model has had %s, so nothing in it is new", " and ".join(map(str, listed[role]))
        )
        del digests[role], listed[role][:]
    if not digests:
        return None
    graph, labels = (next(iter(listed[role]), None) for role in ("graph", "labels"))
    reading = asked.reading.over(reading_of(model).get("options", {}))
    files = reading.node_files(Files(graph, labels, listed["features"]))
    data = read_dataset(as_saved(Path(asked.state), model, files))
    known = list(map(str, model.classes))
    if reading_of(model).get(FIXED_CLASSES) and (new := set(data.classes) - set(known)):
        raise PlayoutError(f"{labels}: the label {min(new)!r} is none of {listing(known)}; fix it")
    return Read(asked, data, digests)


def apply_update(
    model: NodeClassifier, read: Read, is_overruled: Callable[[Any, str], bool] | None = None
) -> Added:
    """The edges and the features come first, so that the new labels are learned with them.

    If it raises an error, the model is half changed, and the caller must drop it. `is_overruled`
    says whether a reviewer has taken that label from that node, which a file must not undo.
    """
    asked, data, digests = read
    if is_overruled and (stale := {node for node, y in data.pairs if is_overruled(node, y)}):
        shown = counted(len(stale), "label"), listing(sorted(stale, key=str), 3)
        log.warning("reviewers have changed %s of the file (%s), and their answers stay", *shown)
        data = replace(data, pairs=[pair for pair in data.pairs if pair[0] not in stale])
    named = [node for node, _ in data.pairs]
    before = [None if model.find_node(node) is None else model.label_of(node) for node in named]
    name = asked.files.graph
    new, coming = resume_nodes(Path(asked.state), model, data, asked.holds, name)
    if coming.rows:
        Arrivals(model, data.graph, coming.rows, [], *np.zeros((2, 0), np.int64)).prepare(0)
    coming.finish(model, data.graph, name)
    replay(model, in_order(new, "random", seed=0).pairs)
    remember(model, Reading(), digests)
    labels = zip(named, before, map(model.label_of, named), strict=True)
    return Added(data.graph, coming.rows, data.features, [c for c in labels if c[1] != c[2]])
