"""The signals of an event classifier. To add one, write its file and list it here."""

from playout.events.signals.activity import Activity
from playout.events.signals.amounts import Amounts
from playout.events.signals.categories import Categories
from playout.events.signals.combinations import Combinations
from playout.events.signals.labels import Labels
from playout.events.signals.numbers import Numbers
from playout.events.signals.pairs import Pairs
from playout.events.signals.partners import Partners
from playout.events.signals.regression import Regression
from playout.events.signals.suspicion import Suspicion
from playout.events.signals.trees import Trees

SIGNALS = (
    Numbers,  # first, since the regression finds the numbers at the start of the inputs
    Activity,
    Amounts,
    Regression,
    Combinations,
    Pairs,
    Labels,
    Categories,
    Suspicion,
    Partners,
    Trees,  # last, since they read all the others
)
SIGNALS_BY_ID = (Activity, Amounts, Labels)
"""Those that read each view from its own past alone, and so can be worked out in shards."""
