"""What the command, the report and the service say of an error control."""

from collections.abc import Sequence

import numpy as np

from playout.core.attachments import Account
from playout.decisions.sets.controller import Controller
from playout.decisions.sets.storing import FIELD


def account_of(controller: Controller, sure: Sequence[bool]) -> Account:
    """`sure` says for each unlabeled node whether its set has one label, if that is known."""
    certificates, n_sure = controller.certificates(), int(np.sum(sure))
    names = ("max_error", "per_class", "rounds", "misses", "automated")
    fields = {name: getattr(controller, name) for name in names}
    fields["certificates"] = list(map(vars, certificates))
    sentences, sure_share = _sentences(controller), n_sure / len(sure) if len(sure) else None
    if len(sure):
        sentences += [f"So do {n_sure:,} of the {len(sure):,} unlabeled nodes ({sure_share:.1%})."]
    return Account(
        status={FIELD: fields | {"sentences": [*sentences, *map(str, certificates)]}},
        counters={
            "sets": ("Sets that got their label.", controller.rounds),
            "set_misses": ("Those that lacked it.", controller.misses),
            "sure_sets": ("Those of one label.", controller.n_single),
        },
        summary={FIELD: fields | {"automated_unlabeled": sure_share}},
        title="Error control",
        sentences=sentences,
        certificates=certificates,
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
