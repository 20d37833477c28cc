"""Opening a saved model, with what is attached to it."""

import zlib
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from playout.core.attachments import attached_to, save_model
from playout.core.errors import PlayoutError
from playout.core.upward import provided
from playout.events.classifier import EventClassifier
from playout.learning.classifier import Classifier, kind_of
from playout.nodes.classifier import NodeClassifier
from playout.sequences.classifier import SequenceClassifier
from playout.storage.model_file import damaged, read_model
from playout.workflows.attachments import restore_attachments

KINDS: dict[str, tuple[type[Classifier], str]] = {
    "nodes": (NodeClassifier, "a graph"),
    "sequence": (SequenceClassifier, "sequences"),
    "events": (EventClassifier, "events"),
}
"""By the name of its command: each kind of classifier, and what it is a model of."""
Model = TypeVar("Model", bound=Classifier)


def load(path: str | PathLike[str]) -> Any:
    """Open what `save` wrote: a classifier, or a review, an error control or a bandit.

    It goes on exactly as the saved one would, draws included, with all that was attached to it.

    Args:
        path: The model file; or the folder of a service or a review, which is read as of its last
            write and is not changed, so its server may be running.
    """
    model = load_model(Path(path))
    return attached_to(model).opener or model


def save_as_opened(model: Classifier, path: Path) -> None:
    """For a command: `load` will return the attachment that it last returned, or was asked for."""
    save_model(model, path, attached_to(model).opener)


def load_as(kind: type[Model], path: Path) -> Model:
    """The classifier in a file, unless it is of a kind that the command cannot use."""
    if not isinstance(model := load_model(path), kind):
        name = kind_of(model)
        raise PlayoutError(
            f"{path} is a model of {KINDS[name][1]}; use it with playout {name} --resume"
        )
    return model


def load_model(path: Path) -> Any:
    return provided("read_folder")(path) if path.is_dir() else load_file(path)


def load_file(path: Path) -> Any:
    try:
        stored = read_model(path)
        model = KINDS[stored.fields["kind"]][0].from_stored(stored)
        restore_attachments(model, stored)
    except PlayoutError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError, zlib.error) as error:
        raise damaged(path, f"its parts do not fit together ({error})") from None
    return model
