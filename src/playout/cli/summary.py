"""The result of a run, as JSON or in plain words."""

import json
import math
from dataclasses import asdict, dataclass

from playout.core.certificate import for_readers
from playout.core.errors import counted
from playout.core.forecaster import Forecaster
from playout.core.replay import Replay
from playout.runtime.arrays import Floats

BASELINE_NAMES = {
    "majority": "commonest class so far",
    "neighbor_vote": "vote of labeled neighbors",
    "last_label": "repeating the last label",
}


@dataclass(frozen=True)
class Summary:
    sizes: dict[str, int]
    """Such as the number of nodes."""
    n_classes: int
    result: Replay
    baselines: dict[str, Floats]
    """The chance of a mistake in each round."""
    seconds: dict[str, float]
    model: Forecaster

    @property
    def baseline_accuracies(self) -> dict[str, float]:
        return {
            name: 1 - float(mistakes.mean()) if len(mistakes) else math.nan
            for name, mistakes in self.baselines.items()
        }

    def as_json(self) -> str:
        result = self.result
        report = {
            **self.sizes,
            "classes": self.n_classes,
            "rounds": result.rounds,
            "mistakes": result.mistakes,
            "accuracy": _or_null(result.accuracy),
            "expected_mistakes": result.expected_mistakes,
            "log_loss": _or_null(result.log_loss),
            "baselines": {
                name: _or_null(value) for name, value in self.baseline_accuracies.items()
            },
            "certificates": [asdict(certificate) for certificate in result.certificates],
            "seconds": self.seconds,
        }
        return json.dumps(report, allow_nan=False)

    def as_text(self, order: str, delay: int) -> str:
        result, late = self.result, f", {counted(delay, 'round')} late" if delay else ""
        return "\n".join(
            [
                f"Each of {counted(result.rounds, 'label')} in {counted(self.n_classes, 'class')} "
                f"was predicted before it was revealed, in {order} order{late}.",
                "",
                *self._accuracy_lines(),
                "",
                *self._guarantee_lines(),
                "",
                f"Replayed in {self.seconds['replay']:.2f} s: "
                f"{self.seconds['replay'] / result.rounds * 1e6:,.0f} microseconds a label.",
            ]
        )

    def _accuracy_lines(self) -> list[str]:
        result = self.result
        own = f"  {'Playout':<28}{result.accuracy:7.1%}   {counted(result.mistakes, 'mistake')}"
        rivals = sorted(self.baseline_accuracies.items(), key=lambda baseline: -baseline[1])
        return [
            "Accuracy",
            own,
            *(f"  {BASELINE_NAMES[name]:<28}{accuracy:7.1%}" for name, accuracy in rivals),
        ]

    def _guarantee_lines(self) -> list[str]:
        result = self.result
        guessing = result.rounds * (1 - 1 / self.n_classes)
        earlier = self.model.rounds - result.rounds
        return [
            "Guarantees",
            f"  Averaged over its random draws, Playout makes {result.expected_mistakes:,.1f} "
            f"mistakes here; guessing makes {guessing:,.1f}.",
            "  That figure varies with the playouts; these limits are on its mean over seeds:"
            if self.model.draws_futures
            else "  These limits on that average come from theorems that hold for any labels:",
            *(f"  - {certificate}" for certificate in for_readers(result.certificates)),
            *([f"  They cover the saved model's {counted(earlier, 'round')} too."] * bool(earlier)),
        ]


def _or_null(value: float) -> float | None:
    return None if math.isnan(value) else value
