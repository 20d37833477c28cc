"""The commands, and the options that each one takes.

A command imports its work only when it runs, so that `--help` does not wait for NumPy and Numba.
"""

import io
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperGroup, TyperOption

from playout.cli.options import running
from playout.cli.options.groups import Fixed, option, with_groups
from playout.cli.options.logs import EventLog, ReviewedLog
from playout.cli.options.reading import (
    GraphFiles,
    GraphReading,
    LabelColumn,
    SequenceTable,
    TableReading,
    TimeColumn,
)
from playout.cli.printing.slips import case_told_once
from playout.core.errors import PlayoutError, counted


class _Commands(TyperGroup):
    """Keeps `<bool>` out of the help, where it would suggest that a flag takes a value.

    Typer's Rich help prints the type of every option that has no metavar, even of a flag. The
    metavar is emptied here, not where flags are declared, because Typer declares `--help` itself.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for command in (self, *self.commands.values()):
            for parameter in command.get_params(ctx):
                if isinstance(parameter, TyperOption) and parameter.is_flag:
                    parameter.metavar = ""
        return super().parse_args(ctx, args)


app = typer.Typer(
    cls=_Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
)

SavedModel = Annotated[Path, typer.Argument(metavar="MODEL", help="From nodes --save.")]
_starting = partial(option, panel="What a new folder starts from")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"playout {version('playout')}")
        raise typer.Exit


@app.callback()
def _playout(
    version: Annotated[
        bool, option("--version", "Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Predict labels that arrive one at a time, with a mistake bound that always holds."""


@app.command()
@with_groups
def events(
    *,
    log: EventLog,
    out: Annotated[Path | None, option("FILE", "Write the forecast for each row of LOG.")] = None,
    outputs: Annotated[running.Outputs, Fixed(out=None, trace=None)],
    decisions: Annotated[running.DecisionOptions, Fixed(bandit=False)],
    stream: Annotated[
        bool,
        option("--stream", "Answer each line as it comes. A repeat of a row brings its label."),
    ] = False,
    sharding: running.ShardOptions,
) -> None:
    """Score each event of a log as it happens, and learn from labels that come late."""
    if log.file == "-" and not stream and sys.stdin.isatty():
        raise PlayoutError("there is no log to read; name a LOG, pipe one in, or pass --stream")
    from playout.cli.commands.event_stream import run_event_stream
    from playout.cli.commands.events import check_sharding, run_events

    check_sharding(sharding, {"--stream": stream, "--resume": log.resume, "--save": outputs.save})
    run = run_event_stream if stream else partial(run_events, sharding=sharding)
    run(log, replace(outputs, out=out), decisions.policy())


@app.command()
@with_groups
def nodes(
    *,
    files: GraphFiles,
    model: running.ModelOptions,
    schedule: running.Schedule,
    outputs: running.Outputs,
    review: running.ReviewOptions,
    decisions: running.DecisionOptions,
    sharding: running.ShardOptions,
    time: TimeColumn = None,
    reading: GraphReading,
) -> None:
    """Label the nodes of a network: predict each known label before seeing it, then the rest."""
    from playout.cli.commands.nodes import Request, run_nodes
    from playout.workflows.choose import Choice

    choice = Choice(model.forecaster, model.kappa, model.level, model.effort)
    asked = Request(
        reading.node_files(files, time), choice, schedule, outputs, review.aim(), decisions.policy()
    )
    if sharding.shards or sharding.cluster or sharding.scratch:
        from playout.cli.commands.shards import run_sharded

        return run_sharded(asked, sharding)
    return run_nodes(asked)


@app.command()
@with_groups
def sequence(
    *,
    table: SequenceTable,
    schedule: Annotated[running.Schedule, Fixed(order="file", edges=None)],
    outputs: Annotated[running.Outputs, Fixed(out=None)],
    decisions: running.DecisionOptions,
    stream: Annotated[
        bool, option("--stream", "Answer each line as it comes. One without a label only asks.")
    ] = False,
    reading: TableReading,
) -> None:
    """Predict each label of a table from the rows above it, and from its own covariates."""
    if table.file == "-" and not stream and sys.stdin.isatty():
        raise PlayoutError("there is no table to read; name a FILE, pipe one in, or pass --stream")
    from playout.cli.commands.sequence import SequenceRequest, run_sequence
    from playout.cli.commands.stream import run_stream
    from playout.io.tables.sequences import SequenceColumns

    columns = SequenceColumns(table.label, table.by, table.covariates)
    asked = SequenceRequest(
        table.file, reading.dialect(), columns, schedule, outputs, decisions.policy()
    )
    return run_stream(asked) if stream else run_sequence(asked)


