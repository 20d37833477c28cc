"""Predictions for all the unlabeled nodes of a saved model, as a folder of Parquet parts."""

import copy
import io
import os
from collections.abc import Iterator
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path

from playout.core.arrays import Floats, Ints
from playout.core.atomic import write_folder
from playout.core.errors import PlayoutError
from playout.core.tasks import run_tasks
from playout.io.output import id_column, prediction_table
from playout.nodes.classifier import NodeClassifier

PART_CELLS = 1_000_000
"""Nodes times classes."""


def write_predictions(
    model: NodeClassifier, folder: str | PathLike[str], *, executor: Executor | None = None
) -> int:
    """Write `node,label,confidence,p_<class>...` for each unlabeled node, and count them.

    Args:
        model: A trained classifier.
        folder: A new or empty folder. It appears with all its parts, or not at all.
        executor: Where to score: a `concurrent.futures` executor or a Dask client. Its workers
            get the model from this process and send their scores back, so they need no shared disk.
    """
    target = Path(os.path.realpath(folder))
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise PlayoutError(f"{folder} is in use; name a new or empty folder")
    if not isinstance(model, NodeClassifier) or not model.classes:
        raise PlayoutError("only a node classifier that knows a class can score nodes; train one")
    with model._lock:
        positions = model._unlabeled_positions()
        size = max(PART_CELLS // len(model.classes), 1)
        parts = [positions[at : at + size] for at in range(0, max(len(positions), 1), size)]
        if executor is None or model._guests:
            beliefs = run_tasks(_score, model, parts, None)
        else:  # it may pickle in another thread, so it gets a copy whose lock is not held
            beliefs = run_tasks(_score, copy.copy(model), parts, executor)
        write_folder(Path(folder), _as_parquet(model, parts, beliefs))
    return len(positions)


def _score(model: NodeClassifier, positions: Ints) -> Floats:
    return model._beliefs_at(positions)


def _as_parquet(
    model: NodeClassifier, parts: list[Ints], beliefs: list[Floats]
) -> Iterator[tuple[str, bytes]]:
    """Polars runs here and not in the tasks, as it hangs in a forked worker."""
    id_type = id_column(model._ids.nodes).dtype
    for number, (positions, rows) in enumerate(zip(parts, beliefs, strict=True)):
        nodes = [model._ids.nodes[position] for position in positions.tolist()]
        table = prediction_table(nodes, model.classes, rows)
        table.cast({"node": id_type}).write_parquet(content := io.BytesIO())
        yield f"part-{number:05}.parquet", content.getvalue()
