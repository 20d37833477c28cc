"""The node block: all that is kept about one node, side by side in memory.

A round visits every neighbor of its node, and on a large graph each visit waits for memory. So the
numbers of a node lie together, in rows of 32 bits: `blocks[node, row]`. The first row holds single
facts, and each other row a number for each class.

A signal asks for room with `@in_block`, and is told where they are.

Where nodes times classes are too many, the rows are *folded*: classes share a few buckets. Each
signal's rows put other classes together, so the ranker can still tell any two apart.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.learning.parts import Class
from playout.runtime.arrays import Floats, Ints
from playout.runtime.simd import WIDTH, aligned_zeros, padded

FACTS, AROUND = 0, -1
"""The network's own rows. AROUND has the summed weight of the node's edges to each class."""
LABEL, DEGREE, SEEN, DEGREE_AT_LABEL = range(4)
"""Its own facts. SEEN is the summed magnitude of the edges to labeled nodes. A class is stored
from 1, so that a node starts as zeros."""
MOST_CELLS, N_BUCKETS = 1 << 24, 16
"""Past so many nodes times classes, rows are folded into so many buckets, if that halves them."""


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
    facts = ["label", "degree", "seen", "degree_at_label", *facts]
    if len(facts) > WIDTH:
        raise ValueError(f"a node block has room for {WIDTH} facts; ask for a row instead")
    spare = ["spare"] * (len(rows) % 2)  # so that each node starts on a cache line
    return BlockPlan(["facts", *rows, *spare, "around"], facts)


def should_fold(n_nodes: int, n_classes: int) -> bool:
    return n_classes > 2 * N_BUCKETS and n_nodes * padded(n_classes) > MOST_CELLS


def new_blocks(plan: BlockPlan, n_nodes: int, n_classes: int, is_folded: bool) -> Floats:
    return aligned_zeros(n_nodes, len(plan.rows), N_BUCKETS if is_folded else padded(n_classes))


def new_buckets(plan: BlockPlan, n_classes: int, is_folded: bool) -> Ints:
    """Per row and class: the place of its number."""
    owners = [name.partition(".")[0] for name in plan.rows]
    others = sorted({*owners} - {"facts", "spare"})
    shifts = np.array([others.index(owner) if owner in others else 0 for owner in owners])
    classes = np.tile(np.arange(n_classes), (len(owners), 1))
    folded = (classes + shifts[:, None] * (classes // N_BUCKETS)) % N_BUCKETS
    return (folded if is_folded else classes).astype(np.uint32)


def fold_blocks(old: Floats, new: Floats, buckets: Ints) -> None:
    """Each row is linear in the labels, so the numbers of a bucket's classes add up."""
    new[: len(old), FACTS, :WIDTH] = old[:, FACTS, :WIDTH]
    for row in range(FACTS + 1, old.shape[1]):
        for c, bucket in enumerate(buckets[row, : old.shape[2]]):
            new[: len(old), row, bucket] += old[:, row, c]


def copy_blocks(old: Floats, old_plan: BlockPlan, new: Floats, plan: BlockPlan) -> None:
    """Put each row and fact of a model file where it belongs now."""
    if old.shape != (len(new), len(old_plan.rows), new.shape[2]):
        raise ValueError(f"the node blocks have the shape {old.shape}")
    if old_plan == plan:
        new[:] = old
        return
    for at, name in enumerate(old_plan.rows):
        if name not in ("facts", "spare"):
            new[:, plan.rows.index(name)] = old[:, at]
    for at, name in enumerate(old_plan.facts):
        if name != "spare":
            new[:, FACTS, plan.facts.index(name)] = old[:, FACTS, at]