@app.command()
@with_groups
def compare(files: GraphFiles, comparison: running.Comparison, reading: GraphReading) -> None:
    """Compare forecasters on a network, over several random orders of its labels."""
    from playout.cli.commands.compare import run_compare

    run_compare(reading.node_files(files), comparison)


@app.command()
def score(
    model: Annotated[
        Path,
        typer.Argument(
            metavar="MODEL", help="From nodes --save, or the folder of a service or a review."
        ),
    ],
    out: Annotated[
        Path, option("PATH", "A table such as s.csv, or a new folder for Parquet parts.")
    ],
    cluster: running.Cluster = None,
) -> None:
    """Write a prediction for each unlabeled node of a saved model."""
    from playout.cli.commands.cluster import executor_for
    from playout.cli.printing.feedback import Stopwatch
    from playout.nodes.classifier import NodeClassifier
    from playout.workflows.attachments import notes_tables
    from playout.workflows.load import load_as, save_as_opened
    from playout.workflows.score import check_destination, write_predictions

    check_destination(out, model)
    loaded = load_as(NodeClassifier, model)
    with executor_for(cluster) as executor, Stopwatch().stage(None):
        n_nodes = write_predictions(loaded, out, executor=executor)
        if notes_tables(loaded) and model.is_dir():
            print(f"note: {model} is only read, so it cannot score these sets", file=sys.stderr)
        elif notes_tables(loaded):
            save_as_opened(loaded, model)
            print(f"note: {model} now holds these sets, for their labels", file=sys.stderr)
    print(f"Wrote predictions for {counted(n_nodes, 'unlabeled node')} to {out}.")


@app.command()
def remove(
    model: SavedModel,
    nodes: Annotated[list[str], typer.Argument(metavar="NODE...", help="Their ids.")],
) -> None:
    """Remove nodes from a saved model, with their edges, features and labels."""
    from playout.nodes.classifier import NodeClassifier
    from playout.workflows.load import load_as, save_as_opened

    if model.is_dir():
        raise PlayoutError(f"{model} is a folder; serve it, and send the nodes to DELETE /nodes")
    saved, distinct = load_as(NodeClassifier, model), dict.fromkeys(nodes)
    for node in distinct:
        saved.remove_node(node)
    save_as_opened(saved, model)
    print(f"Removed {counted(len(distinct), 'node')} from {model}.")


@app.command()
@with_groups
def update(
    *,
    state: Annotated[
        str,
        typer.Argument(
            metavar="STATE",
            help="A model file, a review's or a service's folder, or a server's address.",
        ),
    ],
    graph: Annotated[
        Path | None, option("--graph --log FILE", "The log or the edges: all, or only the new.")
    ] = None,
    labels: Annotated[Path | None, option("FILE", "New or corrected labels.")] = None,
    label: LabelColumn = None,
    features: Annotated[
        list[Path] | None, option("FILE", "New or changed node features. May be repeated.")
    ] = None,
    edges: running.Edges = None,
    reading: GraphReading,
) -> None:
    """Add the next day's files to a model, all or nothing. They are read as its first ones were."""
    from playout.cli.commands.update import run_update
    from playout.workflows.reading import Files, Reading
    from playout.workflows.update import Update

    options = Reading.of(reading.node_files(GraphFiles(graph or Path(), labels, label)))
    run_update(Update(state, Files(graph, labels, features or ()), options, edges))


