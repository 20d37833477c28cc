"""Which sequences can occur."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from playout.core.classes import Classes, Label
from playout.core.errors import PlayoutError, counted, whole_number
from playout.potentials.potential import Labeling
from playout.runtime.arrays import Ints

FORBIDDEN = -1
MAX_PREFIXES = 1_000_000


class Rule(ABC):
    """A rule that needs so little memory of the past that a table of states can hold it."""

    @abstractmethod
    def moves(self, classes: Classes, n: int) -> Ints:
        """The rule as a table: per state and label, the next state or FORBIDDEN.

        A sequence starts in state 0.

        Args:
            classes: The labels, in the order of the table's columns.
            n: The number of rounds, which limits the states that can be reached.
        """


class Switches(Rule):
    """A rule for `RuleGame`: the label seldom differs from the one before.

    Args:
        most: How many times it may differ.
    """

    def __init__(self, most: int) -> None:
        self.most = whole_number(most, "most", least=0)

    def __str__(self) -> str:
        return f"at most {counted(self.most, 'switch')}"

    def moves(self, classes: Classes, n: int) -> Ints:
        k, most = len(classes), min(self.most, n)
        used, last = np.divmod(np.arange((most + 1) * k), k)
        after = used[:, None] + (last[:, None] != np.arange(k))
        later = np.where(after <= most, 1 + after * k + np.arange(k), FORBIDDEN)
        return np.vstack([1 + np.arange(k), later])


class Budget(Rule):
    """A rule for `RuleGame`: one class occurs only so often.

    Args:
        label: That class.
        most: How many times it may occur.
    """

    def __init__(self, label: Label, most: int) -> None:
        self.label, self.most = label, whole_number(most, "most", least=0)

    def __str__(self) -> str:
        return f"at most {counted(self.most, 'label')} of {self.label}"

    def moves(self, classes: Classes, n: int) -> Ints:
        most = min(self.most, n)
        is_counted = np.arange(len(classes)) == classes.position(self.label)
        after = np.arange(most + 1)[:, None] + is_counted
        return np.where(after <= most, after, FORBIDDEN)


def prefix_tree(
    rule: Rule | Callable[[Labeling], bool], classes: Classes, n: int
) -> tuple[list[Ints], list[Labeling]]:
    """The moves of each round, where a state is an allowed prefix; and the allowed sequences."""
    table = rule.moves(classes, n).tolist() if isinstance(rule, Rule) else None
    level: list[tuple[Labeling, int]] = [((), 0)]
    moves, n_prefixes = [], 0
    for _ in range(n):
        moves.append(np.full((len(level), len(classes)), FORBIDDEN))
        longer: list[tuple[Labeling, int]] = []
        for at, (prefix, state) in enumerate(level):
            for c, label in enumerate(classes.labels):
                after = table[state][c] if table else 0
                if after != FORBIDDEN and (isinstance(rule, Rule) or rule((*prefix, label))):
                    moves[-1][at, c] = len(longer)
                    longer.append(((*prefix, label), after))
        level, n_prefixes = longer, n_prefixes + len(longer)
        if n_prefixes > MAX_PREFIXES:
            raise PlayoutError(
                f"over {MAX_PREFIXES:,} prefixes are allowed by round {len(moves)}; lower n, or "
                "use Switches or Budget without a potential, which need no list"
            )
    return moves, [prefix for prefix, _ in level]
