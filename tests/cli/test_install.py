import os
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import playout as library


@pytest.mark.slow
@pytest.mark.parametrize("has_a_home", [True, False])
def test_it_runs_where_nothing_can_be_written_beside_the_package(tmp_path, write, has_a_home):
    package = tmp_path / "site/playout"
    shutil.copytree(
        Path(library.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()  # a file, which stops root too
    home = tmp_path / "home"
    home.mkdir() if has_a_home else home.touch()
    inherited = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    run = subprocess.run(
        [sys.executable, "-m", "playout", "nodes", write("1,2\n2,3\n")],
        env=inherited | {"PYTHONPATH": str(package.parent), "HOME": str(home)},
        capture_output=True,
        text=True,
    )
    assert (run.returncode, "3 nodes and 2 edges" in run.stdout) == (0, True)
    assert "Compiling" in run.stderr  # so it was this copy that ran
    assert any(home.rglob("*.nbc")) == has_a_home


@pytest.mark.slow
def test_a_local_cluster_scores_a_saved_model_as_nodes_does(playout, write):
    playout(
        "nodes",
        write("1,2\n2,3\n3,4\n"),
        write("1,a\n4,b\n", "labels.csv"),
        "--save=m",
        "--out=o.parquet",
    )
    command = [sys.executable, "-m", "playout", "score", "m", "--out=parts", "--cluster=local"]
    assert (
        "2 unlabeled nodes"
        in subprocess.run(command, check=True, capture_output=True, text=True).stdout
    )
    assert pl.read_parquet("parts").equals(pl.read_parquet("o.parquet"))
