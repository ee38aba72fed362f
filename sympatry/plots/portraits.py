"""Phase portraits: the flow, the nullclines, the equilibria by type, the separatrices and the basins."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from sympatry.numeric.continuation.steady import Steady
from sympatry.numeric.functions import Array
from sympatry.plots import style
from sympatry.plots.basins import basins
from sympatry.plots.style import colour, label
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.tables.lists import Equilibria

_FILLS = {
    "stable": ("full", "black"),
    "saddle": ("left", "black"),
    "unstable": ("full", "white"),
    "marginal": ("full", "0.65"),
}
_TRIANGLE = np.array([[0, 1, 0.5], [0, 0, 0.75**0.5]])  # the corners of the simplex, as columns
_BASIN_OPACITY = 0.18
_GRID = 201  # points along each axis, enough for smooth nullclines

# A state may lie this far outside its bounds by rounding, and an orbit this far by its error.
_ROUNDING = 1e-9
_ORBIT_SLACK = 1e-6
# An orbit that goes this many times as far as the equilibria and the start has left for good.
_ESCAPE = 1e3
# As shares of its reach, an orbit starts this far from an unstable focus, and from a saddle.
_OFF_FOCUS = 1e-5
_OFF_SADDLE = 1e-6
# An orbit lasts this many of the slowest time scale, but no more than this many typical ones.
_SLOWEST_TIMES = 40
_TYPICAL_TIMES = 300
# Relative to the largest, an eigenvalue or an eigenvector's entry below these is taken for zero.
_ZERO_EIGENVALUE = 1e-6
_ZERO_ENTRY = 1e-12


def require_flow(model: Model) -> None:
    reason = "its orbits jump" if model.discrete else "a point alone does not fix its orbit"
    model._require_ode("a phase portrait", reason)


def check(found: Equilibria) -> None:
    assert found.model
    free = len(found.variables) - len(found.model.totals)
    if not 1 <= free <= 2 and len(found.variables) != 3:
        cause = f"a phase portrait cannot show {free} dimensions"
        raise SympatryError(cause, "Plot a time course, or a scan.")


def portrait(found: Equilibria, axes: Any) -> Any:
    assert found.model
    view = _View(Steady(found.model, ()), found)
    with np.errstate(all="ignore"):
        if view.dimensions == 1:
            _line(view, axes)
        elif view.dimensions == 2:
            _plane(view, axes)
        else:
            _shares(view, axes)
    _mark_equilibria(found, view, axes)
    if view.is_simplex:
        _frame_simplex(view, axes)
    style.legend(axes)
    return axes


class _View:
    """A map between states x and the coordinates z of the figure."""

    def __init__(self, steady: Steady, found: Equilibria) -> None:
        self.steady = steady
        self.variables = found.variables
        self.dimensions = steady.size - steady.totals
        known = checks.numbers(steady.model)
        self.start = np.array([float(known.get(x, np.nan)) for x in self.variables])

        self.points = np.empty((len(found), steady.size))
        self.saddles = []
        self.sinks = []
        self.unstable_foci = []
        for point, equilibrium in zip(self.points, found, strict=True):
            point[:] = [float(x) for x in equilibrium.point.values()]
            if equilibrium.stability == "stable":
                self.sinks.append(point)
            if equilibrium.saddle:
                self.saddles.append(point)
            if any(z.real > 0 and z.imag for z in equilibrium.eigenvalues):
                self.unstable_foci.append(point)

        # Each conserved total is weights·x = value.
        with np.errstate(all="ignore"):
            totals = steady.table(np.zeros(steady.size))[steady.size :]
        weights = totals[:, 1:]
        values = -totals[:, 0]
        self.is_simplex = steady.size == 3 and self.dimensions >= 2 and bool((weights > 0).all())
        self.weights = weights[0] if steady.totals else np.ones(steady.size)
        self.shown = _independent(weights, steady.size)

        # The system takes a state to its coordinates, followed by what is fixed.
        if self.is_simplex:
            total = values[0] if steady.totals else 1
            system = np.vstack([_TRIANGLE, np.ones(3)]) * self.weights / total
            self._fixed = np.ones(1)
        else:
            system = np.vstack([np.eye(steady.size)[self.shown], weights])
            self._fixed = values
        self._forward = system[: min(self.dimensions, 2)]
        self._inverse = np.linalg.inv(system)

    def state(self, z: Array) -> Array:
        fixed = np.multiply.outer(self._fixed, np.ones(z.shape[1:]))
        return np.tensordot(self._inverse, np.concatenate([z, fixed]), 1)

    def project(self, x: Array) -> Array:
        if self.dimensions == 3:
            total = self.weights @ x
            x = x / np.where(total > 0, total, np.nan)
        z = self._forward @ x
        return np.append(z, 0) if self.dimensions == 1 else z

    def rates(self, x: Array) -> Array:
        return self.steady.functions.rates_at(0.0, x, self.steady.parameters(x))

    def velocity(self, x: Array) -> Array:
        return np.tensordot(self._forward, self.rates(x), 1)

    def inside(self, x: Array) -> Any:
        has_right_signs = (x[self.steady.functions.non_negative] >= -_ROUNDING).all(axis=0)
        return has_right_signs & (self.steady.margin(x) >= -_ROUNDING)

    def box(self) -> Array:
        """The limits of each axis, which hold the origin, the start, equilibria and cycles."""
        if self.is_simplex:
            return np.array([[0, 1], [0, 0.75**0.5]])
        origin = np.zeros(self.steady.size)
        seen = np.vstack([self.points, np.nan_to_num(self.start), origin])[:, self.shown]
        if self.dimensions == 2:
            seen = np.vstack([seen, *self._extremes_of_orbits(_ESCAPE * (np.abs(seen).max() or 1))])
        low = seen.min(axis=0)
        high = seen.max(axis=0)
        room = np.where(high > low, 0.25 * (high - low), max((high - low).max(), 1.0))
        low = np.where(self.steady.functions.non_negative[self.shown], 0, low - room)
        return np.transpose([low, high + room])

    def _extremes_of_orbits(self, reach: float) -> Iterator[Array]:
        """Of those that stay bounded, from the start and from beside each unstable focus."""
        nudge = _OFF_FOCUS * reach * self._inverse[:, 0]
        for start in [self.start, *(focus + nudge for focus in self.unstable_foci)]:
            if np.isfinite(start).all():
                path = self.orbit(start, 1, reach)[self.shown]
                if np.abs(path).max() < 0.9 * reach:
                    yield from np.quantile(path, [0.01, 0.99], axis=1)

    def orbit(self, x: Array, direction: int, reach: float) -> Array:
        """The orbit from x, forwards or backwards, until it leaves the bounds or this reach."""
        steady = self.steady

        def flow(t: float, y: Array) -> Array:
            return direction * self.rates(y)

        def leaves(t: float, y: Array) -> float:
            above_zero = y[steady.functions.non_negative] + _ORBIT_SLACK * reach
            return min(reach - np.abs(y).max(), steady.margin(y) + _ORBIT_SLACK, *above_zero)

        leaves.terminal = True  # type: ignore[attr-defined]
        span = 0, self._duration(x)
        return solve_ivp(flow, span, x, "LSODA", events=leaves, rtol=1e-8, atol=1e-14 * reach).y

    def _duration(self, x: Array) -> float:
        """How long to follow an orbit, by the eigenvalues at x and at the equilibria."""
        spectra = [self.steady.eigenvalues(p, self.steady.table(p)) for p in (*self.points, x)]
        speeds = np.abs(spectra).ravel()
        speeds = speeds[speeds > _ZERO_EIGENVALUE * speeds.max(initial=0)]
        if not len(speeds):
            return 100.0
        return min(_SLOWEST_TIMES / speeds.min(), _TYPICAL_TIMES / np.median(speeds))


def _independent(weights: Array, size: int) -> list[int]:
    """The first variables that, with the conserved totals, fix the state."""
    shown: list[int] = []
    for x in range(size):
        rows = np.vstack([weights, np.eye(size)[[*shown, x]]])
        if np.linalg.matrix_rank(rows) == len(rows):
            shown.append(x)
    return shown


def _mark_equilibria(found: Equilibria, view: _View, axes: Any) -> None:
    kinds = ["saddle" if equilibrium.saddle else equilibrium.stability for equilibrium in found]
    for kind, (fill, face) in _FILLS.items():
        points = [view.project(x) for x, its in zip(view.points, kinds, strict=True) if its == kind]
        points = [point for point in points if np.isfinite(point).all()]
        if points:
            axes.plot(
                *np.transpose(points),
                "o",
                markersize=7,
                clip_on=False,
                zorder=5,
                label=kind,
                fillstyle=fill,
                markerfacecolor=face,
                markerfacecoloralt="white",
                markeredgecolor="black",
            )


def _frame_simplex(view: _View, axes: Any) -> None:
    axes.plot(*_TRIANGLE[:, [0, 1, 2, 0]], color="black", lw=0.8)
    shifts = (-12, -8), (12, -8), (0, 12)
    for x, corner, shift in zip(view.variables, _TRIANGLE.T, shifts, strict=True):
        axes.annotate(label(x), corner, shift, textcoords="offset points", ha="center", va="center")
    axes.set(aspect="equal", xlim=(-0.06, 1.06), ylim=(-0.06, 0.93))
    axes.set_axis_off()


def _line(view: _View, axes: Any) -> None:
    """One dimension: the rate of change against the variable."""
    ((low, high),) = view.box()
    z = np.linspace(low, high, 4 * _GRID)
    x = view.state(z[None])
    rate = np.where(view.inside(x), view.velocity(x)[0], np.nan)
    name = view.variables[view.shown[0]]
    axes.axhline(0, color="0.6", lw=0.8)
    axes.plot(z, rate, color=colour(0))
    axes.set(xlabel=label(name), ylabel=label(f"{name}'"))
    axes.margins(x=0)


def _plane(view: _View, axes: Any) -> None:
    """Two dimensions: the streamlines, the nullclines and the separatrices."""
    from matplotlib.lines import Line2D

    steady = view.steady
    box = view.box()
    z = np.array(np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in box)))
    x = view.state(z)
    outside = ~view.inside(x)

    def masked(field: Array) -> Any:
        return np.ma.masked_invalid(np.ma.masked_where(outside, field))

    if len(view.sinks) > 1:
        _shade_basins(view, axes, box, z[:, ::2, ::2])
    flow = map(masked, view.velocity(x))
    axes.streamplot(*z, *flow, color="0.75", linewidth=0.6, density=1.0, arrowsize=0.7, zorder=1)

    growth = steady.table(x)[: steady.size, 0]
    for k in range(steady.size) if view.is_simplex else view.shown:
        values = masked(growth[k])
        if values.min() < 0 < values.max():
            dashes = style.DASHES[1 + k % 3]  # a solid line is a separatrix
            equation = label(f"{view.variables[k]}'").removesuffix("$") + " = 0$"
            axes.contour(*z, values, [0], colors=colour(k), linewidths=1.3, linestyles=dashes)
            axes.add_line(Line2D([], [], color=colour(k), ls=dashes, label=equation))

    reach = float(np.abs(x[:, ~outside]).max(initial=1))
    for count, orbit in enumerate(_separatrices(view, reach)):
        title = None if count else "separatrix"
        axes.plot(*view.project(orbit), color="black", lw=0.9, label=title)
    if not view.is_simplex:
        across, up = (view.variables[k] for k in view.shown)
        axes.set(xlim=box[0], ylim=box[1], xlabel=label(across), ylabel=label(up))


def _shade_basins(view: _View, axes: Any, box: Array, z: Array) -> None:
    """What reaches no stable point, as orbits to a cycle do not, is left white."""
    from matplotlib.patches import Rectangle

    sinks = np.transpose([view.project(sink) for sink in view.sinks])
    reached = basins(lambda at: view.velocity(view.state(at)), z.reshape(2, -1), sinks, box)
    reached = np.where(view.inside(view.state(z)), reached.reshape(z.shape[1:]), -1)
    for k, sink in enumerate(view.sinks):
        shade = colour(k + 2)  # the first two are those of the nullclines
        axes.contourf(*z, reached == k, [0.5, 1.5], colors=[shade], alpha=_BASIN_OPACITY, zorder=0)
        place = ", ".join(f"{value:.3g}" for value in sink)
        axes.add_patch(
            Rectangle((0, 0), 0, 0, color=shade, alpha=_BASIN_OPACITY, label=f"basin of ({place})")
        )


def _separatrices(view: _View, reach: float) -> Iterator[Array]:
    """The unstable manifolds of each saddle, forwards in time, and the stable ones, backwards."""
    for saddle in view.saddles:
        table = view.steady.table(saddle)
        basis = view.steady.basis(table)
        values, vectors = np.linalg.eig(basis.T @ view.steady.jacobian(saddle, table) @ basis)
        for value, vector in zip(values.real, (basis @ vectors.real).T, strict=True):
            # A manifold that lies along an axis must start exactly on it.
            direction = np.where(np.abs(vector) > _ZERO_ENTRY, vector, 0)
            for side in (_OFF_SADDLE, -_OFF_SADDLE):
                start = saddle + side * reach * direction
                if view.inside(start):
                    yield view.orbit(start, 1 if value > 0 else -1, 1.5 * reach)


def _shares(view: _View, axes: Any) -> None:
    """Three variables without a total: orbits, as shares of their sum."""
    size = np.nanmax([*view.points.sum(axis=1), view.start.sum(), _ROUNDING])
    starts: Any = [view.start]
    if not np.isfinite(view.start).all():
        starts = size * np.random.default_rng(0).dirichlet([2, 2, 2], 6)
    for count, start in enumerate(starts):
        path = view.project(view.orbit(start, 1, _ESCAPE * size))
        axes.plot(*path, color=colour(0), lw=0.8, label=None if count else "orbit, in shares")
        axes.plot(*path[:, 0], ".", color=colour(0))
