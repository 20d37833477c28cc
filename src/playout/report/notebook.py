"""A card as a piece of HTML for a notebook. It runs no script, and styles nothing but itself."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Template

from playout.core.cards import Card
from playout.core.scores import imbalance, n_labels, shown_classes
from playout.report import charts
from playout.report.classes import N_CURVES, class_curves
from playout.report.page import template

N_BARS, FAINTEST = 6, 0.005


class Bar(NamedTuple):
    name: Any
    odds: float
    svg: str


def card_html(card: Card) -> str:
    scores, shown = card.scores, shown_classes(card.scores, N_CURVES)
    shown = shown if len(shown) > 1 else []  # one class alone is always predicted rightly
    colors = {label: charts.color(at) for at, label in enumerate(shown)}
    lopsided = imbalance(scores)
    curves = class_curves(scores, lopsided, colors) if shown else []
    if lopsided:  # the common class's figures are near 100% whatever the model does
        shown.sort(key=lambda label: label != lopsided.rare)
    return _template().render(
        card=card,
        scores={label: scores[label] for label in shown},
        n_scored=n_labels(scores),
        n_left_out=sum(score.support > 0 for score in scores.values()) - len(shown),
        curves=curves,
        chart=curves and charts.precision_by_recall(curves),
        bars=_bars(card.odds),
    )


def _bars(odds: Mapping[str, Mapping[Any, float]]) -> dict[str, list[Bar]]:
    """All are on one scale."""
    shown = {
        heading: [pair for pair in reasons.items() if abs(pair[1]) >= FAINTEST][:N_BARS]
        for heading, reasons in odds.items()
    }
    most = max((abs(each) for pairs in shown.values() for _, each in pairs), default=1.0)
    return {
        heading: [Bar(name, each, charts.signed_bar(each / most)) for name, each in pairs]
        for heading, pairs in shown.items()
        if pairs
    }


@cache
def _template() -> Template:
    return template("notebook.html")
