"""Charts as inline SVG. Legends are left to the page, which escapes a user's text."""

import colorsys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.report.axes import Axes, count_axis, share_axis
from playout.report.measures import Calibration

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
    parts = colorsys.hls_to_rgb(index * 137.5 / 360 % 1, (0.38, 0.55, 0.7)[index % 3], 0.6)
    return "#" + bytes(round(255 * part) for part in parts).hex()


def over_rounds(lines: Sequence[Line], what: str, shares: bool = False) -> str:
    last, most = (max(np.max(line[at], initial=0) for line in lines) for at in (2, 3))
    up = share_axis(what) if shares else count_axis(what, 1.05 * most, least_step=0.1)
    return _with_lines(Axes(count_axis("labels seen", last, least_step=1), up), lines)


def over_periods(lines: Sequence[Line], periods: str) -> str:
    across = count_axis(
        f"{periods} that have labels, from the first", np.max(lines[0].across), least_step=1
    )
    return _with_lines(Axes(across, share_axis("average precision")), lines)


def precision_by_recall(lines: Sequence[Line]) -> str:
    axes = Axes(share_axis("recall: share of the class that is found"), share_axis("precision"))
    return _with_lines(axes, lines)


def reliability(bins: Calibration) -> str:
    axes = Axes(share_axis("stated confidence"), share_axis("share that was right"))
    return _with_dots(axes, bins, color(0))


def rare_reliability(bins: Calibration, paint: str) -> str:
    """On square-root axes, which spread out the small beliefs."""
    across, up = (
        share_axis(title)._replace(ticks=(0, 0.01, 0.05, 0.2, 0.5, 1), warp=np.sqrt)
        for title in ("belief in the class", "share that had the class")
    )
    return _with_dots(Axes(across, up), bins, paint)


def signed_bar(share: float) -> str:
    """From the middle: to the right for a share up to 1, and to the left for one down to -1."""
    length, paint = 80 * abs(share), color(0 if share > 0 else 1)
    return (
        '<svg viewBox="0 0 160 14" width="160" height="14" aria-hidden="true">'
        f'<rect x="{80 - length * (share < 0):.1f}" y="2" width="{length:.1f}" height="10" '
        f'fill="{paint}"/><path d="M80 0V14" stroke="#555"/></svg>'
    )


def _with_lines(axes: Axes, lines: Sequence[Line]) -> str:
    return axes.draw(axes.line(it.across, it.values, it.color, it.dashed) for it in reversed(lines))


def _with_dots(axes: Axes, bins: Calibration, paint: str) -> str:
    radii = np.sqrt(5 + 90 * np.sqrt(bins.size / bins.size.max(initial=1)))
    diagonal = axes.line([0, 1], [0, 1], "#999", dashed=True)
    return axes.draw([diagonal, axes.dots(bins.confidence, bins.accuracy, radii, paint)])
