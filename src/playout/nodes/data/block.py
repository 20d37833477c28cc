"""The node block: all that is kept about one node, side by side in memory.

A round visits every neighbor of its node, and on a large graph each visit waits for memory. So the
numbers of a node lie together, in rows of 32 bits: `blocks[node, row]`. The first row holds single
facts, and each other row a number for each class.

A signal asks for room with `@in_block`, and is told where they are.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.learning.parts import Class
from playout.runtime.arrays import Floats
from playout.runtime.simd import WIDTH, aligned_zeros, padded

FACTS, AROUND = 0, -1
"""The network's own rows. AROUND has the summed weight of the node's edges to each class."""
LABEL, DEGREE, SEEN, DEGREE_AT_LABEL, PREDICTED = range(5)
"""Its own facts. SEEN is the summed magnitude of the edges to labeled nodes. A class is stored
from 1, so that a node starts as zeros."""


class BlockPlan(NamedTuple):
    """The name of each row and of each fact."""

    rows: list[str]
    facts: list[str]

    def places(self, signal: Any) -> dict[str, Any]:
        """Where the rows and facts that a signal asked for are. Unsigned indices are faster."""
        return {
            name.partition(".")[2]: np.uint64(at)
            for names in self
            for at, name in enumerate(names)
            if name.startswith(f"{signal.__name__}.")
        }


def in_block(rows: Sequence[str] = (), facts: Sequence[str] = ()) -> Callable[[Class], Class]:
    """Ask for rows and facts, each under the name of the field that is to hold its place."""

    def ask(signal: Class) -> Class:
        signal.block_rows, signal.block_facts = rows, facts  # type: ignore[attr-defined]
        return signal

    return ask


def plan_block(signals: Sequence[Any]) -> BlockPlan:
    # A signal with facts reads them with its first row, so that row should share their cache line.
    by_need = sorted(signals, key=lambda signal: -len(getattr(signal, "block_facts", ())))
    rows, facts = (
        [f"{signal.__name__}.{name}" for signal in by_need for name in getattr(signal, asked, ())]
        for asked in ("block_rows", "block_facts")
    )
    facts = ["label", "degree", "seen", "degree_at_label", "predicted", *facts]
    if len(facts) > WIDTH:
        raise ValueError(f"a node block has room for {WIDTH} facts; ask for a row instead")
    spare = ["spare"] * (len(rows) % 2)  # so that each node starts on a cache line
    return BlockPlan(["facts", *rows, *spare, "around"], facts)


def new_blocks(plan: BlockPlan, n_nodes: int, n_classes: int) -> Floats:
    return aligned_zeros(n_nodes, len(plan.rows), padded(n_classes))


def copy_blocks(old: Floats, old_plan: BlockPlan, new: Floats, plan: BlockPlan) -> None:
    """Put each row and fact of a model file where it belongs now."""
    if old.shape != (len(new), len(old_plan.rows), new.shape[2]):
        raise ValueError(f"the node blocks have the shape {old.shape}")
    for at, name in enumerate(old_plan.rows):
        if name not in ("facts", "spare"):
            new[:, plan.rows.index(name)] = old[:, at]
    for at, name in enumerate(old_plan.facts):
        new[:, FACTS, plan.facts.index(name)] = old[:, FACTS, at]
