"""What the sequence classifier mixes with its ranker. Each expert gives it certificates."""

from playout.learning.user_experts import UserAdvice
from playout.sequences.experts.markov import Markov

EXPERTS = (Markov, UserAdvice)
