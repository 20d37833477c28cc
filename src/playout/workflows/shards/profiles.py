"""The profiles of a shard's nodes, from what all shards publish of theirs. No label is in them."""

from typing import Any, NamedTuple

import numpy as np

from playout.learning.fitted.ridge import Penalties
from playout.nodes.data.block import DEGREE, FACTS
from playout.nodes.data.features.slots import Projection, new_projection
from playout.nodes.data.logs.facts import facts_of, new_sums
from playout.nodes.data.profiles import (
    MAX_AVERAGED,
    Profiles,
    column_penalties,
    describe_many,
    profile_columns,
    summarize_all,
)
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import LENGTH, GrowableRows, no_rows, with_rows
from playout.runtime.simd import padded
from playout.workflows.shards.edge_details import Details
from playout.workflows.shards.features import encode
from playout.workflows.shards.halo import Halo, blank_network, halos
from playout.workflows.shards.job import Job, Stages
from playout.workflows.shards.shard import sum_over_neighbors


class Form(NamedTuple):
    """What the columns of a profile depend on."""

    details: Details
    slots: tuple[int, ...]

    @property
    def n_averaged(self) -> int:
        return min(len(self.slots), MAX_AVERAGED)

    @property
    def penalties(self) -> Penalties:
        """For each column. A plain graph has none."""
        channels, shape = self.details.channels, self.details.shape
        columns = profile_columns(len(self.slots), len(channels), shape)
        return column_penalties(columns * bool(self.slots or channels or shape.plan), self.slots)


def publish_features(stages: Stages, form: Form) -> None:
    """Leaves each shard's encoded `features`, their `summaries`, and the sums of those `around`."""
    if form.slots:
        stages.run(_summarize, None, form)
        stages.run(_sum_around, None, form)
        stages.job.drop("padded")
    stages.job.drop("table")


def features_of(job: Job, shard: int, form: Form) -> GrowableRows:
    if not form.slots:
        return no_rows(int(np.diff(job.load("firsts"))[shard]))
    return job.load_all(f"shard-{shard}-features", GrowableRows)


def describe(job: Job, shard: int, nodes: Ints, form: Form, out: Floats) -> None:
    """Write each node's profile at the start of its row of `out`."""
    details, features = form.details, features_of(job, shard, form)
    projection = job.load_object("coding").projection if form.slots else new_projection((), 0)
    width = 2 + 2 * form.n_averaged + len(facts_of(details.shape))
    for halo in halos(job, shard, nodes, bool(details.channels), width, samples=True):
        network = _with_facts(halo, details)
        network = network._replace(features=features._replace(spans=features.spans[halo.nodes]))
        summaries, around = (
            halo.fetch(name) if form.slots else np.zeros((len(network.edges.spans), 0), np.float32)
            for name in ("shard-{}-summaries", "shard-{}-around")
        )
        profiles = _profiles(form, projection, summaries, around)
        describe_many(profiles, network, np.arange(len(halo.nodes)), out[halo.span])
        del network, profiles, summaries, around  # before the next halo's are fetched


def _with_facts(halo: Halo, details: Details) -> Any:
    network, n_neighbors = halo.network, halo.fetch("shard-{}-n_neighbors")
    edges, sums = with_rows(network.edges, len(n_neighbors)), new_sums(details.shape, 1)
    edges.spans[:, LENGTH] = n_neighbors
    blocks = np.zeros((len(halo.nodes), FACTS + 1, DEGREE + 1), np.float32)
    blocks[:, FACTS, DEGREE] = halo.job.load(f"shard-{halo.shard}-degrees")[halo.nodes]
    if details.plan:
        sums = sums._replace(scratch=sums.scratch._replace(rows=halo.fetch("shard-{}-sums")))
    return network._replace(edges=edges, blocks=blocks, sums=sums)


def _profiles(form: Form, projection: Projection, summaries: Floats, around: Floats) -> Profiles:
    sizes = len(form.slots), len(form.details.channels), form.details.shape.sides
    return Profiles(projection, summaries, around, *sizes)


def _summarize(job: Job, shard: int, form: Form) -> None:
    coding = job.load_object("coding")
    job.save_all(f"shard-{shard}-features", rows := encode(job, shard, coding))
    n_nodes, width = len(rows.spans), form.n_averaged
    alone = blank_network()._replace(
        edges=no_rows(n_nodes), features=rows, size=np.array([n_nodes])
    )
    summaries = np.zeros((n_nodes, width), np.float32)
    summarize_all(_profiles(form, coding.projection, summaries, summaries[:0]), alone)
    job.save(f"shard-{shard}-summaries", summaries)
    job.save(f"padded-{shard}", np.pad(summaries, ((0, 0), (0, padded(width) - width))))


def _sum_around(job: Job, shard: int, form: Form) -> None:
    sums = sum_over_neighbors(job, shard, "padded", is_weighted=False)
    job.save(f"shard-{shard}-around", sums[:, : form.n_averaged].copy())
