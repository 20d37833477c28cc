"""The state of error control, in a model file.

A command may hand out a set for each of millions of nodes. So what many sets share is stored once,
as a *shape*, and arrays hold the rest.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import astuple
from itertools import chain, islice
from typing import Any

import numpy as np

from playout.decisions.sets.allowance import Allowance
from playout.decisions.sets.audits import Audits, Marks
from playout.decisions.sets.controller import Agreement, Controller, OpenSet
from playout.decisions.sets.steering import Steering
from playout.storage.model_file import Stored

FIELD = "error_control"


def stored_controller(controller: Controller) -> Stored:
    options = [controller.max_error, controller.per_class, controller.keeps_all]
    fields = {
        FIELD: [*options, controller.most_open, controller.n_single, controller.has_forgotten],
        "allowances": [
            [owner, *astuple(own)[:-1], list(own.recent)]
            for owner, own in controller.allowances.items()
        ],
    }
    stored, filed = Stored(fields, {}), controller.waiting.filed
    shapes = (
        (key, (own.common, own.known, own.asked, each.habit, *_shape(made)))
        for key, each in filed.items()
        for own in [each.candidates]
        for made in each.forecasts
    )
    _pack(stored, "sets", shapes)
    beliefs = (made.belief.values() for each in filed.values() for made in each.forecasts)
    stored.arrays["sets.beliefs"] = np.fromiter(chain.from_iterable(beliefs), float)
    if audits := controller.audits:
        _pack(stored, "audited", audits.cases.items())
        fields["set_audits"] = [
            audits.chance,
            audits.seed,
            *(list(each.items()) for each in (audits.unlabeled, audits.marked, audits.answered)),
            [[label, *marks, n] for (label, marks), n in audits.labeled.items()],
        ]
        fields["steering"] = [
            [owner, own.surplus, list(map(list, own.recent))]
            for owner, own in controller.steering.items()
        ]
    return stored


def restored_controller(stored: Stored) -> Controller:
    fields = stored.fields
    controller = Controller(*fields[FIELD][:3])
    controller.most_open, controller.n_single, controller.has_forgotten = fields[FIELD][3:]
    controller.allowances |= {owner: Allowance(*own) for owner, *own in fields["allowances"]}
    for key, made, agreement, habit in _open_sets(stored):
        controller.waiting.keep(key, made, agreement).habit = habit
    if "set_audits" in fields:
        chance, seed, *counts, labeled = fields["set_audits"]
        controller.audits = audits = Audits(chance, seed, controller.keeps_all)
        audits.cases.update(_unpacked(stored, "audited"))
        audits.unlabeled, audits.marked, audits.answered = (Counter(dict(c)) for c in counts)
        audits.labeled = Counter({(label, Marks(*marks)): n for label, *marks, n in labeled})
        controller.steering = {owner: Steering(*own) for owner, *own in fields["steering"]}
    return controller


def _shape(made: OpenSet) -> tuple[Hashable, ...]:
    return made.labels, tuple(made.belief), tuple(made.rounds.items())


def _open_sets(stored: Stored) -> Iterator[tuple[int, OpenSet, Agreement, int]]:
    if "open_sets" in stored.fields:  # a file of format 2 spells each set out
        for key, common, known, sets, asked, habit in stored.fields["open_sets"]:
            for labels, belief, rounds in sets:
                made = OpenSet(labels, dict(belief), dict(rounds))
                yield key, made, Agreement(common, known, asked), habit
        return
    numbers, shared = iter(stored.arrays["sets.beliefs"].tolist()), dict[Any, Any]()
    for key, (common, known, asked, habit, labels, classes, rounds) in _unpacked(stored, "sets"):
        belief = dict(zip(classes, islice(numbers, len(classes)), strict=True))
        made = OpenSet(labels, belief, shared.setdefault(rounds, dict(rounds)))
        yield key, made, Agreement(common, known, asked), habit


def _pack(stored: Stored, name: str, shapes: Iterable[tuple[int, Hashable]]) -> None:
    """Store each distinct shape once, and a row of the key and the shape's place for each pair."""
    places: dict[Hashable, int] = {}
    rows = ((key, places.setdefault(shape, len(places))) for key, shape in shapes)
    stored.arrays[f"{name}.keys"] = np.fromiter(chain.from_iterable(rows), np.int64).reshape(-1, 2)
    stored.fields[f"{name}_shapes"] = list(places)


def _unpacked(stored: Stored, name: str) -> Iterator[tuple[int, Any]]:
    keys, places = stored.arrays[f"{name}.keys"].T.tolist()
    return zip(keys, map(stored.fields[f"{name}_shapes"].__getitem__, places), strict=True)
