"""A change recompiles the kernels that depend on it, and no others."""

import numba
import pytest

from playout.runtime.dependencies import dependency_digest

SOURCE = '''
from typing import NamedTuple
import numpy as np
from playout.runtime import vectors
from playout.runtime.compose import each
from playout.runtime.kernel import inlined, kernel

STEP, TABLE = 2, np.array([1, 2])

class Part(NamedTuple):
    counts: int

    @inlined
    def count(self, at):
        self.counts[at] += 1

    @inlined
    def undo(self, at):
        self.counts[at] -= 1

_count = each(Part.count)

@inlined
def helper(x):
    """The next step."""
    return x + STEP + TABLE[0]

@kernel
def steps(x):
    return helper(x)

@kernel
def counts(parts):
    _count(parts, 0)
    return vectors.total(parts[0].counts)

SIGNATURES = {steps: [1], counts: [(Part(np.zeros(1)),)]}
'''
CHANGES = {
    "a comment": ("STEP, TABLE =", "# why\n\nSTEP, TABLE =", []),
    "a docstring": ("The next step.", "The step\n    after this one.", []),
    "a hook that is not called": ("-= 1", "-= 2", []),
    "a constant": ("= 2, np", "= 3, np", ["steps"]),
    "an array": ("[1, 2]", "[3, 2]", ["steps"]),
    "a kernel that is called": ("x + STEP", "x - STEP", ["steps"]),
    "how it is compiled": ("@inlined\ndef helper", "@kernel\ndef helper", ["steps"]),
    "a hook that is called": ("+= 1", "+= 2", ["counts"]),
    "which hook is called": ("each(Part.count)", "each(Part.undo)", ["counts"]),
    "a field": ("    counts: int", "    counts: int\n    more: int = 0", ["counts"]),
    "a kernel of another module": (
        "STEP, TABLE =",
        "import types\nother = types.ModuleType('playout.runtime.vectors')\n"
        "other.total, vectors = vectors.largest, other\nSTEP, TABLE =",
        ["counts"],
    ),
}

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def digests(source):
    exec(source, scope := {"__name__": "tiny"})
    return {
        kernel.__name__: dependency_digest(kernel, map(numba.typeof, arguments))
        for kernel, arguments in scope["SIGNATURES"].items()
    }


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_renews_the_kernels_that_depend_on_it_and_no_others(change):
    old, new, renewed = CHANGES[change]
    assert SOURCE.count(old) == 1
    before, after = digests(SOURCE), digests(SOURCE.replace(old, new))
    assert [name for name in before if before[name] != after[name]] == renewed
