"""What the shards learn together, so that few labels are not split among them.

One classifier without edges learns the labels of all shards in the order of their turns, from the
signals and the profiles of their nodes. Now and then it saves what it knows. A node's *shared
belief* comes from the last such knowledge before its turn, so it rests on no later label.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.core.replay import replay
from playout.nodes.shard import Common, SharedClassifier, Told, n_picked, put_rows
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import LENGTH, GrowableRows, new_rows, owners_and_places
from playout.workflows.shards.exchange import signals_of
from playout.workflows.shards.job import Job, Stages
from playout.workflows.shards.profiles import Form, describe, features_of
from playout.workflows.shards.rows import starts_of
from playout.workflows.shards.shard import NEVER, facts_of

MOST_LABELS, MOST_CELLS = 1 << 16, 1 << 25
"""With more labels, or more numbers for them, the shared classifier learns a random sample."""
GROWTH = 8
"""It saves what it knows whenever its labels have grown by one in so many."""


class Shared(NamedTuple):
    common: Common
    form: Form
    share: float
    """The share of the labels that the shared classifier learns."""
    turns: Floats = np.empty(0)
    """For each knowledge that it has saved: the turn of the last label in it."""


class _Lessons(NamedTuple):
    told: Told
    labels: Ints
    turns: Floats


def learn_together(stages: Stages, common: Common, form: Form, n_labeled: int) -> Shared:
    """Leaves the shared classifier's `knowledge`."""
    width = len(common.rows) * len(common.classes) + len(common.penalties.groups)
    shared = Shared(common, form, min(min(MOST_LABELS, MOST_CELLS // width) / n_labeled, 1.0))
    stages.run(_save_lessons, None, shared)
    (turns,) = stages.run(_learn, [common])
    stages.job.drop("lessons")
    return shared._replace(turns=turns)


def tell(job: Job, shard: int, nodes: Ints, shared: Shared) -> Told:
    """All that crosses the cut for those nodes of the shard."""
    rows, width = signals_of(job, shard, nodes), len(shared.common.penalties.groups)
    profiles = np.zeros((len(nodes), width and width + n_picked(shared.common)), np.float32)
    if width:
        describe(job, shard, nodes, shared.form, profiles)
        put_rows(rows, profiles[:, width:])
    features = features_of(job, shard, shared.form)
    features = features._replace(spans=features.spans[nodes])
    return Told(facts_of(job, shard).degrees[nodes], features, rows, profiles)


def shared_beliefs(job: Job, told: Told, turns: Floats, shared: Shared) -> Floats:
    """Per node and class."""
    model, latest = SharedClassifier(shared.common, told), shared.turns.searchsorted(turns) - 1
    beliefs = np.empty((len(turns), len(shared.common.classes)), np.float32)
    for number in np.unique(latest).tolist():
        if number >= 0:
            model.take(job.load_object(f"knowledge-{number}"))
        nodes = np.flatnonzero(latest == number)
        beliefs[nodes] = model.predict_proba_many(nodes.tolist())
    return beliefs


def _save_lessons(job: Job, shard: int, shared: Shared) -> None:
    facts = facts_of(job, shard)
    is_drawn = np.random.default_rng([job.seed, shard, 3]).random(len(facts.turns)) < shared.share
    nodes = np.flatnonzero(is_drawn & (facts.turns != NEVER))
    told = tell(job, shard, nodes, shared)
    told = told._replace(features=_stacked([told.features]))
    job.save_object(f"lessons-{shard}", _Lessons(told, facts.labels[nodes], facts.turns[nodes]))


def _learn(job: Job, common: Common) -> Floats:
    """Returns `Shared.turns`."""
    told, labels, turns = _all_lessons(job)
    model, order = SharedClassifier(common, told), np.argsort(turns)
    pairs = [(node, common.classes[labels[node]]) for node in order.tolist()]
    last_turns: list[float] = []
    while (start := model.rounds) < len(pairs):
        replay(model, pairs[start : start + start // GROWTH + 1])
        job.save_object(f"knowledge-{len(last_turns)}", model.knowledge)
        last_turns.append(turns[order[model.rounds - 1]])
    return np.array(last_turns)


def _all_lessons(job: Job) -> _Lessons:
    lessons = [job.load_object(f"lessons-{shard}") for shard in range(job.n_shards)]
    told, labels, turns = zip(*lessons, strict=True)
    degrees, features, rows, profiles = zip(*told, strict=True)
    join = np.concatenate
    whole = Told(join(degrees), _stacked(features), join(rows), join(profiles))
    return _Lessons(whole, join(labels), join(turns))


def _stacked(parts: Sequence[GrowableRows]) -> GrowableRows:
    """One part's rows after another's, without the entries that none of those rows has."""
    places = [owners_and_places(part)[1] for part in parts]
    return new_rows(
        starts_of(np.concatenate([part.spans[:, LENGTH] for part in parts])),
        np.concatenate([part.columns[own] for part, own in zip(parts, places, strict=True)]),
        np.concatenate([part.values[own] for part, own in zip(parts, places, strict=True)]),
    )
