"""The review desk on a large log: opening a case, and predictions during the first `next`."""

import multiprocessing
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.generate import community_graph
from benchmarks.measure import print_table
from benchmarks.service import EMPTY, request, running
from benchmarks.steadiness import PAUSE, timed

N_ACCOUNTS, N_EVENTS, N_LABELS = 1_000_000, 10_000_000, 5000


def write_log(folder: Path, n_accounts: int, n_events: int) -> np.ndarray:
    """Writes payments and labels. Returns the unlabeled accounts, the busiest first."""
    sources, targets, groups = community_graph(n_accounts, n_events, n_classes=25)
    rng = np.random.default_rng(0)
    pl.DataFrame(
        {
            "source": sources,
            "target": targets,
            "time": 1_700_000_000 + np.arange(n_events),
            "amount": rng.lognormal(3 + (groups[sources] == 0), 1).round(2),
        }
    ).write_parquet(folder / "payments.parquet")
    n_rows = np.bincount(np.append(sources, targets)[np.tile(sources != targets, 2)])
    known, rest = np.split(rng.permutation(np.flatnonzero(n_rows)), [N_LABELS])
    labels = {"node": known, "label": np.where(groups[known] == 0, "fraud", "ok")}
    pl.DataFrame(labels).write_csv(folder / "labels.csv")
    rest = rest[np.argsort(-n_rows[rest], kind="stable")]
    print(f"\nThe hub has {n_rows[rest[0]]:,} events.")
    return rest


def main(n_accounts: int = N_ACCOUNTS, n_events: int = N_EVENTS) -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        accounts = write_log(folder, n_accounts, n_events)
        hub, others = accounts[0], np.random.default_rng(0).choice(accounts, 2000).tolist()
        files = folder / "payments.parquet", folder / "labels.csv"
        flags = "--directed", "--edge-features=all", "--find=fraud", "--port=0"
        began = time.perf_counter()
        with (
            running("-c", EMPTY) as empty,
            running("-m", "playout", "review", *files, *flags, "--data", folder / "desk") as port,
        ):
            print(f"The first start takes {time.perf_counter() - began:.0f} s.")
            questions = [request("/predict", {"node": node}) for node in others[:1000]]
            idle = timed(port, questions, PAUSE)
            first = [request("/review/next", {"reviewer": "me"})]
            reviewer = multiprocessing.get_context("fork").Process(target=timed, args=(port, first))
            began = time.perf_counter()
            reviewer.start()
            busy = timed(port, (q for q in questions * 1000 if reviewer.is_alive()), PAUSE)
            reviewer.join()
            if reviewer.exitcode:
                raise RuntimeError("the review was refused")
            print(f"The first next takes {time.perf_counter() - began:.1f} s.")
            turns = [
                [
                    np.median(timed(empty, [request("/")] * 200)),
                    *(
                        np.median(timed(port, [request(f"/review/node?node={n}") for n in nodes]))
                        for nodes in (others[at : at + 200], [hub] * 50)
                    ),
                ]
                for at in range(1000, 2000, 200)
            ]
    floor, *_ = medians = np.median(turns, axis=0)
    names = "an empty route", "a case", "the hub's case"
    rows = zip(names, medians, strict=True)
    print_table(
        ["request", "median", "of the empty route"],
        ([name, f"{1e3 * each:.2f} ms", f"{each / floor:.1f}"] for name, each in rows),
    )
    print_table(
        ["predictions", "number", "median", "p99", "longest"],
        (
            [name, len(own), *(f"{1e3 * q:.1f} ms" for q in np.quantile(own, [0.5, 0.99, 1]))]
            for name, own in (("idle", idle), ("during the first next", busy))
        ),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
