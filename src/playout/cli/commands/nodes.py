"""`playout nodes`: replay the known labels of a graph, then predict the other nodes."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from playout.cli.commands.run import Run
from playout.cli.options.running import Outputs, Schedule
from playout.cli.printing.feedback import Stopwatch, notes
from playout.cli.printing.queue import likeness_text, queue_fields, queue_text
from playout.cli.printing.summary import Summary
from playout.core.classes import Label
from playout.core.errors import PlayoutError, counted, listing
from playout.core.forecaster import Forecaster, Pair
from playout.decisions.review.review import desk_of
from playout.graph.graph import Graph, ids_of
from playout.graph.ids import Node
from playout.io.dataset import Dataset, NodeFiles, read_dataset
from playout.io.output import prediction_table, write_table
from playout.nodes.baselines import growing_baselines, node_baselines
from playout.nodes.classifier import NodeClassifier
from playout.runtime.arrays import Floats
from playout.workflows.attachments import accounts_of, added_columns, hand_out, notes_tables
from playout.workflows.choose import Choice
from playout.workflows.load import load_as
from playout.workflows.new_rows import Coming, first_rows, growing_edges
from playout.workflows.order import Order, caveat, check_clocks, in_order, warn_of
from playout.workflows.policy import Policy
from playout.workflows.queue import (
    Aim,
    Queue,
    attach_review,
    likeness_table,
    next_queue,
    only_class,
)
from playout.workflows.reading import remember_files

log = logging.getLogger("playout")

REPEATS = {
    "mean": "",
    "sum": ", with repeats summed",
    "max": ", with the largest of repeats",
    "last": ", with the last of repeats",
}


@dataclass(frozen=True)
class Request:
    """The options of `playout nodes`, with or without `--shards`."""

    files: NodeFiles
    choice: Choice
    schedule: Schedule
    outputs: Outputs
    aim: Aim
    policy: Policy


@dataclass(frozen=True)
class _Rest:
    """The results for the nodes that have no label."""

    nodes: list[Node]
    beliefs: Floats
    """Class probabilities for `nodes`. Empty if no output needs them, or with only one class."""
    columns: dict[str, Any]
    """What the model's attachments add to the predictions for `nodes`."""
    queue: Queue | None
    alike: pl.DataFrame | None
    """If all labels are of one class: the nodes, ranked by likeness to the labeled ones."""


