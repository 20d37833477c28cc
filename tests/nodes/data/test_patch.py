import itertools

import numpy as np
import pytest

from playout.nodes.data.patch import (
    MAX_LOOKED,
    N_UNKNOWN,
    STRONGEST,
    add_clue,
    begin,
    link,
    look_at,
    new_patch,
    solve,
)

RATE = 0.3


def solved(clues, precision):
    """For node 0. Each clue is some nodes, and about how many of them are of the class."""
    patch = new_patch()
    begin(patch, 0)
    for nodes, count in clues:
        for node in nodes:
            link(patch, node)
        add_clue(patch, precision * count, precision)
    return solve(patch, RATE)


def enumerated(clues, precision):
    labels = np.array(list(itertools.product([0, 1], repeat=6)))
    logs = labels.sum(axis=1) * np.log(RATE / (1 - RATE))
    for nodes, count in clues:
        logs -= precision * (labels[:, nodes].sum(axis=1) - count) ** 2 / 2
    no, yes = np.bincount(labels[:, 0], np.exp(logs))
    return np.log(yes / no) - np.log(RATE / (1 - RATE))


def test_without_a_clue_nothing_is_added():
    assert solved([], 1.0) == 0


@pytest.mark.parametrize("counts", list(itertools.product([0, 1, 2], repeat=2)))
def test_soft_clues_give_about_the_exact_odds(counts):
    clues = list(zip([[0, 1, 2], [0, 3, 4, 5]], counts, strict=True))
    assert solved(clues, 0.8) == pytest.approx(enumerated(clues, 0.8), abs=0.1)


@pytest.mark.parametrize(("last", "sign"), [(0, -1), (1, 1)])
def test_a_clue_reaches_through_a_chain_of_unlabeled_nodes(last, sign):
    chain = [([node, node + 1], 1) for node in range(4)]
    assert sign * solved([*chain, ([4], last)], 14.0) > 3


@pytest.mark.parametrize(("count", "sign"), [(0, -1), (1, 1)])
def test_the_most_clues_that_a_patch_can_hold_do_not_overflow(count, sign):
    assert solved([([0], count)] * MAX_LOOKED, 1e6) == sign * STRONGEST


def test_a_node_has_one_place_and_is_looked_at_once_until_the_next_patch():
    patch, nodes = new_patch(), [node << 22 for node in range(1, 60)]  # which all hash alike
    for _ in range(2):
        begin(patch, 0)
        for node in nodes * 2:
            link(patch, node)
        assert patch.unknown[: patch.sizes[N_UNKNOWN]].tolist() == [0, *nodes]
        assert [look_at(patch, node) for node in nodes * 2] == [True] * 59 + [False] * 59
