"""Going on from a saved model with the files as they are now."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from playout.core.classes import Label
from playout.core.errors import PlayoutError, counted, listing
from playout.core.forecaster import Pair
from playout.core.names import name_key
from playout.graph.graph import log_of
from playout.io.dataset import Dataset, NodeFiles
from playout.io.graphs.columns import EdgeColumns
from playout.io.tables.sequences import Stream
from playout.io.tables.truths import same_truths
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.sequences.classifier import SequenceClassifier
from playout.workflows.attachments import is_supposed
from playout.workflows.grow import Holds, add_edges, add_nodes
from playout.workflows.load import load_as
from playout.workflows.new_rows import Coming, new_rows
from playout.workflows.policy import Policy

log = logging.getLogger("playout")


def as_saved(path: Path, model: NodeClassifier, files: NodeFiles) -> NodeFiles:
    """The files, with their edges to be read as those of the saved model were."""
    saved, flags = model.edge_options, files.edge_columns
    checked = flags if model.n_edges else replace(flags, type=None)
    check_edge_flags(checked, saved, path, "start without --resume")
    kinds = ByPosition(model).edge_feature_kinds()
    check_edge_features(flags, model, path, "start without --resume")
    edges = replace(
        flags,
        log=replace(flags.log, saved=kinds),
        directed=saved["directed"],
        repeats=saved["repeats"],
        known_types=saved["edge_types"],
        may_be_empty=True,
    )
    return replace(files, edge_columns=edges, saved_nodes=[*model.labels(), *model.unlabeled()])


def check_edge_flags(flags: EdgeColumns, saved: Mapping[str, Any], path: object, fix: str) -> None:
    """Refuse a flag that contradicts the `edge_options` of a saved model."""
    if flags.directed and not saved["directed"]:
        raise PlayoutError(f"{path} has edges without directions; drop --directed, or {fix}")
    if flags.type is not None and not saved["edge_types"]:
        raise PlayoutError(f"{path} has edges without types; drop --edge-type, or {fix}")
    if flags.repeats not in (None, saved["repeats"]):
        raise PlayoutError(
            f"{path} was made with --repeats {saved['repeats']}; "
            f"drop --repeats {flags.repeats}, or {fix}"
        )


def check_edge_features(flags: EdgeColumns, model: NodeClassifier, path: object, fix: str) -> None:
    """A column that came later would be missing from the sums of all earlier rows."""
    asked, had = flags.log.features, [name_key(str(name)) for name in model.edge_features]
    if asked and model.n_edges and not had:
        raise PlayoutError(f"{path} has edges without features; drop --edge-features, or {fix}")
    if had and asked not in ((), "all") and set(map(name_key, asked)) != set(had):
        raise PlayoutError(
            f"{path} was made with --edge-features {','.join(map(str, model.edge_features))}; "
            f"drop --edge-features, or {fix}"
        )


def resume_nodes(
    path: Path, model: NodeClassifier, data: Dataset, holds: Holds | None, source: object
) -> tuple[Dataset, Coming]:
    """Give the model what is new or changed. Returns the data with only the new labels, and the
    rows of a log that must still come, between those labels or before them.

    `holds` and `source` are about the file of edges. A node that has had its round with a bandit is
    not new, whatever label the model has for it.
    """
    _check_kinds(path, model, data)
    if log_of(data.graph):
        coming = new_rows(model, data.graph, holds, source)
        n_nodes, n_refeatured = add_nodes(model, data, waits=True)
        edges = counted(len(coming.rows.rows.sources) if coming.rows else 0, "row")
    else:
        n_nodes, n_refeatured = add_nodes(model, data)
        coming, edges = Coming(), counted(add_edges(model, data.graph, holds, source), "edge")
    by_text = _classes_by_text(model.classes, data.classes)
    for name in data.classes:
        if name not in by_text:
            model.add_class(by_text.setdefault(name, name))

    known, rows, pairs, corrected = model.labels(), [], [], []
    for row, (given, name) in enumerate(data.pairs):
        node = model.find_node(given)
        if node is not None and is_supposed(model, ByPosition(model).position(node)):
            continue
        if node not in known:
            rows.append(row)
            pairs.append((given if node is None else node, by_text[name]))
        elif known[node] != by_text[name]:
            model.correct_one(node, by_text[name])
            corrected.append(node)
    for label in {known[node] for node in corrected} - {label for _, label in pairs}:
        if label in model.classes and len(model.classes) > 2:  # it may have been mistyped
            ByPosition(model).drop_if_unused(label)
    news = counted(n_nodes, "node"), edges, counted(len(pairs), "label")
    log.info("%s: %s, %s and %s are new", path, *news)
    if n_refeatured:
        log.info("%s: the features of %s changed", path, counted(n_refeatured, "node"))
    if corrected:
        log.info(
            "%s: %s changed (%s)", path, counted(len(corrected), "label"), listing(corrected, 3)
        )
    times = None if data.times is None else data.times[rows]
    return replace(data, pairs=pairs, times=times), coming


def _classes_by_text(classes: Iterable[Label], names: Iterable[Any]) -> dict[str, Label]:
    """The model's classes by their text, and by a file's other spellings of true and false."""
    by_text = {str(label): label for label in classes}
    for name, known in same_truths([*by_text, *map(str, names)]).items():
        if name not in by_text and known in by_text:
            log.info("the label %r read as the saved model's %r", name, by_text[known])
            by_text[name] = by_text[known]
    return by_text


def _check_kinds(path: Path, model: NodeClassifier, data: Dataset) -> None:
    """A model's ids show whether its graph was read as bipartite."""
    name = data.second_kind or data.target_name
    if name and model.n_edges and data.graph.n_edges:
        was_apart = any(str(node).startswith(f"{name}:") for node in model.graph.nodes)
        if was_apart != bool(data.second_kind):
            made, fix = ("with", "pass") if was_apart else ("without", "drop")
            raise PlayoutError(f"{path} was made {made} --bipartite; {fix} it")


def saved_sequence(path: Path, by: str | None, policy: Policy) -> SequenceClassifier:
    """The saved model, unless the flags ask for another key or other costs."""
    if (model := load_as(SequenceClassifier, path)).by != by:
        fix = "drop --by" if model.by is None else f"pass --by {model.by}"
        raise PlayoutError(f"{path} was trained with another key; {fix}")
    policy.check_costs(model, path)
    return model


def resume_sequence(model: SequenceClassifier, stream: Stream) -> list[Pair]:
    by_text = _classes_by_text(model.classes, dict.fromkeys(y for _, y in stream.pairs))
    return [(x, by_text.get(y, y)) for x, y in stream.pairs]
