"""Nearest neighbors among the latest rounds, under a distance that is learned.

Each column has a relevance, and so has a round's age, which is how the window follows drift. They
move along the gradient of the neighbors' vote for the true label.
"""

import math
from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import clear, largest, normalize
from playout.sequences.data.columns import ABSENCE, LEVEL, Columns, is_category, n_columns
from playout.sequences.data.pasts import MAX_COLUMNS
from playout.sequences.data.setup import Data, Setup, Step
from playout.storage.model_file import require_within

SIZE = ABSENCE
"""So that a column is empty here by the time that another name takes it over."""
NEIGHBORS = 16
AGE = MAX_COLUMNS
FAR = 3.0
"""The most that one column can set two rounds apart, in spreads. A missing value is as far."""
NEGLIGIBLE = 2.0
"""A column whose log relevance is this far below the top is left out of the search."""
PACE = 0.25
SHARPNESS = 3.0


class Search(NamedTuple):
    """The neighbors of the round's point."""

    distances: Floats
    nearest: Ints
    weights: Floats
    n_found: Ints


class NearestRounds(NamedTuple):
    points: Floats
    """Per column and place in the ring."""
    labels: Ints
    n_stored: Ints
    relevances: Floats
    """Logarithms: one for each column, and the last for age."""
    squares: Floats
    """The summed squared gradients of the relevances."""
    scratch: Search

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"the few most similar rounds": 0.2, "all similar rounds": 0.3}

    @classmethod
    def new(cls, setup: Setup) -> "NearestRounds":
        nearest, n_found = np.zeros(NEIGHBORS, np.int64), np.zeros(1, np.int64)
        return cls(
            points=np.full((MAX_COLUMNS, SIZE), np.nan),
            labels=np.zeros(SIZE, np.int32),
            n_stored=np.zeros(1, np.int64),
            relevances=np.append(np.zeros(MAX_COLUMNS), -2.0),
            squares=np.zeros(MAX_COLUMNS + 1),
            scratch=Search(np.zeros(SIZE), nearest, np.zeros(NEIGHBORS), n_found),
        )

    def grown(self, setup: Setup) -> "NearestRounds":
        return self

    def check(self, setup: Setup, data: Data) -> None:
        require_within(self.labels, 0, max(setup.n_classes - 1, 0))
        require_within(self.n_stored, 0, 2**62)

    @inlined
    def read(self, at: Step, rows: Floats) -> None:
        _poll(self, at.columns, at.point, rows)

    @inlined
    def teach(self, at: Step, rows: Floats) -> None:
        _learn_distance(self, at.columns, at.point, at.label)

    @inlined
    def remember(self, at: Step) -> None:
        place = self.n_stored[0] % SIZE
        for column in range(n_columns(at.columns)):
            self.points[column, place] = at.point[column]
            if at.columns.counts[column, LEVEL] == 1:  # a name that has just taken the column
                self.relevances[column] = self.squares[column] = 0.0
        self.labels[place] = at.label
        self.n_stored[0] += 1


@kernel
def _poll(window: NearestRounds, columns: Columns, point: Floats, signals: Floats) -> None:
    """Fill two rows: the log vote of the nearest few, and that of all the neighbors."""
    search = window.scratch
    _find_neighbors(window, columns, point)
    close, wide = signals[0], signals[1]
    clear(close)
    clear(wide)
    closeness = 1.0
    for i in range(search.n_found[0]):
        label = window.labels[search.nearest[i]]
        close[label] += closeness
        wide[label] += search.weights[i]
        closeness *= 0.6
    for c in range(len(close)):
        close[c] = math.log1p(close[c] / 0.3)
        wide[c] = math.log1p(wide[c] / 0.03)


