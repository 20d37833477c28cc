"""`playout events`: score each event of a log as it happened, with labels that come late."""

from pathlib import Path
from tempfile import TemporaryDirectory

from playout.cli.options.logs import EventLog
from playout.cli.options.running import Outputs
from playout.cli.printing.feedback import Stopwatch, busy, notes, progress_bar
from playout.cli.printing.log_summary import LogSummary
from playout.core.errors import counted
from playout.io.logs.pieces import tables_of
from playout.io.logs.reading import Log
from playout.storage.atomic import atomic_writer
from playout.workflows.attachments import accounts_of
from playout.workflows.log_run import LogRun
from playout.workflows.log_start import save_with_roles
from playout.workflows.policy import Policy


def run_events(asked: EventLog, outputs: Outputs, policy: Policy) -> None:
    outputs.check([asked.file], asked.resume)
    clock = Stopwatch()
    with TemporaryDirectory(prefix="playout-") as folder:
        scratch = Path(folder)
        with notes(), clock.stage("read"), busy("Checking the log"):
            start = asked.start(policy)
            tables = tables_of(
                asked.file, asked.tables.dialect(), start.named.usual_names(), scratch
            )
            known = start.known_classes, start.has_fixed_classes, start.n_earlier
            log = Log(tables, start.roles, scratch, *known)
            model = start.model(log.roles, log.first_due)
        run = LogRun(model, log, scratch if outputs.out else None, bool(outputs.report))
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
