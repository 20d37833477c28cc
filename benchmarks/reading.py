"""Reading a large edge list into a `Graph`, beside the time that Polars takes to parse it."""

from pathlib import Path

import polars as pl

import playout
from benchmarks.generate import community_files, payments_file
from benchmarks.measure import print_table, seconds


def row(what: str, edges: Path) -> list[str]:
    parse = seconds(lambda _: pl.read_csv(edges), runs=3)
    read = seconds(lambda _: playout.read_graph(edges), runs=3)
    return [what, f"{parse:.2f} s", f"{read:.2f} s", f"{read / parse:.1f}x"]


def main() -> None:
    sizes = 1_000_000, 10_000_000
    rows = [row("integer ids", community_files(*sizes)[0]), row("a log", payments_file(*sizes))]
    print_table(["10,000,000 edges", "`polars.read_csv`", "`read_graph`", "ratio"], rows)
