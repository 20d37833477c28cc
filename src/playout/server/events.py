"""What each kind of event does to the model. Those of its attachments are passed on to them.

A `checker` is given a batch in slices. It changes nothing, and refuses the batch unless all of it
will apply. `apply_all` then cannot fail, neither now nor when the log is replayed.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from playout.core.attachments import Checker, attached_to
from playout.core.classes import MAX_CLASSES, class_named
from playout.core.errors import PlayoutError
from playout.core.questions import questions_of
from playout.decisions.review.review import desk_of
from playout.events.desk import hold_label
from playout.events.questions import CASE, FILED
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.server.feature_names import by_name
from playout.server.journal import PREDICT, REMOVALS
from playout.workflows.attachments import (
    answerer,
    apply_to_attachment,
    attachment_checker,
    is_supposed,
)

LABELS, CORRECTIONS, NODES, EDGES = "labels", "corrections", "nodes", "edges"
OBSERVATIONS = "observations"


class ConflictError(PlayoutError):
    """A request that contradicts an earlier one."""


def question_checker(model: Any) -> Checker:
    return questions_of(model).checker()


def answers(model: Any, items: list[Any]) -> list[dict[str, Any]]:
    questions, answer = questions_of(model), answerer(model)
    return [questions.echo(*asked) | answer(*asked) for asked in map(questions.read, items)]


def checker(model: Any, kind: str) -> Checker:
    return attachment_checker(model, kind) or _CHECKERS[kind](model)


def apply_all(model: Any, kind: str, items: list[Any]) -> list[dict[str, Any]]:
    """Returns the answers, if the items are questions."""
    if kind == PREDICT:
        return answers(model, items)
    if kind in (LABELS, CORRECTIONS) and (desk := desk_of(model)):
        for item in (item for item in items if "reviewer" in item and item["label"] is not None):
            desk.adopt(desk.view.position(item["node"]))
    if kind == LABELS and questions_of(model).has_one_label:
        _learn_compiled(model, items)
    else:
        for item in items:
            apply(model, kind, item)
    return []


def apply(model: Any, kind: str, item: Any) -> None:
    if kind == PREDICT:
        answers(model, [item])
    elif kind in (LABELS, CORRECTIONS):
        _set_label(model, item)
    elif kind == OBSERVATIONS:
        model.observe_one(item["x"])
    elif kind == NODES:
        model.add_node(item["node"], by_name(model, item["features"]))
    elif kind == EDGES:
        row = {name: item.get(name) for name in ("type", "features")}
        model.add_edge(item["source"], item["target"], item["weight"], **row)
    elif kind == REMOVALS:
        model.remove_node(item["node"])
    else:
        apply_to_attachment(model, kind, item)


def _set_label(model: Any, item: Any) -> None:
    """Whatever the label was before. The checker has refused a change that was not meant."""
    questions, label = questions_of(model), class_named(model.classes, item["label"])
    x, ticket = questions.read(item)
    if CASE in item:
        hold_label(model, item[FILED], label)
    elif questions.label_of(x) is not None:
        model.retract_one(x) if label is None else model.correct_one(x, label)
    elif label is not None:
        model.learn_one(x, label, **questions.ticketed(ticket))
    else:  # the model has nothing to take back, but an attachment may
        attached_to(model).tell("_on_correction", x, None)


def _learn_compiled(model: NodeClassifier, items: list[Any]) -> None:
    start, length = 0, len(items)
    while start < len(items):
        by_text = {str(label): label for label in reversed(model.classes)}
        pairs = [(i["node"], by_text.get(str(i["label"]))) for i in items[start : start + length]]
        if not (n_learned := ByPosition(model).learn_many(pairs)):
            _set_label(model, items[start])
        start, length = start + (n_learned or 1), 4 * n_learned or 1


def _label_checker(model: Any, may_change: bool) -> Checker:
    names, given = list(map(str, model.classes)), dict[int, str]()
    """The classes, with those that the batch will add; and the batch's label for each position."""
    most = MAX_CLASSES - (ByPosition(model).n_gone if questions_of(model).has_one_label else 0)
    check_questions = question_checker(model)

    def check(items: list[Any]) -> None:
        for label in (item["label"] for item in items):
            if label is not None and str(label) not in names:
                if model.find_class(label) is not None or len(names) == most:
                    raise PlayoutError(
                        f"{str(label)!r} cannot be one more class; use one of those known"
                    )
                names.append(str(label))
        if may_change or not questions_of(model).has_one_label:
            return check_questions(items)
        positions = (view := ByPosition(model)).positions([item["node"] for item in items])
        for item, at, known in zip(
            items, positions.tolist(), view.labels_at(positions).tolist(), strict=True
        ):
            name, is_free = str(item["label"]), known < 0 or is_supposed(model, at)
            if (earlier := given.setdefault(at, name if is_free else names[known])) != name:
                raise ConflictError(
                    f"node {item['node']!r} has the label {earlier!r} already, so it cannot take "
                    f"{name!r}; PUT /labels corrects a label"
                )
        return None

    return check


def _node_checker(model: NodeClassifier) -> Checker:
    def check(items: list[Any]) -> None:
        for item in items:
            if item["features"] is not None:
                model.check_features(item["node"], by_name(model, item["features"]))

    return check


def _edge_checker(model: NodeClassifier) -> Checker:
    first: list[float] = []  # the batch's first weight that is not 0, which may set the unit
    check_features = ByPosition(model).edge_feature_checker()

    def check(items: list[Any]) -> None:
        model.check_weights(weights := first + [item["weight"] for item in items])
        first[:] = list(filter(None, weights))[:1]
        for item in items:
            if item.get("features") is not None:
                check_features(item["source"], item["target"], item["features"])

    return check


def _removal_checker(model: NodeClassifier) -> Checker:
    named = dict[int, Any]()

    def check(items: list[Any]) -> None:
        for item in items:
            if named.setdefault(ByPosition(model).position(item["node"]), item) is not item:
                raise PlayoutError(f"the batch names a node twice; send {item['node']!r} once")

    return check


_CHECKERS: dict[str, Callable[[Any], Checker]] = {
    PREDICT: question_checker,
    OBSERVATIONS: question_checker,
    LABELS: partial(_label_checker, may_change=False),
    CORRECTIONS: partial(_label_checker, may_change=True),
    NODES: _node_checker,
    EDGES: _edge_checker,
    REMOVALS: _removal_checker,
}
