"""The contract of whatever is attached to a model, such as a review or an error control.

An attachment hears of every forecast, label, correction and removal of its model, whichever way
they came. Saving, the service and the command know it through the hooks of `Attachment` alone. To
add a kind, write a subclass and list it in `workflows/attachments.py`.
"""

import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from threading import RLock
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.core.questions import questions_of
from playout.runtime.arrays import Floats
from playout.storage.model_file import Stored, write_model

OPENS_AS = "opens_as"
Kind = TypeVar("Kind", bound="Attachment")
Checker = Callable[[list[Any]], None]
"""Refuses a batch of items, which it is given in slices, unless all of them will apply."""


class Asked(NamedTuple):
    """A question, with the model's belief from before the question's label."""

    x: Any
    ticket: Hashable
    belief: Mapping[Label, float]
    is_replayed: bool = False
    """A replay stands for a user who asks each attachment about each question too."""


@dataclass(frozen=True)
class Account:
    """What an attachment says of itself. Each reader shows the parts that it has a place for."""

    status: dict[str, Any] = field(default_factory=dict)
    """More fields for the service's `/status`."""
    counters: dict[str, tuple[str, float]] = field(default_factory=dict)
    """For `/metrics`: the meaning and the value of each counter, by its name."""
    summary: dict[str, Any] = field(default_factory=dict)
    """More fields for a command's `--json`."""
    title: str = ""
    sentences: Sequence[str] = ()
    certificates: Sequence[Certificate] = ()
    """Those three make a section of a command's text and of its report."""
    class_bounds: Mapping[Label, Certificate] = field(default_factory=dict)
    """Those of its certificates that are about one class alone."""
    opening: str = ""
    """How the labels were revealed, if not as usual. It may use {labels}, {order} and {late}."""
    trace: dict[str, Sequence[Any]] = field(default_factory=dict)
    """More columns for `--trace`, with a value for each round of the replay."""


