from copy import deepcopy
from itertools import product

import numpy as np

from playout.potentials import FromFunction
from tests.graphs import edges_of


def cube(n, classes=(-1, 1)):
    return list(product(classes, repeat=n))


def expected_mistakes(model, xs, classes=(-1, 1)):
    """The expected mistakes on every sequence of labels."""
    if not xs:
        return {(): 0.0}
    model = deepcopy(model)  # so that the caller's is left with no open forecast
    strategy, mistakes = model.strategy_one(xs[0]), {}
    for y in classes:
        branch = deepcopy(model)
        branch.learn_one(xs[0], y)
        for rest, later in expected_mistakes(branch, xs[1:], classes).items():
            mistakes[y, *rest] = 1 - strategy[y] + later
    return mistakes


def from_table(costs, **options):
    n = costs.ndim
    return FromFunction(lambda y: costs[y] / n, n, range(len(costs)), penalty="least", **options)


def random_stable(n, k, seed):
    """Random costs, scaled to the very edge of stability."""
    costs = np.random.default_rng(seed).random((k,) * n)
    steepest = max((costs.max(axis) - costs.mean(axis)).max() for axis in range(n))
    return from_table(costs / steepest / k)


def cut(graph, w):
    ends = ((*edge, weight) for edge, weight in edges_of(graph).items())
    return sum(abs(weight) for u, v, weight in ends if (w[u] == w[v]) == (weight < 0))


def hamming(y, members):
    return min(np.mean(np.not_equal(y, member)) for member in members)
