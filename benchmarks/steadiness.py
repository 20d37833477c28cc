"""The service on a million nodes: predictions under a flow of labels, a restart, and its folder."""

import json
import multiprocessing
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.generate import community_files
from benchmarks.measure import print_table, seconds
from benchmarks.service import request, running

N_NODES = 1_000_000
PAUSE = 0.002
"""Between an answer and the next prediction."""
SMALL = 100
PHASES = {100: 300_000, 1000: 350_000, 10_000: 340_000}
"""For each size of a batch, how many labels come in such batches."""


def timed(port: int, requests: Iterator[bytes] | list[bytes], pause: float = 0) -> list[float]:
    """One after another, on one connection."""
    times = []
    with socket.create_connection(("127.0.0.1", port)) as client, client.makefile("rb") as answers:
        for each in requests:
            began = time.perf_counter()
            client.sendall(each)
            head = b"".join(iter(answers.readline, b"\r\n"))
            body = answers.read(int(head.partition(b"content-length: ")[2].split()[0]))
            if not head.startswith(b"HTTP/1.1 200"):
                raise RuntimeError(body)
            times.append(time.perf_counter() - began)
            time.sleep(pause)
    return times


def batches(labels: pl.DataFrame, size: int) -> list[bytes]:
    return [request("/labels", part.to_dicts()) for part in labels.iter_slices(size)]


def under_labels(port: int, sent: list[bytes], questions: list[bytes]) -> list[float]:
    """The latencies of predictions while another process sends all the batches, without a pause."""
    writer = multiprocessing.get_context("fork").Process(target=timed, args=(port, sent))
    writer.start()
    times = timed(port, (q for q in questions * 20 if writer.is_alive()), PAUSE)
    writer.join()
    if writer.exitcode:
        raise RuntimeError("a batch was refused")
    return times


def million_nodes() -> tuple[Path, pl.DataFrame]:
    """The file of edges, and the labels of its nodes in a random order."""
    edges, listed = community_files(N_NODES, 10 * N_NODES)
    ends = pl.read_csv(edges).unpivot()["value"].unique().implode()
    labels = pl.read_csv(listed).filter(pl.col("node").is_in(ends))
    return edges, labels.sample(fraction=1, shuffle=True, seed=0)


def newest_snapshot(folder: Path) -> Path:
    return max(folder.glob("snapshot-*"), key=lambda path: path.stat().st_mtime)


def restart_seconds(serve: tuple[object, ...], folder: Path, question: dict) -> tuple[float, float]:
    """Of a killed server, up to its first answer; and of a process that only loads its snapshot."""
    began = time.perf_counter()
    with running(*serve) as port:
        timed(port, [request("/predict", question)])
        restart = time.perf_counter() - began
    model = json.dumps(str(newest_snapshot(folder)))
    load = [sys.executable, "-c", f"import playout; playout.load({model})"]
    return restart, seconds(lambda _: subprocess.run(load, check=True), runs=3)


def main() -> None:
    edges, labels = million_nodes()
    asked = {"node": labels["node"][-1]}
    questions = [request("/predict", {"node": node}) for node in labels["node"][-5000:]]
    with TemporaryDirectory() as name:
        folder, rows, sizes = Path(name), [], []
        serve = "-m", "playout", "serve", "--data", folder, "--port=0", "--graph", edges
        for size, n_labels in PHASES.items():
            with running(*serve) as port:
                before = {path.name for path in folder.glob("snapshot-*")}
                n_sent = len(labels[:n_labels])
                sent, labels = batches(labels[:n_sent], size), labels[n_sent:]
                began, times = time.perf_counter(), under_labels(port, sent, questions)
                rate = n_sent / (time.perf_counter() - began)
                if not rows:  # the first labels each take far longer
                    small = np.median(timed(port, batches(labels[:10_000], SMALL)))
                    idle, labels = np.median(timed(port, questions[:1000], PAUSE)), labels[10_000:]
            sizes.append(sum(path.stat().st_size for path in folder.iterdir()))
            snapshots = list(folder.glob("snapshot-*"))
            restart, loading = restart_seconds(serve, folder, asked)
            p99, has_snapshot = (
                np.quantile(times, 0.99),
                any(p.name not in before for p in snapshots),
            )
            latencies = (f"{1e3 * each:.1f} ms" for each in (np.median(times), p99, max(times)))
            cells = f"{p99 / (10 * idle + small):.2f}", "yes" if has_snapshot else "no"
            rows.append(
                [
                    f"{size:,}",
                    f"{rate:,.0f}",
                    *latencies,
                    *cells,
                    f"{restart:.1f} s",
                    f"{restart / loading:.2f}",
                ]
            )
        model_size = newest_snapshot(folder).stat().st_size
    print(
        f"\nIdle, a prediction takes {1e3 * idle:.2f} ms, and {SMALL} labels {1e3 * small:.1f} ms."
    )
    header = ["batch", "labels a second", "median", "p99", "longest", "p99 of the allowance"]
    print_table([*header, "a snapshot ended", "restart", "of loading"], rows)
    print(f"\nA model has {model_size / 1e6:.0f} MB; the folder, {max(sizes) / model_size:.2f}x.")
