"""Predictions for all the unlabeled nodes of a saved model, as a folder of Parquet parts."""

import io
from collections.abc import Iterator
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.graph.ids import Node
from playout.io.output import id_column, prediction_table
from playout.nodes.classifier import NodeClassifier
from playout.runtime.arrays import Floats
from playout.storage.atomic import require_new_folder, write_folder
from playout.workflows.attachments import added_columns
from playout.workflows.queue import likeness_table, only_class

PART_CELLS = 1_000_000
"""Nodes times classes."""


def write_predictions(
    model: NodeClassifier, folder: str | PathLike[str], *, executor: Executor | None = None
) -> int:
    """Write `node,label,confidence,p_<class>...` for each unlabeled node, and count them.

    Where all labels are of one class, those columns are empty, and a `score` ranks the nodes. A
    model that has an error control gets its columns `set` and `sure` too.

    Args:
        model: A trained classifier.
        folder: A new or empty folder. It appears with all its parts, or not at all.
        executor: Where to score: a `concurrent.futures` executor or a Dask client. Its workers
            get the model from this process and send their scores back, so they need no shared disk.
    """
    require_new_folder(Path(folder))
    if not isinstance(model, NodeClassifier) or not model.classes:
        raise PlayoutError("only a node classifier that knows a class can score nodes; train one")
    if only_class(model) is not None:
        likeness_table(model).write_parquet(content := io.BytesIO())
        write_folder(Path(folder), [("part-00000.parquet", content.getvalue())])
        return len(model.unlabeled())
    nodes = model.unlabeled()
    beliefs = model.predict_proba_many(nodes, executor=executor)
    id_type = id_column([*model.labels(), *nodes]).dtype
    write_folder(
        Path(folder), _as_parquet(model, nodes, model.classes[: beliefs.shape[1]], beliefs, id_type)
    )
    return len(nodes)


def decisions(model: Any, nodes: list[Node], classes: list[Label], beliefs: Floats) -> pl.DataFrame:
    """A row for each node, with the columns that the model's attachments add."""
    table = prediction_table(nodes, classes, beliefs, list(map(model.cost_of, classes)))
    return table.with_columns(**added_columns(model, classes, beliefs))


def _as_parquet(
    model: Any, nodes: list[Node], classes: list[Label], beliefs: Floats, id_type: Any
) -> Iterator[tuple[str, bytes]]:
    size = max(PART_CELLS // len(classes), 1)
    for number, start in enumerate(range(0, max(len(nodes), 1), size)):
        part = slice(start, start + size)
        table = decisions(model, nodes[part], classes, beliefs[part])
        table.cast({"node": id_type}).write_parquet(content := io.BytesIO())
        yield f"part-{number:05}.parquet", content.getvalue()
