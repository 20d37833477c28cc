"""The commands and their options. What they need is imported when they run."""

import io
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from playout.cli.options import shared as options
from playout.core.errors import PlayoutError, counted

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"playout {version('playout')}")
        raise typer.Exit


@app.callback()
def _playout(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Predict labels that arrive one at a time, with a mistake bound that always holds."""


@app.command()
@options.reads_a_graph
def nodes(
    context: typer.Context,
    graph: options.GraphFile,
    labels: options.LabelFile = None,
    label: options.LabelColumn = None,
    features: options.FeatureFile = None,
    forecaster: options.Forecaster = "auto",
    kappa: options.Kappa = None,
    level: options.Level = 1,
    effort: options.Effort = 1.0,
    order: options.Order = "random",
    seed: options.Seed = 0,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write a prediction for each unlabeled node; with --shards, into a folder.",
        ),
    ] = None,
    trace: options.Trace = None,
    report: options.Report = None,
    delay: options.Delay = 0,
    save: options.Save = None,
    resume: options.Resume = None,
    as_json: options.Json = False,
    find: options.Find = None,
    n_next: options.Next = None,
    audit: options.Audit = None,
    cost: options.Cost = None,
    max_error: options.MaxError = None,
    per_class: options.PerClass = False,
    bandit: options.BanditFlag = False,
    shards: options.Shards = None,
    cluster: options.ShardCluster = None,
    scratch: options.Scratch = None,
    time: options.TimeColumn = None,
) -> None:
    """Label the nodes of a network: predict each known label before seeing it, then the rest."""
    from playout.cli.commands.nodes import Request, run_nodes
    from playout.cli.commands.run import Outputs, Schedule
    from playout.cli.options.reading import node_files
    from playout.workflows.choose import Choice
    from playout.workflows.policy import Policy
    from playout.workflows.queue import Aim

    asked = Request(
        node_files(context.params),
        Choice(forecaster, kappa, level, effort),
        Schedule(order, seed, delay, resume),
        Outputs(as_json, trace, report, save, out),
        Aim(find, audit, n_next),
        Policy(cost or (), max_error, per_class, bandit),
    )
    if shards or cluster or scratch:
        from playout.cli.commands.shards import run_sharded

        return run_sharded(asked, shards, cluster, scratch)
    return run_nodes(asked)


@app.command()
def sequence(
    file: options.SequenceFile = "-",
    label: options.LabelColumn = None,
    by: options.KeyColumn = None,
    features: options.FeatureColumns = None,
    seed: options.Seed = 0,
    trace: options.Trace = None,
    report: options.Report = None,
    delay: options.Delay = 0,
    save: options.Save = None,
    resume: options.Resume = None,
    as_json: options.Json = False,
    cost: options.Cost = None,
    max_error: options.MaxError = None,
    per_class: options.PerClass = False,
    bandit: options.BanditFlag = False,
    stream: options.Stream = False,
    header: options.Header = None,
    delimiter: options.Delimiter = None,
    encoding: options.Encoding = None,
) -> None:
    """Predict each label of a table from the rows above it, and from its own covariates."""
    if file == "-" and not stream and sys.stdin.isatty():
        raise PlayoutError("there is no table to read; name a FILE, pipe one in, or pass --stream")
    from playout.cli.commands.run import Outputs, Schedule
    from playout.cli.commands.sequence import run_sequence
    from playout.cli.commands.stream import run_stream
    from playout.io.tables.reading import Dialect
    from playout.io.tables.sequences import SequenceColumns
    from playout.workflows.policy import Policy

    dialect, columns = Dialect(encoding, delimiter, header), SequenceColumns(label, by, features)
    schedule = Schedule("file", seed, delay, resume)
    (run_stream if stream else run_sequence)(
        file,
        dialect,
        columns,
        schedule,
        Outputs(as_json, trace, report, save),
        Policy(cost or (), max_error, per_class, bandit),
    )


@app.command()
@options.reads_a_graph
def compare(
    context: typer.Context,
    graph: options.GraphFile,
    labels: options.LabelFile = None,
    label: options.LabelColumn = None,
    features: options.FeatureFile = None,
    forecasters: options.Forecasters = None,
    kappa: options.Kappa = None,
    orders: Annotated[int, typer.Option(min=1, metavar="N", help="How many random orders.")] = 5,
    cluster: options.Cluster = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Compare forecasters on a network, over several random orders of its labels."""
    from playout.cli.commands.compare import run_compare
    from playout.cli.options.reading import node_files

    run_compare(node_files(context.params), forecasters, kappa, orders, seed, cluster, as_json)


@app.command()
def score(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="From nodes --save.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
    cluster: options.Cluster = None,
) -> None:
    """Write a prediction for each unlabeled node of a saved model, as Parquet parts."""
    from playout.cli.commands.cluster import executor_for
    from playout.cli.printing.feedback import Stopwatch
    from playout.workflows.load import load_nodes
    from playout.workflows.score import write_scores

    loaded = load_nodes(model)
    with executor_for(cluster) as executor, Stopwatch().stage(None):
        n_nodes = write_scores(loaded, out, executor)
    print(f"Wrote predictions for {counted(n_nodes, 'unlabeled node')} to {out}.")


@app.command()
def remove(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="From nodes --save.")],
    nodes: Annotated[list[str], typer.Argument(metavar="NODE...", help="Their ids.")],
) -> None:
    """Remove nodes from a saved model, with their edges, features and labels."""
    from playout.workflows.load import load_nodes

    saved, distinct = load_nodes(model), dict.fromkeys(nodes)
    for node in distinct:
        saved.remove_node(node)
    saved.save(model)
    print(f"Removed {counted(len(distinct), 'node')} from {model}.")


