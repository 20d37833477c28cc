"""What the ranker weighs for a node. docs/reference/development.md shows how to add one.

A signal that is `@scaled` has a second weight, which counts in proportion to the log of the node's
degree: hubs and leaves trust different signals. The first weights say that like nodes attach.
`Fitted` reads the signals above it.
"""

from collections.abc import Sequence

from playout.learning.parts import Row, rows_through
from playout.learning.ranker import Ranker, new_ranker
from playout.learning.user_experts import UserBeliefs
from playout.nodes.signals.attachment import Attachment
from playout.nodes.signals.calibration import Calibration
from playout.nodes.signals.categories import Categories
from playout.nodes.signals.class_sizes import ClassSizes
from playout.nodes.signals.clues import Clues
from playout.nodes.signals.communities import CommunityShares
from playout.nodes.signals.degree import Degree
from playout.nodes.signals.features import Features
from playout.nodes.signals.fitted import Fitted
from playout.nodes.signals.given import Given
from playout.nodes.signals.link_errors import LinkErrors
from playout.nodes.signals.propagation import Propagation
from playout.nodes.signals.relations import Relations
from playout.nodes.signals.two_hops import TwoHops
from playout.nodes.signals.votes import Votes
from playout.old_paths import forwarding

SIGNALS = (
    Votes,
    TwoHops,
    Propagation,
    LinkErrors,
    Attachment,
    Degree,
    ClassSizes,
    UserBeliefs,
    Features,
    Categories,
    Relations,
    Fitted,
    Clues,
    CommunityShares,
    Calibration,
    Given,
)

VARIANCE = 0.15
"""How far a weight may move at first."""


def first_ranker(rows: Sequence[Row]) -> Ranker:
    """Every free weight costs labels to learn.

    The fitted models can find what the other weights would, so beside them those are held tighter,
    and the scaled ones tightest. That of the calibration stays at 1. Communities say much the
    same as propagation does, so their weight must be earned slowly.
    """
    variances = [0.0008 if row.key.startswith("CommunityShares.") else VARIANCE for row in rows]
    for at, row in enumerate(rows if rows_through(rows, Fitted) else ()):
        if row.key.startswith("Calibration."):
            variances[at] = 0.0
        elif not row.key.startswith("Fitted."):
            variances[at] = 0.02 if row.key.endswith(".scaled") else VARIANCE / 2
    return new_ranker([row.weight for row in rows], variances)


__getattr__ = forwarding(__name__)
