import gc
import weakref
from typing import Any, NamedTuple

import numpy as np

from playout.runtime.binding import bind
from playout.runtime.kernel import kernel


class State(NamedTuple):
    counts: Any
    nested: Any
    is_on: bool
    step: float


@kernel
def count(state, at):
    state.counts[at] += state.step
    return state.counts[at] + state.is_on + state.nested[1][0]


def test_a_bound_kernel_works_on_the_arrays_of_its_own_state_and_keeps_them_alive():
    counts = np.zeros(3)
    first = bind(count, (State(counts, (1, np.ones(2)), True, 0.5),), 0)
    second = bind(count, (State(np.zeros(3), (1, np.zeros(2)), False, 7.0),), 0)
    assert [first(1), second(1), first(1), counts[1]] == [2.5, 7, 3, 1]
    alive, counts = weakref.ref(counts), None
    gc.collect()
    assert alive() is not None
    del first
    assert alive() is None
