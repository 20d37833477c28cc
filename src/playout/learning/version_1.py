"""What the two classifiers share in opening the files and the pickles of format version 1."""

from collections.abc import Iterator, Sequence
from typing import Any

from playout.learning.user_experts import UserExperts
from playout.storage.model_file import Arrays, Stored

RANKER_AND_MIXTURE = {
    "ranker.weights": "ranker.weights",
    "ranker.doubt": "ranker.inverse_hessian",
    **{f"mixture.{name}": f"mixture.{name}" for name in ("log_prior", "losses", "weights", "gap")},
    "score": "score",
}
"""From the old name of an array to the new."""


def row_keys(**counts: int) -> list[str]:
    return [f"{part}.{row}" for part, count in counts.items() for row in range(count)]


def renamed(arrays: Arrays, names: dict[str, str]) -> Arrays:
    return {new: arrays[old] for old, new in (RANKER_AND_MIXTURE | names).items()}


def unpickled(
    attributes: dict[str, Any], names: Sequence[str], fields: dict[str, Any], arrays: Arrays
) -> dict[str, Any]:
    """Take what every classifier had out of the attributes. `names` are of its state's arrays."""
    classes, users = attributes.pop("_classes"), attributes.pop("_guests")
    fields |= {"classes": classes.labels, "declared": classes.declared}
    fields |= {"seed": attributes.pop("_seed"), "rounds": attributes.pop("_rounds")}
    arrays |= dict(zip(names, _leaves(attributes.pop("_state")), strict=True))
    return attributes | {"_users": UserExperts(users.experts), "stored": Stored(fields, arrays, 1)}


def _leaves(state: Any) -> Iterator[Any]:
    for part in state:
        yield from _leaves(part) if isinstance(part, tuple) else [part]
