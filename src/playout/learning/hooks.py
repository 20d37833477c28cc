"""The methods that a signal or an expert may have. Each classifier adds hooks of its own.

A part is a named tuple, which cannot inherit, and it leaves out the hooks that it does not need.
So `check_hooks` holds it to these Protocols when a classifier is made. The hooks that take `at`
are kernels, and the others run as Python.
"""

from difflib import get_close_matches
from functools import cache
from inspect import signature
from typing import Any, Protocol, Self, TypeVar

from playout.learning.parts import Rival
from playout.runtime.arrays import Floats
from playout.storage.model_file import Arrays

Setup = TypeVar("Setup", contravariant=True)
Data = TypeVar("Data", contravariant=True)
At = TypeVar("At", contravariant=True)


class Part(Protocol[Setup, Data, At]):
    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        """The name and the first weight of each of its rows. Without rows, it is never read."""

    @classmethod
    def new(cls, setup: Setup) -> Self:
        """Make its arrays. Leave it out if there are none."""

    @classmethod
    def restored(cls, setup: Setup, arrays: Arrays) -> Self:
        """Load it. Needed only if its arrays do not have the shapes of a `new` one."""

    def start(self, setup: Setup, data: Data) -> Self:
        """Take what it needs from the data as it stands, once."""

    def grown(self, setup: Setup) -> Self:
        """Make room. By default each array is copied into a corner of a `new` one."""

    def check(self, setup: Setup, data: Data) -> None:
        """After loading, refuse an index that is out of range, since kernels do not."""

    def teach(self, at: At, rows: Floats) -> None:
        """Learn the label of a round, given the rows that it filled in for that round."""


class Signal(Part[Setup, Data, At], Protocol):
    def read(self, at: At, rows: Floats) -> None:
        """Fill in its rows for a forecast: one number for each class, for the ranker to weigh."""

    def tend(self, setup: Setup, work: Any) -> tuple[Any, Any, int]:
        """Do work such as a fit. Returns the signal, its unsaved work, and the rounds till more."""

    def survey(self, setup: Setup, data: Data) -> int:
        """Do short work that needs the data, in its own arrays. Returns the rounds till more."""


class Expert(Part[Setup, Data, At], Protocol):
    def advise(self, at: At, rows: Floats) -> None:
        """Fill in its rows for a forecast: each is a distribution, for the mixture to blend."""

    def rivals(self, setup: Setup, data: Data, stakes: float, late_classes: int) -> list[Rival]:
        """The rivals that it is sure to keep up with. Without this, it is its own rival."""


@cache
def check_hooks(kinds: tuple[type, ...], protocol: type) -> None:
    """Refuse a part with a method that would never be called, or be called with other arguments."""
    hooks = [name for name in dir(protocol) if not name.startswith("_")]
    for kind in kinds:
        own = [n for n in vars(kind) if not n.startswith("_") and callable(getattr(kind, n))]
        for name in own:
            if name not in hooks:
                near = "".join(f" (is it {n}?)" for n in get_close_matches(name, hooks, 1))
                raise TypeError(
                    f"{kind.__name__}.{name} is no hook of {protocol.__name__}{near}; "
                    "make a helper a function, or start its name with an underscore"
                )
            if not _fits(getattr(kind, name), wanted := getattr(protocol, name)):
                raise TypeError(f"{kind.__name__}.{name} must take {signature(wanted)}")
        spared = {"read"} if "describe" in own else set()  # it may only give the trees inputs
        for name in {"names", "read", "advise"}.intersection(hooks).difference(own, spared):
            raise TypeError(f"{kind.__name__} lacks the hook {name}")


def _fits(method: Any, hook: Any) -> bool:
    """Whether it takes as many arguments, of the same classes wherever both name a class."""
    given, wanted = (
        [p.annotation for p in signature(f).parameters.values()] for f in (method, hook)
    )
    vague = (Any, signature(method).empty)
    return len(given) == len(wanted) and all(
        one is other or not all(isinstance(a, type) and a not in vague for a in (one, other))
        for one, other in zip(given, wanted, strict=True)
    )
