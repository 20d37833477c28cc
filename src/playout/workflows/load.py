"""Opening a saved model."""

import zlib
from os import PathLike
from pathlib import Path

from playout.core.errors import PlayoutError
from playout.nodes.classifier import NodeClassifier
from playout.sequences.classifier import SequenceClassifier
from playout.storage.model_file import damaged, read_model

KINDS: dict[str, type[NodeClassifier | SequenceClassifier]] = {
    "nodes": NodeClassifier,
    "sequence": SequenceClassifier,
}


def load(path: str | PathLike[str]) -> NodeClassifier | SequenceClassifier:
    """The model that `save` wrote. It goes on exactly as the saved one would, draws included."""
    try:
        stored = read_model(Path(path))
        return KINDS[stored.fields["kind"]].from_stored(stored)
    except PlayoutError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError, zlib.error) as error:
        raise damaged(Path(path), f"its parts do not fit together ({error})") from None


def load_nodes(path: Path) -> NodeClassifier:
    if not isinstance(model := load(path), NodeClassifier):
        raise PlayoutError(f"{path} is a model of sequences; use it with playout sequence --resume")
    return model


def load_sequence(path: Path) -> SequenceClassifier:
    if not isinstance(model := load(path), SequenceClassifier):
        raise PlayoutError(f"{path} is a model of a graph; use it with playout nodes --resume")
    return model
