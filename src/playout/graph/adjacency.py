"""From edges as they were written to symmetric rows, by one rule for every source."""

import logging

import numpy as np

from playout.core.errors import counted
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import kernel
from playout.runtime.sparse import SparseRows
from playout.runtime.threads import in_parallel

log = logging.getLogger("playout")


def unit_weights(size: int) -> Floats:
    """Ones that take no memory."""
    return np.broadcast_to(1.0, size)


def is_unweighted(weights: Floats) -> bool:
    return bool((weights[: 1 if weights.strides == (0,) else None] == 1).all())


def symmetric_rows(n_nodes: int, sources: Ints, targets: Ints, weights: Floats) -> SparseRows:
    """Drop self-loops, ignore directions, and give a repeated pair the mean of its weights.

    The mean makes a list that names each edge from both ends equal to one that names it once.
    A pair whose weight comes to zero is no edge. Each row comes out sorted.
    """
    weighted = not is_unweighted(weights)
    pairs = np.empty(len(sources), np.int64)
    sources, targets = (np.require(ends, np.int64, ["C", "W"]) for ends in (sources, targets))
    _pack(sources, targets, pairs)
    if weighted:
        order = _order(pairs, n_nodes)
        pairs, weights = in_parallel(lambda each: each.take(order), [pairs, weights], len(order))
        weights = weights.astype(float, copy=False)
    else:
        _sort(pairs)
        weights = np.empty(0)
    n_loops, n_pairs, n_edges = _merge(pairs, weights)
    n_repeats = len(pairs) - n_loops - n_pairs
    note_merging(n_loops, n_repeats, n_pairs - n_edges, "repeated or reversed edge", "mean")
    return _as_rows(n_nodes, pairs[:n_edges], weights[:n_edges])


def note_merging(n_loops: int, n_repeats: int, n_zeros: int, repeat: str, rule: str) -> None:
    """Tell the user why the graph has fewer edges than were listed. `repeat` is a noun for one."""
    hint = " (--repeats sets the rule)" if rule == "mean" else ""
    for count, noun, change in [
        (n_loops, "self-loop", "dropped"),
        (n_repeats, repeat, f"merged by the {rule} weight{hint}"),
        (n_zeros, "zero-weight edge", "dropped"),
    ]:
        if count:
            log.info("%s %s", counted(count, noun), change)


def count_negative(weights: Floats) -> int:
    return 0 if is_unweighted(weights) else int(np.count_nonzero(weights < 0))


def note_negative(count: int) -> None:
    """In an export, a minus sign more often marks a debit than two nodes that differ."""
    if count:
        log.warning(
            "%s taken to mean that the two ends differ; if a minus marks a debit or a refund, "
            "remove the signs or pass --no-weights",
            counted(count, "negative weight"),
        )


def _as_rows(n_nodes: int, pairs: Ints, weights: Floats) -> SparseRows:
    mirrored, size = np.empty_like(pairs), 2 * len(pairs)
    _mirror(pairs, mirrored)
    if not len(weights):  # sorting is cheaper than the scattered writes that it saves
        _sort(mirrored)
    below, above = np.zeros((2, n_nodes), np.int64)
    in_parallel(lambda half: _count(*half), [(mirrored, below), (pairs, above)], size)
    starts = np.append(0, np.cumsum(below + above))
    rows = SparseRows(starts, np.empty(size, np.uint32), np.empty(2 * len(weights)))
    halves = [(mirrored, starts[:-1].copy()), (pairs, starts[:-1] + below)]
    in_parallel(lambda half: _fill(rows, weights, *half), halves, size)
    return rows if len(weights) else rows._replace(values=unit_weights(size))


def _order(pairs: Ints, n_nodes: int) -> Ints:
    """A stable `argsort` of the pairs.

    Sorting values is several times faster, so where a pair and its index fit in 64 bits together,
    those are sorted instead.
    """
    n_bits = len(pairs).bit_length()
    if n_nodes**2 << n_bits >= 2**64:
        return np.argsort(pairs, kind="stable")
    keys = np.empty(len(pairs), np.uint64)
    _with_places(pairs, n_nodes, n_bits, keys)
    _sort(keys)
    keys &= np.uint64((1 << n_bits) - 1)
    return keys.view(np.int64)


def _sort(pairs: Ints) -> None:
    if len(pairs) > 1:
        pairs.partition(middle := len(pairs) // 2)
        in_parallel(np.ndarray.sort, [pairs[:middle], pairs[middle:]], len(pairs))


@kernel
def _pack(sources: Ints, targets: Ints, pairs: Ints) -> None:
    """Make each pair one number, with its lower end in the high bits."""
    for i in range(len(pairs)):
        pairs[i] = min(sources[i], targets[i]) << 32 | max(sources[i], targets[i])


@kernel
def _with_places(pairs: Ints, n_nodes: int, n_bits: int, keys: Ints) -> None:
    for i in range(len(pairs)):
        pair = np.uint64((pairs[i] >> 32) * n_nodes + (pairs[i] & 0xFFFFFFFF))
        keys[i] = pair << np.uint64(n_bits) | np.uint64(i)


@kernel
def _merge(pairs: Ints, weights: Floats) -> tuple[int, int, int]:
    """Merge the sorted pairs in place, leaving the edges at the front.

    Returns the numbers of self-loops, of distinct pairs, and of pairs whose weight is not 0.
    """
    n_loops = n_pairs = n_edges = stop = 0
    while (start := stop) < len(pairs):
        pair = pairs[start]
        while stop < len(pairs) and pairs[stop] == pair:
            stop += 1
        if pair >> 32 == pair & 0xFFFFFFFF:
            n_loops += stop - start
            continue
        n_pairs += 1
        pairs[n_edges] = pair
        if len(weights):
            mean = 0.0
            for i in range(start, stop):
                mean += weights[i] / (stop - start)  # divided first, so that it cannot overflow
            weights[n_edges] = mean
        n_edges += not len(weights) or weights[n_edges] != 0
    return n_loops, n_pairs, n_edges


@kernel
def _mirror(pairs: Ints, mirrored: Ints) -> None:
    for i in range(len(pairs)):
        mirrored[i] = (pairs[i] & 0xFFFFFFFF) << 32 | pairs[i] >> 32


@kernel
def _count(pairs: Ints, counts: Ints) -> None:
    for i in range(len(pairs)):
        counts[pairs[i] >> 32] += 1


@kernel
def _fill(rows: SparseRows, weights: Floats, pairs: Ints, free: Ints) -> None:
    """Write each pair at the next `free` place of the row in its high bits."""
    for i in range(len(pairs)):
        row = pairs[i] >> 32
        rows.columns[free[row]] = pairs[i] & 0xFFFFFFFF
        if len(weights):
            rows.values[free[row]] = weights[i]
        free[row] += 1
