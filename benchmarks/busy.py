"""A replay with features, and the service, beside a busy process on each core."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

import playout
from benchmarks.checkpoints import task
from benchmarks.measure import in_turns, once, print_table
from benchmarks.service import EMPTY, request, running
from benchmarks.steadiness import SMALL, batches, million_nodes, restart_seconds, timed
from playout.runtime.threads import n_cores

N_LABELS, N_TURNS = 100_000, 2
"""In a turn, which is long enough for a snapshot or two."""


@contextmanager
def busy_cores() -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(n_cores()):
            spinning = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            stack.enter_context(spinning)
            stack.callback(spinning.kill)
        yield


def replay_row(name: str, n_labels: int) -> list[object]:
    data = task(name)
    pairs = list(zip(*(part[:n_labels].tolist() for part in data.shuffled()), strict=True))

    def with_threads(n_threads: int) -> Callable[[], float]:
        def replaying(_: object) -> None:
            with threadpool_limits(n_threads):
                playout.replay(data.classifier(), pairs)

        return once(replaying)

    with busy_cores():
        usual, single = in_turns(with_threads(os.cpu_count() or 1), with_threads(1), turns=5)
    return [name, f"{len(pairs):,}", f"{usual:.2f} s", f"{single:.2f} s", f"{usual / single:.2f}"]


def service_rows() -> Iterator[list[object]]:
    edges, labels = million_nodes()
    with TemporaryDirectory() as folder, running("-c", EMPTY) as empty:
        serve = "-m", "playout", "serve", "--data", folder, "--port=0", "--graph", edges
        parts, rates = labels.iter_slices(N_LABELS), {False: [], True: []}
        with running(*serve) as port:
            timed(port, batches(next(parts), 10_000))  # the first labels each take far longer
            for is_busy in (False, True) * N_TURNS:
                sent = batches(next(parts), SMALL)
                with busy_cores() if is_busy else nullcontext():
                    began, waits = time.perf_counter(), timed(port, sent)
                    rate, floor = N_LABELS / (time.perf_counter() - began), [request("/")] * 10_000
                    rates[is_busy].append([len(floor) / sum(timed(empty, floor)), rate, max(waits)])
        with busy_cores():
            asked = {"node": labels["node"][-1]}
            times = [restart_seconds(serve, Path(folder), asked) for _ in range(3)]
    restart, loading = np.median(times, axis=0)
    idle, busy = (np.mean(rates[is_busy], axis=0) for is_busy in (False, True))
    for at, name in enumerate(["an empty route, a second", f"labels a second, by {SMALL}"]):
        falls = idle[at] / busy[at]
        yield [name, f"{idle[at]:,.0f}", f"{busy[at]:,.0f}", f"{falls:.2f}"]
    longest = (max(turn[2] for turn in rates[is_busy]) for is_busy in (False, True))
    yield ["the longest wait of a batch", *(f"{each:.1f} s" for each in longest), ""]
    yield ["a restart, in loadings", "", f"{restart / loading:.2f}", ""]


def main() -> None:
    header = ["graph", "labels", "a BLAS thread a core", "one BLAS thread", "ratio"]
    sizes = ("cora", 400), ("cora", 2708), ("tolokers", 11_758)
    print_table(header, (replay_row(*each) for each in sizes))
    print_table(["measure", "idle", "busy", "falls by"], service_rows())
