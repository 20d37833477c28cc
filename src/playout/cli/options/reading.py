"""From a command's options to the files that it reads."""

from collections.abc import Mapping
from typing import Any

from playout.core.errors import PlayoutError, listing
from playout.io.dataset import NodeFiles
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.reading import FORMATS
from playout.io.labels.reading import LabelColumns
from playout.io.tables.reading import Dialect

LABEL_FORMATS = ("labels", "communities")


def node_files(given: Mapping[str, Any]) -> NodeFiles:
    """A graph's files and how to read them, from whichever of those options a command has."""

    return NodeFiles(
        given["graph"],
        given["labels"],
        given["features"],
        Dialect(given["encoding"], given["delimiter"], given["header"]),
        edge_columns(given),
        LabelColumns(
            given["node"],
            given["label"],
            given.get("time"),
            given["day_first"],
            unlabeled=tuple(given["unlabeled"] or ()),
            format=_formats(given)[1],
        ),
    )


def edge_columns(given: Mapping[str, Any]) -> EdgeColumns:
    return EdgeColumns(
        given.get("source"),
        given.get("target"),
        False if given.get("no_weights") else given.get("weight") or True,
        given["edge_type"],
        given["directed"],
        given["repeats"],
        format=_formats(given)[0],
        bipartite=given["bipartite"],
    )


def _formats(given: Mapping[str, Any]) -> list[str | None]:
    """That of the graph, and that of the labels."""

    names = {name for each in given["format"] or () for name in each.replace("_", "-").split(",")}
    found = [names.intersection(known) for known in (FORMATS, LABEL_FORMATS)]
    if len(names) > sum(map(bool, found)):
        raise PlayoutError(
            f"--format takes one of {listing(FORMATS)}, and one of {listing(LABEL_FORMATS)}"
        )
    return [min(each, default=None) for each in found]
