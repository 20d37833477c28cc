"""The module paths in pickles of the first release, and what stands for each today."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

MOVED = {
    "core.committee": "potentials.cuts.committee",
    "core.guests": "learning.user_experts",
    "core.mixture": "learning.mixture",
    "core.sparse": "runtime.sparse",
    "nodes.comparison": "workflows.compare",
    "nodes.features": "nodes.data.features.given",
    "io.models": "workflows.load",
    "io.scores": "workflows.score",
    "io.graphs": "io.graphs.reading",
    **{f"potentials.{name}": f"potentials.sets.{name}" for name in ("distance", "imbalance")},
    **{
        f"potentials.{name}": f"potentials.cuts.{name}"
        for name in ("box", "named", "penalized", "programs", "resolvent", "spectral")
    },
    "potentials.sets": "potentials.sets.hamming",
    "potentials.cuts": "potentials.cuts.small_cut",
    "potentials.constrained": "potentials.hierarchy.constrained",
    "potentials.constraints": "potentials.hierarchy.problems",
    "potentials.lasserre": "potentials.hierarchy.lasserre",
    "potentials.covariate_game": "potentials.covariates.game",
    "potentials.covariate_playout": "potentials.covariates.playouts",
    "potentials.functions": "potentials.covariates.functions",
}
RENAMED = {"GuestRows": "GivenRows"}
RETIRED = {
    "core.guests": "Guests",
    "core.linear": "Linear",
    "core.pool": "Pool",
    "core.ranker": "Ranker",
    "core.tallies": "Tallies",
    "nodes.census": "Census",
    "nodes.content": "Content",
    "nodes.features": "FeatureSpace",
    "nodes.field": "Field",
    "nodes.network": "Network",
    "nodes.rounds": "State",
    "nodes.signals": "Evidence",
    "sequences.columns": "Columns",
    "sequences.contexts": "Contexts",
    "sequences.markov": "Markov",
    "sequences.rounds": "State",
    "sequences.slots": "Slots",
    "sequences.trails": "Trails",
    "sequences.waiting": "Issued Waiting",
    "sequences.window": "Window",
}
"""Classes of a classifier's state. They load as a `Record`, which its `version_1` module reads."""


class Record(tuple[Any, ...]):
    """Takes the fields of any named tuple, and the attributes of any plain object."""

    def __new__(cls, *fields: Any) -> "Record":
        return super().__new__(cls, fields)


def forwarding(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of an old module, or of a package that has taken its name."""
    old = module.removeprefix("playout.")

    def find(name: str) -> Any:
        if name in RETIRED.get(old, "").split():
            return Record
        # An import must be left to find a submodule.
        if old not in MOVED or name.startswith("__") or _is_submodule(module, name):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"playout.{MOVED[old]}"), RENAMED.get(name, name))

    return find


def _is_submodule(module: str, name: str) -> bool:
    return "__path__" in vars(sys.modules[module]) and find_spec(f"{module}.{name}") is not None


class _OldModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        is_old = package == "playout" and (old in MOVED or old in RETIRED)
        return ModuleSpec(name, self) if is_old else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forwarding(module.__name__)


def install() -> None:
    """It is asked last, so it finds only what is not there."""
    sys.meta_path.append(_OldModules())
