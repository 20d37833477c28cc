"""The arguments and options that commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option


def _reading(help: str, *names: str, metavar: str | None = None) -> Any:
    panel = "Reading files (worked out from the content if not given)"
    return Option(*names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


def starting(help: str, metavar: str = "FILE") -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="What a new folder starts from")


GraphFile = Annotated[
    Path,
    Argument(metavar="GRAPH", help="A table of edges, a matrix, or a graph file such as GraphML."),
]
LabelFile = Annotated[
    Path | None,
    Argument(metavar="LABELS", help="Known labels: a node and its label in each row."),
]
FeatureFile = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Node features: a table, or .npz/.npy with a row for each node.",
    ),
]
LabelColumn = Annotated[
    str | None, Option(metavar="COL", help="The column of labels, or an attribute in GRAPH.")
]
SequenceFile = Annotated[
    str, Argument(metavar="[FILE]", help="A row for each round, in order; - for standard input.")
]
KeyColumn = Annotated[
    str | None, Option(metavar="COL", help="The column that says whose sequence a row belongs to.")
]
FeatureColumns = Annotated[
    str | None,
    Option(
        metavar="A,B|all",
        help="Covariates, known before their row's label. all: every column but label and key.",
    ),
]
Forecaster = Annotated[
    Literal["auto", "spectral", "box", "penalized", "exact", "sdp"],
    Option(
        metavar="NAME",
        help="auto is the most accurate. The tutorial's: spectral, box, penalized, exact and sdp.",
    ),
]
Forecasters = Annotated[
    list[str] | None,
    Option(
        "--forecasters",
        "--forecaster",
        metavar="A,B",
        help="Of auto, neighbor_vote, majority, spectral, box, penalized, exact and sdp. "
        "By default the first three, and spectral on a small graph.",
    ),
]
Kappa = Annotated[
    float | None,
    Option(
        metavar="X",
        help="For the tutorial's forecasters: the y'Ly (four times the cut) to tune for. "
        "Without it, they mix a grid of values.",
    ),
]
Level = Annotated[int, Option(min=1, metavar="N", help="The Lasserre level of sdp.")]
Order = Annotated[
    Literal["random", "file", "time"], Option(help="The order in which labels are revealed.")
]
Seed = Annotated[int, Option(min=0, metavar="N", help="Fixes the random order and the draws.")]
Trace = Annotated[Path | None, Option(metavar="FILE", help="Write one row for each round.")]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Write a page with charts.")]
Delay = Annotated[int, Option(min=0, metavar="N", help="Reveal each label N rounds late.")]
Save = Annotated[Path | None, Option(metavar="FILE", help="Write the model at the end.")]
Resume = Annotated[
    Path | None, Option(metavar="FILE", help="Go on from a saved model, with its own draws.")
]
Effort = Annotated[
    float, Option(min=0, metavar="X", help="Less is faster and less accurate; 0 is the fastest.")
]
Cluster = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on this Dask scheduler, or on a local one: local."),
]
SequenceFlag = Annotated[
    bool,
    Option(
        "--sequence",
        help="An empty sequence classifier.",
        rich_help_panel="What a new folder starts from",
    ),
]
Stream = Annotated[
    bool, Option("--stream", help="Answer each line as it comes. One without a label only asks.")
]
Host = Annotated[str, Option(help="Any but loopback needs PLAYOUT_TOKEN.")]
Port = Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")]
Json = Annotated[bool, Option("--json", help="Print the summary as one JSON object.")]

SourceColumn = Annotated[str | None, _reading("The column of an edge's one end.", metavar="COL")]
TargetColumn = Annotated[str | None, _reading("The column of its other end.", metavar="COL")]
WeightColumn = Annotated[str | None, _reading("The column of edge weights.", metavar="COL")]
NoWeights = Annotated[bool, _reading("Give every edge the weight 1.", "--no-weights")]
NodeColumn = Annotated[str | None, _reading("The column of node ids.", metavar="COL")]
TimeColumn = Annotated[str | None, _reading("The column of times.", metavar="COL")]
DayFirst = Annotated[bool | None, _reading("How to read 01/02/2024.", "--day-first/--month-first")]
Header = Annotated[
    bool | None, _reading("Whether tables start with column names.", "--header/--no-header")
]
Delimiter = Annotated[str | None, _reading("One character, 'tab' or 'space'.", metavar="CHAR")]
Encoding = Annotated[str | None, _reading("Such as utf-8 or cp1252.", metavar="NAME")]
Format = Annotated[
    list[str] | None,
    _reading(
        "What the rows of GRAPH are: edges, adjlist, matrix, edge-index or sif. "
        "And those of LABELS: labels or communities.",
        metavar="NAME",
    ),
]
Unlabeled = Annotated[
    list[str] | None, _reading("A label that means no label. May be repeated.", metavar="VALUE")
]


def _edges(help: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Edges", show_default=False)


Directed = Annotated[bool, _edges("An edge runs from its source to its target.", "--directed")]
Bipartite = Annotated[
    bool | None,
    _edges(
        "Sources and targets are two kinds of node, with ids of their own.",
        "--bipartite/--no-bipartite",
    ),
]
EdgeTypeColumn = Annotated[
    str | None, _edges("The column or attribute of edge types.", metavar="COL")
]
Repeats = Annotated[
    Literal["mean", "sum", "max", "last"] | None,
    _edges("What a repeated edge weighs; by default, the mean of its weights."),
]


def _review(help: str, *names: str, **rest: Any) -> Any:
    return Option(*names, help=help, rich_help_panel="Review", show_default=False, **rest)


Find = Annotated[
    str | None,
    _review("The class to find most of. Without it, the nodes that teach most.", metavar="CLASS"),
]
Next = Annotated[
    int | None,
    _review(
        "Queue so many nodes, 20 if not given. --out then writes these.",
        "--next",
        min=1,
        metavar="N",
    ),
]
Audit = Annotated[
    float | None,
    _review("The share that is drawn at random; 0.1 if not given.", min=0, max=1, metavar="P"),
]


def _decisions(help: str, *names: str, **rest: Any) -> Any:
    return Option(*names, help=help, rich_help_panel="Decisions", show_default=False, **rest)


Cost = Annotated[
    list[str] | None,
    _decisions("What a missed label of that class costs, where others cost 1.", metavar="CLASS=N"),
]
MaxError = Annotated[
    float | None,
    _decisions("Answer with sets of labels that miss at most so often, such as 0.02.", metavar="P"),
]
BanditFlag = Annotated[bool, _decisions("Learn only whether each guess was right.", "--bandit")]
PerClass = Annotated[bool, _decisions("Keep that rate for each class apart.", "--per-class")]


def _shards(help: str, metavar: str, **rest: Any) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="Shards", show_default=False, **rest)


Shards = Annotated[int | None, _shards("Split the graph, so that no process holds it.", "N", min=1)]
ShardCluster = Annotated[
    str | None, _shards("A Dask scheduler, or local. Without it, one shard at a time.", "ADDRESS")
]
Scratch = Annotated[
    Path | None, _shards("A folder that all workers share; by default, that of --out.", "DIR")
]

EDGES: dict[str, Any] = {"directed": Directed, "edge_type": EdgeTypeColumn, "repeats": Repeats}
READING: dict[str, Any] = {
    "bipartite": Bipartite,
    "format": Format,
    "unlabeled": Unlabeled,
    "source": SourceColumn,
    "target": TargetColumn,
    "weight": WeightColumn,
    "no_weights": NoWeights,
    "node": NodeColumn,
    "day_first": DayFirst,
    "header": Header,
    "delimiter": Delimiter,
    "encoding": Encoding,
}


def reads_a_graph(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of EDGES and READING. It finds them in its context's `params`."""
    own, shared = inspect.signature(command).parameters, EDGES | READING

    @wraps(command)
    def run(**given: Any) -> None:
        command(**{name: given[name] for name in own})

    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if kind in (Directed, NoWeights) else None,
            annotation=kind,
        )
        for name, kind in shared.items()
    ]
    vars(run)["__signature__"] = inspect.Signature([*own.values(), *added])
    run.__annotations__ = command.__annotations__ | shared
    return run
