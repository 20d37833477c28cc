"""One shard's classifier: its own edges in full, and the belief that all shards share."""

from typing import NamedTuple

import numpy as np
import polars as pl

from playout.core.certificate import Certificate
from playout.core.replay import LEAST_BELIEF, replay
from playout.graph.adjacency import unit_weights
from playout.graph.graph import Graph
from playout.io.output import prediction_table
from playout.learning.scorecard import Scorecard
from playout.nodes.shard import ShardClassifier
from playout.workflows.shards.job import Job
from playout.workflows.shards.shard import NEVER, facts_of, links_of
from playout.workflows.shards.sharing import Shared, shared_beliefs, tell


class Learned(NamedTuple):
    rounds: int
    mistakes: int
    expected_mistakes: float
    expected_cost: float
    certificates: list[Certificate]
    scorecard: Scorecard


def learn(job: Job, shard: int, shared: Shared, id_type: type[pl.DataType] | None) -> Learned:
    """With an `id_type`, it also writes the predictions for its unlabeled nodes."""
    facts, seed = facts_of(job, shard), np.random.default_rng([job.seed, shard, 2]).integers(2**63)
    told, classes = tell(job, shard, np.arange(len(facts.turns)), shared), shared.common.classes
    beliefs = shared_beliefs(job, told, facts.turns, shared)
    rows = np.log(beliefs + LEAST_BELIEF)[:, None]
    told = told._replace(rows=rows if told.profiles.size else np.hstack([rows, told.rows]))
    if shared.share == 1:  # trees of its own would learn nothing that the shared ones have not
        told = told._replace(profiles=told.profiles[:0].copy())
    options = {"costs": job.costs, "effort": job.effort, "seed": int(seed)}
    model = ShardClassifier(_inner_graph(job, shard), shared.common, told, **options)
    order = np.argsort(facts.turns)[: np.count_nonzero(facts.turns != NEVER)]
    labels = map(classes.__getitem__, facts.labels[order].tolist())
    result = replay(model, list(zip(order.tolist(), labels, strict=True)))
    if id_type:
        nodes = model.unlabeled()
        costs = list(map(model.cost_of, classes))
        table = prediction_table(nodes, classes, model.predict_proba_many(nodes), costs)
        ids = job.load_frame(f"shard-{shard}")["id"].gather(np.array(nodes, int)).cast(id_type)
        with job.writing(part_name(shard)) as path:
            table.with_columns(node=ids).write_parquet(path)
    scores = result.rounds, result.mistakes, result.expected_mistakes, result.expected_cost
    return Learned(*scores, result.certificates, model.scorecard)


def part_name(shard: int) -> str:
    return f"part-{shard:05}.parquet"


def _inner_graph(job: Job, shard: int) -> Graph:
    owners, others, weights = links_of(job, shard)[shard]
    once = owners < others
    weights = weights[once].astype(float) if len(weights) else unit_weights(int(once.sum()))
    return Graph(range(len(facts_of(job, shard).turns)), owners[once], others[once], weights)
