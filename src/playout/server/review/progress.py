"""What the review page shows of the work so far."""

from typing import Any

import numpy as np

from playout.core.classes import case_warnings
from playout.runtime.arrays import Ints
from playout.server.journal import Journal
from playout.server.review.leases import ESTIMATES, Reviewing

MOST_POINTS = 300


def progress(reviewing: Reviewing, journal: Journal) -> dict[str, Any]:
    desk, answers = reviewing.desk, np.array(reviewing.answers(), int)
    classes, estimates = desk.view.model.classes, desk.estimates()
    return {
        "subject": "node",
        "find": desk.find,
        "audit": desk.audit_share,
        "classes": list(estimates),
        "warnings": case_warnings(list(estimates)),
        "reviewed": len(answers),
        "skipped": len(desk.skipped),
        "estimates": {str(c): vars(each) for c, each in estimates.items()},
        "found": found_curves(classes, answers),
        "history": [point for point in journal.notes(ESTIMATES) if point[0] < len(answers)],
    }


def found_curves(classes: list[Any], answers: Ints) -> dict[str, Any]:
    """For each class that was an answer: points of how many were reviewed, and how many found."""
    counts = np.unique(np.linspace(0, len(answers), MOST_POINTS).astype(int))
    return {
        str(classes[c]): np.c_[counts, np.append(0, np.cumsum(answers == c))[counts]].tolist()
        for c in np.unique(answers).tolist()
    }
