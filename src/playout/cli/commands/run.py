"""The replay of `playout nodes` and `playout sequence`, and the files that it writes."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from playout.cli.options.running import Outputs
from playout.cli.printing.feedback import progress_bar
from playout.cli.printing.summary import BASELINE_NAMES, Summary
from playout.core.forecaster import Pair
from playout.core.replay import BATCH, Replay, play_all
from playout.core.timeline import TimedRun, Timeline
from playout.io.output import id_column, write_table
from playout.io.text.content import Source
from playout.report.history import History
from playout.storage.atomic import atomic_writer
from playout.workflows.attachments import forecaster_of
from playout.workflows.load import save_as_opened

if TYPE_CHECKING:
    from playout.report.page import Network


class Run:
    """A finished replay: the constructor plays the pairs, and methods write the files asked for."""

    def __init__(
        self,
        model: Any,
        pairs: Sequence[Pair],
        delay: int,
        outputs: Outputs,
        timeline: Timeline | None = None,
    ) -> None:
        self._model, self.forecaster = model, forecaster_of(model)
        self._outputs, self._history = outputs, History(self.forecaster, len(pairs))
        self.labels = [label for _, label in pairs]
        batch = min(self._history.step, BATCH) if outputs.report else BATCH
        timed = TimedRun(self.forecaster, timeline, self.forecaster is model) if timeline else None
        with progress_bar(len(pairs)) as advance:

            def progress(done: int) -> None:
                advance(done)
                if outputs.report:
                    self._history.sample(done)

            self.result: Replay = play_all(self.forecaster, pairs, delay, progress, batch, timed)

    def save(self) -> None:
        if self._outputs.save:
            save_as_opened(self._model, self._outputs.save)

    def write_trace(self, nodes: Iterable[object], summary: Summary) -> None:
        if self._outputs.trace:
            columns = {
                "round": np.arange(1, len(self.labels) + 1),
                "node": id_column(list(nodes)),
                "label": id_column(self.labels),
                "prediction": id_column(self.result.predictions),
                "expected_mistake": self.result.mistake_chances,
            }
            for account in summary.accounts:
                columns |= {name: np.array(values) for name, values in account.trace.items()}
            write_table(pl.DataFrame(columns), self._outputs.trace)

    def write_report(
        self, source: Source, description: str, summary: Summary, network: "Network | None" = None
    ) -> None:
        if self._outputs.report:
            from playout.report.page import Report, render

            baselines = {BASELINE_NAMES[name]: each for name, each in summary.baselines.items()}
            title = "standard input" if source == "-" else Path(source).name
            page = render(
                Report(
                    title,
                    description,
                    self.result,
                    baselines,
                    self._history,
                    network,
                    summary.accounts,
                )
            )
            with atomic_writer(self._outputs.report) as stream:
                stream.write(page.encode(errors="backslashreplace"))
