"""A log in shards: workers work out the pasts of the ids, one stretch ahead of the model.

A task plays one stretch of blocks in one shard. It starts from the shard as the stretch before left
it in the shared folder, and changes no file that it reads. So it may run again if its worker is
lost.
"""

import pickle
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playout.core.errors import PlayoutError
from playout.events.classifier import EventClassifier
from playout.events.shards.plan import Block, Contents, Planner
from playout.events.shards.playing import ShardedPlayer
from playout.events.shards.shard import Answers, Origin, Shard, origin_of
from playout.io.logs.reading import Log
from playout.io.logs.roles import Roles
from playout.io.tables.table import Table
from playout.runtime.arrays import Floats
from playout.workflows import log_run
from playout.workflows.log_start import Start
from playout.workflows.shards.job import Job, Stages, this_process

LEAST_STEPS = 400_000
"""A stretch has so many steps, or as many as there are ids: each stretch saves all their pasts."""

Report = tuple[int, list[Floats]]
"""A shard's number of ids, and its `sums`."""


def roles_for_shards(start: Start, top: Table) -> Roles:
    if not (roles := start.roles(top)).ids:
        raise PlayoutError(
            f"shards split the ids, and {top.name} has none; pass --ids, or drop --shards"
        )
    return roles


@contextmanager
def sharded_player(
    model: EventClassifier, source: Log, n_shards: int, executor: Any, shared: Path, own: Path
) -> Iterator[ShardedPlayer]:
    """For a new `ShardedClassifier`. The workers must see the folder `shared`, but not `own`."""
    job = Job(
        shared,
        n_shards,
        seed=0,
        repeats="mean",
        directed=False,
        costs={},
        effort=1,
        caller=this_process(),
    )
    background = ThreadPoolExecutor(1)
    try:
        yield ShardedPlayer(
            model, _Stretches(model, source, Stages(job, executor), background), own
        )
    finally:  # a cluster's tasks end with its client, so only work in this process is waited for
        background.shutdown(wait=executor is None)


class _Stretches:
    """Gives the blocks of a log with the shards' answers. A stretch is a range of their numbers."""

    def __init__(
        self, model: EventClassifier, source: Log, stages: Stages, background: ThreadPoolExecutor
    ) -> None:
        pieces = (piece for frame in source.pieces for piece in frame.iter_slices(log_run.PIECE))
        self._planned = Planner(model, stages.job.n_shards).blocks(
            log_run.as_played(model, source, piece) for piece in pieces
        )
        self._stages, self._background, self._origin = stages, background, origin_of(model)
        self._n_ids, self.sums = 0, list[list[Floats]]()

    def __iter__(self) -> Iterator[tuple[Block, Contents, list[Answers]]]:
        job = self._stages.job
        work = self._start(stretch := self._plan(0))
        while stretch:
            following = self._plan(stretch.stop)
            sizes, sums = zip(*work.result(), strict=True)
            self._n_ids, self.sums = sum(sizes), list(sums)
            job.drop(f"pasts-{stretch.start}")
            if following:
                work = self._start(following)
            for at in stretch:
                answers = [_take(job, f"answers-{at}-{shard}") for shard in range(job.n_shards)]
                yield _take(job, f"block-{at}"), _take(job, f"contents-{at}"), answers
            stretch = following

    def _plan(self, start: int) -> range:
        stop, n_steps = start, 0
        for block, contents in self._planned:
            _save(self._stages.job, f"block-{stop}", block)
            _save(self._stages.job, f"contents-{stop}", contents)
            stop, n_steps = stop + 1, n_steps + len(contents.tickets)
            if n_steps >= max(LEAST_STEPS, self._n_ids):
                break
        return range(start, stop)

    def _start(self, stretch: range) -> Future[list[Report]]:
        return self._background.submit(self._stages.run, _play, None, stretch, self._origin)


def _play(job: Job, number: int, stretch: range, origin: Origin) -> Report:
    shard = (
        _load(job, f"pasts-{stretch.start}-{number}") if stretch.start else Shard(number, origin)
    )
    for at in stretch:
        _save(job, f"answers-{at}-{number}", shard.play(_load(job, f"block-{at}")))
    _save(job, f"pasts-{stretch.stop}-{number}", shard)
    return shard.n_rows, shard.sums()


def _save(job: Job, name: str, value: object) -> None:
    with job.writing(name) as path, path.open("wb") as stream:
        pickle.dump(value, stream, pickle.HIGHEST_PROTOCOL)


def _load(job: Job, name: str) -> Any:
    """Only this run writes in the folder, which no other user may open."""
    try:
        with (job.folder / name).open("rb") as stream:
            return pickle.load(stream)
    except OSError as error:
        raise PlayoutError(
            f"cannot read {job.folder / name}: {error.strerror}; pass a --scratch that all workers "
            "share, and that nothing else clears"
        ) from None


def _take(job: Job, name: str) -> Any:
    value = _load(job, name)
    (job.folder / name).unlink()
    return value
