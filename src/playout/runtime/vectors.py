"""Vector arithmetic for kernels, which cannot allocate NumPy's temporary arrays."""

import math

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined


@inlined
def normalize(values: Floats) -> None:
    """Scale values that are not negative to sum to 1. Zeros stay zeros."""
    whole = total(values)
    if whole > 0:
        for c in range(len(values)):
            values[c] /= whole


@inlined
def total(values: Floats) -> float:
    whole = 0.0
    for c in range(len(values)):
        whole += values[c]
    return whole


@inlined
def dot(left: Floats, right: Floats) -> float:
    product = 0.0
    for c in range(len(left)):
        product += left[c] * right[c]
    return product


@inlined
def largest(values: Floats) -> float:
    top = -math.inf
    for c in range(len(values)):
        top = values[c] if values[c] > top else top  # one instruction, where max() takes several
    return top


@inlined
def largest_excess(values: Floats, others: Floats) -> float:
    """The most by which a value is above its counterpart, or 0."""
    most = 0.0
    for c in range(len(values)):
        most = max(most, values[c] - others[c])
    return most


@inlined
def assign(target: Floats | Ints, source: Floats | Ints) -> None:
    for c in range(len(target)):
        target[c] = source[c]


@inlined
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    for c in range(len(target)):
        target[c] += scale * source[c]


@inlined
def multiply(target: Floats, scale: float) -> None:
    for c in range(len(target)):
        target[c] *= scale


@inlined
def clear(target: Floats) -> None:
    for c in range(len(target)):
        target[c] = 0.0
