"""`playout sequence`: replay the rows of a table in order."""

from dataclasses import dataclass

from playout.cli.commands.run import Run
from playout.cli.options.running import Outputs, Schedule
from playout.cli.printing.feedback import Stopwatch, notes
from playout.cli.printing.summary import Summary
from playout.core.errors import counted, listing
from playout.io.tables.reading import Dialect
from playout.io.tables.sequences import SequenceColumns, Stream, read_sequence
from playout.sequences.baselines import sequence_baselines
from playout.sequences.classifier import SequenceClassifier
from playout.workflows.attachments import accounts_of
from playout.workflows.policy import Policy
from playout.workflows.resume import resume_sequence, saved_sequence


@dataclass(frozen=True)
class SequenceRequest:
    """The options of `playout sequence`, with or without `--stream`."""

    file: str
    dialect: Dialect
    columns: SequenceColumns
    schedule: Schedule
    outputs: Outputs
    policy: Policy

    def start(self, by: str | None, labels: list[str] | None) -> SequenceClassifier:
        """The resumed model or a new one, with the error control or bandit that was asked for.

        `labels` are the distinct labels of the table, or None for a stream, which is not yet read.
        """
        schedule, policy = self.schedule, self.policy
        if schedule.resume:
            model = saved_sequence(schedule.resume, by, policy)
        else:
            # A bandit hears only right or wrong, so it could not discover a class later.
            classes, costs = labels if policy.bandit else None, policy.costs(labels)
            model = SequenceClassifier(classes, by=by, costs=costs, seed=schedule.usual_seed)
        policy.attach(model, schedule.usual_seed, schedule.seed)
        return model


def run_sequence(asked: SequenceRequest) -> None:
    file, schedule, outputs, clock = asked.file, asked.schedule, asked.outputs, Stopwatch()
    outputs.check([file], schedule.resume)
    with notes(), clock.stage("read"):
        stream = read_sequence(file, asked.dialect, asked.columns)
        model = asked.start(stream.by, sorted({label for _, label in stream.pairs}, key=str))
        pairs = resume_sequence(model, stream) if schedule.resume else stream.pairs
    with clock.stage("replay"):
        run = Run(model, pairs, schedule.delay, outputs)
    run.save()

    baselines = sequence_baselines(run.labels, stream.keys, schedule.delay)
    summary = Summary(
        {},
        len(model.classes),
        run.result,
        baselines,
        clock.seconds,
        run.forecaster,
        accounts=accounts_of(model),
    )
    run.write_trace(stream.keys, summary)
    run.write_report(file, _description(stream), summary)
    if outputs.as_json:
        print(summary.as_json())
        return
    print(_description(stream))
    print(summary.as_text(schedule.order, schedule.delay))
    if stream.by is None and not stream.features:
        belief = model.predict_proba_one(None)
        likeliest = max(belief, key=belief.__getitem__)
        print(f"The next label is most likely {likeliest} ({belief[likeliest]:.0%}).")


def _description(stream: Stream) -> str:
    covariates = (
        f"the covariates {listing(stream.features, 5)}" if stream.features else "no covariates"
    )
    return f"The table has {counted(len(set(stream.keys)), 'sequence')}, read with {covariates}."
