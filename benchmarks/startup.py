"""The first run in a fresh environment, beside a later one."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.data import data_path
from benchmarks.measure import print_table, seconds

ROOT = Path(__file__).parents[1]


def run(*command: object, **environment: object) -> float:
    began, env = time.perf_counter(), os.environ | {k: str(v) for k, v in environment.items()}
    subprocess.run(list(map(str, command)), check=True, capture_output=True, env=env)
    return time.perf_counter() - began


def row(name: str, command: list[object]) -> list[object]:
    with TemporaryDirectory() as empty:
        first = run(*command, NUMBA_CACHE_DIR=empty)
        later = seconds(lambda _: run(*command, NUMBA_CACHE_DIR=empty))
        n_compiled = len(list(Path(empty).rglob("*.nbc")))
    return [name, f"{first:.2f} s", f"{later:.2f} s", f"{first / later:.2f}", n_compiled]


def main() -> None:
    cora, table = data_path("graphs/cora"), data_path("sequences/phishing/sequence.csv")
    with TemporaryDirectory() as name:
        folder, programs = Path(name), Path(name, "env/bin")
        building = run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
        run(sys.executable, "-m", "venv", folder / "env")
        (wheel,) = folder.glob("*.whl")
        run(programs / "pip", "install", "--constraint", ROOT / "requirements.txt", wheel)
        size = sum(path.stat().st_size for path in (folder / "env/lib").rglob("*"))
        nodes = [programs / "playout", "nodes", cora / "edges.csv", cora / "labels.csv"]
        sequence = [programs / "playout", "sequence", table, "--label=is_phishing"]
        readme = [programs / "python", "-m", "doctest", "-o", "ELLIPSIS", ROOT / "README.md"]
        run(
            sys.executable,
            ROOT / "examples/card_log.py",
            cards := folder / "c.csv",
            "--payments=20000",
        )
        commands = {
            "`playout nodes` on cora": nodes,
            "with features": [*nodes, "--features", cora / "features.npz"],
            "`playout sequence` on phishing": [*sequence, "--features=all"],
            "`playout events` on 20,000 payments": [
                programs / "playout",
                "events",
                cards,
                "--delay=7d",
            ],
            "the README's Python": readme,
        }
        header = ["run", "first", "later", "ratio", "kernels compiled"]
        print_table(header, (row(*each) for each in commands.items()))
        print(f"\nThe wheel has {wheel.stat().st_size / 1e6:.1f} MB, and took {building:.0f} s.")
        print(f"The environment has {size / 1e6:.0f} MB.")
