"""The options that name the input files and say how to read them."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument

from playout.cli.options.groups import option
from playout.core.errors import PlayoutError, listing

if TYPE_CHECKING:
    from playout.io.dataset import NodeFiles
    from playout.io.graphs.columns import EdgeColumns
    from playout.io.tables.reading import Dialect

LABEL_FORMATS = ("labels", "communities")

_reading = partial(option, panel="Reading files (worked out from the content if not given)")
_edges = partial(option, panel="Edges")

LabelColumn = Annotated[
    str | None, option("COL", "The column of labels, or an attribute in GRAPH.")
]
TimeColumn = Annotated[str | None, _reading("COL", "The column of times, in LABELS or GRAPH.")]
Unlabeled = Annotated[
    list[str] | None, _reading("VALUE", "A label that means no label. May be repeated.")
]
DayFirst = Annotated[bool | None, _reading("--day-first/--month-first", "How to read 01/02/2024.")]


@dataclass(frozen=True)
class GraphFiles:
    """The files of a graph, of its labels and of its nodes' features."""

    graph: Annotated[
        Path,
        Argument(
            metavar="GRAPH", help="A table of edges, a matrix, or a graph file such as GraphML."
        ),
    ]
    labels: Annotated[
        Path | None,
        Argument(metavar="LABELS", help="Known labels: a node and its label in each row."),
    ] = None
    label: LabelColumn = None
    features: Annotated[
        list[Path] | None,
        option(
            "FILE",
            "Node features: a table, or .npz/.npy with a row for each node. May be repeated.",
        ),
    ] = None


@dataclass(frozen=True)
class SequenceTable:
    """The table of `playout sequence`, and the roles of its columns."""

    file: Annotated[
        str,
        Argument(metavar="[FILE]", help="A row for each round, in order; - for standard input."),
    ] = "-"
    label: LabelColumn = None
    by: Annotated[
        str | None, option("COL", "The column that says whose sequence a row belongs to.")
    ] = None
    features: Annotated[
        list[str] | None,
        option(
            "A,B|all",
            "Covariates, known before their row's label. all: every column but label and key.",
        ),
    ] = None

    @property
    def covariates(self) -> str | None:
        """What all uses of `--features` name together."""
        return "all" if "all" in (self.features or ()) else ",".join(self.features or ()) or None


@dataclass(frozen=True)
class TableReading:
    """How any table is written. The readers work out from the content what is left as None."""

    header: Annotated[
        bool | None, _reading("--header/--no-header", "Whether tables start with column names.")
    ] = None
    delimiter: Annotated[str | None, _reading("CHAR", "One character, 'tab' or 'space'.")] = None
    encoding: Annotated[str | None, _reading("NAME", "Such as utf-8 or cp1252.")] = None

    def dialect(self) -> "Dialect":
        from playout.io.tables.reading import Dialect

        return Dialect(self.encoding, self.delimiter, self.header)


@dataclass(frozen=True)
class EdgeOptions:
    """What edges mean. These options need no file: a service may start with an empty graph."""

    directed: Annotated[
        bool, _edges("--directed", "An edge runs from its source to its target.")
    ] = False
    edge_type: Annotated[str | None, _edges("COL", "The column or attribute of edge types.")] = None
    repeats: Annotated[
        Literal["mean", "sum", "max", "last"] | None,
        _edges("--repeats", "What a repeated edge weighs; by default, the mean of its weights."),
    ] = None


@dataclass(frozen=True)
class GraphReading:
    """How to read the files of a graph and of its labels."""

    edges: EdgeOptions
    edge_features: Annotated[
        list[str] | None,
        _edges(
            "all|A,B",
            "The columns of GRAPH with each row's amounts, categories and time, to sum for each "
            "node.",
        ),
    ] = None
    bipartite: Annotated[
        bool | None,
        _edges(
            "--bipartite/--no-bipartite",
            "Sources and targets are two kinds of node, with ids of their own.",
        ),
    ] = None
    format: Annotated[
        list[str] | None,
        _reading(
            "NAME",
            "What the rows of GRAPH are: edges, adjlist, matrix, edge-index or sif. "
            "And those of LABELS: labels or communities.",
        ),
    ] = None
    unlabeled: Unlabeled = None
    source: Annotated[str | None, _reading("COL", "The column of an edge's one end.")] = None
    target: Annotated[str | None, _reading("COL", "The column of its other end.")] = None
    weight: Annotated[str | None, _reading("COL", "The column of edge weights.")] = None
    no_weights: Annotated[bool, _reading("--no-weights", "Give every edge the weight 1.")] = False
    node: Annotated[str | None, _reading("COL", "The column of node ids.")] = None
    day_first: DayFirst = None
    tables: TableReading = TableReading()

    @property
    def needs_files(self) -> bool:
        """Whether an option was given that means nothing without a file to read."""
        return self != GraphReading(self.edges)

    def node_files(self, files: GraphFiles, time: str | None = None) -> "NodeFiles":
        """The files with these options, as the readers take them. `time` names a label column."""
        from playout.io.dataset import NodeFiles
        from playout.io.labels.reading import LabelColumns

        dialect, edges = self.tables.dialect(), self.edge_columns()
        unlabeled, (_, format) = tuple(self.unlabeled or ()), self._formats()
        labels = LabelColumns(self.node, files.label, time, self.day_first, unlabeled, format)
        return NodeFiles(
            files.graph, files.labels, [*(files.features or ())], dialect, edges, labels
        )

    def edge_columns(self) -> "EdgeColumns":
        from playout.io.graphs.columns import EdgeColumns
        from playout.io.graphs.edge_features import LogOptions, checked_names

        names = [name.strip() for each in self.edge_features or () for name in each.split(",")]
        return EdgeColumns(
            self.source,
            self.target,
            False if self.no_weights else self.weight or True,
            self.edges.edge_type,
            self.edges.directed,
            self.edges.repeats,
            format=self._formats()[0],
            bipartite=self.bipartite,
            log=LogOptions(checked_names(names)),
        )

    def _formats(self) -> list[str | None]:
        """The format of the graph and the format of the labels, since `--format` names both."""
        from playout.io.graphs.reading import FORMATS

        names = {name for each in self.format or () for name in each.replace("_", "-").split(",")}
        found = [names.intersection(known) for known in (FORMATS, LABEL_FORMATS)]
        if len(names) > sum(map(bool, found)):
            raise PlayoutError(
                f"--format takes one of {listing(FORMATS)}, and one of {listing(LABEL_FORMATS)}"
            )
        return [min(each, default=None) for each in found]
