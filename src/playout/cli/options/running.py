"""The options that say how a command runs: its model, its decisions, its outputs and its place."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from playout.cli.options.groups import Fixed, option

if TYPE_CHECKING:
    from playout.io.text.content import Source
    from playout.workflows.policy import Policy
    from playout.workflows.queue import Aim

_review = partial(option, panel="Review")
_decisions = partial(option, panel="Decisions")
_shards = partial(option, panel="Shards")

Seed = Annotated[int, option("N", "Fixes the random order and the draws.", min=0)]
Json = Annotated[bool, option("--json", "Print the summary as one JSON object.")]
Cluster = Annotated[
    str | None, option("ADDRESS", "Run on this Dask scheduler, or on a local one: local.")
]
Edges = Annotated[
    Literal["all", "new"] | None,
    option(
        "--edges",
        "For a saved model: whether GRAPH has all rows so far, or only new ones. "
        "Needed only where the file does not show it.",
    ),
]
Kappa = Annotated[
    float | None,
    option(
        "X",
        "For the tutorial's forecasters: the y'Ly (four times the cut) to tune for. "
        "Without it, they mix a grid of values.",
    ),
]


@dataclass(frozen=True)
class ModelOptions:
    """The forecaster of `playout nodes`, and its settings."""

    forecaster: Annotated[
        Literal["auto", "spectral", "box", "penalized", "exact", "sdp"],
        option(
            "NAME",
            "auto is the most accurate. The tutorial's: spectral, box, penalized, exact and sdp.",
        ),
    ] = "auto"
    kappa: Kappa = None
    level: Annotated[int, option("N", "The Lasserre level of sdp.", min=1)] = 1
    effort: Annotated[
        float, option("X", "Less is faster and less accurate; 0 is the fastest.", min=0)
    ] = 1.0


@dataclass(frozen=True)
class Comparison:
    """The forecasters of `playout compare`, and how to run them."""

    forecasters: Annotated[
        list[str] | None,
        option(
            "--forecasters --forecaster A,B",
            "Of auto, neighbor_vote, majority, spectral, box, penalized, exact and sdp. "
            "By default the first three, and spectral on a small graph.",
        ),
    ] = None
    kappa: Kappa = None
    orders: Annotated[int, option("N", "How many random orders.", min=1)] = 5
    cluster: Cluster = None
    seed: Seed = 0
    as_json: Json = False


@dataclass(frozen=True)
class Schedule:
    """When labels are revealed, and whether to a new model or to a saved one."""

    order: Annotated[
        Literal["random", "file", "time"],
        option("--order", "The order in which labels are revealed."),
    ] = "random"
    seed: Annotated[
        int | None,
        option(
            "N",
            "Fixes the random order, the draws and the audits. Without it, the first two are as "
            "with 0, and nobody can foresee the audits.",
            min=0,
        ),
    ] = None
    delay: Annotated[int, option("N", "Reveal each label N rounds late.", min=0)] = 0
    resume: Annotated[
        Path | None, option("FILE", "Go on from a saved model or a service's folder.")
    ] = None
    edges: Edges = None

    @property
    def usual_seed(self) -> int:
        """For all but the audits, so that a run can be repeated without naming a seed."""
        return self.seed or 0


@dataclass(frozen=True)
class Outputs:
    """The files that a replay writes, and the form of its summary."""

    out: Annotated[
        Path | None,
        option("FILE", "Write a prediction for each unlabeled node; shards also take a folder."),
    ] = None
    trace: Annotated[Path | None, option("FILE", "Write one row for each round.")] = None
    report: Annotated[Path | None, option("FILE.html", "Write a page with charts.")] = None
    save: Annotated[Path | None, option("FILE", "Write the model at the end.")] = None
    as_json: Json = False

    def check(self, inputs: "Sequence[Source | None]", resume: Path | None) -> None:
        """Refuse an output that would replace an input. Only `--save` may replace `resume`."""
        from playout.io.output import check_endings, check_outputs

        check_outputs([self.out, self.trace, self.report, self.save], inputs)
        check_outputs([self.out, self.trace, self.report], [resume])
        check_endings([self.out, self.trace], self.report)


@dataclass(frozen=True)
class ReviewOptions:
    """How to choose the nodes that a person should label next."""

    find: Annotated[
        str | None,
        _review("CLASS", "The class to find most of. Without it, the nodes that teach most."),
    ] = None
    n_next: Annotated[
        int | None,
        _review(
            "--next N", "Queue so many nodes, 20 if not given. --out then writes these.", min=1
        ),
    ] = None
    audit: Annotated[
        float | None,
        _review(
            "P", "The share of the queue that is drawn at random; 0.1 if not given.", min=0, max=1
        ),
    ] = None

    def aim(self) -> "Aim":
        from playout.workflows.queue import Aim

        return Aim(self.find, self.audit, self.n_next)


ServedReview = Annotated[ReviewOptions, Fixed(n_next=None)]
"""A service has no `--next`, because its clients ask for nodes as they go."""


@dataclass(frozen=True)
class DecisionOptions:
    """What mistakes cost, how often an answer may miss, and what feedback the model gets."""

    cost: Annotated[
        list[str] | None,
        _decisions("CLASS=N", "What a missed label of that class costs, where others cost 1."),
    ] = None
    max_error: Annotated[
        float | None,
        _decisions("P", "Answer with sets of labels that miss at most so often, such as 0.02."),
    ] = None
    per_class: Annotated[
        bool, _decisions("--per-class", "Keep that rate for each class apart.")
    ] = False
    audit_sets: Annotated[
        float | None,
        _decisions(
            "P",
            "Draw this share of the sets of one label as audits, to measure the misses that "
            "get no label.",
            min=0,
            max=1,
        ),
    ] = None
    bandit: Annotated[bool, _decisions("--bandit", "Learn only whether each guess was right.")] = (
        False
    )

    def policy(self) -> "Policy":
        from playout.workflows.policy import Policy

        return Policy(self.cost or (), self.max_error, self.per_class, self.bandit, self.audit_sets)


@dataclass(frozen=True)
class ShardOptions:
    """How to split a graph or a log that is too large for one process."""

    shards: Annotated[
        int | None, _shards("N", "Split the nodes or the ids, so that no process holds all.", min=1)
    ] = None
    cluster: Annotated[
        str | None,
        _shards("ADDRESS", "A Dask scheduler, or local. Without it, one shard at a time."),
    ] = None
    scratch: Annotated[
        Path | None, _shards("DIR", "A folder that all workers share; by default, that of --out.")
    ] = None


@dataclass(frozen=True)
class Address:
    """Where a service listens."""

    host: Annotated[str, option("--host", "Any but loopback needs PLAYOUT_TOKEN.")] = "127.0.0.1"
    port: Annotated[int, option("--port", "0 picks a free one.", min=0, max=65535)] = 8000
