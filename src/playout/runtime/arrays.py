"""Names for array types, and the growth of a state that is made of arrays."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

State = TypeVar("State", bound=tuple[Any, ...])


def carry_over(old: State, larger: State) -> State:
    """Copy each array of a nested state into the leading corner of its larger counterpart."""
    for source, target in zip(old, larger, strict=True):
        if isinstance(source, tuple):
            carry_over(source, target)
        elif isinstance(source, np.ndarray) and source is not target:
            target[tuple(slice(size) for size in source.shape)] = source
    return larger
