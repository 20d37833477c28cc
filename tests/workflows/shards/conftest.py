import itertools

import polars as pl
import pytest

import playout
from playout.io.parts import cutting
from playout.workflows.shards import run
from tests.workflows.shards.data import EDGES, KNOWN


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(cutting, "TOP_BYTES", 2000)
    monkeypatch.setattr(run, "PART_BYTES", 15_000)


@pytest.fixture
def shard(tmp_path):
    """From frames or files to the result and the predictions."""
    numbers = itertools.count()

    def _shard(edges=EDGES, labels=KNOWN, shards=3, features=None, **options):
        files, out = [edges, labels, features], tmp_path / f"out-{next(numbers)}"
        for at, frame in enumerate(files):
            if isinstance(frame, pl.DataFrame):
                files[at] = tmp_path / f"table-{at}.csv"
                frame.write_csv(files[at])
        options |= {"shards": shards, "features": files.pop(), "out": out}
        result = playout.replay_in_shards(*files, **options)
        return result, pl.read_parquet(out).sort("node").to_dict(as_series=False)

    return _shard
