"""`playout.replay_in_shards`, and the stages in their order."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from playout.core.certificate import Certificate, certify, commonest_cost
from playout.core.classes import Classes
from playout.core.costs import checked_costs
from playout.core.draws import spread_seed
from playout.core.errors import PlayoutError, listing
from playout.core.scores import ClassScore, imbalance
from playout.graph.arcs import EdgeType, Repeats, checked_repeats
from playout.io.dataset import NodeFiles, sorted_classes
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.edge_features import LogOptions, checked_names
from playout.io.labels.reading import LabelColumns
from playout.io.parts.cutting import PART_BYTES
from playout.io.tables.reading import Dialect
from playout.learning.scorecard import Scorecard, class_scores
from playout.nodes.classifier import checked_effort
from playout.nodes.experts.communities import without_count
from playout.nodes.shard import Common
from playout.workflows.order import no_backtest, warn_of
from playout.workflows.scratch import checked_shards, shared_folder
from playout.workflows.shards.exchange import exchange, row_names
from playout.workflows.shards.features import fit_coding
from playout.workflows.shards.job import Job, Stages, this_process
from playout.workflows.shards.learning import Learned, learn, part_name
from playout.workflows.shards.numbering import Bucket, number_nodes
from playout.workflows.shards.output import check_out, likeliest, write_out
from playout.workflows.shards.profiles import Form, publish_features
from playout.workflows.shards.reading import read_files
from playout.workflows.shards.rows import starts_of
from playout.workflows.shards.shard import make_shards
from playout.workflows.shards.sharing import learn_together
from playout.workflows.shards.splitting import split

Place = str | PathLike[str]

log = logging.getLogger("playout")


@dataclass(frozen=True)
class ShardedReplay:
    """The scores of all shards together. They mean what those of `replay` do.

    Attributes:
        nodes: The number of nodes.
        edges: The number of distinct edges. Those of another direction or type are counted apart.
        shards: The number of shards.
        cut: The share of the edges that join two shards.
        rounds: The number of labels that were predicted and then learned.
        mistakes: How many of the drawn predictions were wrong.
        expected_mistakes: The mistakes on average over the draws.
        expected_cost: The same, with each mistake counted at the cost of its label.
        certificates: Bounds on that cost. Each is the sum of one certificate from every shard.
        per_class: Precision and recall for each class. The average precisions are approximate.
        seconds: The time of each stage: "read", "split", "exchange" and "replay".
    """

    nodes: int
    edges: int
    shards: int
    cut: float
    rounds: int
    mistakes: int
    expected_mistakes: float
    expected_cost: float
    certificates: list[Certificate] = field(repr=False)
    per_class: dict[str, ClassScore] = field(repr=False)
    seconds: dict[str, float] = field(repr=False, compare=False)

    @property
    def accuracy(self) -> float:
        """The share of the drawn predictions that were right."""
        return 1 - self.mistakes / self.rounds


@dataclass(frozen=True)
class Sharding:
    shards: int
    out: Path | None
    scratch: Path | None
    seed: int | None
    costs: Mapping[str, float] | None
    effort: float
    n_suspects: int = 0


class Outcome(NamedTuple):
    """The scores, and what else the command says of a run."""

    result: ShardedReplay
    n_featured: int
    edge_types: tuple[EdgeType, ...]
    edge_features: tuple[Any, ...]
    suspects: list[tuple[Any, float]]
    """If a class is rare: the unlabeled nodes that are likeliest to have it, with those beliefs."""
    caveat: str | None
    """What a reader must know so as not to take the score for more than it is."""


def replay_in_shards(
    graph: Place,
    labels: Place,
    *,
    shards: int,
    features: Place | Sequence[Place] | None = None,
    out: Place | None = None,
    executor: Any = None,
    scratch: Place | None = None,
    seed: int | None = 0,
    costs: Mapping[str, float] | None = None,
    effort: float = 1.0,
    source: str | None = None,
    target: str | None = None,
    weight: str | bool = True,
    directed: bool = False,
    edge_type: str | int | None = None,
    edge_features: str | Sequence[str] | None = None,
    repeats: Repeats = "mean",
    bipartite: bool | None = None,
    node: str | None = None,
    label: str | None = None,
    unlabeled: Sequence[str] = (),
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> ShardedReplay:
    """Replay the labels of a graph that no process holds, in random order, and predict the rest.

    Args:
        graph: A table of edges as text or Parquet, or a folder of such files.
        labels: A table of nodes and their labels, in the same forms. Labels are read as text.
        shards: How many parts to split the graph into. Results depend on this number and on the
            seed, but not on the workers.
        features: A table with a row for each node, in the same forms, or a list of such tables.
        out: A new or empty folder, for `node,label,confidence,p_<class>...` as Parquet parts. A
            name with the ending of another format, such as `scores.csv`, is one file.
        executor: A Dask client or a `concurrent.futures` executor. Without one, this process
            takes one shard at a time.
        scratch: Where the workers exchange their files; by default beside `out`. They must all
            see it, and the tables.
        seed: Fixes the split, the order of the labels and the draws.
        costs: What it costs to miss a class, where any other mistake costs 1.
        effort: Trades accuracy for speed: a factor on the work of spreading each label.
        source: The column of one end of the edges, if it does not have a usual name.
        target: The column of the other end.
        weight: The column of weights. True looks for one, and False ignores weights.
        directed: Whether an edge runs from its source to its target.
        edge_type: The column that holds the type of each edge.
        edge_features: The columns that say what each row was and when, or "all".
        repeats: What a repeated edge weighs: the "mean", "sum", "max" or "last" of its weights.
        bipartite: Whether sources and targets are two kinds of node, whose ids may be alike.
        node: The column of ids in the table of labels, if it does not have a usual name.
        label: The column of labels, likewise.
        unlabeled: The values that stand for no label, such as "unknown".
        header: Whether the first row of each file holds column names.
        delimiter: What separates the cells.
        encoding: The encoding of the files.
    """
    kind, wanted = None if edge_type is None else str(edge_type), checked_names(edge_features)
    edges = EdgeColumns(source, target, weight, kind, directed, checked_repeats(repeats))
    edges = replace(edges, bipartite=bipartite, log=LogOptions(wanted))
    tables = features if isinstance(features, list | tuple) else [features] * (features is not None)
    if not all(isinstance(table, str | PathLike) for table in tables):
        raise PlayoutError("shards read their features from files; pass the path of a table")
    columns = LabelColumns(node, label, unlabeled=tuple(map(str, unlabeled)))
    files = NodeFiles(
        graph, labels, [*tables], Dialect(encoding, delimiter, header), edges, columns
    )
    out, scratch = (None if place is None else Path(place) for place in (out, scratch))
    by_text = {str(name): cost for name, cost in checked_costs(costs, Classes(None)).items()}
    return run_shards(files, Sharding(shards, out, scratch, seed, by_text, effort), executor).result


def run_shards(files: NodeFiles, asked: Sharding, executor: Any) -> Outcome:
    n_shards = checked_shards(asked.shards)
    if asked.out:
        check_out(asked.out, [files.graph, files.labels, *files.feature_files])
    rules = files.edge_columns.repeats or "mean", bool(files.edge_columns.directed)
    options = spread_seed(asked.seed), *rules, dict(asked.costs or {}), checked_effort(asked.effort)
    with shared_folder(asked.scratch, asked.out) as folder:
        job = Job(folder, n_shards, *options, this_process())
        return _run_stages(Stages(job, executor), files, asked)


def _run_stages(stages: Stages, files: NodeFiles, asked: Sharding) -> Outcome:
    job, times = stages.job, [time.perf_counter()]
    saved = read_files(stages, files, PART_BYTES)
    buckets, details = number_nodes(stages, saved)
    classes = _checked_classes(buckets, job.costs)
    features = stages.run(fit_coding, [saved.feature_names])[0] if saved.features else {}
    times.append(time.perf_counter())

    starts = starts_of([bucket.n_nodes for bucket in buckets])
    sizes = split(stages, saved.edges, starts, bool(details.channels))
    n_crossing = make_shards(stages, sizes, classes, details)
    times.append(time.perf_counter())

    publish_features(stages, form := Form(details, features.get("slots", ())))
    exchange(stages, len(classes), details)
    times.append(time.perf_counter())

    rows = tuple(row for named in row_names(details) for row in named.items())
    common = Common(classes, rows, features, form.penalties)
    shared = learn_together(stages, common, form, sum(bucket.n_labeled for bucket in buckets))
    id_type = pl.Int64 if all(bucket.has_integer_ids for bucket in buckets) else pl.String
    filled = sizes.sizes.sum(axis=0).nonzero()[0].tolist()
    learned = stages.run(learn, filled, shared, id_type if asked.out or asked.n_suspects else None)
    parts, scores = [job.folder / part_name(shard) for shard in filled], _scores(learned, classes)
    if asked.out:
        write_out(asked.out, parts)
    lopsided = imbalance(scores) if asked.n_suspects else None
    suspects = likeliest(parts, lopsided.rare, asked.n_suspects).rows() if lopsided else []
    times.append(time.perf_counter())

    result = ShardedReplay(
        int(starts[-1]),
        sizes.n_edges,
        job.n_shards,
        n_crossing / max(sizes.n_edges, 1),
        sum(each.rounds for each in learned),
        sum(each.mistakes for each in learned),
        sum(each.expected_mistakes for each in learned),
        sum(each.expected_cost for each in learned),
        _summed(learned, scores, job.costs),
        dict(sorted(scores.items(), key=lambda each: -each[1].support)),
        dict(zip(("read", "split", "exchange", "replay"), np.diff(times).tolist(), strict=True)),
    )
    n_featured = sum(bucket.n_featured for bucket in buckets)
    if caveat := saved.edge_time and no_backtest(saved.edge_time, "random", "use no shards, "):
        warn_of(caveat)
    return Outcome(result, n_featured, details.types, details.plan.names, suspects, caveat)


def _scores(learned: list[Learned], classes: list[str]) -> dict[str, ClassScore]:
    cards = zip(*(each.scorecard for each in learned), strict=True)
    card = Scorecard(*(np.sum(counts, axis=0) for counts in cards))
    return dict(zip(classes, class_scores(card), strict=True))


def _checked_classes(buckets: list[Bucket], costs: Mapping[str, float]) -> list[str]:
    classes = sorted_classes({name for bucket in buckets for name in bucket.classes})
    n_labeled, n_matched = sum(b.n_labeled for b in buckets), sum(b.n_matched for b in buckets)
    if len(classes) < 2:
        raise PlayoutError("shards need labels of two or more classes; run without them")
    if not n_matched:
        raise PlayoutError("no labeled node is in the graph; check the ids, or pass --node")
    log.info("labels: %s of %s matched", f"{n_matched:,}", f"{n_labeled:,}")
    if unknown := [name for name in costs if name not in classes]:
        raise PlayoutError(f"no label is {unknown[0]!r}; give a cost to one of {listing(classes)}")
    Classes(classes)  # which refuses too many
    return classes


def _summed(
    learned: list[Learned], scores: Mapping[str, ClassScore], costs: Mapping[str, float]
) -> list[Certificate]:
    """Each round is played in one shard, so the mistakes add up, and so do their bounds."""
    stakes = [score.support * costs.get(name, 1.0) for name, score in scores.items()]
    return [
        certify(
            f"{without_count(own[0].against)}, within each shard",
            sum(each.benchmark for each in own),
            sum(each.regret for each in own),
            sum(stakes),
            len(scores),
            kind=own[0].kind,
            unit=own[0].unit,
            commonest=commonest_cost(stakes),
        )
        for own in zip(*(each.certificates for each in learned if each.rounds), strict=True)
    ]
