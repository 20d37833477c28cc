"""`playout compare`: a table of several forecasters' scores on one graph."""

import json
import logging
from dataclasses import asdict

from playout.cli.commands.cluster import executor_for
from playout.cli.options.running import Comparison
from playout.cli.printing.feedback import Stopwatch, busy, notes
from playout.core.certificate import rounded_up
from playout.core.errors import PlayoutError, counted
from playout.io.dataset import NodeFiles, read_dataset
from playout.potentials.estimate import CONFIDENCE
from playout.workflows.compare import Score, compare

log = logging.getLogger("playout")


def run_compare(files: NodeFiles, asked: Comparison) -> None:
    names, orders = asked.forecasters, asked.orders
    with Stopwatch().stage(None):
        with notes():
            data = read_dataset(files)
            if not data.pairs:
                fix = data.advice or "name a LABELS file, or pass --label"
                raise PlayoutError(f"compare needs labels; {fix}")
            if data.edge_time:
                log.warning(
                    "the edges have times, but each forecast sees all of them, in random order, so "
                    "these scores are not a backtest; playout nodes --order time gives one"
                )
        with notes(), executor_for(asked.cluster) as executor, busy("Comparing"):
            scores = compare(
                data.graph,
                data.pairs,
                [name.strip() for each in names for name in each.split(",")] if names else None,
                classes=data.classes,
                features=data.features,
                kappa=asked.kappa,
                orders=orders,
                seed=asked.seed,
                executor=executor,
            )
    if asked.as_json:
        sizes = {
            "nodes": len(data.graph),
            "edges": data.graph.n_edges,
            "classes": len(data.classes),
        }
        runs = {"rounds": len(data.pairs), "orders": orders}
        print(json.dumps({**sizes, **runs, "forecasters": list(map(asdict, scores))}))
        return
    print(f"{counted(len(data.pairs), 'label')}, replayed in {counted(orders, 'random order')}.\n")
    print(
        f"{'forecaster':<14}{'accuracy':>9}{'spread':>9}{'mistakes':>12}{'bound':>12}{'time':>11}"
    )
    for score in sorted(scores, key=lambda score: -(score.accuracy or 0)):
        print(f"{score.forecaster:<14}{_figures(score, len(data.pairs))}")
    print(
        "\nFigures are means over draws and orders; spread is the standard deviation over orders."
    )
    print("The bound limits the expected mistakes, whatever the labels are.")
    if any(score.bound and score.forecaster not in ("auto", "spectral") for score in scores):
        print("A playout's is on its mean over all seeds, and may rest on a Monte Carlo estimate")
        print(f"({CONFIDENCE:.1%} confidence), so a few runs can pass it.")


def _figures(score: Score, rounds: int) -> str:
    if score.accuracy is None:
        return f"not run: {score.refusal}"
    bound = "none" if score.bound is None else f"{rounded_up(score.bound):,.1f}"
    mistakes = rounds * (1 - score.accuracy)
    accuracy = f"{score.accuracy:9.1%}{score.spread:9.1%}"
    return f"{accuracy}{mistakes:12,.1f}{bound:>12}{score.seconds:9.3f} s"
