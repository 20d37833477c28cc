"""`playout.replay_in_shards`, and the stages in their order."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

from playout.core.certificate import Certificate, certify, commonest_cost
from playout.core.classes import Classes
from playout.core.costs import checked_costs
from playout.core.draws import spread_seed
from playout.core.errors import PlayoutError, listing, whole_number
from playout.core.scores import ClassScore
from playout.graph.arcs import Repeats, checked_repeats
from playout.io.dataset import NodeFiles, sorted_classes
from playout.io.graphs.columns import EdgeColumns
from playout.io.labels.reading import LabelColumns
from playout.io.output import check_parts_folder
from playout.io.parts.cutting import PART_BYTES
from playout.io.tables.reading import Dialect
from playout.learning.scorecard import Scorecard, class_scores
from playout.nodes.classifier import checked_effort
from playout.nodes.experts.communities import without_count
from playout.storage.atomic import write_folder
from playout.workflows.shards.exchange import exchange
from playout.workflows.shards.job import Job, Stages, this_process
from playout.workflows.shards.learning import Learned, learn, part_name
from playout.workflows.shards.numbering import Bucket, number_nodes, starts_of
from playout.workflows.shards.shard import make_shards
from playout.workflows.shards.splitting import split

MAX_SHARDS = 1024

Place = str | PathLike[str]

log = logging.getLogger("playout")


@dataclass(frozen=True)
class ShardedReplay:
    """The scores of all shards together. They mean what those of `replay` do.

    Attributes:
        nodes: The number of nodes.
        edges: The number of distinct edges.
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


def replay_in_shards(
    graph: Place,
    labels: Place,
    *,
    shards: int,
    out: Place | None = None,
    executor: Any = None,
    scratch: Place | None = None,
    seed: int | None = 0,
    costs: Mapping[str, float] | None = None,
    effort: float = 1.0,
    source: str | None = None,
    target: str | None = None,
    weight: str | bool = True,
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
        out: A new or empty folder, for `node,label,confidence,p_<class>...` as Parquet parts.
        executor: A Dask client or a `concurrent.futures` executor. Without one, this process
            takes one shard at a time.
        scratch: Where the workers exchange their files; by default beside `out`. They must all
            see it, and the two tables.
        seed: Fixes the split, the order of the labels and the draws.
        costs: What it costs to miss a class, where any other mistake costs 1.
        effort: Trades accuracy for speed: a factor on the work of spreading each label.
        source: The column of one end of the edges, if it does not have a usual name.
        target: The column of the other end.
        weight: The column of weights. True looks for one, and False ignores weights.
        repeats: What a repeated edge weighs: the "mean", "sum", "max" or "last" of its weights.
        bipartite: Whether sources and targets are two kinds of node, whose ids may be alike.
        node: The column of ids in the table of labels, if it does not have a usual name.
        label: The column of labels, likewise.
        unlabeled: The values that stand for no label, such as "unknown".
        header: Whether the first row of each file holds column names.
        delimiter: What separates the cells.
        encoding: The encoding of the files.
    """
    edges = EdgeColumns(
        source, target, weight, repeats=checked_repeats(repeats), bipartite=bipartite
    )
    columns = LabelColumns(node, label, unlabeled=tuple(map(str, unlabeled)))
    files = NodeFiles(graph, labels, None, Dialect(encoding, delimiter, header), edges, columns)
    out, scratch = (None if place is None else Path(place) for place in (out, scratch))
    by_text = {str(name): cost for name, cost in checked_costs(costs, Classes(None)).items()}
    return run_shards(files, Sharding(shards, out, scratch, seed, by_text, effort), executor)


def run_shards(files: NodeFiles, asked: Sharding, executor: Any) -> ShardedReplay:
    if (n_shards := whole_number(asked.shards, "shards")) > MAX_SHARDS:
        raise PlayoutError(f"{n_shards:,} shards are too many; take up to {MAX_SHARDS:,}")
    if asked.out:
        check_parts_folder(asked.out)
    repeats, costs = files.edge_columns.repeats or "mean", dict(asked.costs or {})
    effort = checked_effort(asked.effort)
    with _scratch_folder(asked) as folder:
        job = Job(folder, n_shards, spread_seed(asked.seed), repeats, costs, effort, this_process())
        stages, times = Stages(job, executor), [time.perf_counter()]
        buckets, arc_files = number_nodes(stages, files, PART_BYTES)
        classes = _checked_classes(buckets, job.costs)
        times.append(time.perf_counter())
        sizes = split(stages, arc_files, starts_of([bucket.n_nodes for bucket in buckets]))
        n_crossing = make_shards(stages, sizes, classes)
        times.append(time.perf_counter())
        exchange(stages, len(classes))
        times.append(time.perf_counter())
        id_type = pl.Int64 if all(bucket.has_integer_ids for bucket in buckets) else pl.String
        filled = sizes.sizes.sum(axis=0).nonzero()[0].tolist()
        learned = stages.run(learn, filled, classes, asked.out and id_type)
        if asked.out:
            names = map(part_name, filled)
            write_folder(asked.out, ((name, (folder / name).read_bytes()) for name in names))
        times.append(time.perf_counter())
    cards = zip(*(each.scorecard for each in learned), strict=True)
    card = Scorecard(*(np.sum(counts, axis=0) for counts in cards))
    scores = dict(zip(classes, class_scores(card), strict=True))
    return ShardedReplay(
        int(sizes.sizes.sum()),
        sizes.n_edges,
        n_shards,
        n_crossing / max(sizes.n_edges, 1),
        sum(each.rounds for each in learned),
        sum(each.mistakes for each in learned),
        sum(each.expected_mistakes for each in learned),
        sum(each.expected_cost for each in learned),
        _summed(learned, scores, job.costs),
        dict(sorted(scores.items(), key=lambda each: -each[1].support)),
        dict(zip(("read", "split", "exchange", "replay"), np.diff(times).tolist(), strict=True)),
    )


@contextmanager
def _scratch_folder(asked: Sharding) -> Iterator[Path]:
    place = asked.scratch or (asked.out and asked.out.absolute().parent)
    try:
        made = TemporaryDirectory(prefix=".playout-shards-", dir=place, ignore_cleanup_errors=True)
    except OSError as error:
        raise PlayoutError(
            f"cannot write in {place}: {error.strerror}; create it, or pass another --scratch"
        ) from None
    with made as folder:
        yield Path(folder).absolute()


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