@app.command()
@options.reads_a_graph
def serve(
    context: typer.Context,
    data: Annotated[Path, typer.Option(metavar="DIR", help="Where the service keeps its state.")],
    host: options.Host = "127.0.0.1",
    port: options.Port = 8000,
    model: Annotated[Path | None, options.starting("A saved model.")] = None,
    graph: Annotated[Path | None, options.starting("A graph, as for nodes.")] = None,
    labels: Annotated[Path | None, options.starting("Its known labels.")] = None,
    label: Annotated[str | None, options.starting("The column of labels.", "COL")] = None,
    features: Annotated[Path | None, options.starting("Its node features.")] = None,
    classes: Annotated[str | None, options.starting("Refuse any other label.", "A,B")] = None,
    sequence: options.SequenceFlag = False,
    by: Annotated[str | None, options.starting("The key of each sequence in x.", "NAME")] = None,
    find: options.Find = None,
    audit: options.Audit = None,
    cost: options.Cost = None,
    max_error: options.MaxError = None,
    per_class: options.PerClass = False,
    bandit: options.BanditFlag = False,
) -> None:
    """Serve a classifier over HTTP. It comes back from a crash with every label."""
    from playout.cli.commands.serve import Start, run_server
    from playout.cli.options.reading import edge_columns, node_files
    from playout.workflows.policy import Policy
    from playout.workflows.queue import Aim

    if graph is None and (labels or label or features):
        raise PlayoutError("labels and features belong to a graph; pass --graph too")
    reading = [context.params[name] for name in options.READING if name != "no_weights"]
    if graph is None and (
        context.params["no_weights"] or any(each not in (None, ()) for each in reading)
    ):
        raise PlayoutError("those options are for reading files; pass --graph too")
    files = node_files(context.params) if graph else None
    start = Start(
        files,
        model,
        classes,
        edge_columns(context.params),
        Policy(cost or (), max_error, per_class, bandit),
        sequence,
        by,
    )
    run_server(data, start, host, port, Aim(find, audit))


@app.command()
@options.reads_a_graph
def review(
    context: typer.Context,
    graph: options.GraphFile,
    labels: options.LabelFile = None,
    label: options.LabelColumn = None,
    features: options.FeatureFile = None,
    classes: Annotated[
        str | None, typer.Option(metavar="A,B", help="The answers to offer. Others are refused.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the answers are kept; GRAPH.review if not given."),
    ] = None,
    host: options.Host = "127.0.0.1",
    port: options.Port = 8000,
    find: options.Find = None,
    audit: options.Audit = None,
) -> None:
    """Review nodes on a local page, one key each. Every answer picks the next node."""
    from playout.cli.commands.serve import Start, run_server
    from playout.cli.options.reading import edge_columns, node_files
    from playout.workflows.queue import Aim

    start = Start(node_files(context.params), None, classes, edge_columns(context.params))
    folder = data or graph.absolute().with_name(f"{graph.absolute().name}.review")
    run_server(folder, start, host, port, Aim(find, audit), reviews=True)


@app.command()
def play(
    game: Annotated[
        Literal["pennies", "rps"],
        typer.Argument(metavar="[GAME]", help="pennies, or rps for rock-paper-scissors."),
    ] = "pennies",
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Fixes the machine's draws.")
    ] = None,
) -> None:
    """Play against a machine that learns your habits, one key a round. Keys may be piped in."""
    from playout.cli.commands.play import run_game

    run_game(game, seed)


def main() -> None:
    # A character that the terminal lacks is no reason to fail.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="playout")
    except PlayoutError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: out of memory; docs/scale.md says how much a graph needs", file=sys.stderr)
        sys.exit(2)
