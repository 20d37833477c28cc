"""From the name of a node forecaster to the forecaster."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from playout.core.errors import PlayoutError
from playout.core.forecaster import Forecaster
from playout.graph.graph import log_of
from playout.io.dataset import Dataset
from playout.nodes.classifier import NodeClassifier
from playout.workflows.compare import note_plain_graph

if TYPE_CHECKING:
    from playout.potentials.cuts.named import Method


@dataclass(frozen=True)
class Choice:
    name: 'Literal["auto"] | Method'
    kappa: float | None = None
    level: int = 1
    effort: float = 1.0

    def check(self, keeps_model: bool, resumes: bool) -> None:
        if self.name != "auto" and (keeps_model or self.effort != 1):
            raise PlayoutError(
                f"{self.name} takes no --save, --resume, --effort, --find or --next; "
                "drop them or --forecaster"
            )
        if resumes and self.effort != 1:
            raise PlayoutError("a saved model keeps its effort; drop --effort")

    def build(
        self, data: Dataset, seed: int, features_asked: bool, costs: dict[str, float]
    ) -> Forecaster:
        if self.name == "auto" or not data.pairs:
            if self.kappa is not None and data.pairs:
                raise PlayoutError(
                    "the default forecaster has no kappa; drop --kappa, or pass --forecaster"
                )
            return NodeClassifier(
                data.graph,
                data.classes or None,
                features=data.features,
                costs=costs,
                effort=self.effort,
                seed=seed,
            )
        if costs:
            raise PlayoutError(
                f"{self.name} counts every mistake as 1; drop --cost or --forecaster"
            )
        if features_asked:
            raise PlayoutError(f"{self.name} cannot use features; drop --features or --forecaster")
        if (rows := log_of(data.graph)) and rows.features:
            raise PlayoutError(f"{self.name} cannot use --edge-features; drop it or --forecaster")
        note_plain_graph(data.graph, [self.name])
        from playout.potentials.cuts.named import cut_forecaster  # slow to import

        return cut_forecaster(
            data.graph, data.classes, self.name, kappa=self.kappa, level=self.level, seed=seed
        )
