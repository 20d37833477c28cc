"""What shards save in memory on a long log, on a local Dask cluster, and with a worker killed.

`python -m benchmarks.event_shards --help` lists the sizes. The usual ones take over an hour.
"""

import argparse
import json
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars as pl
import psutil

from benchmarks.generate import card_log
from benchmarks.measure import print_table

PART, START, DAY = 250_000, 1_700_000_000, 86_400


class Run(NamedTuple):
    summary: dict
    out: Path
    seconds: float
    caller: float
    worker: float
    disk: float
    """Those three are peaks, in GB."""
    n_killed: int


def write_log(folder: Path, n_events: int, n_cards: int, n_days: float) -> None:
    folder.mkdir()
    for first in range(0, n_events, PART):
        rows = card_log(min(PART, n_events - first), n_cards, first=first)
        times = START + (first + pl.int_range(len(rows))) * (n_days * DAY / n_events)
        rows.with_columns(time=times).write_parquet(folder / f"{first:012}.parquet")


def watched(log: Path, out: Path, options: Sequence[object], kills: bool = False) -> Run:
    """With `kills`, a worker gets SIGKILL while the shards play their second stretch."""
    with TemporaryDirectory(dir=out.parent) as name:
        scratch, began, peaks, disk, n_killed = Path(name), time.perf_counter(), {}, 0, 0
        given = [log, "--ids", "card,shop", "--out", out, "--json", *options]
        given += ["--scratch", scratch] * ("--shards" in options)
        command = [sys.executable, "-m", "playout", "events", *map(str, given)]
        settings = os.environ | {"TMPDIR": name}
        with (
            (scratch / "summary").open("w+") as summary,
            psutil.Popen(command, stdout=summary, env=settings) as caller,
        ):
            while caller.poll() is None:
                with suppress(psutil.Error, OSError):
                    workers = [p for p in caller.children(True) if "spawn_main" in str(p.cmdline())]
                    for process in (caller, *workers):
                        peaks[process.pid] = max(peaks.get(process.pid, 0), _peak_bytes(process))
                    if kills and not n_killed and len(_stretches_saved(scratch)) > 1:
                        workers[0].kill()
                        n_killed += 1
                    if time.perf_counter() % 2 < 0.3:  # thousands of files take a while
                        disk = max(disk, sum(f.stat().st_size for f in scratch.rglob("*")))
                time.sleep(0.1)
            if caller.returncode:
                sys.exit(f"{' '.join(command)} failed")
            summary.seek(0)
            found, took = json.load(summary), time.perf_counter() - began
    sizes = peaks.pop(caller.pid), max(peaks.values(), default=0), disk
    return Run(found, out, took, *(size / 1e9 for size in sizes), n_killed)


def _peak_bytes(process: psutil.Process) -> int:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].partition("kB")[0] or 0)


def _stretches_saved(scratch: Path) -> set[str]:
    return {path.name.split("-")[1] for path in scratch.glob(".playout-shards-*/pasts-*")}


def is_same(one: Run, other: Run) -> bool:
    """Whether every forecast has the same bits, and every bound agrees to nine digits."""
    tables = [pl.scan_parquet(run.out) for run in (one, other)]
    starts = range(0, one.summary["events"] + 1, 8 * PART)
    pairs = ([table.slice(at, 8 * PART).collect() for table in tables] for at in starts)
    bounds = zip(one.summary["certificates"], other.summary["certificates"], strict=True)
    return all(a.equals(b) for a, b in pairs) and all(
        abs(a["bound"] - b["bound"]) <= 1e-9 * a["bound"] for a, b in bounds
    )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--events", type=int, default=50_000_000, help="payments")
    parser.add_argument("--cards", type=int, default=5_000_000, help="and a tenth as many shops")
    parser.add_argument("--days", type=float, default=365, help="that the log lasts")
    parser.add_argument("--delay", default="7d", help="of each label")
    parser.add_argument("--shards", type=int, default=16, help="of the ids")
    parser.add_argument("--only-killed", action="store_true", help="skip the undisturbed cluster")
    asked = parser.parse_args(arguments)
    late = ["--delay", asked.delay]
    sharded = [*late, "--shards", asked.shards, "--cluster", "local"]

    def rows(folder: Path):
        write_log(log := folder / "log", asked.events, asked.cards, asked.days)
        single = watched(log, folder / "one.parquet", late)
        yield row("one process", single, single)
        for kills in [False, True][asked.only_killed :]:
            run = watched(log, folder / "shards.parquet", sharded, kills)
            yield row(
                f"{asked.shards} shards" + f", {run.n_killed} worker killed" * kills, run, single
            )

    def row(name: str, run: Run, single: Run) -> list[str]:
        sizes = [f"{size:.2f} GB" if size else "" for size in (run.caller, run.worker)]
        share = f"{max(run.caller, run.worker) / single.caller:.2f}"
        same = "" if run is single else "the same" if is_same(single, run) else "DIFFERENT"
        return [name, f"{run.seconds:,.0f} s", *sizes, share, f"{run.disk:.1f} GB", same]

    header = [
        "run",
        "time",
        "the command",
        "largest worker",
        "of one process",
        "scratch",
        "results",
    ]
    with TemporaryDirectory() as name:
        print_table(header, rows(Path(name)))


if __name__ == "__main__":
    main(sys.argv[1:])
