"""What shards cost in accuracy, and what they save in memory, on a local Dask cluster.

`python -m benchmarks.sharding --help` shows how to run one table, or to change the sizes.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import polars as pl
import psutil
from sklearn.metrics import average_precision_score

from benchmarks.checkpoints import SEED
from benchmarks.data import data_path
from benchmarks.generate import account_files, community_files
from benchmarks.measure import peak_gigabytes, print_table

N_NODES, N_EDGES, N_SHARDS = 5_000_000, 50_000_000, 16
TABLES = ("accuracy", "plain", "accounts")


class Case(NamedTuple):
    graph: str
    share: float
    """Of the labels, which are drawn with `seed`."""
    seed: int = 0
    rare: str | None = None
    """The class whose average precision is the score. Without one, that is the accuracy."""
    options: Sequence[str] = ()


CASES = [
    Case("walmart", 0.5),
    Case("pubmed", 0.5),
    Case("facebook_pages", 0.5),
    Case("walmart", 0.02),
    Case("tolokers", 0.5, SEED, "banned"),
    Case("yelpchi", 0.5, SEED, "filtered", ["--edge-type", "type"]),
]


class Run(NamedTuple):
    summary: dict
    predictions: pl.DataFrame
    seconds: float
    peak: float
    """Of any one process, in GB."""
    disk: float
    n_killed: int


def sharded(arguments: Sequence[object], n_shards: int, kills: bool = False) -> Run:
    """With `kills`, a worker gets SIGKILL in the middle of the exchange."""
    with TemporaryDirectory() as name:
        folder, began, peak, disk, n_killed = Path(name), time.perf_counter(), 0, 0, 0
        options = ["--shards", n_shards, "--cluster", "local", "--out", folder / "out", "--json"]
        command = [sys.executable, "-m", "playout", "nodes", *map(str, [*arguments, *options])]
        with (
            (folder / "notes").open("w") as notes,
            psutil.Popen(command, stdout=subprocess.PIPE, stderr=notes) as caller,
        ):
            while caller.poll() is None:
                with suppress(psutil.Error, OSError):
                    workers = [p for p in caller.children(True) if "spawn_main" in str(p.cmdline())]
                    peak = max([peak, *map(_peak_bytes, [caller, *workers])])
                    if kills and not n_killed and any(folder.glob("*/signals-*-2.npy")):
                        workers[0].kill()
                        n_killed += 1
                    disk = max(disk, sum(path.stat().st_size for path in folder.glob("*/*")))
                time.sleep(0.25)
            if caller.returncode:
                sys.exit((folder / "notes").read_text())
            summary = json.load(caller.stdout)
        predictions, took = pl.read_parquet(folder / "out"), time.perf_counter() - began
    return Run(summary, predictions, took, peak / 1e9, disk / 1e9, n_killed)


def _peak_bytes(process: psutil.Process) -> int:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].partition("kB")[0] or 0)


def score(predictions: pl.DataFrame, truth: pl.DataFrame, rare: str | None) -> float:
    """On the nodes that have a prediction and a true label."""
    both = predictions.join(truth.select("node", truth=pl.col("label").cast(str)), on="node")
    if rare is None:
        return (both["label"] == both["truth"]).mean()
    return average_precision_score(both["truth"] == rare, both[f"p_{rare}"])


def accuracy_row(case: Case, folder: Path) -> list[object]:
    source = data_path("graphs", case.graph)
    truth = pl.read_csv(source / "labels.csv").sort("node")
    order = np.random.default_rng(case.seed).permutation(len(truth))
    truth[np.sort(order[: int(case.share * len(truth))])].write_csv(given := folder / "given.csv")
    features = ["--features", source / "features.csv"] * (source / "features.csv").exists()
    arguments = [next(source.glob("edges.csv*")), given, *features, *case.options]
    peak_gigabytes("nodes", *arguments, "--out", folder / "one.parquet")
    runs = [sharded(arguments, n_shards) for n_shards in (4, 16)]
    tables = [pl.read_parquet(folder / "one.parquet"), *(run.predictions for run in runs)]
    scores = (f"{score(table, truth, case.rare):.4f}" for table in tables)
    kind, cut = "average precision" if case.rare else "accuracy", runs[-1].summary["cut"]
    return [case.graph, f"{case.share:.0%}", kind, *scores, f"{cut:.0%}"]


def memory_rows(
    arguments: Sequence[object], n_shards: int, judge: Callable[[pl.DataFrame], str] | None = None
) -> Iterator[list[object]]:
    """One process comes last, as it may not fit. `judge` scores a run's predictions."""
    runs = [sharded(arguments, n_shards, kills) for kills in (False, True)]
    for name, run in zip(("", ", a worker killed"), runs, strict=True):
        sizes = f"{run.peak:.2f} GB", f"{run.disk:.1f} GB", judge(run.predictions) if judge else ""
        yield [f"{n_shards} shards{name}", f"{run.seconds:.0f} s", *sizes]
    with TemporaryDirectory() as folder:
        began, out = time.perf_counter(), Path(folder, "one.parquet")
        try:
            single = peak_gigabytes("nodes", *arguments, *["--out", out] * bool(judge))
        except subprocess.CalledProcessError:
            single = None
        took = f"{time.perf_counter() - began:.0f} s"
        found = judge(pl.read_parquet(out)) if judge and single else ""
        yield ["one process", took, f"{single:.2f} GB" if single else "it failed", "", found]
    _compare(*runs, single)


