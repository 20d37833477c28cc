"""The report of a log of events."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from playout.core.attachments import Account
from playout.core.rare_class import rare_class
from playout.core.scores import imbalance
from playout.report import charts
from playout.report.charts import Line, color
from playout.report.classes import class_charts
from playout.report.findings import Case, Findings, start_in_words
from playout.report.page import template


def render_log(
    title: str,
    description: str,
    findings: Findings,
    model: Any,
    accounts: Sequence[Account],
    cases: Sequence[Case],
    n_recent: int,
    sought: object,
) -> str:
    """`cases` are those of the last `n_recent` events that were likeliest to be `sought`."""
    result = findings.informed
    scores = {label: score for label, score in result.per_class.items() if score.support}
    colors = {label: color(at) for at, label in enumerate(result.per_class)}
    drawn = class_charts(result, colors) if findings.rare is not None else {}
    return template("log.html").render(
        {"curves": None, "rare_calibration": None} | drawn,
        report={"title": title},
        description=description,
        findings=findings,
        model=model,
        accounts=accounts,
        cases=cases,
        n_recent=n_recent,
        sought=sought,
        scores=scores if findings.rare is not None else {},
        picked={},
        colors=colors,
        rare=findings.rare,
        lopsided=imbalance(scores),
        rare_class=rare_class(result.per_class, {}, model.costs, accounts),
        by_period=_by_period(findings, colors),
        start_in_words=start_in_words,
    )


def _by_period(findings: Findings, colors: dict[Any, str]) -> tuple[list[Line], str] | None:
    scored = [(at, p) for at, p in enumerate(findings.periods) if p.average_precision is not None]
    if len(scored) < 2:
        return None
    across = np.array([at for at, _ in scored])
    lines = [
        Line("Playout", colors[findings.rare], across, [p.average_precision for _, p in scored]),
        Line("by chance", "#555", across, [p.cases / p.labels for _, p in scored], dashed=True),
    ]
    return lines, charts.over_periods(lines, "weeks" if findings.second else "stretches")
