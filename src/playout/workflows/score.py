"""Predictions for all the unlabeled nodes of a saved model, as one table or in Parquet parts."""

import io
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from playout.core.classes import Label, class_named
from playout.core.errors import PlayoutError, listing
from playout.core.rare_class import rare_class
from playout.decisions.review.review import desk_of
from playout.graph.ids import Node
from playout.io.endings import names_a_file
from playout.io.output import (
    check_endings,
    check_outputs,
    check_parts_folder,
    id_column,
    prediction_table,
    write_table,
)
from playout.nodes.classifier import NodeClassifier
from playout.runtime.arrays import Floats
from playout.storage.atomic import write_folder
from playout.workflows.attachments import hand_out
from playout.workflows.queue import likeness_table, only_class

PART_CELLS = 1_000_000
"""Nodes times classes."""


def write_predictions(
    model: NodeClassifier, folder: str | PathLike[str], *, executor: Executor | None = None
) -> int:
    """Write `node,label,confidence,p_<class>...` for each unlabeled node, and count them.

    Where all labels are of one class, those columns are empty, and a `score` ranks the nodes. A
    model that has an error control gets its columns `set` and `sure` too, and `audit` if it draws
    audits. Those sets count as handed out, so save the model afterwards.

    Args:
        model: A trained classifier.
        folder: A new or empty folder, which gets Parquet parts. A name with a table's ending, such
            as `scores.csv`, is one file of that format. Either appears whole or not at all.
        executor: Where to score: a `concurrent.futures` executor or a Dask client. Its workers
            get the model from this process and send their scores back, so they need no shared disk.
    """
    check_destination(path := Path(folder))
    if not isinstance(model, NodeClassifier) or not model.classes:
        raise PlayoutError("only a node classifier that knows a class can score nodes; train one")
    if only_class(model) is not None:
        _write([likeness_table(model)], path)
        return len(model.unlabeled())
    nodes = model.unlabeled()
    beliefs = model.predict_proba_many(nodes, executor=executor)
    _write(_parts(model, nodes, model.classes[: beliefs.shape[1]], beliefs), path)
    return len(nodes)


def ranked_predictions(model: NodeClassifier, label: Label) -> pl.DataFrame:
    """`NodeClassifier.predictions`. It has no sets, since a set that is seen must be handed out."""
    if not (classes := model.classes):
        raise PlayoutError("no class is known yet; learn a label first, or pass classes=")
    if label is not None and (label := class_named(classes, label)) not in classes:
        raise PlayoutError(f"no class is {label!r:.60}; pass one of {listing(classes)}")
    if (only := only_class(model)) is not None:
        if label not in (None, only):
            raise PlayoutError(
                f"every label is {only!r}, so nothing ranks the nodes for {label!r}; "
                "learn a label of that class, or leave out label="
            )
        return likeness_table(model)
    nodes, label = model.unlabeled(), _sought(model) if label is None else label
    table = prediction_table(
        nodes, classes, model.predict_proba_many(), list(map(model.cost_of, classes))
    ).cast({"node": _id_type(model, nodes)})
    key = "confidence" if label is None else f"p_{label}"
    return table.sort(key, descending=True, maintain_order=True)


def check_destination(path: Path, model_file: Path | None = None) -> None:
    """Refuse a place that `write_predictions` cannot write, or that holds the model."""
    if names_a_file(path):
        check_outputs([path], [model_file])
        check_endings([path])
    else:
        check_parts_folder(path)


def _sought(model: NodeClassifier) -> Label:
    """The class that a review seeks, or else the rare class, or else None."""
    desk = desk_of(model)
    if desk and (find := class_named(model.classes, desk.find)) in model.classes:
        return find
    rare = rare_class(model.per_class(), model.per_class(picked=True), model.costs)
    return rare.label if rare else None


def _id_type(model: NodeClassifier, unlabeled: list[Node]) -> pl.DataType:
    """That of all ids, so that it does not depend on which nodes have labels."""
    return id_column([*model.labels(), *unlabeled]).dtype


def _decisions(
    model: Any, nodes: list[Node], classes: list[Label], beliefs: Floats
) -> pl.DataFrame:
    """A row for each node, with the columns that the model's attachments add."""
    table = prediction_table(nodes, classes, beliefs, list(map(model.cost_of, classes)))
    return table.with_columns(**hand_out(model, nodes, classes, beliefs))


def _parts(
    model: Any, nodes: list[Node], classes: list[Label], beliefs: Floats
) -> Iterator[pl.DataFrame]:
    size, id_type = max(PART_CELLS // len(classes), 1), _id_type(model, nodes)
    for start in range(0, max(len(nodes), 1), size):
        part = slice(start, start + size)
        yield _decisions(model, nodes[part], classes, beliefs[part]).cast({"node": id_type})


def _write(parts: Iterable[pl.DataFrame], path: Path) -> None:
    if names_a_file(path):
        write_table(pl.concat(parts), path)
    else:
        write_folder(path, (_as_parquet(number, part) for number, part in enumerate(parts)))


def _as_parquet(number: int, part: pl.DataFrame) -> tuple[str, bytes]:
    part.write_parquet(content := io.BytesIO())
    return f"part-{number:05}.parquet", content.getvalue()
