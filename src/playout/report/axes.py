"""A pair of axes as inline SVG, and the marks on them. It takes no user's text."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

WIDTH, HEIGHT = 440, 300
LEFT, RIGHT, TOP, BOTTOM = 66, 420, 12, 256
MOST_TICKS = 7


class Axis(NamedTuple):
    title: str
    ticks: Sequence[float]
    top: float
    spell: Callable[[float], str]
    warp: Callable[[Any], Any] = np.asarray

    def place(self, values: Any, start: float, stop: float) -> Any:
        return start + (stop - start) * self.warp(values) / self.warp(self.top)


class Axes(NamedTuple):
    across: Axis
    up: Axis

    def line(self, across: Any, values: Any, color: str, dashed: bool) -> str:
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in self._points(across, values))
        dashes = ' stroke-dasharray="7 3"' * dashed
        return (
            f'<polyline points="{points}" fill="none" stroke="{color}" stroke-width="2"{dashes}/>'
        )

    def dots(self, across: Any, values: Any, radii: Any, color: str) -> str:
        return "".join(
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" fill="{color}" opacity="0.8"/>'
            for (x, y), radius in zip(self._points(across, values), radii, strict=True)
        )

    def draw(self, marks: Iterable[str]) -> str:
        (across, up), parts = self, list[str]()
        for tick in across.ticks:
            x = across.place(tick, LEFT, RIGHT)
            parts += _rule(f"M{x:.1f} {TOP}V{BOTTOM}"), _text(x, BOTTOM + 18, across.spell(tick))
        for tick in up.ticks:
            y = up.place(tick, BOTTOM, TOP)
            parts += (
                _rule(f"M{LEFT} {y:.1f}H{RIGHT}"),
                _text(LEFT - 6, y + 4, up.spell(tick), "end"),
            )
        parts += [
            _rule(f"M{LEFT} {TOP}V{BOTTOM}H{RIGHT}", "#222"),
            _text((LEFT + RIGHT) / 2, HEIGHT - 6, across.title),
            f'<g transform="rotate(-90)">{_text(-(TOP + BOTTOM) / 2, 14, up.title)}</g>',
        ]
        return (
            f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" font-size="13" role="img" '
            f'aria-label="{up.title} by {across.title}">{"".join([*parts, *marks])}</svg>'
        )

    def _points(self, across: Any, values: Any) -> Iterable[tuple[float, float]]:
        xs, ys = self.across.place(across, LEFT, RIGHT), self.up.place(values, BOTTOM, TOP)
        return zip(xs, ys, strict=True)


def share_axis(title: str) -> Axis:
    return Axis(title, (0, 0.2, 0.4, 0.6, 0.8, 1), 1, "{:.0%}".format)


def count_axis(title: str, most: float, least_step: float) -> Axis:
    """From 0, with ticks at round numbers."""
    top = max(most, least_step)
    unit = 10 ** math.floor(math.log10(top / MOST_TICKS))
    step = max(next(unit * n for n in (1, 2, 5, 10) if unit * n * MOST_TICKS > top), least_step)
    return Axis(title, (step * np.arange(int(top / step + 1e-9) + 1)).tolist(), top, _short)


def _short(number: float) -> str:
    """
    >>> _short(0.5), _short(2500), _short(3e6)
    ('0.5', '2.5k', '3M')
    """
    thousands = min(int(math.log10(max(number, 1)) // 3), 3)
    return f"{number / 1000**thousands:g}{['', 'k', 'M', 'G'][thousands]}"


def _rule(path: str, color: str = "#e8e8e8") -> str:
    return f'<path d="{path}" fill="none" stroke="{color}"/>'


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'
