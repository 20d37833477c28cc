"""`playout nodes`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from playout.cli.feedback import Stopwatch, notes
from playout.cli.outputs import Outputs, Run, Schedule
from playout.cli.summary import Summary
from playout.core.errors import PlayoutError, counted, listing
from playout.core.forecaster import Forecaster, Pair
from playout.graph.graph import Graph
from playout.graph.ids import Node
from playout.io.dataset import Dataset, NodeFiles, read_dataset
from playout.io.output import prediction_table, write_table
from playout.nodes.baselines import node_baselines
from playout.nodes.classifier import NodeClassifier
from playout.runtime.arrays import Floats
from playout.workflows.choose import Choice
from playout.workflows.order import in_order

REPEATS = {
    "mean": "",
    "sum": ", with repeats summed",
    "max": ", with the largest of repeats",
    "last": ", with the last of repeats",
}


def run_nodes(files: NodeFiles, choice: Choice, schedule: Schedule, outputs: Outputs) -> None:
    outputs.check([files.graph, files.labels, files.features], schedule.resume)
    choice.check(keeps_model=bool(outputs.save or schedule.resume), resumes=bool(schedule.resume))
    clock = Stopwatch()
    with notes(), clock.stage("read"):
        data = read_dataset(files, with_times=schedule.order == "time")
        model, data, earlier = _model(data, choice, schedule, features_asked=bool(files.features))
        graph, data = data.graph, replace(data, features=None)  # the model has its own
        classes = model.classes if isinstance(model, NodeClassifier) else data.classes
        if outputs.out and not classes:
            raise PlayoutError(f"--out needs labels to learn from; {_how_to_label(data)}")

    pairs = in_order(data, schedule.order, schedule.seed)
    with clock.stage("replay"):
        run = Run(model, pairs, schedule.delay, outputs)
    with clock.stage(None):
        baselines = node_baselines(graph, earlier + pairs, classes, schedule.delay)
        n_featured = model.n_featured if isinstance(model, NodeClassifier) else 0
        description = _description(graph, n_featured, data.second_kind)
        summary = Summary(
            {"nodes": len(graph), "edges": graph.n_edges},
            len(classes),
            run.result,
            {name: mistakes[len(earlier) :] for name, mistakes in baselines.items()},
            clock.seconds,
            model,
            {
                "featured": n_featured,
                "directed": graph.directed,
                "edge_types": graph.edge_types,
                "repeats": graph.repeats,
            },
        )
        run.write_trace(node for node, _ in pairs)
        if outputs.out or outputs.report:
            known = dict(earlier + pairs)
            unlabeled = [node for node in graph.nodes if node not in known]
            beliefs = _beliefs(model, unlabeled, len(classes))
        if outputs.out:
            write_table(prediction_table(unlabeled, classes, beliefs), outputs.out)
        if outputs.report:
            from playout.report.page import Network

            explain = model.explain_one if isinstance(model, NodeClassifier) else None
            network = Network(graph, known, classes, unlabeled, beliefs, explain)
            run.write_report(files.graph, description, summary, network)

    if outputs.as_json:
        print(summary.as_json())
        return
    print(description)
    nothing = "No label is new." if earlier else f"To predict labels, {_how_to_label(data)}."
    print(summary.as_text(schedule.order, schedule.delay) if pairs else nothing)
    n_unlabeled = len(graph) - len(earlier) - len(pairs)
    if outputs.out:
        print(f"Wrote predictions for {counted(n_unlabeled, 'unlabeled node')} to {outputs.out}.")
    elif classes and n_unlabeled:
        print(f"--out FILE writes predictions for the {counted(n_unlabeled, 'unlabeled node')}.")


def _model(
    data: Dataset, choice: Choice, schedule: Schedule, features_asked: bool
) -> tuple[Forecaster, Dataset, list[Pair]]:
    """The model, the data that it has yet to learn, and the labels that it knows."""
    if schedule.resume is None:
        return choice.build(data, schedule.seed, features_asked), data, []
    from playout.workflows.resume import resume_nodes

    model, data = resume_nodes(schedule.resume, data)
    return model, data, list(model.labels().items())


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
