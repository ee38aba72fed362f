"""Draw a flow diagram. Points are complex numbers, and lengths are in inches."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import sympy as sp
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from sympatry.reports.arrangement import arranged
from sympatry.reports.description import as_authors_write
from sympatry.reports.flows import Flow, flows
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.presentation.mathematics import latex

_FONT_SIZE = 10.5
_POINTS_PER_INCH = 72
_SMALLEST_BOX = 0.44 + 0.36j  # width + i·height, as are all sizes
_PADDING = 0.05
_GAP = 1.05 + 0.95j  # between boxes
_WIDEST_LABEL = 0.98  # a wider rate gets a name; at the end of an arrow it has a third more room
_STUB = 0.38  # the length of an arrow from or to the outside
_BETWEEN_ARROWS = 0.11
_DOT = 0.04  # an arrow counts as a row of squares of this size, which labels must avoid
_FILL = "#E3EFF7"

# In order of preference: in from the left or above, and out downwards.
_INWARD = (-1, 1j, -1 + 1j, 1 + 1j, -1 - 1j, -1j, 1 - 1j, 1)
_OUTWARD = (-1j, 1j, 1, 1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j, -1)
_ALONG = (0.5, 0.38, 0.62, 0.27, 0.73)  # where a label may stand beside its arrow


@dataclass(frozen=True)
class _Box:
    centre: complex
    size: complex

    def overlap(self, other: _Box) -> float:
        reach = (self.size + other.size) / 2
        offset = self.centre - other.centre
        return max(0, reach.real - abs(offset.real)) * max(0, reach.imag - abs(offset.imag))

    def edge(self, direction: complex) -> complex:
        """The step from the centre to the edge, in this direction."""
        half = self.size / 2
        return direction / max(abs(direction.real) / half.real, abs(direction.imag) / half.imag)


def flow_diagram(model: Model) -> tuple[Figure, dict[sp.Symbol, sp.Expr], bool]:
    """The figure, the meaning of each name that stands for a long rate, and whether any arrow is dashed."""
    arrows, where = _with_short_rates(flows(model), model)
    links = [flow for flow in arrows if flow.source is not None and flow.target is not None]
    number = model.variables.index
    cells = arranged(len(model.variables), [(number(f.source), number(f.target)) for f in links])

    drawing = _Drawing(dict(zip(model.variables, cells, strict=True)))
    segments = [drawing.link(flow, links) for flow in links]
    for flow, (start, end) in zip(links, segments, strict=True):
        drawing.label(flow, start, end)
    for flow in arrows:
        if flow not in links:
            drawing.stub(flow)
    return drawing.finished(), where, not all(flow.is_transfer for flow in arrows)


def _with_short_rates(
    arrows: list[Flow], model: Model
) -> tuple[list[Flow], dict[sp.Symbol, sp.Expr]]:
    taken = {name.replace("_", "") for name in model._names}
    names = (sp.Symbol(f"f{k}") for k in count(1) if f"f{k}" not in taken)
    where = {}
    short = []
    for flow in arrows:
        flow = replace(flow, rate=as_authors_write(flow.rate, model))
        try:
            is_stub = flow.source is None or flow.target is None
            fits = _size(_text(flow.rate)).real <= _WIDEST_LABEL * (1 + is_stub / 3)
        except ValueError:  # matplotlib knows only a part of LaTeX
            fits = False
        if not fits:
            name = next(names)
            where[name] = flow.rate
        short.append(flow if fits else replace(flow, rate=name))
    return short, where


def _text(formula: sp.Expr) -> str:
    """In the part of LaTeX that matplotlib knows."""
    return "$" + latex(formula).replace(r"\frac", r"\dfrac").replace(r"\textit", r"\mathit") + "$"


def _size(text: str) -> complex:
    font = FontProperties(size=_FONT_SIZE)
    parsed = MathTextParser("path").parse(text, dpi=_POINTS_PER_INCH, prop=font)
    return complex(parsed.width, parsed.height) / _POINTS_PER_INCH


def _dots(start: complex, end: complex) -> list[_Box]:
    steps = max(1, round(abs(end - start) / _DOT))
    return [_Box(start + (end - start) * k / steps, _DOT * (1 + 1j)) for k in range(steps + 1)]


class _Drawing:
    """Each label goes where it covers least of what is there already."""

    def __init__(self, cells: dict[sp.Symbol, complex]) -> None:
        self.figure = Figure()
        self.axes: Any = self.figure.add_axes((0, 0, 1, 1))
        widest = max(_size(_text(x)).real for x in cells) + 4 * _PADDING
        size = complex(max(widest, _SMALLEST_BOX.real), _SMALLEST_BOX.imag)
        pitch = size + _GAP
        self.boxes = {}
        for x, cell in cells.items():
            self.boxes[x] = _Box(complex(cell.real * pitch.real, cell.imag * pitch.imag), size)
            corner = self.boxes[x].centre - size / 2
            look = {"boxstyle": "round,pad=0,rounding_size=0.05", "fc": _FILL, "lw": 0.8}
            self.axes.add_patch(FancyBboxPatch(_xy(corner), size.real, size.imag, **look))
            self._write(_text(x), self.boxes[x].centre)
        self.taken = list(self.boxes.values())

    def link(self, flow: Flow, links: list[Flow]) -> tuple[complex, complex]:
        """Arrows between the same two boxes run side by side."""
        source, target = self.boxes[flow.source], self.boxes[flow.target]
        along = target.centre - source.centre
        beside = [f for f in links if {f.source, f.target} == {flow.source, flow.target}]
        left = 1j * along / abs(along) * (1 if flow.source == beside[0].source else -1)
        shift = left * _BETWEEN_ARROWS * ((len(beside) - 1) / 2 - beside.index(flow))
        start = source.centre + source.edge(along) + shift
        end = target.centre - target.edge(along) + shift
        self._arrow(start, end, flow)
        return start, end

    def label(self, flow: Flow, start: complex, end: complex) -> None:
        text = _text(flow.rate)
        self._place(text, min(self._beside(start, end, _size(text)), key=self._clash))

    def stub(self, flow: Flow) -> None:
        """An arrow from or to the outside, with its label at the outer end."""
        is_inward = flow.source is None
        box = self.boxes[flow.target if is_inward else flow.source]
        text = _text(flow.rate)
        label = _Box(0, _size(text) + _PADDING * (1 + 1j))
        options: list[tuple[float, bool, int, complex, complex, _Box]] = []
        for way in _INWARD if is_inward else _OUTWARD:
            direction = cmath.rect(1, cmath.phase(way))
            inner = box.centre + box.edge(direction)
            outer = inner + _STUB * direction
            at_end = replace(label, centre=outer + label.edge(direction) + _DOT * direction)
            for place in (at_end, *self._beside(inner, outer, _size(text))):
                dots = _dots(inner + 2 * _DOT * direction, outer)
                clash = sum(map(self._clash, [place, *dots]))
                options.append((clash, place is not at_end, len(options), inner, outer, place))
        *_, inner, outer, place = min(options)
        self._arrow(*((outer, inner) if is_inward else (inner, outer)), flow)
        self._place(text, place)

    def finished(self) -> Figure:
        corners = [box.centre + side * box.size / 2 for box in self.taken for side in (-1, 1)]
        across, up = zip(*map(_xy, corners), strict=True)
        xlim = (min(across) - _PADDING, max(across) + _PADDING)
        ylim = (min(up) - _PADDING, max(up) + _PADDING)
        self.axes.set(xlim=xlim, ylim=ylim)
        self.axes.set_axis_off()
        self.figure.set_size_inches(xlim[1] - xlim[0], ylim[1] - ylim[0])
        return self.figure

    def _beside(self, start: complex, end: complex, size: complex) -> Iterator[_Box]:
        """The places for a label, those above or to the right of the arrow first."""
        normal = 1j * (end - start) / abs(end - start)
        normal *= 1 if (round(normal.imag, 9), normal.real) > (0, 0) else -1
        distance = (abs(normal.real) * size.real + abs(normal.imag) * size.imag) / 2 + _PADDING
        for along in _ALONG:
            for side in (1, -1):
                yield _Box(start + along * (end - start) + side * distance * normal, size)

    def _clash(self, box: _Box) -> float:
        return round(sum(map(box.overlap, self.taken)), 6)

    def _arrow(self, start: complex, end: complex, flow: Flow) -> None:
        look = {"color": "0.15", "lw": 0.9, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 10}
        shaft = [start, end - 2 * _DOT * (end - start) / abs(end - start)]
        dashes = "-" if flow.is_transfer else (0, (3, 2))
        self.axes.plot(*zip(*map(_xy, shaft), strict=True), ls=dashes, color="0.15", lw=0.9)
        self.axes.add_patch(FancyArrowPatch(_xy(shaft[1]), _xy(end), arrowstyle="-|>", **look))
        self.taken += _dots(start, end)

    def _place(self, text: str, box: _Box) -> None:
        self._write(text, box.centre)
        self.taken.append(replace(box, size=box.size + _PADDING * (1 + 1j)))

    def _write(self, text: str, centre: complex) -> None:
        self.axes.text(*_xy(centre), text, ha="center", va="center", size=_FONT_SIZE)


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
