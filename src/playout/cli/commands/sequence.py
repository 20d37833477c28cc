"""`playout sequence`."""

from playout.cli.commands.run import Outputs, Run, Schedule
from playout.cli.printing.feedback import Stopwatch, notes
from playout.cli.printing.summary import Summary
from playout.core.errors import counted, listing
from playout.io.tables.reading import Dialect
from playout.io.tables.sequences import SequenceColumns, Stream, read_sequence
from playout.sequences.baselines import sequence_baselines
from playout.sequences.classifier import SequenceClassifier
from playout.workflows.load import Saved
from playout.workflows.policy import Policy, replay_sets


def run_sequence(
    file: str,
    dialect: Dialect,
    columns: SequenceColumns,
    schedule: Schedule,
    outputs: Outputs,
    policy: Policy,
) -> None:
    outputs.check([file], schedule.resume)
    clock = Stopwatch()
    with notes(), clock.stage("read"):
        stream = read_sequence(file, dialect, columns)
        if schedule.resume:
            from playout.workflows.resume import resume_sequence, saved_sequence

            saved = saved_sequence(schedule.resume, stream.by, policy)
            model, pairs = saved.model, resume_sequence(saved.model, stream)
        else:
            labels = sorted({label for _, label in stream.pairs}, key=str)
            classes = labels if policy.bandit else None  # a bandit cannot hear of a new one
            model = SequenceClassifier(
                classes, by=stream.by, costs=policy.costs(labels), seed=schedule.seed
            )
            saved, pairs = Saved(model), stream.pairs
        policy.wrap(saved, schedule.seed)
    with clock.stage("replay"):
        run = Run(saved.bandit or model, pairs, schedule.delay, outputs)
    replay_sets(saved, run.result, pairs, schedule.delay)
    run.save(saved)

    baselines = sequence_baselines(run.labels, stream.keys, schedule.delay)
    summary = Summary(
        {},
        len(model.classes),
        run.result,
        baselines,
        clock.seconds,
        saved.bandit or model,
        controller=saved.controller,
    )
    run.write_trace(stream.keys)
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
