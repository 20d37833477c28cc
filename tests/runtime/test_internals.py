"""Under a Numba that has renamed a private part, kernels give the same results."""

import os
import subprocess
import sys

import numba
import pytest

from playout.runtime import internals

RENAMING = r"""
import re, sys
from importlib.machinery import SourceFileLoader

def get_code(loader, module, usual=SourceFileLoader.get_code):
    "Numba's source as it would be in a release that has the new name throughout."
    if module.startswith("numba.") and name in (source := loader.get_source(module)):
        return compile(re.sub(rf"\b{name}\b", name + "_2", source), loader.path, "exec")
    return usual(loader, module)

name, SourceFileLoader.get_code = sys.argv[1], get_code
"""
KERNELS = """
from typing import Any, NamedTuple
import numpy as np
from playout.runtime import simd
from playout.runtime.binding import bind
from playout.runtime.compose import each
from playout.runtime.kernel import inlined, kernel

class Part(NamedTuple):
    rows: Any

    @inlined
    def step(self, scale):
        simd.prefetch_row(self.rows, 1)
        simd.add_row(self.rows[0], scale, simd.window(self.rows[1], 0, 16))
        simd.clear_row(self.rows[1])

steps = each(Part.step)

@kernel
def play(parts, scale):
    steps(parts, scale)
    return simd.exceeds(parts[0].rows[0], 1.0), simd.exceeds(parts[0].rows[0], 9.0)

rows = np.random.default_rng(0).normal(size=(2, 16)).astype(np.float32)
expected = rows[0] + np.float32(0.3) * rows[1]
assert bind(play, ((Part(rows),),), 0.0)(0.3) == (True, False)
assert (rows[0] == expected).all() and not rows[1].any()
"""
GRAPH = """
from playout import Graph
assert Graph.from_edges([(0, 1), (1, 2)]).to_scipy().sum() == 4
"""

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def run(write, tmp_path):
    """Returns what the script warned of."""

    def _run(source, renamed):
        command = [sys.executable, write(RENAMING + source, "tiny.py"), renamed]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr
        return done.stderr

    return _run


def test_the_installed_numba_needs_no_fallback():
    assert (internals.CAN_DISPATCH, internals.CAN_EMIT) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("renamed", "loss"),
    [
        ("no_such_name", None),
        ("_reduce", "each run compiles its kernels;"),
        ("CompileResultCacheImpl", "each run compiles its kernels;"),
        ("CPUDispatcher", "in the plain way"),
        ("_nrt", "plain loops"),
        ("_getvalue", "plain loops"),
        ("lower_getattr_generic", "by value"),
    ],
)
def test_a_renamed_part_costs_only_time_and_is_said_once(run, renamed, loss):
    said = run(KERNELS, renamed).splitlines()
    assert [loss in line for line in said] == ([True] if loss else [])


@pytest.mark.slow
def test_cached_code_that_cannot_be_loaded_is_compiled_again(run):
    run(KERNELS, "no_such_name")
    assert "each run compiles its kernels" in run(KERNELS, "_rebuild")


@pytest.mark.slow
@pytest.mark.parametrize("renamed", ["_reduce", "CPUDispatcher"])
def test_a_graph_can_still_be_built(run, renamed):
    assert "does not fit Numba" in run(GRAPH, renamed)