def run_nodes(asked: Request) -> None:
    files, schedule, outputs, clock = asked.files, asked.schedule, asked.outputs, Stopwatch()
    outputs.check([files.graph, files.labels, *files.feature_files], schedule.resume)
    asked.choice.check(bool(outputs.save or schedule.resume or asked.aim), bool(schedule.resume))
    with notes(), clock.stage("read"):
        model, data, earlier, coming = _start(asked)
        default = model if isinstance(model, NodeClassifier) else None  # or one of the tutorial's
        classes = default.classes if default else data.classes
        _attach(model, asked, data, len(classes))
        order = in_order(data, schedule.order, schedule.usual_seed, schedule.delay)
        pairs = order.pairs
        if warning := caveat(data, schedule.order, files.graph, bool(default)) if pairs else None:
            warn_of(warning)
        before = default.graph if default and coming.rows else None

    with notes(), clock.stage("replay"):
        timeline = order.timeline(model, data.graph, coming.rows)
        run = Run(model, pairs, schedule.delay, outputs, timeline)
        coming.finish(model, data.graph, files.graph)
    with notes(), clock.stage(None):
        graph = model.graph if schedule.resume else data.graph
        rest = _rest(model, asked, graph, earlier + pairs, classes)
        if default and outputs.save:
            remember_files(default, files)
        run.save()
        baselines = _baselines(before, graph, data, coming, order, earlier, classes)
        n_featured, edge_features = (
            (default.n_featured, default.edge_features) if default else (0, ())
        )
        description = _description(graph, n_featured, edge_features, data.second_kind)
        summary = Summary(
            {"nodes": len(graph), "edges": graph.n_edges},
            len(classes),
            run.result,
            {name: mistakes[len(earlier) :] for name, mistakes in baselines.items()},
            clock.seconds,
            run.forecaster,
            {
                "featured": n_featured,
                "directed": graph.directed,
                "edge_types": graph.edge_types,
                "repeats": graph.repeats,
                "edge_features": edge_features,
                "backtest": schedule.order == "time" and not warning,
                **(queue_fields(rest.queue) if rest.queue else {}),
            },
            only_class(model),
            accounts_of(model, rest.columns),
        )
        run.write_trace((node for node, _ in pairs), summary)
        if outputs.out:
            table = rest.queue.table if rest.queue else rest.alike
            if table is None:
                costs = list(map(model.cost_of, classes))
                table = prediction_table(rest.nodes, classes, rest.beliefs, costs)
                table = table.with_columns(**rest.columns)
            write_table(table, outputs.out)
        if outputs.report:
            from playout.report.page import Network

            network = Network(
                *(graph, dict(earlier + pairs), classes, rest.nodes, rest.beliefs),
                default.explain_one if default else None,
                *(summary.only_class, rest.alike, rest.queue),
            )
            run.write_report(
                files.graph, f"{description} {warning or ''}".strip(), summary, network
            )

    if outputs.as_json:
        print(summary.as_json())
        return
    print(description)
    end = "" if data.advice else "."  # a period would be copied with the command
    nothing = "No label is new." if earlier else f"To predict labels, {_how_to_label(data)}{end}"
    print(
        summary.as_text(schedule.order, schedule.delay)
        if pairs
        else "\n".join([nothing, *map("\n".join, summary.sections())])
    )
    unlabeled = counted(n_unlabeled := len(graph) - len(earlier) - len(pairs), "unlabeled node")
    if rest.queue:
        print(queue_text(rest.queue, outputs.out))
    elif rest.alike is not None:
        print(likeness_text(rest.alike, summary.only_class, outputs.out))
    elif outputs.out:
        print(f"Wrote predictions for {unlabeled} to {outputs.out}.")
    elif classes and n_unlabeled:
        print(f"--out FILE writes predictions for the {unlabeled}.")


def _start(asked: Request) -> tuple[Any, Dataset, list[Pair], Coming]:
    """The model, the data that it has yet to learn, the labels it knows, and the rows to come."""
    files, path, with_times = asked.files, asked.schedule.resume, asked.schedule.order == "time"
    if path is None and asked.schedule.edges:
        raise PlayoutError("--edges says what a file adds to a saved model; pass --resume too")
    if path is None:
        data, coming = read_dataset(files, with_times), Coming()
        first, costs = data, asked.policy.costs(data.classes)
        if with_times and data.edge_time and data.pairs and asked.choice.name == "auto":
            check_clocks(data, files.graph)
            first, coming = first_rows(data)
        model = asked.choice.build(first, asked.schedule.usual_seed, bool(files.features), costs)
        # The model has its own copy of the features, so free the one that was read.
        return model, replace(data, features=None), [], coming
    from playout.workflows.resume import as_saved, resume_nodes

    saved = load_as(NodeClassifier, path)
    asked.policy.check_costs(saved, path)
    data = read_dataset(as_saved(path, saved, files), with_times)
    check_clocks(data, files.graph)
    data, coming = resume_nodes(path, saved, data, asked.schedule.edges, files.graph)
    return saved, replace(data, features=None), list(saved.labels().items()), coming


def _baselines(
    before: Graph | None,
    graph: Graph,
    data: Dataset,
    coming: Coming,
    order: Order,
    earlier: list[Pair],
    classes: list[Label],
) -> dict[str, Floats]:
    """They see the labels and the edges that the model saw. `before` is its graph at the start."""
    known = np.append(np.arange(len(earlier)), len(earlier) + order.known)
    if before is None or coming.rows is None:
        return node_baselines(graph, earlier + order.pairs, classes, known)
    places, growth = growing_edges(before, data.graph, coming.rows)
    old = ids_of(before).indices([node for node, _ in earlier])
    nodes = np.append(old, places[ids_of(data.graph).indices([node for node, _ in order.pairs])])
    seen = np.append(np.zeros_like(old), order.seen(coming.rows))
    return growing_baselines(growth, nodes, earlier + order.pairs, classes, known, seen)


