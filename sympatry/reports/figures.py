"""The figures of a report, as tasks for the worker, so that the time limit can end them too."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from sympatry.symbolic.errors import SympatryError, SympatryWarning
from sympatry.symbolic.invasions.sensitivity import Sensitivity
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Block, Equation, Figure, Line

Range = tuple[sp.Symbol, tuple[Any, Any]]

_SETTINGS = {
    "mathtext.fontset": "cm",
    "font.family": "serif",
    "font.size": 9.5,
    "svg.hashsalt": "sympatry",  # the same file on every run
}
_SIZE = (5.8, 3.1)  # in inches
_POINTS = 601
_STEPS = 60  # of a map
_MOST_SHOWN = 4  # variables in a bifurcation diagram, of which each has an axis of its own
_PANEL_HEIGHT = 1.5

# A course is followed for twice as long again and again, until it rests or has turned often.
_FIRST_SPAN = 2.0**-10
_MOST_DOUBLINGS = 34
_AT_REST = 0.03  # the most that its second half may move, as a share of its whole range
_MOST_TURNS = 12


def drawn(draw: Callable[..., Iterator[list[Block]]], *arguments: Any) -> Iterator[list[Block]]:
    """The blocks of one figure, and a note for each warning. A later answer is a better one."""
    import matplotlib

    matplotlib.use("agg")
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SympatryWarning)
        for blocks in draw(*arguments):
            own = (str(one.message) for one in caught if one.category is SympatryWarning)
            yield [*blocks, *doc.notes(("note", [[text] for text in dict.fromkeys(own)]))]


def flows(model: Model) -> Iterator[list[Block]]:
    from sympatry.reports.flow_diagram import flow_diagram

    figure, where, has_dashes = flow_diagram(model)
    caption = "The flows of the model, with their rates."
    if has_dashes:
        caption += " A dashed arrow adds to the variable at its head, and takes nothing from the one at its tail."
    meanings = [[Equation(name, rate)] for name, rate in where.items()]
    yield [_figure("flows", [caption], figure), *doc.notes(("where", meanings))]


def elasticities(found: Sensitivity) -> Iterator[list[Block]]:
    from sympatry.plots.elasticities import bars

    caption = ["The elasticities at the model's values."]
    yield [_figure("elasticities", caption, bars(found, None).figure)]


def course(model: Model, until: Any) -> Iterator[list[Block]]:
    from sympatry.numeric.integration import IntegrationError, integrate
    from sympatry.plots import plot, style

    caption: list[doc.Piece] = ["The time course from the model's initial values."]
    try:
        if model.discrete:
            data = integrate(model, _STEPS if until is None else until)
        else:
            data = integrate(model, _span(model) if until is None else until, points=_POINTS)
    except IntegrationError as error:
        data = error.trajectory
        caption.append(f" It ends early: {error.cause}.")
    axes = plot(data, style.new_axes(_SIZE), variables=model.variables)
    yield [_figure("course", caption, axes.figure)]


def dispersion(model: Model) -> Iterator[list[Block]]:
    from sympatry.plots import plot, style

    axes = plot(model, style.new_axes(_SIZE), kind="dispersion")
    caption = ["The growth rate of a wave against its wavenumber, at the model's values."]
    yield [_figure("dispersion", caption, axes.figure)]


def _span(model: Model) -> float:
    """A time in which the course shows what it does."""
    import numpy as np

    from sympatry.numeric.integration import IntegrationError, integrate

    has_moved = False
    for doublings in range(_MOST_DOUBLINGS):
        span = _FIRST_SPAN * 2**doublings
        try:
            data = integrate(model, span, rtol=1e-7)
        except IntegrationError:
            return span
        states = np.array([data[x.name].values for x in model.variables], dtype=float)
        ranges = np.ptp(states, axis=1)
        moving = ranges > _AT_REST * np.abs(states).max(axis=1)
        if not moving.any():
            continue
        has_moved = True
        late = np.ptp(states[:, states.shape[1] // 2 :], axis=1)
        # Steps that are too small to see are rounding, and no turns.
        steps = np.diff(states[moving][0])
        steps = steps[np.abs(steps) > 1e-4 * ranges[moving][0]]
        turns = np.count_nonzero(np.diff(np.sign(steps)))
        if (late <= _AT_REST * ranges)[moving].all() or turns >= _MOST_TURNS:
            return span
    # It grows without end, or it starts at rest.
    return span if has_moved else 1.0


def bifurcations(
    model: Model, ranges: Sequence[Range], shown: Sequence[sp.Symbol]
) -> Iterator[list[Block]]:
    """The first of the ranges, and then any that shows more kinds of bifurcation."""
    from sympatry.numeric.diagrams import Diagram
    from sympatry.numeric.scans import scan

    most = -1
    for position, (parameter, ends) in enumerate(ranges):
        try:
            diagram = scan(model, {parameter: ends})
        except SympatryError:
            if most < 0 and position == len(ranges) - 1:
                raise
            continue
        assert isinstance(diagram, Diagram)
        kinds = len({point.kind for point in diagram.bifurcations})
        if kinds > most:
            most = kinds
            yield _diagram(model, diagram, shown[:_MOST_SHOWN])


def _diagram(model: Model, diagram: Any, shown: Sequence[sp.Symbol]) -> list[Block]:
    import matplotlib.pyplot as plt

    from sympatry.plots import plot

    size = (_SIZE[0], max(_SIZE[1], _PANEL_HEIGHT * len(shown)))
    figure, panels = plt.subplots(len(shown), figsize=size, layout="constrained", squeeze=False)
    caption: list[doc.Piece] = ["The equilibria against ", diagram.parameter]
    caption.append(", by numerical continuation, with the other parameters at their values.")
    for axes, x in zip(panels.flat, shown, strict=True):
        axes.spines[["top", "right"]].set_visible(False)
        plot(diagram, axes, variables=[x])
        if axes is not panels.flat[0]:
            axes.get_legend().remove()
        axes.label_outer()
    with suppress(KeyError):
        value = checks.numbers(model)[diagram.parameter]
        caption += [" The model has ", Equation(diagram.parameter, value, decimal=True), "."]
    return [_figure("bifurcations", caption, figure), *diagram._document()]


def _figure(name: str, caption: Line, figure: Any) -> Figure:
    import matplotlib.pyplot as plt

    svg, pdf = io.StringIO(), io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    plt.close(figure)
    text = svg.getvalue()
    # Several figures share one page, on which each id must be unique.
    text = re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", text[text.index("<svg") :])
    return Figure(name, caption, re.sub(r"\s*<!--.*?-->", "", text, flags=re.S), pdf.getvalue())