@app.command()
@with_groups
def serve(
    *,
    data: Annotated[Path, option("DIR", "Where the service keeps its state.")],
    address: running.Address,
    model: Annotated[Path | None, _starting("FILE", "A saved model.")] = None,
    graph: Annotated[Path | None, _starting("FILE", "A graph, as for nodes.")] = None,
    labels: Annotated[Path | None, _starting("FILE", "Its known labels.")] = None,
    label: Annotated[str | None, _starting("COL", "The column of labels.")] = None,
    features: Annotated[
        list[Path] | None, _starting("FILE", "Its node features. May be repeated.")
    ] = None,
    classes: Annotated[str | None, _starting("A,B", "Refuse any other label.")] = None,
    sequence: Annotated[bool, _starting("--sequence", "An empty sequence classifier.")] = False,
    by: Annotated[str | None, _starting("NAME", "The key of each sequence in x.")] = None,
    events: Annotated[bool, _starting("--events", "An empty event classifier.")] = False,
    time: Annotated[
        str | None, _starting("COL", "The column of each event's time; time if not given.")
    ] = None,
    ids: Annotated[
        str | None, _starting("A+B,C", "Its id columns. + joins those that name one kind of thing.")
    ] = None,
    review: running.ServedReview,
    decisions: running.DecisionOptions,
    reading: GraphReading,
) -> None:
    """Serve a classifier over HTTP. It comes back from a crash with every label."""
    from playout.cli.commands.serve import Start, run_server

    if graph is None and (labels or label or features):
        raise PlayoutError("labels and features belong to a graph; pass --graph too")
    if graph is None and reading.needs_files:
        raise PlayoutError("those options are for reading files; pass --graph too")
    files = reading.node_files(GraphFiles(graph, labels, label, features)) if graph else None
    start = Start(files, model, classes, reading.edge_columns(), decisions.policy(), sequence, by)
    start.events, start.time, start.ids = events or (time, ids) != (None, None), time, ids
    run_server(data, start, address, review.aim())


@app.command()
@with_groups
def review(
    *,
    graph: Annotated[
        Path | None,
        typer.Argument(metavar="GRAPH", help="A graph, as for nodes; or with --events, a log."),
    ] = None,
    files: Annotated[GraphFiles, Fixed(graph=Path())],
    model: Annotated[
        Path | None, option("FILE", "Start from a saved model: alone, or one of events with a log.")
    ] = None,
    log: ReviewedLog,
    classes: Annotated[
        str | None, option("A,B", "The answers to offer. Others are refused.")
    ] = None,
    data: Annotated[
        Path | None,
        option("DIR", "Where the answers are kept; GRAPH.review if not given. Alone, it goes on."),
    ] = None,
    address: running.Address,
    review: running.ServedReview,
    reading: GraphReading,
) -> None:
    """Review nodes or events on a local page, one key each."""
    from playout.cli.commands.log_review import FirstLog
    from playout.cli.commands.serve import Start, run_server
    from playout.io.graphs.columns import EdgeColumns
    from playout.server.recovery import require_folder
    from playout.workflows.reading import Reading

    if (first := graph or model or data) is None:
        raise PlayoutError("there is nothing to review; name a GRAPH, a log, --model or --data")
    if first is data:
        require_folder(first)
    start = Start(None, model, classes, reading.edge_columns(), events=bool(log))
    if graph is None:
        if files.label or files.features or reading.needs_files or log.names_roles:
            raise PlayoutError("those options are for reading files; name a GRAPH or a log too")
    elif log or model:
        if files.features:
            raise PlayoutError("events have no table of features; drop --features")
        asked = log.log(graph, files.label, classes, reading)
        start = Start(None, model, None, EdgeColumns(), events=True)
        start.log = FirstLog(asked, files.labels, Reading.of(reading.node_files(files)))
    else:
        start.files = reading.node_files(replace(files, graph=graph))
    folder = data or first.absolute().with_name(f"{first.absolute().name}.review")
    run_server(folder, start, address, review.aim(), reviews=True)


@app.command()
def play(
    game: Annotated[
        Literal["pennies", "rps"],
        typer.Argument(metavar="[GAME]", help="pennies, or rps for rock-paper-scissors."),
    ] = "pennies",
    seed: Annotated[int | None, option("N", "Fixes the machine's draws.", min=0)] = None,
) -> None:
    """Play against a machine that learns your habits, one key a round. Keys may be piped in."""
    from playout.cli.commands.play import run_game

    run_game(game, seed)


def main() -> None:
    # Print an escape for a character that the terminal's encoding lacks, instead of failing.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with case_told_once():
            app(prog_name="playout")
    except PlayoutError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print(
            "error: out of memory; docs/reference/scale.md says how much a graph needs",
            file=sys.stderr,
        )
        sys.exit(2)
