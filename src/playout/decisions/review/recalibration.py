"""Fitting the correction of a model's beliefs to the answers of a review.

The nodes that a review picks are those on which the model errs upward, so it learns to believe too
little elsewhere. Each answer here is compared with the belief from before it, and an audit counts
for more, as it alone speaks for the rest of the graph.
"""

import numpy as np

from playout.nodes.correction import Correction
from playout.runtime.arrays import Bools, Floats, Ints
from playout.runtime.threads import one_thread

PICK_WEIGHT = 0.3
SLOPE_PRIOR, OFFSET_PRIOR = 4.0, 1.0
"""The precisions of normal priors that are centered on no correction."""
LEAST_BELIEF = 1e-4
N_CAPPED = 1
"""So many answers pull no harder than the next: a lone surprise says little of the other nodes."""
MOST_STEP = 0.1
"""By how much one answer may change the log odds of any node through the correction."""


def fit_correction(
    beliefs: Floats, labels: Ints, is_audit: Bools, sought: int | None, rounds: int
) -> Correction:
    """The answers come oldest first. The newer, the more they say of the model as it is.

    Only the class that is sought gets an offset. One for each class would cost accuracy.
    """
    from scipy.optimize import minimize  # slow to import
    from scipy.special import log_softmax

    logs, truth = np.log(np.maximum(beliefs, LEAST_BELIEF)), np.eye(beliefs.shape[1])[labels]
    weights = (
        np.where(is_audit, 1.0, PICK_WEIGHT) * 3 * np.linspace(0, 1, len(labels) + 2)[1:-1] ** 2
    )
    is_sought = np.array([c == sought for c in range(logs.shape[1])], float)
    priors = np.array([SLOPE_PRIOR, OFFSET_PRIOR])

    errors = weights[:, None] * (beliefs - truth)
    pulls = np.c_[(errors * logs).sum(axis=1), errors @ is_sought] ** 2 @ (1 / priors)
    hardest = np.sort(np.append(pulls, 0))[-1 - N_CAPPED]
    weights[pulls > hardest] *= np.sqrt(hardest / pulls[pulls > hardest])

    def loss(changes: Floats) -> tuple[float, Floats]:
        fitted = log_softmax((1 + changes[0]) * logs + changes[1] * is_sought, axis=1)
        errors = weights[:, None] * (np.exp(fitted) - truth)
        gradient = np.array([(errors * logs).sum(), (errors * is_sought).sum()]) + priors * changes
        return priors @ changes**2 / 2 - weights @ (truth * fitted).sum(axis=1), gradient

    with one_thread():
        best = minimize(loss, np.zeros(2), jac=True, bounds=[(-0.8, 1), (-9, 9)])
    steeper, offset = best.x.tolist()
    return Correction(1 + steeper, (offset * is_sought).tolist(), rounds)


def paced(last: Correction, fitted: Correction, n_answers: int) -> Correction:
    """From the correction that is in force toward the fitted one, as far as new answers allow."""
    strength, ends = last.strength(fitted.rounds), np.array([fitted.slope - 1, *fitted.offsets])
    starts = np.zeros(len(ends))
    starts[: 1 + len(last.offsets)] = strength * np.array([last.slope - 1, *last.offsets])
    steps = ends - starts
    widest = -np.log(LEAST_BELIEF) * abs(steps[0]) + np.ptp(steps[1:])
    allowed = MOST_STEP * min(fitted.rounds - last.rounds, n_answers)
    steeper, *offsets = (ends if widest <= allowed else starts + steps * allowed / widest).tolist()
    return Correction(1 + steeper, offsets, fitted.rounds)
