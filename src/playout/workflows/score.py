"""Predictions for all the unlabeled nodes of a saved model, as one table or in Parquet parts."""

import io
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from playout.core.classes import Label
from playout.core.errors import PlayoutError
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
    id_type = id_column([*model.labels(), *nodes]).dtype
    _write(_parts(model, nodes, model.classes[: beliefs.shape[1]], beliefs, id_type), path)
    return len(nodes)


def check_destination(path: Path, model_file: Path | None = None) -> None:
    """Refuse a place that `write_predictions` cannot write, or that holds the model."""
    if names_a_file(path):
        check_outputs([path], [model_file])
        check_endings([path])
    else:
        check_parts_folder(path)


def _decisions(
    model: Any, nodes: list[Node], classes: list[Label], beliefs: Floats
) -> pl.DataFrame:
    """A row for each node, with the columns that the model's attachments add."""
    table = prediction_table(nodes, classes, beliefs, list(map(model.cost_of, classes)))
    return table.with_columns(**hand_out(model, nodes, classes, beliefs))


def _parts(
    model: Any, nodes: list[Node], classes: list[Label], beliefs: Floats, id_type: Any
) -> Iterator[pl.DataFrame]:
    size = max(PART_CELLS // len(classes), 1)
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