def _compare(first: Run, second: Run, single: float | None) -> None:
    print("\nSeconds by stage:", {k: round(v) for k, v in first.summary["seconds"].items()})
    print(f"Accuracy {first.summary['accuracy']:.4f}, with {first.summary['cut']:.0%} cut.")
    if single:
        print(
            f"The largest process takes {max(first.peak, second.peak) / single:.2f} of one's peak."
        )
    is_same = first.summary | {"seconds": 0} == second.summary | {"seconds": 0}
    is_same &= first.predictions.equals(second.predictions)
    print(f"Workers killed: {second.n_killed}. The results are {'the same' if is_same else 'NOT'}.")


def account_rows(folder: Path, n_nodes: int, n_edges: int, n_shards: int) -> Iterator[list[object]]:
    labels = np.where(account_files(folder, n_nodes, n_edges), "fraud", "ok")
    truth = pl.DataFrame({"node": np.arange(n_nodes), "label": labels})
    files = folder / "payments.csv", folder / "labels.csv", "--features", folder / "accounts.csv"
    arguments = [*files, "--directed", "--edge-type", "kind", "--edge-features", "all"]
    return memory_rows(arguments, n_shards, lambda table: f"{score(table, truth, 'fraud'):.4f}")


def main(
    tables: Sequence[str] = TABLES,
    n_nodes: int = N_NODES,
    n_edges: int = N_EDGES,
    n_shards: int = N_SHARDS,
) -> None:
    header = ["run", "time", "largest process", "scratch folder", "average precision"]
    with TemporaryDirectory() as folder:
        if "accuracy" in tables:
            scores = ["one model", "4 shards", "16 shards", "edges cut by 16"]
            rows = (accuracy_row(case, Path(folder)) for case in CASES)
            print_table(["graph", "labels", "score", *scores], rows)
        if "plain" in tables:
            rows = memory_rows(community_files(n_nodes, n_edges), n_shards)
            print_table(header[:-1], (row[:-1] for row in rows))
        if "accounts" in tables:
            print_table(header, account_rows(Path(folder), n_nodes, n_edges, n_shards))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sharding")
    parser.add_argument("--table", choices=TABLES, action="append", help="by default, all")
    parser.add_argument("--nodes", type=int, default=N_NODES, help="of the generated graphs")
    parser.add_argument("--edges", type=int, default=N_EDGES)
    parser.add_argument("--shards", type=int, default=N_SHARDS)
    asked = parser.parse_args()
    main(asked.table or TABLES, asked.nodes, asked.edges, asked.shards)
