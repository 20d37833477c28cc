"""What the ranker weighs in a round of a sequence.

docs/reference/development.md shows how to add one.
"""

from playout.learning.user_experts import UserBeliefs
from playout.sequences.signals.contexts import Contexts
from playout.sequences.signals.nearest_rounds import NearestRounds
from playout.sequences.signals.recent_labels import RecentLabels
from playout.sequences.signals.regressions import Regressions
from playout.sequences.signals.trees import Trees

SIGNALS = (
    Contexts,
    RecentLabels,
    Regressions,
    NearestRounds,
    UserBeliefs,
    Trees,
)
