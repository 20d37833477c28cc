"""How much each node resembles some known cases, for when hardly anything else has a label.

A classifier needs both sides. Here a random sample of the unlabeled nodes stands in for the other
one, which spoils every rate and keeps the order.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from playout.learning.fitted.ridge import Ridge, fit_ridge
from playout.learning.fitted.schedule import finished
from playout.nodes.by_position import ByPosition
from playout.nodes.explanation import strongest
from playout.nodes.telling import Telling
from playout.runtime.arrays import Bools, Floats, Ints
from playout.runtime.threads import one_thread

N_FOLDS, N_BACKGROUND, MOST_CASES = 5, 2000, 2000
KEEP, N_STEPS = 0.85, 15
"""Of the PageRank walk."""
LIFT_FLOOR = 0.3
LEAST_WEIGHTS = np.array([0.1, 0.0, -np.inf])
"""Of nearness, the profile and the degree. However few the cases, nearness to them counts."""
FEW_CASES, FIRST_WEIGHTS = 10, np.array([1.0, 0.5, 0.0])
"""From fewer cases no weights can be learned, and these stand in."""
CHUNK = 65_536


class Likeness(NamedTuple):
    scores: Floats
    """Per node: about the log of how much commoner the class is among nodes like it."""
    n_cases: int
    weights: Floats
    """Of the numbers of a profile."""
    usual: Floats
    telling: Telling
    """The features in which the cases differ from the rest by more than chance."""

    def reasons(self, view: ByPosition, position: int) -> dict[str, list[tuple[Any, float]]]:
        """The features and the kinds of edge that add most to a node's score."""
        profile, found = view.profiles(np.array([position]))[0], {}
        if len(profile) == len(self.usual) > 0:  # else features have come since
            terms = (self.weights * (profile - self.usual)).tolist()
            for sort, names in view.profile_sources(self.telling).items():
                added = defaultdict[Any, float](float)
                for name, term in zip(names, terms, strict=True):
                    added[name] += 0.0 if name is None else term
                found[sort] = strongest(added)
        return {sort: reasons for sort, reasons in found.items() if reasons}


def fit_likeness(view: ByPosition, cases: Ints, unlabeled: Ints) -> Likeness:
    """Weigh three signs by how well they tell the cases that they were not made from."""
    rng, everyone = np.random.default_rng(0), np.arange(view.size)
    cases = rng.permutation(cases)
    background = rng.choice(unlabeled, min(len(unlabeled), N_BACKGROUND), replace=False)
    taught = np.append(cases[:MOST_CASES], background)
    is_case = np.arange(len(taught)) < len(taught) - len(background)

    rows, folds = view.profiles(taught), np.arange(len(taught)) % N_FOLDS
    rows -= (usual := rows[~is_case].mean(axis=0))
    by_profile = np.zeros(len(everyone))
    weights: Floats = np.zeros(rows.shape[1])
    if rows.shape[1]:
        weights = _direction(view, rows, is_case)
        for start in range(0, len(everyone), CHUNK):
            part = everyone[start : start + CHUNK]
            by_profile[part] = _times(view.profiles(part) - usual, weights)
        for fold in range(N_FOLDS if len(cases) >= N_FOLDS else 0):
            held = folds == fold
            by_profile[taught[held]] = _times(
                rows[held], _direction(view, rows[~held], is_case[~held])
            )

    signs = np.c_[_nearness(view, cases), by_profile, np.log1p(view.n_neighbors(everyone))]
    spreads = signs[background].std(axis=0) + 1e-6
    signs = (signs - signs[background].mean(axis=0)) / spreads
    trust = FIRST_WEIGHTS if len(cases) < FEW_CASES else _logistic_weights(signs[taught], is_case)
    mixed = rng.permutation(len(taught))  # of wide rows, only the first are tested
    telling = view.telling_apart(taught[mixed], is_case[mixed].astype(int))
    return Likeness(
        _times(signs, trust), len(cases), weights * trust[1] / spreads[1], usual, telling
    )


@one_thread()
def _times(matrix: Floats, vector: Floats) -> Floats:
    return matrix @ vector


def _direction(view: ByPosition, rows: Floats, is_case: Bools) -> Floats:
    groups, weights = view.profile_groups(), np.ones(len(rows))
    ridge: Ridge = finished(fit_ridge(rows, is_case.astype(int), weights, groups, 2))
    return np.asarray(ridge.weights[1], float)


def _nearness(view: ByPosition, cases: Ints) -> Floats:
    """The log of personalized PageRank over degree. A case hears only those of other folds."""
    edges = view.edges(np.arange(view.size)).astype(np.float32).maximum(0)
    degrees, folds = np.maximum(edges.sum(axis=1), 1e-9), np.arange(len(cases)) % N_FOLDS
    sources = np.zeros((len(degrees), N_FOLDS), np.float32)
    sources[cases, folds] = 1
    visits, steps = sources, (KEEP / degrees[:, None]).astype(np.float32)
    for _ in range(N_STEPS):
        visits = sources + edges @ (steps * visits)
    visits[cases, folds] = 0
    heard = visits.sum(axis=1, dtype=float)
    heard[cases] *= N_FOLDS / (N_FOLDS - 1)
    usual = len(cases) * KEEP / (1 - KEEP) / degrees.sum()
    return np.asarray(np.log(heard / degrees / usual + LIFT_FLOOR))


def _logistic_weights(signs: Floats, is_case: Bools) -> Floats:
    from sklearn.linear_model import LogisticRegression  # slow to import

    with one_thread():
        fitted = LogisticRegression(C=0.3).fit(signs, is_case).coef_[0]
    return np.asarray(np.maximum(fitted, LEAST_WEIGHTS))
