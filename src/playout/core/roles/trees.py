"""Tables with a row for each node, in which one column has the id of another row."""

from playout.core.names import PARENT_WORDS
from playout.core.roles.column import Column

NEARLY_ALL = 0.9


def points_to(parent: Column, own: Column) -> bool:
    """Whether `parent` holds ids of the column `own`, as it does in `id,parent,depth`."""
    if not own.never_repeats or own.is_measure or parent.is_measure or not parent.values:
        return False
    if not (own.integers and parent.integers):
        shared = len(own.values & parent.values)
        return shared > 0 and (own.step > 1 or 2 * shared >= len(parent.values))
    if own.step > 1:  # a sample of the rows lacks most of the parents
        low, high = min(own.integers), max(own.integers)
        slack = (high - low) / 100
        if not low - slack <= sorted(parent.integers)[len(parent.integers) // 10] <= high:
            return False
        is_wide = 20 * (max(parent.integers) - min(parent.integers)) >= high - low
        return max(parent.integers) <= high + slack and (is_wide or is_named_as_parent(parent))
    n_strangers = len(parent.values - own.values)
    if n_strangers > max(1, (1 - NEARLY_ALL) * len(parent.values)):
        return False
    return n_strangers < len(parent.values) and (not may_be_chance(own) or _is_forest(own, parent))


def may_be_chance(own: Column) -> bool:
    """Whether the ids are so dense that any column of small numbers would be among them."""
    numbers = own.integers
    return bool(numbers and max(numbers) - min(numbers) < 2 * own.step * len(numbers))


def is_named_as_parent(column: Column) -> bool:
    return not PARENT_WORDS.isdisjoint(column.words)


def determines(one: Column, other: Column) -> bool:
    """Whether rows that agree in `one` agree in `other`, as siblings do in their depth."""
    rows = [row for row in zip(one.cells, other.cells, strict=True) if row[0] is not None]
    return len(set(rows)) == len(one.values) <= len(rows) - 2


def _is_forest(own: Column, parent: Column) -> bool:
    """Whether following the parents leads from every row to a root."""
    parents = {a: b for a, b in zip(own.cells, parent.cells, strict=True) if a != b}
    if len(own.cells) - len(parents) > 1 and not is_named_as_parent(parent):
        return False
    while parents:
        node, path = next(iter(parents)), set()
        while node in parents:
            path.add(node)
            node = parents.pop(node)
        if node in path:
            return False
    return True
