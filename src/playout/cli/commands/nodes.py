"""`playout nodes`: replay the known labels of a graph, then predict the other nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
from playout.decisions.review.storing import FIELD as REVIEW
from playout.graph.graph import Graph
from playout.graph.ids import Node
from playout.io.dataset import Dataset, NodeFiles, read_dataset
from playout.io.output import write_table
from playout.nodes.baselines import node_baselines
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.runtime.arrays import Floats
from playout.workflows.choose import Choice
from playout.workflows.load import Saved, load_nodes
from playout.workflows.order import in_order
from playout.workflows.policy import Policy, replay_sets
from playout.workflows.queue import Aim, Queue, aimed, likeness_table, next_queue, only_class
from playout.workflows.score import decisions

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
    sure: list[bool]
    """Under `--max-error`: for each node, whether its set of labels holds exactly one."""
    queue: Queue | None
    alike: pl.DataFrame | None
    """If all labels are of one class: the nodes, ranked by likeness to the labeled ones."""


def run_nodes(asked: Request) -> None:
    files, schedule, outputs, clock = asked.files, asked.schedule, asked.outputs, Stopwatch()
    outputs.check([files.graph, files.labels, files.features], schedule.resume)
    asked.choice.check(bool(outputs.save or schedule.resume or asked.aim), bool(schedule.resume))
    with notes(), clock.stage("read"):
        saved, data, earlier = _start(asked)
        # The model has its own copy of the features, so free the one that was read.
        model, graph, data = saved.model, data.graph, replace(data, features=None)
        classes = model.classes if isinstance(model, NodeClassifier) else data.classes
        _wrap(saved, asked, data, len(classes))

    pairs = in_order(data, schedule.order, schedule.seed)
    with clock.stage("replay"):
        run = Run(saved.bandit or model, pairs, schedule.delay, outputs)
    with clock.stage(None):
        replay_sets(saved, run.result, pairs, schedule.delay)
        rest = _rest(saved, asked, graph, earlier + pairs, classes)
        run.save(saved)
        baselines = node_baselines(graph, earlier + pairs, classes, schedule.delay)
        n_featured = model.n_featured if isinstance(model, NodeClassifier) else 0
        description = _description(graph, n_featured, data.second_kind)
        summary = Summary(
            {"nodes": len(graph), "edges": graph.n_edges},
            len(classes),
            run.result,
            {name: mistakes[len(earlier) :] for name, mistakes in baselines.items()},
            clock.seconds,
            saved.bandit or model,
            {
                "featured": n_featured,
                "directed": graph.directed,
                "edge_types": graph.edge_types,
                "repeats": graph.repeats,
                **(queue_fields(rest.queue) if rest.queue else {}),
            },
            only_class(model),
            saved.controller,
            rest.sure,
        )
        run.write_trace(node for node, _ in pairs)
        if outputs.out:
            table = rest.queue.table if rest.queue else rest.alike
            table = decisions(saved, rest.nodes, classes, rest.beliefs) if table is None else table
            write_table(table, outputs.out)
        if outputs.report:
            from playout.report.page import Network

            is_default, known = isinstance(model, NodeClassifier), dict(earlier + pairs)
            network = Network(
                *(graph, known, classes, rest.nodes, rest.beliefs),
                model.explain_one if is_default else None,
                *(summary.only_class, rest.alike, rest.queue),
            )
            run.write_report(files.graph, description, summary, network)

    if outputs.as_json:
        print(summary.as_json())
        return
    print(description)
    nothing = "No label is new." if earlier else f"To predict labels, {_how_to_label(data)}."
    print(
        summary.as_text(schedule.order, schedule.delay)
        if pairs
        else "\n".join([nothing, *summary.set_lines()])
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


def _start(asked: Request) -> tuple[Saved[Any], Dataset, list[Pair]]:
    """The model, the data that it has yet to learn, and the labels that it knows."""
    files, path, with_times = asked.files, asked.schedule.resume, asked.schedule.order == "time"
    if path is None:
        data = read_dataset(files, with_times)
        costs = asked.policy.costs(data.classes)
        model = asked.choice.build(data, asked.schedule.seed, bool(files.features), costs)
        return Saved(model), data, []
    from playout.workflows.resume import as_saved, resume_nodes

    saved = load_nodes(path)
    asked.policy.check_costs(saved.model, path)
    data = read_dataset(as_saved(path, saved.model, files), with_times)
    guessed = saved.bandit.state.ruled_out if saved.bandit else ()
    data = resume_nodes(path, saved.model, data, map(ByPosition(saved.model).node, guessed))
    return saved, data, list(saved.model.labels().items())


def _wrap(saved: Saved[Any], asked: Request, data: Dataset, n_classes: int) -> None:
    """Give the model the review and the error control that were asked for."""
    if asked.aim:
        saved.desk = aimed(saved.model, saved.desk, asked.aim, asked.schedule.seed)
        saved.opens_as = REVIEW
    elif asked.outputs.out and not n_classes:
        raise PlayoutError(f"--out needs labels to learn from; {_how_to_label(data)}")
    asked.policy.wrap(saved, asked.schedule.seed)
    if saved.controller and n_classes < 2:
        raise PlayoutError("--max-error needs labels of two classes; review some nodes first")


def _rest(
    saved: Saved[Any], asked: Request, graph: Graph, known: list[Pair], classes: list[Label]
) -> _Rest:
    model, nodes, sure, doubtful = saved.model, [], [], None
    is_one_sided, outputs = only_class(model) is not None, asked.outputs
    if not is_one_sided and (outputs.report or saved.controller or (outputs.out and not asked.aim)):
        labeled = dict(known)
        nodes = [node for node in graph.nodes if node not in labeled]
    beliefs = _beliefs(model, nodes, len(classes))
    if saved.controller and nodes:
        sure = (saved.controller.sets_for(classes, beliefs).sum(axis=1) == 1).tolist()
        doubtful = [node for node, is_sure in zip(nodes, sure, strict=True) if not is_sure]
    queue = next_queue(saved.desk, asked.aim.length, doubtful) if asked.aim and saved.desk else None
    if queue and nodes:  # making the queue lets the review correct the model's probabilities
        beliefs = _beliefs(model, nodes, len(classes))
    alike = likeness_table(model) if is_one_sided and not queue else None
    return _Rest(nodes, beliefs, sure, queue, alike)


def _description(graph: Graph, n_featured: int, second_kind: str | None) -> str:
    edges = counted(graph.n_edges, "directed edge" if graph.directed else "edge")
    if graph.edge_types:
        names = ["untyped" if name is None else name for name in graph.edge_types]
        edges += f" of {counted(len(names), 'type')} ({listing(names, 4)})"
    edges += REPEATS[graph.repeats]
    edges += (
        f", to nodes of a second kind whose ids start with {second_kind}:" if second_kind else ""
    )
    verb = "has" if n_featured == 1 else "have"
    featured = f"; {counted(n_featured, 'node')} {verb} features" if n_featured else ""
    return f"The graph has {counted(len(graph), 'node')} and {edges}{featured}."


def _how_to_label(data: Dataset) -> str:
    attribute = f", or pass --label with one of {listing(data.attributes)}"
    return "name a LABELS file after GRAPH" + (attribute if data.attributes else "")


def _beliefs(model: Forecaster, nodes: Sequence[Node], n_classes: int) -> Floats:
    if isinstance(model, NodeClassifier):
        return model.predict_proba_many(nodes)
    rows = [list(model.predict_proba_one(node).values()) for node in nodes]
    return np.reshape(rows, (len(nodes), n_classes))
