"""What shards cost in accuracy, and what they save in memory, on a local Dask cluster."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import polars as pl
import psutil

from benchmarks.data import data_path, labeled_graph
from benchmarks.generate import community_files
from benchmarks.measure import peak_gigabytes, print_table

N_NODES = 5_000_000


class Run(NamedTuple):
    summary: dict
    predictions: pl.DataFrame
    seconds: float
    peak: float
    """Of any one process, in GB."""
    disk: float
    n_killed: int


def sharded(edges: Path, labels: Path, n_shards: int, kills: bool = False) -> Run:
    """With `kills`, a worker gets SIGKILL in the middle of the exchange."""
    with TemporaryDirectory() as name:
        folder, began, peak, disk, n_killed = Path(name), time.perf_counter(), 0, 0, 0
        options = ["--shards", n_shards, "--cluster", "local", "--out", folder / "out", "--json"]
        command = [sys.executable, "-m", "playout", "nodes", edges, labels, *map(str, options)]
        with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as caller:
            while caller.poll() is None:
                with suppress(psutil.Error, OSError):
                    workers = [p for p in caller.children(True) if "spawn_main" in str(p.cmdline())]
                    peak = max([peak, *map(_peak_bytes, [caller, *workers])])
                    disk = max(disk, sum(path.stat().st_size for path in folder.glob("*/*")))
                    if kills and not n_killed and any(folder.glob("*/signals-*-2.npy")):
                        workers[0].kill()
                        n_killed += 1
                time.sleep(0.25)
            summary = json.load(caller.stdout)
        predictions, took = pl.read_parquet(folder / "out"), time.perf_counter() - began
    return Run(summary, predictions, took, peak / 1e9, disk / 1e9, n_killed)


def _peak_bytes(process: psutil.Process) -> int:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].partition("kB")[0] or 0)


def accuracy_rows(folder: Path) -> Iterator[list[object]]:
    for name in ("walmart", "pubmed", "facebook_pages"):
        data, edges = labeled_graph(name), next(data_path("graphs", name).glob("edges.csv*"))
        known = data.order(0)[: len(data.labels) // 2]
        labels = pl.DataFrame({"node": np.arange(len(data.labels))}).with_columns(
            label=pl.when(pl.col("node").is_in(known)).then(data.labels)
        )
        labels.write_csv(half := folder / "half.csv")
        peak_gigabytes("nodes", edges, half, "--out", folder / "one.parquet")
        runs = [sharded(edges, half, n_shards) for n_shards in (4, 16)]
        tables = [pl.read_parquet(folder / "one.parquet"), *(run.predictions for run in runs)]
        scores = [(t["label"].cast(int) == data.labels[t["node"]]).mean() for t in tables]
        yield [name, *(f"{score:.4f}" for score in scores), f"{runs[-1].summary['cut']:.0%}"]


def memory_rows() -> Iterator[list[object]]:
    edges, labels = community_files(N_NODES, 10 * N_NODES)
    began, single = time.perf_counter(), peak_gigabytes("nodes", edges, labels)
    yield ["one process", f"{time.perf_counter() - began:.0f} s", f"{single:.2f} GB", "1.00", ""]
    first, second = (sharded(edges, labels, 16, kills) for kills in (False, True))
    for name, run in {"16 shards": first, "16 shards, a worker killed": second}.items():
        sizes = f"{run.peak:.2f} GB", f"{run.peak / single:.2f}", f"{run.disk:.1f} GB"
        yield [name, f"{run.seconds:.0f} s", *sizes]
    print("\nSeconds by stage:", {k: round(v) for k, v in first.summary.pop("seconds").items()})
    is_same = first.summary | {"seconds": second.summary["seconds"]} == second.summary
    print(f"Accuracy {first.summary['accuracy']:.4f}, with {first.summary['cut']:.0%} cut.")
    print(f"Workers killed: {second.n_killed}. The results are {'the same' if is_same else 'NOT'}.")


def main() -> None:
    with TemporaryDirectory() as folder:
        header = ["graph", "one model", "4 shards", "16 shards", "edges cut by 16"]
        print_table(header, accuracy_rows(Path(folder)))
    header = ["run", "time", "largest process", "of one process", "scratch folder"]
    print_table(header, memory_rows())
