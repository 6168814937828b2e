"""Charts as lists of shapes in points, from the top left. page.typ gives each style its look."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from api.reports.printed.cells import Cell
from api.reports.printed.layout import Chart
from api.reports.printed.wording import Wording

WIDTH = 493.0
"""Of the page's text."""
_LEFT, _RIGHT, _TOP = 40.0, 8.0, 7.0
_LAYERS = ("band", "grid", "bar", "line", "mark", "text")

Axis = Sequence[tuple[float, str]]
"""Places with their labels, from one end of the axis to the other."""


def axis(say: Wording, values: Iterable[float], steps: int = 4) -> Axis:
    """Round numbers that take in 0 and all values."""
    known = [0.0, *values]
    low, high = min(known), max(known)
    rough = max((high - low) / steps, 1e-9) if high > low else 1 / steps
    power = math.floor(math.log10(rough))
    step = next(factor * 10.0**power for factor in (1, 2, 5, 10) if factor * 10.0**power >= rough)
    first = math.floor(low / step)
    places = range(first, max(math.ceil(high / step), first + 1) + 1)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    return [(place * step, say.shown(Cell(place * step, decimals))) for place in places]


class Plot:
    """Whatever is drawn with a label is in the legend, once."""

    def __init__(self, x_axis: Axis, y_axis: Axis, height: float = 100, x_title: str = "") -> None:
        self._height, self._bottom = height, height - (26 if x_title else 14)
        self._x_ends, self._y_ends = (x_axis[0][0], x_axis[-1][0]), (y_axis[0][0], y_axis[-1][0])
        self._shapes: list[dict[str, Any]] = []
        self._legend: dict[str, str] = {}
        for value, label in y_axis:
            y = self._y(value)
            self._add("grid", "grid" if value else "axis", points=[(_LEFT, y), (WIDTH - _RIGHT, y)])
            self._add("text", "right", x=_LEFT - 4, y=y, text=label)
        for value, label in x_axis:
            if label:
                x = self._x(value)
                self._add("grid", "axis", points=[(x, self._bottom), (x, self._bottom + 2.5)])
                self._add("text", "centre", x=x, y=self._bottom + 8.5, text=label)
        if x_title:
            self._add("text", "centre", x=(_LEFT + WIDTH - _RIGHT) / 2, y=height - 5, text=x_title)

    def band(self, start: float, end: float, style: str, label: str) -> None:
        left = self._x(start)
        width = max(self._x(end) - left, 0.4)
        self._add("band", style, label, x=left, y=_TOP, width=width, height=self._bottom - _TOP)

    def bar(self, start: float, end: float, value: float, style: str, label: str) -> None:
        """A value of 0 is a sliver, so that it is told from a gap."""
        left, right = self._x(start), self._x(end)
        # Spaces between very narrow bars would flicker.
        space = (right - left) * 0.12 if right - left > 3 else -0.1
        height = max(abs(self._y(value) - self._y(0)), 0.9)
        top = self._y(0) - height if value >= 0 else self._y(0)
        self._add("bar", style, label, x=left + space, y=top, width=right - left - 2 * space, height=height)

    def line(self, points: Iterable[tuple[float, float]], style: str, label: str) -> None:
        self._add("line", style, label, points=[(self._x(x), self._y(y)) for x, y in points])

    def mark(self, x: float, y: float, style: str, label: str, lift: float = 0) -> None:
        """`lift` is in points."""
        self._add("mark", style, label, x=self._x(x), y=self._y(y) - lift)

    def chart(self, title: str) -> Chart:
        shapes = sorted(self._shapes, key=lambda shape: _LAYERS.index(shape["layer"]))
        return Chart(title, self._height, shapes, list(self._legend.items()))

    def _add(self, layer: str, style: str, label: str = "", **place: object) -> None:
        self._shapes.append({"layer": layer, "style": style, **place})
        if label:
            self._legend[style] = label

    def _x(self, value: float) -> float:
        low, high = self._x_ends
        return round(_LEFT + (WIDTH - _RIGHT - _LEFT) * (value - low) / (high - low), 2)

    def _y(self, value: float) -> float:
        low, high = self._y_ends
        return round(self._bottom - (self._bottom - _TOP) * (value - low) / (high - low), 2)
