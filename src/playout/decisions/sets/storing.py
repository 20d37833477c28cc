"""The state of error control, in a model file."""

from dataclasses import astuple
from typing import Any

from playout.decisions.sets.allowance import Allowance
from playout.decisions.sets.controller import Agreement, Controller, OpenSet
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
        "open_sets": [
            [key, own.common, own.known, list(map(_plain, each.forecasts)), own.asked, each.habit]
            for key, each in controller.waiting.filed.items()
            for own in [each.candidates]
        ],
    }
    return Stored(fields, {})


def restored_controller(stored: Stored) -> Controller:
    controller = Controller(*stored.fields[FIELD][:3])
    controller.most_open, controller.n_single, controller.has_forgotten = stored.fields[FIELD][3:]
    controller.allowances |= {owner: Allowance(*own) for owner, *own in stored.fields["allowances"]}
    for key, common, known, sets, asked, habit in stored.fields["open_sets"]:
        for labels, belief, rounds in sets:
            made = OpenSet(labels, dict(belief), dict(rounds))
            controller.waiting.keep(key, made, Agreement(common, known, asked)).habit = habit
    return controller


def _plain(made: OpenSet) -> list[Any]:
    return [made.labels, list(made.belief.items()), list(made.rounds.items())]
