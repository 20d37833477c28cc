"""The sequences of a classifier: whose past lies where, and which forecasts are open."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from playout.core.spellings import Spellings
from playout.learning.late.open_forecasts import OpenForecasts
from playout.learning.learner import Learner
from playout.runtime.arrays import carry_over
from playout.sequences.data.columns import check_columns, new_columns
from playout.sequences.data.encoding import Question, covariate_spellings, covariates_of, encode
from playout.sequences.data.pasts import LATE, RESERVED, Pasts, check_pasts, new_pasts
from playout.sequences.data.setup import Data, Setup
from playout.sequences.data.slots import MAX_SEQUENCES, Slots
from playout.sequences.open_forecasts import restored_waiting, waiting_arrays
from playout.storage.model_file import Stored, filled, named_arrays, require_within


@dataclass(eq=False)
class SequenceStore:
    """The pasts themselves lie in the learner's state, where its kernels read them."""

    learner: Learner
    by: Hashable
    waiting: OpenForecasts = field(default_factory=OpenForecasts)
    first_asked: int | None = None
    """The key of the first question since the last label."""
    slots: Slots = field(default_factory=Slots)
    spellings: Spellings = field(default_factory=covariate_spellings)

    @property
    def pasts(self) -> Pasts:
        pasts: Pasts = self.learner.state.data.pasts
        return pasts

    def encode(self, x: Any) -> Question:
        named = x if type(x) is dict else covariates_of(x)
        question = encode(named, self.by)
        if named:
            self.spellings.note(named)
        return question

    def make_room(self) -> None:
        """Give the pasts a row for each slot. The engine keeps the forecast that it holds."""
        if self.slots.n_rows > len(self.pasts.labels):
            learner, n_rows = self.learner, min(2 * self.slots.n_rows, RESERVED + MAX_SEQUENCES)
            larger = carry_over(self.pasts, new_pasts(n_rows, len(learner.classes)))
            learner.state = learner.state._replace(data=learner.state.data._replace(pasts=larger))
            learner.engine.rebind(learner.state)

    def note_recall(self) -> None:
        """A late label was learned from a past other than the present one, which bounds mention."""
        self.learner.setup = self.learner.setup._replace(has_recalled=True)

    def close_rounds(self, count: int) -> None:
        self.first_asked = None if count else self.first_asked
        self.learner.tend(count)

    def stored(self) -> Stored:
        setup = self.learner.setup
        fields = {
            "by": self.by,
            "first_asked": self.first_asked,
            "has_recalled": setup.has_recalled,
            "has_covariates": setup.has_covariates,
            "covariate_names": self.spellings.names,
        }
        slots = np.array(list(self.slots.rows.items()), np.int64).reshape(-1, 2)
        arrays = named_arrays(self.learner.state.data) | waiting_arrays(
            self.waiting, setup.n_classes
        )
        return Stored(fields, arrays | {"slots": slots})


def grown_data(data: Data, setup: Setup) -> Data:
    return data._replace(
        pasts=carry_over(data.pasts, new_pasts(len(data.pasts.labels), setup.n_classes))
    )


def restored_sequences(learner: Learner, stored: Stored) -> tuple[SequenceStore, Setup, Data]:
    """The store, and the setup and the data with which the learner is to be restored."""
    (fields, arrays, _), k = stored, len(learner.classes)
    store = SequenceStore(learner, fields["by"], restored_waiting(arrays, k), fields["first_asked"])
    store.spellings = covariate_spellings(fields.get("covariate_names", ()))
    store.slots.rows.update(arrays["slots"].tolist())
    data = filled(Data(new_pasts(len(arrays["pasts.labels"]), k), new_columns()), arrays)
    rows = np.append(arrays["slots"][:, 1], store.slots.n_rows - 1)
    require_within(rows, LATE, len(data.pasts.labels) - 1)
    check_pasts(data.pasts, k)
    check_columns(data.columns)
    recalled, covariates = bool(fields["has_recalled"]), bool(fields["has_covariates"])
    return store, Setup(k, store.by is not None, recalled, covariates, learner.users.names), data
