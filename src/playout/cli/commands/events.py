"""`playout events`: score each event of a log as it happened, with labels that come late."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from playout.cli.commands.cluster import executor_for
from playout.cli.options.logs import EventLog
from playout.cli.options.running import Outputs, ShardOptions
from playout.cli.printing.feedback import Stopwatch, busy, notes, progress_bar
from playout.cli.printing.log_summary import LogSummary
from playout.core.errors import PlayoutError, counted
from playout.events.classifier import EventClassifier
from playout.events.shards.model import ShardedClassifier
from playout.io.logs.pieces import files_of, tables_of
from playout.io.logs.reading import Log
from playout.storage.atomic import atomic_writer
from playout.workflows.attachments import accounts_of
from playout.workflows.log_run import LogRun
from playout.workflows.log_shards import roles_for_shards, sharded_player
from playout.workflows.log_start import save_with_roles
from playout.workflows.policy import Policy
from playout.workflows.scratch import checked_shards, shared_folder


def check_sharding(sharding: ShardOptions, refused: Mapping[str, object]) -> None:
    """`refused` has the value of each flag that needs the pasts of all ids in one model."""
    if sharding.shards is None:
        if sharding.cluster or sharding.scratch:
            raise PlayoutError(
                "--cluster and --scratch are for shards; pass --shards N, such as 16"
            )
        return
    checked_shards(sharding.shards)
    if given := [flag for flag, value in refused.items() if value]:
        raise PlayoutError(
            f"shards take no {given[0]}, which needs all ids in one process; drop it, or drop "
            "--shards"
        )


def run_events(asked: EventLog, outputs: Outputs, policy: Policy, sharding: ShardOptions) -> None:
    outputs.check(files_of(asked.file), asked.resume)
    clock, player = Stopwatch(), None
    with ExitStack() as held:
        scratch = Path(held.enter_context(TemporaryDirectory(prefix="playout-")))
        if sharding.shards:  # before the log is read, so that a wrong address is told at once
            shared = held.enter_context(shared_folder(sharding.scratch, outputs.out))
            executor = held.enter_context(executor_for(sharding.cluster))
        with notes(), clock.stage("read"), busy("Checking the log"):
            start = asked.start(policy)
            tables = tables_of(
                asked.file, asked.tables.dialect(), start.named.usual_names(), scratch
            )
            known = start.known_classes, start.has_fixed_classes, start.n_earlier
            roles_of = partial(roles_for_shards, start) if sharding.shards else start.roles
            log = Log(tables, roles_of, scratch, *known)
            kind = ShardedClassifier if sharding.shards else EventClassifier
            model = start.model(log.roles, log.first_due, kind)
        if sharding.shards:
            player = held.enter_context(
                sharded_player(model, log, sharding.shards, executor, shared, scratch)
            )
        run = LogRun(model, log, scratch if outputs.out else None, bool(outputs.report), player)
        with notes():
            with clock.stage("replay"), progress_bar(log.pieces.n_rows) as advance:
                run.play(advance)
            if outputs.out:  # first, since a saved model takes the rows as seen
                run.write(outputs.out)
            if outputs.save:  # before the labels that are not due yet are taught
                save_with_roles(model, log.roles, outputs.save)
            with clock.stage("replay"):
                findings = run.finish()

    accounts = accounts_of(model)
    description = (
        f"The log has {counted(findings.n_events, 'new event' if start.saved else 'event')}, "
        f"{findings.n_labeled:,} with a label. Each was scored from what was known at its time."
    )
    if outputs.report:
        from playout.report.log_page import render_log

        recent = run.recent.cases, run.recent.n_seen, run.recent.sought
        page = render_log(Path(log.name).name, description, findings, model, accounts, *recent)
        with atomic_writer(outputs.report) as stream:
            stream.write(page.encode(errors="backslashreplace"))
    summary = LogSummary(findings, log.roles, run.player, model, accounts, clock.seconds)
    print(summary.as_json() if outputs.as_json else summary.as_text(description))
