"""What the command, the report and the service say of an error control."""

from collections.abc import Mapping, Sequence

import numpy as np

from playout.core.attachments import Account
from playout.core.classes import Label
from playout.core.errors import counted
from playout.decisions.estimate import Estimate
from playout.decisions.sets.audits import AUDIT, Audits
from playout.decisions.sets.controller import ALL, Controller
from playout.decisions.sets.storing import FIELD

MOST_ESTIMATED = 10
"""So many classes get a sentence: those with the fewest cases, which are the easiest to give up."""


def account_of(controller: Controller, classes: Sequence[Label], sure: Sequence[bool]) -> Account:
    """`sure` says for each unlabeled node whether its set has one label, if that is known.

    The bound of a class that is no longer among the model's `classes` is left out.
    """
    owned = zip(controller.allowances, controller.certificates(), strict=True)
    bounds = {c: each for c, each in owned if c is ALL or c in classes}
    certificates, n_sure, audits = list(bounds.values()), int(np.sum(sure)), controller.audits
    names = ("max_error", "per_class", "rounds", "misses", "automated")
    fields = {name: getattr(controller, name) for name in names}
    estimates = audits.estimates(classes) if audits else {}
    fields |= {
        "certificates": list(map(vars, certificates)),
        "waiting": controller.waiting.n_kept,
        "audit": audits.chance if audits else 0.0,
        "audits_waiting": _n_owed(audits) if audits else 0,
        "estimates": {str(label): vars(each) for label, each in estimates.items()},
    }
    sentences, sure_share = _sentences(controller), n_sure / len(sure) if len(sure) else None
    if len(sure):
        sentences += [f"So do {n_sure:,} of the {len(sure):,} unlabeled nodes ({sure_share:.1%})."]
    sentences += _audit_sentences(audits, estimates) if audits else _blind_sentences(controller)
    counters: dict[str, tuple[str, float]] = {
        "sets": ("Sets that got their label.", controller.rounds),
        "set_misses": ("Those that lacked it.", controller.misses),
        "sure_sets": ("Those of one label.", controller.n_single),
    }
    if audits:
        counters["set_audits"] = "Sets that were drawn as audits.", audits.marked[AUDIT]
    return Account(
        status={FIELD: fields | {"sentences": [*sentences, *map(str, certificates)]}},
        counters=counters,
        summary={FIELD: fields | {"automated_unlabeled": sure_share}},
        title="Error control",
        sentences=sentences,
        certificates=certificates,
        class_bounds=bounds if controller.per_class else {},
    )


def _sentences(controller: Controller) -> list[str]:
    each = " in each class" * controller.per_class
    sentences = [f"Sets of labels may miss {100 * controller.max_error:g}% of the time{each}."]
    if controller.automated is not None:
        sentences += [
            f"They missed {controller.misses:,} of {controller.rounds:,} labels "
            f"({controller.misses / controller.rounds:.1%}).",
            f"{controller.automated:.1%} of them had one label, and so needed no look.",
        ]
    return sentences


def _blind_sentences(controller: Controller) -> list[str]:
    if not (n_open := controller.waiting.n_kept):
        return []
    return [
        f"Those misses and their bounds leave out {counted(n_open, 'set')} without a label, which "
        "may miss far more often. To measure that, pass --audit-sets 0.1."
    ]


def _audit_sentences(audits: Audits, estimates: Mapping[Label, Estimate]) -> list[str]:
    drawn = (
        f"{100 * audits.chance:g}% of the sets of one label are drawn as audits, which must get "
        f"their labels: {audits.marked[AUDIT]:,} so far, with {_n_owed(audits):,} still to answer."
    )
    if not audits.marked.total():
        return [drawn]
    rarest = sorted(estimates.items(), key=lambda pair: pair[1].nodes)[:MOST_ESTIMATED]
    return [
        drawn,
        *(f"Missed cases of {label}, labeled or not: {each}." for label, each in rarest),
        "The bounds count only the labels that came.",
    ]


def _n_owed(audits: Audits) -> int:
    return audits.marked[AUDIT] - audits.answered[AUDIT]
