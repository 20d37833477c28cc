"""What an event costs, beside a plain round and a River pipeline, and as a log grows tenfold."""

import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from river import feature_extraction, forest, stats, utils

import playout
from benchmarks.data import event_log, labeled_graph
from benchmarks.generate import card_log
from benchmarks.measure import print_table, seconds

N_RIVER = 5000
LONG_LOG = int(os.environ.get("PLAYOUT_EVENTS", 50_000_000))
"""It has a card for every 50 events. The whole size takes about half an hour."""
PIECE, DELAY = 50_000, 7 * 86_400


def river_cost(events: list[dict]) -> float:
    """Counts, mean amounts and shares of fraud for each id, and an adaptive random forest."""
    parts = [
        part
        for by in ("source", "target")
        for size in (10, 100)
        for part in (
            feature_extraction.Agg("amount", by, utils.Rolling(stats.Mean(), size)),
            feature_extraction.TargetAgg(by, utils.Rolling(stats.Mean(), size)),
        )
    ] + [feature_extraction.Agg("amount", by, stats.Count()) for by in ("source", "target")]
    model, started = sum(parts[1:], parts[0]) | forest.ARFClassifier(seed=0), time.perf_counter()
    for event in events:
        label = event.pop("label")
        model.predict_proba_one(event)
        model.learn_one(event, label)
    return (time.perf_counter() - started) / len(events)


def cost_row() -> list[str]:
    log, graph = event_log("handbook"), labeled_graph("pubmed")
    pairs = graph.pairs()
    playout.replay(playout.EventClassifier(ids=["card"]), card_log(500, 20), label="label")
    plain = seconds(lambda model: playout.replay(model, pairs), graph.classifier) / len(pairs)
    started = time.perf_counter()
    log.replay()
    ours = (time.perf_counter() - started) / len(log.rows)
    river = river_cost(log.rows.head(N_RIVER).to_dicts())
    costs = (f"{cost * 1e6:,.1f} µs" for cost in (ours, plain, river))
    return [*costs, f"{ours / plain:.1f}", f"1/{river / ours:.0f}"]


def growth() -> list[tuple[float, float]]:
    """The seconds an event and the peak memory, after the first tenth and at the end."""
    model = playout.EventClassifier([0, 1], ids=["card", "shop"], seed=0)
    player, spent, found = model._player(), 0.0, []  # noqa: SLF001
    for first in range(0, LONG_LOG, PIECE):
        rows = card_log(PIECE, LONG_LOG // 50, first=first)
        piece = {name: rows[name].to_list() for name in ("card", "shop", "channel")}
        piece |= {name: rows[name].to_numpy() for name in ("time", "amount")}
        started = time.perf_counter()
        player.play(piece, rows["label"].to_list(), piece["time"] + DELAY)
        spent += time.perf_counter() - started
        if first + PIECE in (LONG_LOG // 10, LONG_LOG):
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            found.append((spent / (first + PIECE), peak))
    return found


def main() -> None:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # whose memory is the model's alone
        early, late = pool.submit(growth).result()
    cells = [[f"{cost * 1e6:.1f} µs", f"{peak:.2f} GB"] for cost, peak in (early, late)]
    cells.append([f"{b / a:.2f}" for a, b in zip(early, late, strict=True)])
    names = [f"first {LONG_LOG // 10:,}", f"all {LONG_LOG:,}", "ratio"]
    print_table(
        ["events", "an event", "peak"], ([n, *c] for n, c in zip(names, cells, strict=True))
    )
    print_table(["an event", "a round on pubmed", "River", "in rounds", "of River"], [cost_row()])