def _attach(model: Any, asked: Request, data: Dataset, n_classes: int) -> None:
    """Give the model the review, the error control or the bandit that the options ask for."""
    if asked.aim:
        attach_review(model, asked.aim, asked.schedule.seed)
    elif asked.outputs.out and not n_classes:
        raise PlayoutError(f"--out needs labels to learn from; {_how_to_label(data)}")
    asked.policy.attach(model, asked.schedule.usual_seed, asked.schedule.seed)
    if asked.aim and (asked.policy.audit_sets or (asked.aim.audit and asked.policy.max_error)):
        log.warning(
            "a queue hands out no sets; to audit them, write them with --audit-sets P --out FILE, "
            "and without --find, --next or --audit"
        )
    if n_classes < 2 and "sure" in added_columns(model, [], np.zeros((0, 0))):
        raise PlayoutError("--max-error needs labels of two classes; review some nodes first")


def _rest(
    model: Any, asked: Request, graph: Graph, known: list[Pair], classes: list[Label]
) -> _Rest:
    nodes, outputs, is_one_sided = [], asked.outputs, only_class(model) is not None
    has_columns = added_columns(model, classes, np.zeros((0, len(classes))))
    if not is_one_sided and (outputs.report or has_columns or (outputs.out and not asked.aim)):
        labeled = dict(known)
        nodes = [node for node in graph.nodes if node not in labeled]
    columns = added_columns(model, classes, beliefs := _beliefs(model, nodes, len(classes)))
    doubtful = list(compress(nodes, ~columns["sure"])) if nodes and "sure" in columns else None
    desk = desk_of(model) if asked.aim else None
    queue = next_queue(desk, asked.aim.length, doubtful) if desk else None
    if queue and nodes:  # making the queue lets the review correct the model's probabilities
        beliefs = _beliefs(model, nodes, len(classes))
    if outputs.out and nodes and not queue:
        columns = hand_out(model, nodes, classes, beliefs)
        if notes_tables(model) and not outputs.save:
            log.warning("without --save, no later run can score the sets in %s", outputs.out)
    alike = likeness_table(model) if is_one_sided and not queue else None
    return _Rest(nodes, beliefs, columns, queue, alike)


def _description(
    graph: Graph, n_featured: int, edge_features: Sequence[Any], second_kind: str | None
) -> str:
    edges = edges_in_words(
        graph.n_edges, graph.directed, graph.edge_types, graph.repeats, edge_features
    )
    edges += (
        f", to nodes of a second kind whose ids start with {second_kind}:" if second_kind else ""
    )
    return graph_in_words(len(graph), edges, n_featured)


def edges_in_words(
    n_edges: int, directed: bool, types: Sequence[Any], repeats: str, features: Sequence[Any]
) -> str:
    edges = counted(n_edges, "directed edge" if directed else "edge")
    if types:
        names = ["untyped" if name is None else name for name in types]
        edges += f" of {counted(len(names), 'type')} ({listing(names, 4)})"
    return edges + REPEATS[repeats] + f", with the features {listing(features, 6)}" * bool(features)


def graph_in_words(n_nodes: int, edges: str, n_featured: int) -> str:
    verb = "has" if n_featured == 1 else "have"
    featured = f"; {counted(n_featured, 'node')} {verb} features" if n_featured else ""
    return f"The graph has {counted(n_nodes, 'node')} and {edges}{featured}."


def _how_to_label(data: Dataset) -> str:
    attribute = f", or pass --label with one of {listing(data.attributes)}"
    if data.advice:
        return f"name a LABELS file after GRAPH. If the labels are on its rows: {data.advice}"
    return "name a LABELS file after GRAPH" + (attribute if data.attributes else "")


def _beliefs(model: Forecaster, nodes: Sequence[Node], n_classes: int) -> Floats:
    if isinstance(model, NodeClassifier):
        return model.predict_proba_many(nodes)
    rows = [list(model.predict_proba_one(node).values()) for node in nodes]
    return np.reshape(rows, (len(nodes), n_classes))
