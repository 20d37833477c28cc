"""Features as they were given, for the page. A model keeps them only in encoded form."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from playout.decisions.review.review import desk_of
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.nodes.data.features.given import FeatureTable
from playout.server.journal import Journal, noting

CELLS = "cells"
"""Their kind of note in the log."""
MOST_CELLS, LONGEST_CELL = 60, 300


def table_cells(table: FeatureTable) -> Iterator[tuple[int, Any]]:
    """Gaps are left out, or every node would name a column that only a removed node filled."""
    for at, position in enumerate(table.positions.tolist()):
        yield position, [cell for cell in as_cells(table.row(at)) if cell[1]]


def note_cells(journal: Journal, model: NodeClassifier, items: list[Any]) -> None:
    position = ByPosition(model).position
    given = [item for item in items if item["features"] is not None]
    if given and desk_of(model):  # only a review's page reads them
        journal.keep(noting(CELLS, [(position(i["node"]), as_cells(i["features"])) for i in given]))


def as_cells(features: Any) -> list[list[str]]:
    named = features.items() if isinstance(features, Mapping) else enumerate(features)
    return [[str(name), _text(value)[:LONGEST_CELL]] for name, value in islice(named, MOST_CELLS)]


def _text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value:.{15 if isinstance(value, float) else 7}g}"
    if isinstance(value, np.datetime64):
        return "" if np.isnat(value) else str(np.datetime_as_string(value, "auto"))
    if isinstance(value, list):
        return "; ".join(map(_text, value))
    return "" if value is None else str(value)
