"""What each kind of event does to the model.

A `checker` is given a batch in slices. It changes nothing, and refuses the batch unless all of it
will apply. `apply_all` then cannot fail, neither now nor when the log is replayed.
"""

from collections.abc import Callable
from typing import Any

from playout.core.classes import MAX_CLASSES
from playout.core.errors import PlayoutError
from playout.decisions.bandit.bandit import Bandit
from playout.decisions.review.desk import Batch, Desk
from playout.decisions.sets.error_control import ErrorControl
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.server.feature_names import by_name
from playout.server.journal import PREDICT, REMOVALS
from playout.workflows.answers import answer_with
from playout.workflows.load import Saved
from playout.workflows.queue import class_named

LABELS, CORRECTIONS, NODES, EDGES = "labels", "corrections", "nodes", "edges"
AIM, OFFERS, MOVES = OF_REVIEW = "review aim", "review offers", "review moves"
CONTROL, FEEDBACK = "error control", "feedback"
SKIP, RELEASE, UNDO = "skip", "release", "undo"


class ConflictError(PlayoutError):
    """A request that contradicts an earlier one."""


def check_questions(saved: Saved[NodeClassifier], nodes: list[Any]) -> None:
    for node in nodes:
        saved.model.label_of(node)


def answer(saved: Saved[NodeClassifier], node: Any) -> dict[str, Any]:
    return {"node": node} | answer_with(saved, node)


def check_kind(saved: Saved[Any], kind: str) -> None:
    if kind == FEEDBACK and not saved.bandit:
        raise PlayoutError("feedback is for a server that was started with --bandit; POST /labels")
    if saved.bandit and kind in (CONTROL, *OF_REVIEW):
        raise PlayoutError("a bandit hears no labels, so it has no review and no error control")


def checker(saved: Saved[NodeClassifier], kind: str) -> Callable[[list[Any]], None]:
    check_kind(saved, kind)
    model, names, seen = saved.model, list(map(str, saved.model.classes)), dict[Any, Any]()

    def check(items: list[Any]) -> None:
        if kind in (LABELS, CORRECTIONS):
            _check_labels(saved, items, kind == CORRECTIONS, names, seen)
        elif kind == EDGES:  # the first weight that is not 0 may set the unit
            weights = [*seen, *(item["weight"] for item in items)]
            model.check_weights(weights)
            seen.update(dict.fromkeys(list(filter(None, weights))[:1]))
        for item in items if kind in (NODES, FEEDBACK, REMOVALS) else ():
            if kind == NODES:
                if item["features"] is not None:
                    model.check_features(item["node"], by_name(model, item["features"]))
                continue
            if saved.bandit and kind == FEEDBACK:
                saved.bandit.check_feedback(item["node"], item["correct"])
            if seen.setdefault(ByPosition(model).position(item["node"]), item) is not item:
                raise PlayoutError(f"the batch names a node twice; send {item['node']!r} once")

    return check


def add_class_name(model: Any, names: list[str], label: Any) -> None:
    """`names` has the model's classes, and those that the batch will add."""
    if label is not None and str(label) not in names:
        if model.find_class(label) is not None or len(names) == MAX_CLASSES:
            raise PlayoutError(f"{str(label)!r} cannot be one more class; use one of those known")
        names.append(str(label))


def apply_all(saved: Saved[NodeClassifier], kind: str, items: list[Any]) -> None:
    if kind == LABELS and not (saved.bandit or saved.controller):
        return _learn_all(saved.model, items)
    for item in items:
        if kind == REMOVALS:
            saved.remove_node(item["node"])
        elif kind in OF_REVIEW:
            apply_to_review(saved, kind, item)
        elif saved.bandit:
            apply_to_bandit(saved.bandit, kind, item)
        else:
            apply(saved.model, kind, item, saved.control)
    return None


def apply(model: NodeClassifier, kind: str, item: Any, control: ErrorControl | None = None) -> None:
    if kind == PREDICT:
        model.predict_one(item)
        if control:
            control.predict_set_one(item)
    elif kind == NODES:
        model.add_node(item["node"], by_name(model, item["features"]))
    elif kind == EDGES:
        model.add_edge(item["source"], item["target"], item["weight"], type=item.get("type"))
    else:
        node, label = item["node"], class_named(model, item["label"])
        is_labeled = model.label_of(node) is not None
        if label is not None:
            (model.correct_one if is_labeled else (control or model).learn_one)(node, label)
        elif is_labeled:
            model.retract_one(node)


def apply_to_bandit(bandit: Bandit, kind: str, item: Any) -> None:
    if kind == PREDICT:
        bandit.predict_one(item)
    elif kind == FEEDBACK:
        bandit.feedback_one(item["node"], item["correct"])
        bandit.log.clear()  # the event log has it
    else:
        apply(bandit.model, kind, item)
        if kind in (LABELS, CORRECTIONS):  # what the bandit supposed gives way
            bandit.state.ruled_out.pop(ByPosition(bandit.model).position(item["node"]), None)


def apply_to_review(saved: Saved[NodeClassifier], kind: str, item: Any) -> None:
    model, desk = saved.model, saved.desk
    if kind == AIM:
        aim = class_named(model, item["find"]), item["audit"]
        saved.desk = desk or Desk(model, *aim, item["seed"])
        saved.desk.aim(*aim)
    elif desk is None:
        raise ValueError("no review has begun")
    elif kind == OFFERS:
        desk.issue(Batch.from_plain(item["batch"]), item["reviewer"], desk.view.labels())
    elif item["action"] == UNDO:
        apply(model, CORRECTIONS, {"node": desk.view.node(item["position"]), "label": None})
        desk.hold(item["position"], item["reviewer"])
    else:
        (desk.skip if item["action"] == SKIP else desk.release)(item["position"])


def _learn_all(model: NodeClassifier, items: list[Any]) -> None:
    start, length = 0, len(items)
    while start < len(items):
        by_text = {str(label): label for label in reversed(model.classes)}
        pairs = [(i["node"], by_text.get(str(i["label"]))) for i in items[start : start + length]]
        if not (n_learned := ByPosition(model).learn_many(pairs)):
            apply(model, LABELS, items[start])
        start, length = start + (n_learned or 1), 4 * n_learned or 1


def _check_labels(
    saved: Saved[NodeClassifier],
    items: list[Any],
    may_change: bool,
    names: list[str],
    given: dict[int, str],
) -> None:
    view, supposed = ByPosition(saved.model), saved.bandit.state.ruled_out if saved.bandit else ()
    positions = view.positions([item["node"] for item in items])
    for item, at, known in zip(
        items, positions.tolist(), view.labels_at(positions).tolist(), strict=True
    ):
        add_class_name(saved.model, names, item["label"])
        name = str(item["label"])
        earlier = given.setdefault(at, name if known < 0 or at in supposed else names[known])
        if earlier != name and not may_change:
            raise ConflictError(
                f"node {item['node']!r} has the label {earlier!r} already, so it cannot take "
                f"{name!r}; PUT /labels corrects a label"
            )
