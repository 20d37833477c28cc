"""Opening a saved model, and what was saved with it."""

import zlib
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

from playout.core.errors import PlayoutError
from playout.decisions.bandit import state as bandits
from playout.decisions.bandit.bandit import Bandit
from playout.decisions.review import storing as reviews
from playout.decisions.review.desk import Desk
from playout.decisions.review.review import Review
from playout.decisions.sets import storing as sets
from playout.decisions.sets.controller import Controller
from playout.decisions.sets.error_control import ErrorControl
from playout.graph.ids import Node
from playout.learning.classifier import OPENS_AS, save_with, stored_with
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.sequences.classifier import SequenceClassifier
from playout.storage.model_file import Stored, damaged, read_model

KINDS: dict[str, type[NodeClassifier | SequenceClassifier]] = {
    "nodes": NodeClassifier,
    "sequence": SequenceClassifier,
}
Model = TypeVar("Model")


@dataclass
class Saved(Generic[Model]):
    """All that one file can hold."""

    model: Model
    desk: Desk | None = None
    controller: Controller | None = None
    bandit: Bandit | None = None
    opens_as: str | None = None
    """Which of them `load` returns, if not the model."""

    @property
    def control(self) -> ErrorControl | None:
        return ErrorControl.around(self.model, self.controller) if self.controller else None

    def stored(self) -> Stored:
        """Its arrays are the model's own."""
        return stored_with(self.model, *self._extras(), opens_as=self.opens_as)

    def save(self, path: Path) -> None:
        save_with(self.model, path, *self._extras(), opens_as=self.opens_as)

    def remove_node(self: "Saved[NodeClassifier]", node: Node) -> None:
        """With what its review, its error control and its bandit have of it."""
        position = ByPosition(self.model).position(node)
        self.model.remove_node(node)
        if self.desk:
            self.desk.forget(position)
        if self.controller:
            self.controller.forget(position)
        if self.bandit:
            self.bandit.state.waiting.pop(position, None)
            self.bandit.state.ruled_out.pop(position, None)

    def _extras(self) -> list[Stored]:
        extras = [reviews.stored_desk(self.desk)] if self.desk else []
        extras += [sets.stored_controller(self.controller)] if self.controller else []
        return extras + ([self.bandit.state.stored()] if self.bandit else [])


def load(path: str | PathLike[str]) -> Any:
    """What `save` wrote: a classifier, or a review, an error control or a bandit with its model.

    A classifier goes on exactly as the saved one would, draws included.
    """
    saved = load_any(Path(path))
    if saved.desk and saved.opens_as == reviews.FIELD:
        return Review.at_desk(saved.desk)
    if saved.controller and saved.opens_as == sets.FIELD:
        return saved.control
    return saved.bandit if saved.bandit and saved.opens_as == bandits.FIELD else saved.model


def load_nodes(path: Path) -> Saved[NodeClassifier]:
    if not isinstance((saved := load_any(path)).model, NodeClassifier):
        raise PlayoutError(f"{path} is a model of sequences; use it with playout sequence --resume")
    return saved


def load_sequence(path: Path) -> Saved[SequenceClassifier]:
    if not isinstance((saved := load_any(path)).model, SequenceClassifier):
        raise PlayoutError(f"{path} is a model of a graph; use it with playout nodes --resume")
    return saved


def load_any(path: Path) -> Saved[Any]:
    try:
        stored = read_model(path)
        saved: Saved[Any] = Saved(KINDS[stored.fields["kind"]].from_stored(stored))
        saved.opens_as = stored.fields.get(OPENS_AS)
        if reviews.FIELD in stored.fields and isinstance(saved.model, NodeClassifier):
            saved.desk = reviews.restored_desk(saved.model, stored)
        if sets.FIELD in stored.fields:
            saved.controller = sets.restored_controller(stored)
        if bandits.FIELD in stored.fields:
            saved.bandit = Bandit.around(saved.model, bandits.BanditState.restored(stored))
    except PlayoutError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError, zlib.error) as error:
        raise damaged(path, f"its parts do not fit together ({error})") from None
    return saved
