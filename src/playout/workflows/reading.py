"""What a model remembers of its files, so that the next day's are read alike, and only once."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from playout.events.classifier import EventClassifier
from playout.events.desk import files_of
from playout.graph.arcs import Repeats
from playout.io.dataset import NO_GRAPH, NodeFiles
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.edge_features import LogOptions, checked_names
from playout.io.labels.reading import LabelColumns
from playout.io.tables.reading import Dialect
from playout.io.text.content import Source, outer_file
from playout.nodes.classifier import NodeClassifier
from playout.nodes.evidence import reading_of

MOST_FILES = 2000
"""So many of the latest files of edges and of labels are known again."""
ROLES = ("graph", "labels", "features")


@dataclass(frozen=True)
class Files:
    graph: Source | None = None
    labels: Source | None = None
    features: Sequence[Source] = ()

    @classmethod
    def of(cls, files: NodeFiles) -> "Files":
        return cls(
            None if files.graph == NO_GRAPH else files.graph, files.labels, files.feature_files
        )

    def __bool__(self) -> bool:
        return bool(self.graph or self.labels or self.features)

    def by_role(self) -> dict[str, list[Source]]:
        listed = ([self.graph], [self.labels], self.features)
        return {role: list(filter(None, own)) for role, own in zip(ROLES, listed, strict=True)}

    def digests(self) -> dict[str, str | None]:
        """By role, of all its files together. None where they cannot be read twice."""
        return {role: _digest(own) for role, own in self.by_role().items() if own}


@dataclass(frozen=True)
class Reading:
    """The options for reading files, as plain values. None is one that was not given."""

    source: str | None = None
    target: str | None = None
    weight: str | bool | None = None
    edge_type: str | None = None
    format: str | None = None
    bipartite: bool | None = None
    node: str | None = None
    label: str | None = None
    time: str | None = None
    label_format: str | None = None
    unlabeled: list[str] | None = None
    day_first: bool | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    directed: bool | None = None
    repeats: Repeats | None = None
    edge_features: list[str] | None = None
    """A model has these last three itself, so they are only checked against it."""

    @classmethod
    def of(cls, files: NodeFiles) -> "Reading":
        edges, labels, dialect = files.edge_columns, files.label_columns, files.dialect
        features = edges.log.features
        return cls(
            edges.source,
            edges.target,
            None if edges.weight is True else edges.weight,
            edges.type,
            edges.format,
            edges.bipartite,
            labels.node,
            labels.label,
            labels.time,
            labels.format,
            list(labels.unlabeled) or None,
            labels.day_first,
            dialect.encoding,
            dialect.delimiter,
            dialect.header,
            edges.directed or None,
            edges.repeats,
            [features] if isinstance(features, str) else list(features) or None,
        )

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def over(self, saved: Mapping[str, Any]) -> "Reading":
        """These options, and the saved ones where these have none."""
        known = {each.name for each in fields(self)} - {"directed", "repeats", "edge_features"}
        return Reading(**{name: saved[name] for name in known & saved.keys()} | self.given())

    def node_files(self, files: Files) -> NodeFiles:
        edges = EdgeColumns(
            self.source,
            self.target,
            True if self.weight is None else self.weight,
            self.edge_type,
            bool(self.directed),
            self.repeats,
            format=self.format,
            bipartite=self.bipartite,
            log=LogOptions(checked_names(self.edge_features)),
        )
        label = self.label if files.labels or files.features else None
        unlabeled = tuple(self.unlabeled or ())
        labels = LabelColumns(
            self.node, label, self.time, self.day_first, unlabeled, self.label_format
        )
        dialect = Dialect(self.encoding, self.delimiter, self.header)
        return NodeFiles(
            files.graph or NO_GRAPH, files.labels, [*files.features], dialect, edges, labels
        )


def remember(model: Any, reading: Reading, digests: Mapping[str, str | None]) -> None:
    """Of the features only the latest count, since an older table may come back."""
    kept = _kept(model)
    kept["options"] = kept.get("options", {}) | reading.given()
    had = dict(kept.get("files", {}))
    for role, digest in digests.items():
        earlier = [] if role == "features" else had.get(role, [])[1 - MOST_FILES :]
        had[role] = list(dict.fromkeys([*earlier, digest])) if digest else earlier
    kept["files"] = had


def remember_files(model: NodeClassifier, files: NodeFiles) -> None:
    remember(model, Reading.of(files), Files.of(files).digests())


def has_had(model: Any, role: str, digest: str | None) -> bool:
    return digest in _kept(model).get("files", {}).get(role, ())


def _kept(model: Any) -> dict[str, Any]:
    return files_of(model) if isinstance(model, EventClassifier) else reading_of(model)


def _digest(sources: Sequence[Source]) -> str | None:
    whole = hashlib.sha256()
    for source in sources:
        if source == "-" or not (path := Path(outer_file(source))).is_file():
            return None
        try:
            with path.open("rb") as stream:
                whole.update(hashlib.file_digest(stream, "sha256").digest())
        except OSError:  # the reader says what is wrong
            return None
        whole.update(str(Path(source).relative_to(path)).encode(errors="backslashreplace"))
    return whole.hexdigest()[:32]
