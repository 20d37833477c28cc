"""The guesses that a service handed out, as its log keeps them.

"Right" and "wrong" mean nothing without the guess. A replay under other libraries may have another
model, which would guess otherwise, so it takes each guess from the log.
"""

from typing import Any

from playout.core.attachments import attached_to
from playout.core.questions import questions_of
from playout.decisions.bandit.bandit import GUESSES, Bandit

ASKED, SERVED = "asked", "served"


def open_guesses(model: Any, items: list[Any]) -> list[Any]:
    """For an event of the kind GUESSES: the key and the open guess of each item that has one."""
    if (bandit := attached_to(model).get(Bandit)) is None:
        return []
    questions, waiting = questions_of(model), bandit.state.waiting
    keys = (questions.key(*questions.read(item), waiting.filed).number for item in items)
    return [[key, *made] for key in keys if (made := waiting.newest(key))]


def with_guesses(model: Any, questions: list[Any]) -> list[Any]:
    """Questions that were just answered, each with its guess if it got one."""
    if attached_to(model).get(Bandit) is None:
        return questions
    found = ((item, open_guesses(model, [item])) for item in questions)
    return [{ASKED: item, SERVED: made[0]} if made else item for item, made in found]


def reopen_guesses(model: Any, logged: list[Any]) -> list[Any]:
    """Open the guesses that `with_guesses` added, and return the questions alone."""
    questions = []
    for item in logged:
        if has_guess := isinstance(item, dict) and SERVED in item:
            Bandit._apply(model, GUESSES, item[SERVED])
        questions.append(item[ASKED] if has_guess else item)
    return questions
