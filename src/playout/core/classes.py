"""The classes that a forecaster knows, each with the index that its arrays use."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from playout.core.errors import PlayoutError, listing

Label = Any
"""Any hashable value but None and NaN."""

MAX_CLASSES = 1000


class Classes:
    """Labels in a fixed order: either all declared at the start, or added as they appear.

    A class that is gone keeps its index and its place in `labels`. Users see only the `known`.
    """

    shown: tuple[int, ...] | None = None
    """The index of each known class. None while no class has ever gone."""
    gone: tuple[int, ...] = ()
    added: frozenset[int] = frozenset()
    """The classes that the user added by name. Like declared ones, they never go."""

    def __init__(self, declared: Iterable[Label] | None) -> None:
        self.labels: list[Label] = []
        self.index: dict[Label, int] = {}
        self.declared = False
        if declared is None:
            return
        if not isinstance(declared, Iterable):
            raise PlayoutError(f"classes={declared!r} is not a list; pass the labels themselves")
        if isinstance(declared, set | frozenset):  # whose order changes from run to run
            declared = sorted(declared, key=repr)
        for label in declared:
            if self.find(label) is None:
                self.add(label)
        if not self.labels:
            raise PlayoutError("classes is empty; list the labels, or leave it out to learn them")
        self.declared = True

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def known(self) -> list[Label]:
        """Without the classes that are gone. One that came back is as new, and so comes last."""
        return list(self.labels) if self.shown is None else [self.labels[c] for c in self.shown]

    @property
    def late(self) -> int:
        """How many classes were unknown until their first label arrived."""
        return 0 if self.declared else len(self.labels)

    def find(self, label: Label, may_extend: bool = False) -> int | None:
        """The label's index, or None if it may be added as a new class. Refuses all else."""
        try:
            return self.index[label]
        except KeyError:
            pass
        except TypeError:
            raise PlayoutError(
                f"a {type(label).__name__} cannot be a label; use a string, a number or a tuple"
            ) from None
        if is_missing(label):
            raise PlayoutError(f"{label!r} is not a label; leave out what has no label yet")
        if self.declared and not may_extend:
            raise PlayoutError(
                f"label {label!r} is not among the declared classes ({listing(self.labels)}); "
                "add it to classes="
            )
        if len(self.labels) == MAX_CLASSES:
            raise PlayoutError(
                f"label {label!r} would pass the limit of {MAX_CLASSES:,} classes; "
                "if the labels are ids or measurements, group them into classes first"
            )
        return None

    def position(self, label: Label) -> int:
        """The index of a label that must be known already."""
        found = self.find(label)
        if found is None:
            raise PlayoutError(f"{label!r} is not a known class; pass it in classes=")
        return found

    def add(self, label: Label) -> int:
        """Add a label for which `find` returned None."""
        self.index[label] = len(self.labels)
        self.labels.append(label)
        if self.shown is not None:
            self.show([*self.shown, self.index[label]])
        return self.index[label]

    def drop(self, index: int) -> int:
        """Let a class go, and return the place that it had among the known."""
        shown = list(range(len(self)) if self.shown is None else self.shown)
        del shown[place := shown.index(index)]
        self.show(shown)
        return place

    def bring_back(self, index: int) -> None:
        self.show([*(self.shown or ()), index])

    def show(self, shown: Sequence[int]) -> None:
        """Make those the known classes, in that order."""
        gone = set(range(len(self))).difference(shown)
        if len(gone) + len(shown) != len(self):
            raise ValueError("an index is out of range")
        self.shown, self.gone = tuple(map(int, shown)), tuple(sorted(gone))


def case_warning(label: Label, known: Iterable[Label]) -> str | None:
    """What to tell the user if a label differs from one of the `known` only by case."""
    text = str(label)
    folded = text.casefold()
    for other in known:
        if str(other).casefold() == folded and str(other) != text:
            return f"the classes {listing([other, label])} differ only in case, and are kept apart"
    return None


def case_warnings(classes: Sequence[Label]) -> list[str]:
    """One for each class that differs from an earlier one only by case."""
    firsts = dict[str, Label]()
    found = (case_warning(c, [firsts.setdefault(str(c).casefold(), c)]) for c in classes)
    return list(filter(None, found))


def class_named(classes: Iterable[Label], name: Label) -> Label:
    """The class that is spelled like `name`, so that 1 and "1" are one class; or else `name`."""
    return None if name is None else next((c for c in classes if str(c) == str(name)), name)


def is_missing(value: Hashable) -> bool:
    """Whether the value is None, or a NaN of any library."""
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value
        return True
