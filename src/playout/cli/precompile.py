"""Compiling the kernels for a wheel: `python -m playout.cli.precompile FOLDER`.

For each target, a process uses Playout in every way that needs other machine code, on tiny inputs,
and then writes all that it has compiled.
"""

import io
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

import playout
from playout.cli.app import app
from playout.core.classes import MAX_CLASSES
from playout.nodes.data import block
from playout.potentials.cuts.resolvent import MAX_DENSE
from playout.runtime.kernel import KERNELS
from playout.runtime.prebuilt import Target, usable_targets, write_archive
from playout.runtime.threads import n_cores
from playout.workflows.warm_up import warm_up_events, warm_up_nodes, warm_up_sequences

N_NODES, N_EDGES, N_EVENTS = 300, 60_000, 6000
"""Enough for trees to be fitted, and for the readers' ways with large files."""
COMMANDS = """
events events.csv --delay 20 --out out.csv --report out.html --max-error 0.1 --save model
events events.csv --resume model
events events.csv --delay 20 --shards 2
events few.csv --stream --delay 2
nodes edges.csv labels.csv --out out.csv --report out.html --max-error 0.1 --save model
nodes edges.csv labels.csv --resume model --find 0 --out out.csv
nodes sparse.csv labels.csv --delay 3 --next 3
nodes log.csv named.csv --features table.csv --directed --edge-type kind --save model
nodes log.csv named.csv --resume model --find 0
nodes log.csv named.csv --bandit
nodes events.csv timed.csv --directed --edge-features time,amount,kind --save model
nodes events.csv timed.csv --resume model
nodes events.csv timed.csv --edge-features amount --weight amount --order time
nodes log.csv named.csv --shards 2 --out parts
nodes edges.csv labels.csv --shards 2
nodes events.csv named.csv --shards 4 --features table.csv --directed --edge-features all
compare edges.csv labels.csv --orders 1
compare long.csv few_labels.csv --orders 1 --forecasters spectral --kappa 4
compare short.csv few_labels.csv --orders 1 --forecasters box,penalized --kappa 4
sequence labels.csv --label label --report out.html
sequence table.csv --label kind --features size --by word --delay 2
"""


def build(folder: Path) -> None:
    def compile_for(target: Target) -> None:
        with TemporaryDirectory() as empty:
            usual = {name: value for name, value in os.environ.items() if "NUMBA_" not in name}
            settings = usual | target.settings | {"NUMBA_CACHE_DIR": empty}
            command = [sys.executable, "-m", __spec__.name, str(folder.absolute()), target.name]
            subprocess.run(command, env=settings, check=True)

    *faster, baseline = usable_targets()
    targets = [*faster[: max(n_cores() - 1, 1)], baseline]  # as many as can be built side by side
    with ThreadPoolExecutor(n_cores()) as pool:
        list(pool.map(compile_for, targets))


def use_everything() -> None:
    warm_up_nodes()
    warm_up_sequences()
    with TemporaryDirectory() as folder, chdir(folder):
        _write_inputs()
        for command in COMMANDS.strip().splitlines():
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                app(command.split(), standalone_mode=False)
        _use_events()
        warm_up_events()
    size = block.MOST_CELLS // MAX_CLASSES + 1
    folded = playout.NodeClassifier(
        playout.Graph.from_edges([(0, 1)], nodes=range(size)), range(MAX_CLASSES)
    )
    playout.replay(folded, [(0, 0)])


def _use_events() -> None:
    model = playout.EventClassifier(ids=[("source", "target")], seed=0)
    frame: Any = pl.read_csv("events.csv")
    playout.replay(model, frame, delay=20)
    event = {"time": N_EVENTS, "source": "n1", "target": "n2", "amount": 5.0, "kind": "k0"}
    model.predict_proba_one(event)
    model.explain_one(event)
    model.observe_one(event)
    model.predict_one(event, ticket=1)
    model.explain_one(ticket=1)
    model.save("model")
    for each in (model, playout.load("model")):
        each.learn_one(None, 1, ticket=1)
        each.learn_one(event, 2)
        each.certificates()


def _write_inputs() -> None:
    rng = np.random.default_rng(0)
    ends = dict(zip(("source", "target"), rng.integers(N_NODES, size=(2, N_EDGES)), strict=True))
    edges, nodes = pl.DataFrame(ends), pl.DataFrame({"node": np.arange(N_NODES)})
    named, half = pl.format("n{}", "node").alias("node"), pl.col("node") < N_NODES - 50
    edges.write_csv("edges.csv")
    edges.filter(pl.col("source") > 0, pl.col("target") > 0).head(500).write_csv("sparse.csv")
    edges.select(
        source=pl.format("n{}", "source"),
        target=pl.format("n{}", "target"),
        weight=1 + pl.col("source") / 7,
        kind=pl.format("k{}", pl.col("target") % 2),
    ).write_csv("log.csv")
    events = edges.head(N_EVENTS).select(
        time=pl.int_range(N_EVENTS),
        source=pl.format("n{}", "source"),
        target=pl.format("n{}", "target"),
        amount=1 + pl.col("target") / 7,
        kind=pl.format("k{}", pl.col("target") % 2),
        label=(pl.col("target") < 30).cast(int),
    )
    events.write_csv("events.csv")
    events.head(50).write_csv("few.csv")
    (labels := nodes.filter(half).with_columns(label=pl.col("node") % 2)).write_csv("labels.csv")
    labels.with_columns(named).write_csv("named.csv")
    labels.head(4).write_csv("few_labels.csv")
    for name, size in {"short.csv": 10, "long.csv": MAX_DENSE + 1}.items():
        pl.DataFrame({"source": range(size), "target": range(1, size + 1)}).write_csv(name)
    labels.with_columns(named, time=pl.col("node") // 2 * 40).write_csv("timed.csv")
    nodes.with_columns(
        named,
        size=rng.random(N_NODES),
        kind=pl.format("k{}", pl.col("node") % 3),
        word=pl.format("w{}", pl.col("node") % 7),
    ).write_csv("table.csv")


if __name__ == "__main__":
    if len(sys.argv) == 2:
        build(Path(sys.argv[1]))
    else:
        use_everything()
        (target,) = (each for each in usable_targets() if each.name == sys.argv[2])
        write_archive(Path(sys.argv[1]), target, KERNELS)
