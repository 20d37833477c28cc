"""The sequence classifier as a River estimator."""

import pickle
from collections.abc import Hashable, Sequence
from copy import deepcopy
from typing import Any

from river import base

from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.sequences.classifier import SequenceClassifier


class RiverClassifier(base.Classifier):
    """`playout.SequenceClassifier`, for River's pipelines, metrics and evaluation.

    `predict_one` is a draw from the strategy, as the certificates require, so now and then it is
    not the likeliest class of `predict_proba_one`.

    Parameters
    ----------
    classes
        Every label that can occur. Without it, classes are added as they appear.
    by
        The feature that says whose sequence a round belongs to.
    experts
        River or scikit-learn models. Copies of them are trained, mixed in and certified against.
    seed
        Fixes the draws of `predict_one`.

    Examples
    --------
    >>> from river import datasets, evaluate, metrics
    >>> model = RiverClassifier(seed=0)
    >>> evaluate.progressive_val_score(datasets.Phishing(), model, metrics.Accuracy()).get() > 0.9
    True
    """

    def __init__(
        self,
        classes: Sequence[Label] | None = None,
        by: Hashable = None,
        experts: Sequence[Any] | None = None,
        seed: int | None = None,
    ) -> None:
        # River's `clone` reads a tuple as a class and its parameters.
        self.classes = list(classes) if isinstance(classes, tuple) else classes
        self.experts = list(experts) if isinstance(experts, tuple) else experts
        self.by, self.seed = by, seed
        copies = [] if experts is None else deepcopy(experts)
        self._model = SequenceClassifier(classes, by=by, experts=copies, seed=seed)

    @property
    def _multiclass(self) -> bool:
        return True

    @property
    def _raw_memory_usage(self) -> int:
        # River would follow references into the compiled kernels, and on through all of Numba.
        return len(pickle.dumps(self))

    def learn_one(self, x: dict[Any, Any], y: Label) -> None:
        """Close the round with the true label.

        Args:
            x: The features of the round.
            y: Its label.
        """
        self._model.learn_one(x, y)

    def predict_one(self, x: dict[Any, Any], **kwargs: Any) -> Label:
        """A draw from the strategy, or None while no class is known.

        Args:
            x: The features of the round.
            **kwargs: Ignored. River's interface allows them.
        """
        return self._model.predict_one(x)

    def predict_proba_one(self, x: dict[Any, Any], **kwargs: Any) -> dict[Label, float]:
        """The belief in each class, for ranking and thresholds.

        Args:
            x: The features of the round.
            **kwargs: Ignored. River's interface allows them.
        """
        return self._model.predict_proba_one(x)

    def strategy_one(self, x: dict[Any, Any]) -> dict[Label, float]:
        """The distribution that `predict_one` draws from.

        Args:
            x: The features of the round.
        """
        return self._model.strategy_one(x)

    def certificates(self) -> list[Certificate]:
        """Bounds on the expected mistakes of `predict_one` so far."""
        return self._model.certificates()
