"""Sequence classifiers in the model files and the pickles of format version 1."""

from typing import Any

import numpy as np

from playout.learning.late.open_forecasts import DRAW, Issued, OpenForecasts
from playout.learning.round import LATENESS
from playout.learning.version_1 import RANKER_AND_MIXTURE, renamed, row_keys, unpickled
from playout.sequences.data.pasts import Pasts
from playout.sequences.open_forecasts import (
    past_arrays,
    stored_pasts,
    strategy_matrix,
    waiting_arrays,
)
from playout.storage.model_file import Arrays, Stored

_PAST = ("labels", "changes", "latest", "recent", "covariates", "owners")
_COLUMNS = ("names", "last_seen", "centers", "spreads", "counts", "cursor")
_WINDOW = ("points", "labels", "n_stored", "relevances", "squares")
_NAMES = {
    **{f"trails.{name}": f"pasts.{name}" for name in _PAST},
    **{f"contexts.{name}": f"Contexts.{name}" for name in ("tags", "counts")},
    **{f"columns.{name}": f"columns.{name}" for name in _COLUMNS},
    **{f"regressions.{name}": f"Regressions.linear.{name}" for name in ("weights", "squares")},
    **{f"window.{name}": f"NearestRounds.{name}" for name in _WINDOW},
    **{old: new for old, new in RANKER_AND_MIXTURE.items() if old.startswith("ranker")},
    "markov.tallies.rows": "Markov.tallies.rows",
    "markov.starts": "Markov.starts",
    **{old: new for old, new in RANKER_AND_MIXTURE.items() if not old.startswith("ranker")},
}
"""From the old name of each array to the new, in the order of the old state."""


def upgraded(stored: Stored, n_user_experts: int) -> Stored:
    arrays, n_classes = renamed(stored.arrays, _NAMES), len(stored.fields["classes"])
    waiting = _waiting(stored.arrays, n_classes, bool(stored.fields["has_forgotten"]))
    arrays |= waiting_arrays(waiting, n_classes) | {"slots": stored.arrays["slots"]}
    signals = row_keys(
        Contexts=28, RecentLabels=3, Regressions=3, NearestRounds=2, UserBeliefs=n_user_experts
    )
    experts = row_keys(Ranker=1, Markov=4, UserAdvice=n_user_experts)
    fields = stored.fields | {
        "first_asked": None,
        "has_covariates": False,
        "has_recalled": bool(arrays["score"][LATENESS]),
        "parts": [key.partition(".")[0] for key in signals + experts],
        "signal_rows": signals,
        "expert_rows": experts,
    }
    return Stored(fields, arrays)


def from_pickle(attributes: dict[str, Any]) -> dict[str, Any]:
    waiting, n_classes = attributes.pop("_waiting"), len(attributes["_classes"].labels)
    issued = waiting.forecasts.values()
    tickets = [(key, each[1], each[2] is not None) for key, each in waiting.forecasts.items()]
    pasts = [Pasts(*past) for _, _, past in issued if past is not None]
    arrays = {
        "slots": np.array(list(attributes.pop("_slots").rows.items()), np.int64).reshape(-1, 2),
        "waiting.tickets": np.array(tickets, np.int64).reshape(-1, 3),
        "waiting.strategies": strategy_matrix([each[0] for each in issued], n_classes),
        **past_arrays(pasts, n_classes, "waiting.trails."),
    }
    fields = {"by": attributes.pop("_by"), "has_forgotten": waiting.has_forgotten}
    return unpickled(attributes, list(_NAMES), fields, arrays)


def _waiting(arrays: Arrays, n_classes: int, has_forgotten: bool) -> OpenForecasts:
    tickets, waiting = arrays["waiting.tickets"], OpenForecasts()
    strategies = arrays["waiting.strategies"].reshape(len(tickets), n_classes).tolist()
    count = int(np.count_nonzero(tickets[:, 2]))
    pasts = iter(stored_pasts(arrays, "waiting.trails.", count, n_classes))
    if has_forgotten:  # which keys, and how many, is not known
        waiting.all.add([], 0, 2**62)
    for (key, prediction, has_past), strategy in zip(tickets.tolist(), strategies, strict=True):
        issued = Issued(strategy, prediction, past=next(pasts) if has_past else None)
        waiting.open(key, issued, DRAW, is_ticket=bool(has_past))
    return waiting
