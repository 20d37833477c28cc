"""The layers are checked by `make lint`. This checks the files within them."""

import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest


def test_no_files_import_each_other_even_for_their_types():
    graph = grimp.build_graph("playout", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 200


@pytest.mark.slow
def test_a_service_of_a_plain_graph_starts_without_scikit_learn(tmp_path):
    script = """
import pathlib, sys, playout
from playout.server.service import Service
graph = playout.Graph.from_edges([(0, 1)])
Service(pathlib.Path(sys.argv[1]), lambda: playout.NodeClassifier(graph))
print("sklearn" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "False\n"


@pytest.mark.slow
def test_every_benchmark_can_be_imported():
    """No test runs them, so a name that moved would go unnoticed."""
    root = Path(__file__).parents[1]
    names = [f"benchmarks.{path.stem}" for path in root.glob("benchmarks/[a-z]*.py")]
    script = f"import {', '.join(names)}"
    assert subprocess.run([sys.executable, "-c", script], cwd=root, check=False).returncode == 0
