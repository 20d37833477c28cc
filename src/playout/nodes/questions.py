"""How the questions of a node classifier are keyed."""

from collections.abc import Collection, Hashable
from typing import Any

from playout.core.classes import Label
from playout.core.errors import counted
from playout.core.questions import Key, Questions


class NodeQuestions(Questions):
    """A question is a node, keyed by its position in the graph. It needs no ticket."""

    has_one_label = True

    @property
    def size(self) -> int:  # type: ignore[override]
        return int(self.model.n_nodes)

    @property
    def subject(self) -> str:  # type: ignore[override]
        return counted(self.size, "node")

    def key(self, x: Any, ticket: Hashable = None, open_keys: Collection[int] = ()) -> Key:
        return Key(self.model._store.ids.index(x), is_unique=True)

    def label_of(self, x: Any) -> Label:
        return self.model.label_of(x)

    def check(self, x: Any) -> None:
        self.key(x)

    def read(self, item: Any) -> tuple[Any, Hashable]:
        return self.logged(item), None

    def logged(self, item: Any) -> Any:
        return item["node"] if isinstance(item, dict) else item

    def echo(self, x: Any, ticket: Hashable) -> dict[str, Any]:
        return {"node": x}
