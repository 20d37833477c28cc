"""How a model's bound and its experts' weights moved during a replay."""

from dataclasses import dataclass, field

from playout.core.forecaster import Forecaster
from playout.learning.classifier import Classifier

N_SAMPLES = 100


@dataclass
class History:
    """Pass `sample` to a replay as its progress callback, and `step` as its batch size."""

    model: Forecaster
    n_rounds: int
    rounds: list[int] = field(default_factory=list)
    bounds: dict[str, dict[int, float]] = field(default_factory=dict)
    """For each rival: the bound after each sampled round in which it was claimed."""
    weights: dict[str, list[float]] = field(default_factory=dict)

    @property
    def step(self) -> int:
        return max(self.n_rounds // N_SAMPLES, 1)

    def sample(self, done: int) -> None:
        if done < max(self.rounds, default=0) + self.step and done < self.n_rounds:
            return
        self.rounds.append(done)
        for certificate in self.model.certificates():
            self.bounds.setdefault(certificate.against, {})[done] = certificate.bound
        if isinstance(self.model, Classifier):
            for name, score in self.model.expert_scores().items():
                self.weights.setdefault(name, []).append(score.weight)