class Attachment(ABC):
    """A subclass writes `_stored` and `_restore`, calls `_attach`, and overrides some hooks.

    The hooks are private so that they are no part of a subclass's public interface. Each is called
    under the model's lock. An `x` is as its caller spelled it, so file it under `_keys.key(x)`.
    """

    model: Any
    _field: ClassVar[str]
    """The field of a model file by which this kind is found there."""
    _events: ClassVar[tuple[str, ...]] = ()
    """The kinds of event in a service's log that `_checker` and `_apply` are for."""
    _needs_labels: ClassVar[bool] = False
    """Whether it only makes sense on a model that is told true labels."""

    def __init_subclass__(cls) -> None:
        for name in vars(cls):
            if name.startswith("_on_") and not hasattr(Attachment, name):
                raise TypeError(f"{cls.__name__}.{name} is no hook of Attachment; check its name")

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model and all that is attached to it, so that `playout.load` returns this.

        Args:
            path: The file. It is replaced whole or not at all.
        """
        save_model(self.model, Path(path), self)

    @classmethod
    def _restored(cls, model: Any, stored: Stored) -> Self:
        attachment = cls.__new__(cls)
        Attachment.__setstate__(attachment, {"model": model, "stored": stored})
        return attachment

    def _attach(self, model: Any) -> None:
        """Call it last when constructing, so that a refused argument leaves the model alone."""
        self.model, self._host, self._keys = model, attached_to(model), questions_of(model)
        self._lock = self._host.lock
        self._host.add(self)
        if hasattr(type(model), "_attached"):  # or it is no Forecaster, and only has its methods
            model._attached = self._host

    @abstractmethod
    def _stored(self) -> Stored:
        """Its state, with a field called `_field`. It shares nothing that may change later."""

    @abstractmethod
    def _restore(self, model: Any, stored: Stored) -> None:
        """Take the state back from what `_stored` gave."""

    def _on_forecast(self, asked: Asked) -> None:
        """The model has issued a forecast."""

    def _on_label(self, asked: Asked, label: Label) -> None:
        """The model has learned a label. A replay tells of a batch of rounds after the batch."""

    def _on_correction(self, x: Any, label: Label) -> None:
        """A label was changed or confirmed; or taken back, if `label` is None."""

    def _on_removal(self, x: Any) -> None:
        """The node is about to be removed, and all that names it must go."""

    def _on_class_gone(self, place: int) -> None:
        """The class at that place of `model.classes` has gone, and the later ones have moved up.

        If it comes back, it comes last, as any new class does.
        """

    def _keeps(self, label: Label) -> bool:
        """Whether the class must stay, though it has lost its last label."""
        return False

    def _picked(self, key: int) -> bool:
        """Whether it chose that question for the model's beliefs, which makes it no fair test."""
        return False

    def _reseed(self, seed: int) -> None:
        """A new service takes a secret seed, since that of a saved model is often a known one."""

    def _forecaster(self) -> Any:
        """The forecaster that answers in the model's place, if this is one."""

    def _supposes(self, key: int) -> bool:
        """Whether that question had its round here, so that its label in the model is a guess."""
        return False

    def _answer(self, x: Any, ticket: Hashable, prediction: Label) -> dict[str, Any]:
        """More fields for a forecast that the service or a stream hands out."""
        return {}

    def _answer_to(self, asked: Asked) -> dict[str, Any]:
        """`_on_forecast` and `_answer` in one, for a row of a log whose forecast is handed out."""
        self._on_forecast(asked)
        return {}

    def _columns(self, classes: Sequence[Label], beliefs: Floats) -> dict[str, Any]:
        """More columns for a table of predictions. One called `sure` keeps rows out of a queue."""
        return {}

    def _hand_out(
        self, nodes: Sequence[Any], classes: Sequence[Label], beliefs: Floats
    ) -> dict[str, Any]:
        """`_columns`, for a table that is written: its user will act on each of its rows."""
        return self._columns(classes, beliefs)

    def _account(self, columns: Mapping[str, Any]) -> Account:
        """`columns` are those of the unlabeled nodes, where a command has worked them out."""
        return Account()

    def _admit(self, event: str, owner: "type[Attachment] | None") -> None:
        """Refuse a kind of event that cannot go with this. `owner` has it in `_events`."""

    @classmethod
    def _checker(cls, model: Any, event: str) -> Checker:
        return lambda items: None

    @classmethod
    def _apply(cls, model: Any, event: str, item: Any) -> None:
        """Apply one item that was checked. The model may have none of this kind attached yet."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        """What a model file holds, so that pickles migrate as files do."""
        with self._lock:
            return {"model": self.model, "stored": tuple(self._stored())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore(state["model"], Stored(*state["stored"]))
        self._attach(state["model"])


class Attachments:
    """All that is attached to one model.

    The model keeps the newest of each kind, and is saved with those. An older one goes on hearing
    for as long as its user holds it, so that making many does not slow the model for good.
    """

    def __init__(self) -> None:
        self.lock = RLock()
        self.kept: dict[str, Attachment] = {}
        self.everyone: list[weakref.ref[Attachment]] = []
        self.opener: Attachment | None = None
        """The one that the model's file opens as, which a command keeps when it saves again."""
        self._is_quiet = False

    def __iter__(self) -> Iterator[Attachment]:
        return iter(list(self.kept.values()))

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy starts empty, because each attachment needs a whole model to attach itself to."""
        return Attachments, ()

    def add(self, attachment: Attachment) -> None:
        with self.lock:
            self.kept[attachment._field] = attachment
            self.everyone = [*(ref for ref in self.everyone if ref()), weakref.ref(attachment)]

    def get(self, kind: type[Kind]) -> Kind | None:
        found = self.kept.get(kind._field)
        return found if isinstance(found, kind) else None

    def hooks(self, name: str) -> list[Callable[..., None]]:
        """That hook of each attachment that overrides it; none while the model is `quiet`."""
        return [] if self._is_quiet else self.overrides(name)

    def overrides(self, name: str) -> list[Callable[..., Any]]:
        """The same also while the model is quiet, for hooks that are about no single round."""
        alive, unused = self.listeners(), getattr(Attachment, name)
        return [getattr(each, name) for each in alive if getattr(type(each), name) is not unused]

    def picker(self) -> Callable[[int], bool] | None:
        """Says whether any attachment `_picked` a key. None if no attachment picks."""
        if not (hooks := self.everyone and self.overrides("_picked")):
            return None
        return hooks[0] if len(hooks) == 1 else lambda key: any(hook(key) for hook in hooks)

    def tell(self, name: str, *arguments: Any) -> None:
        with self.lock:
            for hook in self.hooks(name):
                hook(*arguments)

    def listeners(self) -> list[Attachment]:
        return list(filter(None, (ref() for ref in self.everyone)))

    def answers_to(self, asked: Asked) -> dict[str, Any]:
        answers = (each._answer_to(asked) for each in self.listeners())
        return {name: value for answer in answers for name, value in answer.items()}

    def tell_forecast(self, model: Any, x: Any, ticket: Hashable = None) -> None:
        with self.lock:
            if self.hooks("_on_forecast"):
                self.tell("_on_forecast", Asked(x, ticket, questions_of(model).belief(x, ticket)))

    @contextmanager
    def learning(self, model: Any, x: Any, y: Label, ticket: Hashable = None) -> Iterator[None]:
        """Wrap the code that teaches a label. The label is told once, unless that code raises."""
        with self.lock:
            is_heard = self.hooks("_on_label") and questions_of(model).label_of(x) is None
            asked = Asked(x, ticket, questions_of(model).belief(x, ticket)) if is_heard else None
            with self.quiet():
                yield
            if asked:
                self.tell("_on_label", asked, y)

    @contextmanager
    def quiet(self) -> Iterator[None]:
        """Tell nobody. It holds the lock, so that no other thread's label goes unheard."""
        with self.lock:
            was_quiet, self._is_quiet = self._is_quiet, True
            try:
                yield
            finally:
                self._is_quiet = was_quiet


def attached_to(model: Any) -> Attachments:
    return getattr(model, "_attached", None) or Attachments()


def learning(model: Any, x: Any, y: Label) -> AbstractContextManager[None]:
    """`Attachments.learning`, for a forecaster that may never have had an attachment."""
    return model._attached.learning(model, x, y) if model._attached else nullcontext()


def save_model(model: Any, path: Path, opener: Attachment | None = None) -> None:
    with attached_to(model).lock:
        write_model(path, stored_model(model, opener))


def stored_model(model: Any, opener: Attachment | None = None) -> Stored:
    """What a model file holds. Its arrays are the model's own. `load` will return the `opener`."""
    if not hasattr(model, "_file_contents"):
        raise PlayoutError(f"a {type(model).__name__} has no model file; pickle it instead")
    stored: Stored = model._file_contents()
    for each in (attached_to(model).kept | ({opener._field: opener} if opener else {})).values():
        fields, arrays, _ = each._stored()
        stored.fields.update(fields)
        stored.arrays.update(arrays)
    stored.fields.update({OPENS_AS: opener._field} if opener else {})
    return stored
