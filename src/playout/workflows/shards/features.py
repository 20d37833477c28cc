"""One encoding of the features for all shards, which is fitted to a random sample of the nodes."""

import logging
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from playout.core.errors import listing
from playout.io.features.leaks import warn_of_leaks
from playout.io.features.reading import SURE_MATCH
from playout.io.tables.features import typed_cells
from playout.nodes.data.features.applying import encoded_rows
from playout.nodes.data.features.encoding import Encoding
from playout.nodes.data.features.fitting import fit_encoding
from playout.nodes.data.features.given import FeatureTable
from playout.nodes.data.features.slots import Projection, fit_projection, plan_slots
from playout.runtime.growable import GrowableRows
from playout.workflows.shards.job import Job

MOST_ROWS, MOST_CELLS = 1 << 17, 1 << 23
"""In the sample."""

log = logging.getLogger("playout")


class Coding(NamedTuple):
    names: dict[str, Any]
    """The feature in each column of the nodes' tables that is used."""
    encoding: Encoding
    slots: tuple[int, ...]
    projection: Projection


def fit_coding(job: Job, names: list[Any]) -> dict[str, Any]:
    """Saves the `coding`, and returns the fields of a `Setup` that follow from it."""
    sample = _sample(job, min(MOST_ROWS, MOST_CELLS // len(names)))
    used = {str(at): name for at, name in enumerate(names)}
    if hidden := [used.pop(column) for column in list(used) if _holds_labels(sample, column)]:
        log.info("labels are not features: %s not used", listing(hidden))
    table = _as_table(sample, used)
    labels = sample["label"].rank("dense").cast(pl.Int64).fill_null(0).to_numpy() - 1
    warn_of_leaks("the features", table, labels)
    encoding, rows = fit_encoding(table, sample["id"].to_list())
    slots = plan_slots(encoding, rows)
    projection = fit_projection(slots, encoding.n_columns, rows)
    job.save_object("coding", Coding(used, encoding, slots, projection))
    return {
        "n_columns": encoding.n_columns,
        "slots": slots,
        "n_dense": encoding.n_dense,
        "has_tokens": encoding.n_tokens > 0,
    }


def encode(job: Job, shard: int, coding: Coding) -> GrowableRows:
    nodes = job.load_frame(f"table-{shard}")
    return encoded_rows(_as_table(nodes, coding.names), coding.encoding, len(nodes))


def _sample(job: Job, size: int) -> pl.DataFrame:
    """The nodes with the least keys, of those that have features. No number of shards alters it."""
    parts: list[pl.DataFrame] = []
    for bucket in range(job.n_shards):
        if (room := size - sum(map(len, parts))) > 0:
            parts.append(job.load_frame(f"nodes-{bucket}").filter("is_featured").head(room))
    return pl.concat(parts)


def _holds_labels(nodes: pl.DataFrame, column: str) -> bool:
    """As for one model: a column of text that agrees with many labels, and contradicts none."""
    labels = nodes["label"]
    if nodes[column].dtype != pl.String or labels.cast(pl.Float64, strict=False).count():
        return False
    agree = (nodes[column] == labels).drop_nulls()
    return len(agree) >= SURE_MATCH and bool(agree.all())


def _as_table(nodes: pl.DataFrame, names: dict[str, Any]) -> FeatureTable:
    featured = nodes.filter("is_featured")
    columns = {name: typed_cells(featured[column]) for column, name in names.items()}
    return FeatureTable(np.flatnonzero(nodes["is_featured"].to_numpy()), columns)
