"""Charts as inline SVG. Legends are left to the page, so no user's text reaches Matplotlib."""

import colorsys
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from playout.report.measures import Calibration

_STYLE: Any = {
    "svg.fonttype": "none",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
}
_PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6a3d9a", "#8c6d31"),
)


class Line(NamedTuple):
    name: str
    color: str
    across: Any
    values: Any
    dashed: bool = False


def color(index: int) -> str:
    """Eight that stay apart for color-blind readers, then the rest of the color wheel."""
    if index < len(_PALETTE):
        return _PALETTE[index]
    return to_hex(colorsys.hls_to_rgb(index * 137.5 / 360 % 1, (0.38, 0.55, 0.7)[index % 3], 0.6))


def over_rounds(lines: Sequence[Line], what: str, shares: bool = False) -> str:
    svg = io.StringIO()
    with _chart(svg, "labels seen", what) as axes:
        for line in reversed(lines):
            style = "--" if line.dashed else "-"
            axes.plot(line.across, line.values, style, color=line.color, clip_on=False)
        axes.set(xlim=(0, None), ylim=(0, 1 if shares else None))
        axes.xaxis.set(
            major_locator=MaxNLocator(6, integer=True), major_formatter=EngFormatter(sep="")
        )
        axes.yaxis.set_major_formatter(PercentFormatter(1) if shares else "{x:,g}")
    return _element(svg)


def precision_by_recall(lines: Sequence[Line]) -> str:
    svg = io.StringIO()
    with _chart(svg, "recall: share of the class that is found", "precision") as axes:
        for line in reversed(lines):
            style = "--" if line.dashed else "-"
            axes.plot(line.across, line.values, style, color=line.color, clip_on=False)
        axes.set(xlim=(0, 1), ylim=(0, 1))
        _in_percent(axes)
    return _element(svg)


def reliability(bins: Calibration) -> str:
    svg = io.StringIO()
    with _chart(svg, "stated confidence", "share that was right") as axes:
        _dots(axes, bins, color(0))
    return _element(svg)


def rare_reliability(bins: Calibration, paint: str) -> str:
    """On square-root axes, which spread out the small beliefs."""
    svg, ticks = io.StringIO(), [0, 0.01, 0.05, 0.2, 0.5, 1]
    with _chart(svg, "belief in the class", "share that had the class") as axes:
        root = (lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x))
        axes.set_xscale("function", functions=root)
        axes.set_yscale("function", functions=root)
        axes.set(xticks=ticks, yticks=ticks)
        _dots(axes, bins, paint)
    return _element(svg)


def _dots(axes: Axes, bins: Calibration, paint: str) -> None:
    axes.plot([0, 1], [0, 1], "--", color="#999")
    areas = 12 + 200 * np.sqrt(bins.size / bins.size.max(initial=1))
    axes.scatter(bins.confidence, bins.accuracy, areas, paint, alpha=0.8, zorder=3)
    _in_percent(axes)


def _in_percent(axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))


@contextmanager
def _chart(svg: io.StringIO, across: str, up: str) -> Iterator[Axes]:
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": up}):
        figure = Figure((4.6, 3.1), layout="constrained")
        yield figure.add_subplot(xlabel=across, ylabel=up)
        unsaid = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(svg, format="svg", metadata=unsaid)


def _element(svg: io.StringIO) -> str:
    return svg.getvalue()[svg.getvalue().index("<svg") :]
