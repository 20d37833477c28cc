"""`playout nodes --shards`: replay a graph in parts, so that no process holds all of it."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from playout.cli.commands.cluster import executor_for
from playout.cli.commands.nodes import Request, edges_in_words, graph_in_words
from playout.cli.options.running import ShardOptions
from playout.cli.printing.feedback import busy, notes
from playout.cli.printing.summary import class_lines, printable, rare_lines, warning_lines
from playout.core.certificate import for_readers
from playout.core.errors import PlayoutError, counted
from playout.core.rare_class import rare_class
from playout.core.scores import figures_of
from playout.io.output import check_endings, check_outputs
from playout.report.classes import N_SUSPECTS
from playout.storage.atomic import atomic_writer
from playout.workflows.shards.output import check_out
from playout.workflows.shards.run import Outcome, ShardedReplay, Sharding, run_shards


def run_sharded(asked: Request, options: ShardOptions) -> None:
    if options.shards is None:
        raise PlayoutError("--cluster and --scratch are for shards; pass --shards N, such as 16")
    _check(asked)
    out, report, costs = asked.outputs.out, asked.outputs.report, asked.policy.costs(None)
    seed, effort = asked.schedule.usual_seed, asked.choice.effort
    n_suspects = N_SUSPECTS if report else 0
    sharding = Sharding(options.shards, out, options.scratch, seed, costs, effort, n_suspects)
    with notes(), executor_for(options.cluster) as executor, busy("Working on the shards"):
        outcome = run_shards(asked.files, sharding, executor)
    result, facts = outcome.result, _facts(asked, outcome)
    description = _description(result, facts)
    if report:
        from playout.report.shards_page import render_shards

        title = Path(asked.files.graph).name
        about = f"{description} {outcome.caveat or ''}".strip()
        page = render_shards(title, about, result, costs, outcome.suspects)
        with atomic_writer(report) as stream:
            stream.write(page.encode())
    if asked.outputs.as_json:
        print(_as_json(result, costs, facts))
    else:
        print(f"{description}\n{_as_text(result, costs, out)}")


def _facts(asked: Request, outcome: Outcome) -> dict[str, Any]:
    """Under the keys that the JSON of one model has."""
    return {
        "featured": outcome.n_featured,
        "directed": asked.files.edge_columns.directed,
        "edge_types": outcome.edge_types,
        "repeats": asked.files.edge_columns.repeats or "mean",
        "edge_features": outcome.edge_features,
    }


def _description(result: ShardedReplay, facts: dict[str, Any]) -> str:
    kinds = (facts[key] for key in ("directed", "edge_types", "repeats", "edge_features"))
    graph = graph_in_words(result.nodes, edges_in_words(result.edges, *kinds), facts["featured"])
    return (
        f"{graph} Of the edges, {result.cut:.0%} join two of the {counted(result.shards, 'shard')}."
    )


def _check(asked: Request) -> None:
    """Refuse the options of `playout nodes` that shards do not support."""
    files, schedule, outputs, policy = asked.files, asked.schedule, asked.outputs, asked.policy
    given = {
        "--format": files.edge_columns.format not in (None, "edges")
        or files.label_columns.format == "communities",
        "--forecaster": asked.choice.name != "auto" or asked.choice.kappa is not None,
        "--order": schedule.order != "random",
        "--delay": schedule.delay,
        "--resume": schedule.resume or schedule.edges,
        "--save": outputs.save,
        "--trace": outputs.trace,
        "--find, --next or --audit": bool(asked.aim),
        "--max-error": policy.max_error is not None or policy.per_class or policy.audit_sets,
        "--bandit": policy.bandit,
    }
    if refused := [flag for flag, value in given.items() if value]:
        raise PlayoutError(f"shards take no {refused[0]}; drop it, or drop --shards")
    inputs = [files.graph, files.labels, *files.feature_files]
    if outputs.out:  # before a cluster is started, or waited for
        check_out(outputs.out, inputs)
    check_outputs([outputs.report], [*inputs, outputs.out])
    check_endings([], outputs.report)
    if files.labels is None:
        raise PlayoutError("shards need a table of labels; name a LABELS file after GRAPH")


def _as_json(result: ShardedReplay, costs: dict[str, float], facts: dict[str, Any]) -> str:
    per_class = {label: figures_of(score) for label, score in result.per_class.items()}
    more = {"classes": len(per_class), "accuracy": result.accuracy, "per_class": per_class}
    more["rare_class"] = (rare := rare_class(result.per_class, {}, costs)) and rare.fields()
    return json.dumps(asdict(result) | facts | more | ({"costs": costs} if costs else {}))


def _as_text(result: ShardedReplay, costs: dict[str, float], out: Path | None) -> str:
    labels = f"{counted(result.rounds, 'label')} in {counted(len(result.per_class), 'class')}"
    own = (
        f"Playout's mistakes cost {result.expected_cost:,.1f}"
        if costs
        else f"Playout makes {result.expected_mistakes:,.1f} mistakes"
    )
    unlabeled = counted(result.nodes - result.rounds, "unlabeled node")
    paragraphs = [
        [f"Each of {labels} was predicted before it was revealed, in random order."],
        warning_lines(result.per_class),
        [
            "Accuracy",
            f"  {'Playout':<28}{result.accuracy:7.1%}   {counted(result.mistakes, 'mistake')}",
        ],
        class_lines(result.per_class),
        [
            "Guarantees",
            *rare_lines(rare := rare_class(result.per_class, {}, costs)),
            *["  Shards take no --max-error."] * bool(rare),
            f"  Averaged over its random draws, {own} here.",
            "  These limits on that average are the sums of the shards' own:",
            *(f"  - {printable(certificate)}" for certificate in for_readers(result.certificates)),
        ],
        [f"Wrote predictions for {unlabeled} to {out}."]
        if out
        else [f"--out FILE writes predictions for the {unlabeled}."]
        * (result.nodes > result.rounds),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)
