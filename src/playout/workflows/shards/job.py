"""What all tasks of a run know, and the folder through which they pass arrays."""

import logging
import os
import pickle
import secrets
import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError
from playout.graph.arcs import Repeats
from playout.runtime.tasks import run_tasks

Result = TypeVar("Result")
Arrays = TypeVar("Arrays", bound=NamedTuple)

log = logging.getLogger("playout")


@dataclass(frozen=True)
class Job:
    folder: Path
    n_shards: int
    """There are as many buckets."""
    seed: int
    repeats: Repeats
    directed: bool
    costs: dict[str, float]
    effort: float
    caller: str
    """Its `this_process`."""

    def save(self, name: str, array: Any) -> None:
        with self.writing(f"{name}.npy") as path:
            np.save(path, array)

    def load(self, name: str) -> Any:
        """Only the pages that are touched are read."""
        return np.asarray(np.load(self.folder / f"{name}.npy", mmap_mode="c"))

    def save_all(self, name: str, arrays: NamedTuple) -> None:
        for field, array in arrays._asdict().items():
            self.save(f"{name}-{field}", array)

    def load_all(self, name: str, kind: type[Arrays]) -> Arrays:
        return kind._make(self.load(f"{name}-{field}") for field in kind._fields)

    def save_object(self, name: str, value: Any) -> None:
        with self.writing(f"{name}.pickle") as path:
            path.write_bytes(pickle.dumps(value))

    def load_object(self, name: str) -> Any:
        """The folder is this run's own, and only its user may write in it."""
        return pickle.loads((self.folder / f"{name}.pickle").read_bytes())

    def joined(self, name: str) -> Any:
        """The arrays of all buckets or shards, end to end."""
        return np.concatenate([self.load(f"{name}-{at}") for at in range(self.n_shards)])

    def save_frame(self, name: str, frame: pl.DataFrame) -> None:
        with self.writing(f"{name}.parquet") as path:
            frame.write_parquet(path, compression="lz4", row_group_size=1 << 15)

    def load_frame(self, name: str, rows: slice = slice(0, 2**31)) -> pl.DataFrame:
        scan = pl.scan_parquet(self.folder / f"{name}.parquet", glob=False)
        return scan.slice(int(rows.start), int(rows.stop - rows.start)).collect()

    def drop(self, *prefixes: str) -> None:
        for prefix in prefixes:
            for path in self.folder.glob(f"{prefix}-*"):
                path.unlink(missing_ok=True)

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """The file appears whole. It need not outlast a power cut."""
        draft = self.folder / f"draft-{secrets.token_hex(8)}-{name}"
        try:
            yield draft
            draft.replace(self.folder / name)
        except OSError as error:
            raise PlayoutError(
                f"cannot write in {self.folder} ({error}); make room, or pass another --scratch"
            ) from None


@dataclass(frozen=True)
class Stages:
    job: Job
    executor: Any

    def __post_init__(self) -> None:
        context = getattr(self.executor, "_mp_context", None)
        if context and context.get_start_method() == "fork":
            raise PlayoutError(
                "forked workers would hang in Polars; pass a Dask client, or give the pool "
                'mp_context=multiprocessing.get_context("spawn")'
            )

    def run(
        self, work: Callable[..., Result], tasks: Iterable[Any] | None = None, *shared: Any
    ) -> list[Result]:
        """`work(job, task, *shared)` for each task; by default, for each bucket or shard."""
        listed = list(range(self.job.n_shards) if tasks is None else tasks)
        done = run_tasks(_with_notes, (work, self.job, shared), listed, self.executor)
        for level, message in dict.fromkeys(note for _, notes in done for note in notes):
            log.log(level, "%s", message)
        return [result for result, _ in done]


def this_process() -> str:
    return f"{socket.gethostname()} {os.getpid()}"


def _with_notes(common: Any, task: Any) -> tuple[Any, list[tuple[int, str]]]:
    """What a reader has to say in another process is said in the caller's."""
    (work, job, shared), held = common, BufferingHandler(capacity=1000)
    if not job.folder.is_dir():
        raise PlayoutError(f"a worker cannot see {job.folder}; pass a --scratch that all can write")
    if job.caller != this_process():
        log.addHandler(held)
    try:
        result = work(job, task, *shared)
    finally:
        log.removeHandler(held)
    return result, [(record.levelno, record.getMessage()) for record in held.buffer]
