"""`plot`: a figure for any result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sympatry.api.steady_states import equilibria
from sympatry.numeric.diagrams import Diagram, RegimeMap
from sympatry.numeric.dispersion import coefficients
from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.plots import (
    courses,
    diagrams,
    dispersion,
    elasticities,
    fluctuations,
    portraits,
    runs,
    space,
)
from sympatry.plots.style import new_axes
from sympatry.stochastic.results import Competition, Distribution, LinearNoise
from sympatry.symbolic.errors import SympatryError, variables_named
from sympatry.symbolic.invasions.sensitivity import Sensitivity
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.presentation.report import Report
from sympatry.symbolic.tables.lists import Equilibria


def plot(
    result: Any,
    ax: Any = None,
    *,
    variables: Sequence[Any] | str | None = None,
    kind: str | None = None,
) -> Any:
    """Draw a model or a result.

    A `Model`, or its equilibria, gives a phase portrait: on a line, in the plane, or on the
    simplex. A `Sensitivity` gives a bar chart. A result that has no figure, such as a table, is
    drawn as its text.

    Parameters
    ----------
    result
        A model, or what an analysis gives.
    ax
        The matplotlib axes to draw on; new ones by default.
    variables
        The variables to show, for a dataset, a `Diagram`, a `Distribution` or `LinearNoise`. By
        default all are shown, but only the first in a diagram of more than two, or of a map.
    kind
        For simulated runs: `"course"`, `"histogram"`, `"spectrum"` or `"survival"`. For a
        competition: `"occupancy"`, `"incidence"`, `"degrees"` or `"network"`, of which a landscape
        has the last two. For a model or its equilibria: `"portrait"`, or with diffusion
        `"dispersion"`, the growth rate of a wave against its wavenumber.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> course = sy.integrate(sy.load("examples/sir.model"), until=100)
    >>> ax = sy.plot(course, variables=["I"])
    >>> ax.get_xlabel()
    'time'
    >>> ax.figure.savefig("epidemic.pdf")
    """
    if isinstance(result, Model | Equilibria):
        return _of_equilibria(result, ax, kind)
    if isinstance(result, Sensitivity):
        return elasticities.bars(result, ax)
    if isinstance(result, RegimeMap):
        return diagrams.regime_map(result, ax or new_axes((6.2, 4.2)))
    if isinstance(result, Diagram):
        shown = _chosen([x.name for x in result.variables], variables)
        # The dots of two orbit diagrams would hide each other.
        is_few = len(shown) <= (1 if result.orbits else 2)
        ax = ax or (new_axes((6.0, 4.8)) if result.orbits else new_axes())
        return diagrams.diagram(result, ax, shown if variables or is_few else shown[:1])
    if isinstance(result, Distribution | LinearNoise):
        drawn: Any = (
            fluctuations.distribution if isinstance(result, Distribution) else fluctuations.spectra
        )
        return drawn(
            result, ax or new_axes(), _chosen([x.name for x in result.variables], variables)
        )
    if isinstance(result, Landscape | Competition):
        return space.figure(result, kind)(result, ax or new_axes())
    if isinstance(result, Report):
        return _as_text(result.to_text(), ax)
    if not hasattr(result, "data_vars"):
        raise SympatryError(
            f"a {type(result).__name__} has no figure",
            "Plot a model, or what an analysis of it gives.",
        )
    names = (str(name).removesuffix("-mean") for name in result.data_vars)
    shown = _chosen([name for name in names if "-" not in name], variables)
    if result.attrs.get("analysis", "integrate") not in ("integrate", "integrate_patches", "sweep"):
        return runs.figure(result, kind)(result, ax or new_axes(), shown)
    if "patch" in result.dims:
        return courses.patch_courses(result, ax or new_axes(), shown)
    if "time" in result.dims:
        return courses.time_course(result, ax or new_axes(), shown)
    if not 1 <= len(result.dims) <= 2:
        raise SympatryError(
            f"the sweep has {len(result.dims)} dimensions",
            "Choose one or two of them, with .sel or .isel.",
        )
    return courses.sweep(result, ax or new_axes(), shown)


def _of_equilibria(result: Model | Equilibria, ax: Any, kind: str | None) -> Any:
    model = result if isinstance(result, Model) else result.model
    assert model
    if kind == "dispersion":
        model._require_ode("a dispersion relation")
        coefficients(model)  # which raises before the equilibria are sought
    else:
        portraits.require_flow(model)
    found = equilibria(result) if isinstance(result, Model) else result
    if kind == "dispersion":
        return dispersion.relation(found, ax)
    if kind not in (None, "portrait") and model.diffusion:
        raise SympatryError(f"a model has no figure '{kind}'", "Choose portrait or dispersion.")
    portraits.check(found)
    return portraits.portrait(found, ax or new_axes((6.2, 4.4)))


def _as_text(text: str, ax: Any) -> Any:
    lines = text.splitlines() or [""]
    ax = ax or new_axes((0.3 + 0.07 * max(map(len, lines)), 0.3 + 0.14 * len(lines)))
    ax.set_axis_off()
    ax.text(
        0, 1, text, family="monospace", size=8, va="top", parse_math=False, transform=ax.transAxes
    )
    return ax


def _chosen(names: list[str], variables: Any) -> list[str]:
    return [names[k] for k in variables_named(variables, names)] if variables else names
