"""The kernels of the node classifier, bound to its state and to working space of their own."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from playout.learning.round import State, new_log
from playout.nodes import changes
from playout.nodes.data.logs.facts import count_row
from playout.nodes.data.setup import Setup
from playout.nodes.edge_changes import set_edge
from playout.nodes.round import (
    Batch,
    believe_many,
    forecast,
    issue,
    learn,
    learn_many,
    new_workspace,
    play,
)
from playout.nodes.steps import no_steps, play_steps
from playout.runtime.binding import bind


def _bound(function: Any, *examples: Any) -> "cached_property[Callable[..., Any]]":
    """A kernel that is loaded when it is first called: most programs never change a graph."""
    return cached_property(lambda engine: bind(function, (engine.state, engine.out), *examples))


class Engine:
    def __init__(self, state: State, setup: Setup) -> None:
        self.state, self.out = state, new_workspace(state, setup)

    forecast = _bound(forecast, 0)
    issue = _bound(issue, 0, 0, 0)
    learn = _bound(learn, 0, 0, False, 0, 0)
    play = _bound(play, Batch(*np.empty((4, 0), np.int64)), False, 0, 0, new_log(0, 0))
    learn_many = _bound(learn_many, *np.empty((2, 0), np.int64), 0, 0)
    believe_many = _bound(believe_many, np.empty(0, np.int64), np.empty((0, 0)))
    refeature = _bound(changes.refeature, 0)
    set_edge = _bound(set_edge, 0, 0, 0, 0.0)
    relabel = _bound(changes.relabel, 0, 0)
    play_steps = _bound(play_steps, no_steps(), 0, 0, new_log(0, 0))

    @cached_property
    def count_row(self) -> Callable[..., None]:
        return bind(count_row, (self.state.data.network.sums,), no_steps().rows, 0, 0)
