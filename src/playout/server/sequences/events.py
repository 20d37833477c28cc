"""What each kind of event does to a sequence classifier. The rules are those of `server.events`."""

from collections.abc import Callable
from typing import Any

from playout.core.errors import PlayoutError
from playout.sequences.classifier import SequenceClassifier
from playout.server.events import FEEDBACK, LABELS, add_class_name, check_kind
from playout.server.journal import PREDICT
from playout.workflows.answers import answer_with
from playout.workflows.load import Saved
from playout.workflows.queue import class_named

Served = Saved[SequenceClassifier]


def check_questions(saved: Served, questions: list[Any]) -> None:
    for question in questions:
        saved.model.predict_proba_one(question["x"])


def answer(saved: Served, question: Any) -> dict[str, Any]:
    ticket = question["ticket"]
    return {"ticket": ticket} | answer_with(saved, question["x"], ticket=ticket)


def checker(saved: Served, kind: str) -> Callable[[list[Any]], None]:
    check_kind(saved, kind)
    if saved.bandit and kind == LABELS:
        raise PlayoutError("a bandit hears no labels; POST /feedback")
    names, answered = list(map(str, saved.model.classes)), set[int]()

    def check(items: list[Any]) -> None:
        for item in items if kind in (LABELS, FEEDBACK) else ():
            check_questions(saved, [item])
            if not saved.bandit:
                add_class_name(saved.model, names, item["label"])
                continue
            key = saved.bandit.check_feedback(item["x"], item["correct"], ticket=item["ticket"])
            if key in answered:
                raise PlayoutError("the batch answers a guess twice; send one feedback for each")
            answered.add(key)

    return check


def apply_all(saved: Served, kind: str, items: list[Any]) -> None:
    for item in items:
        if kind == PREDICT:
            answer(saved, item)
        elif saved.bandit:
            saved.bandit.feedback_one(item["x"], item["correct"], ticket=item["ticket"])
            saved.bandit.log.clear()  # the event log has it
        else:
            label = class_named(saved.model, item["label"])
            (saved.control or saved.model).learn_one(item["x"], label, ticket=item["ticket"])