@kernel
def _learn_distance(window: NearestRounds, columns: Columns, point: Floats, label: int) -> None:
    """Make a column count for more if the neighbors of the wrong classes are farther in it."""
    search = window.scratch
    n_found = search.n_found[0]
    if n_found < NEIGHBORS:
        return
    vote = 0.0
    for i in range(n_found):
        vote += search.weights[i] * (window.labels[search.nearest[i]] == label)
    sharpness = SHARPNESS / (search.distances[search.nearest[n_found - 1]] + 1e-9)
    for at in range(n_columns(columns) + 1):
        column = at if at < n_columns(columns) else AGE
        if column != AGE and math.isnan(point[column]):
            continue
        gradient = 0.0
        for i in range(n_found):
            place = search.nearest[i]
            pull = search.weights[i] * (vote - (window.labels[place] == label)) / (vote + 0.1)
            if column == AGE:
                gradient += pull * _age(window.n_stored[0], place)
            else:
                gap = window.points[column, place] - point[column]
                gradient += pull * _separation(gap, _zoom(columns, column))
        gradient *= sharpness * math.exp(window.relevances[column])
        window.squares[column] = 0.999 * window.squares[column] + gradient**2
        step = PACE * gradient / math.sqrt(window.squares[column] + 0.1)
        window.relevances[column] = max(-7.0, min(window.relevances[column] + step, 3.0))


@kernel
def _find_neighbors(window: NearestRounds, columns: Columns, point: Floats) -> None:
    search = window.scratch
    distances = search.distances[: min(window.n_stored[0], SIZE)]
    search.n_found[0], top = 0, -math.inf
    for column in range(n_columns(columns)):
        if not math.isnan(point[column]):
            top = max(top, window.relevances[column])
    if top == -math.inf or not len(distances):
        return
    relevance, n_stored = math.exp(window.relevances[AGE]), window.n_stored[0]
    for place in range(len(distances)):
        distances[place] = relevance * _age(n_stored, place)
    for column in range(n_columns(columns)):
        value, others = point[column], window.points[column]
        if not math.isnan(value) and window.relevances[column] > top - NEGLIGIBLE:
            relevance, zoom = math.exp(window.relevances[column]), _zoom(columns, column)
            for place in range(len(distances)):
                distances[place] += relevance * _separation(others[place] - value, zoom)
    _keep_nearest(search, distances)

    weights = search.weights[: search.n_found[0]]
    radius = distances[search.nearest[len(weights) - 1]] + 1e-9
    for i in range(len(weights)):
        weights[i] = math.exp(-SHARPNESS * distances[search.nearest[i]] / radius)
    normalize(weights)


@kernel
def _keep_nearest(search: Search, distances: Floats) -> None:
    """Sort the nearest places by insertion, once a cheap ceiling has ruled most others out."""
    nearest, kept = search.nearest, search.weights
    n_found, radius = 0, _ceiling(distances, kept)
    for place in range(len(distances)):
        distance = distances[place]
        if distance <= radius:
            at = min(n_found, NEIGHBORS - 1)
            while at > 0 and kept[at - 1] > distance:
                nearest[at], kept[at] = nearest[at - 1], kept[at - 1]
                at -= 1
            nearest[at], kept[at], n_found = place, distance, min(n_found + 1, NEIGHBORS)
            if n_found == NEIGHBORS:
                radius = kept[NEIGHBORS - 1]
    search.n_found[0] = n_found


@kernel
def _ceiling(distances: Floats, least: Floats) -> float:
    """Deal the places into as many hands as there are neighbors: each hand has one this near."""
    for hand in range(len(least)):
        least[hand] = math.inf
    for deal in range(len(distances) // NEIGHBORS):
        dealt = distances[deal * NEIGHBORS :]
        for hand in range(len(least)):
            least[hand] = dealt[hand] if dealt[hand] < least[hand] else least[hand]
    return largest(least)


@inlined
def _separation(gap: float, zoom: float) -> float:
    spreads = abs(gap) * zoom
    return spreads if spreads < FAR else FAR  # which NaN fails too


@kernel
def _zoom(columns: Columns, column: int) -> float:
    """Any two categories are far apart."""
    if is_category(columns.names[column]):
        return FAR
    return 1.0 / max(1.25 * float(columns.spreads[column, LEVEL]), 1e-300)


@inlined
def _age(n_stored: int, place: int) -> float:
    return FAR / SIZE * float(np.int32((n_stored - 1 - place) & (SIZE - 1)))
