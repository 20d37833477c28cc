"""How a node classifier behaved up to version 2 of the model file and of the event log."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def behaving_as_it_did(model: Any) -> Iterator[None]:
    """For the events in such a log, which must lead to the forecasts that were served.

    A class stayed for good, a changed edge was removed and added again, communities and scales
    were never renewed, and a late label met fresh inputs. A removal left names, scales and
    earlier values for later events to use, so those go at the end.
    """
    learner, store = model._learner, model._store
    n_removed = store.ids.n_removed
    learner.setup = learner.setup._replace(as_in_version_2=True)
    learner.adopt()  # the kernels read the setup when they are bound
    try:
        yield
    finally:
        learner.setup = learner.setup._replace(as_in_version_2=False)
        learner.adopt()
    if store.ids.n_removed > n_removed:
        store.forget_unused_features()
