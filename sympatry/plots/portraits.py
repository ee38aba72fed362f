"""Phase portraits: the flow, the nullclines, the equilibria by type, and the separatrices of saddles."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from sympatry.numeric.continuation.steady import Steady
from sympatry.numeric.functions import Array
from sympatry.plots import style
from sympatry.plots.style import colour, label
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.models import checks
from sympatry.symbolic.tables.results import Equilibria

_FILLS = {
    "stable": ("full", "black"),
    "saddle": ("left", "black"),
    "unstable": ("full", "white"),
    "marginal": ("full", "0.65"),
}
_TRIANGLE = np.array([[0, 1, 0.5], [0, 0, 0.75**0.5]])
_GRID = 201


def check(found: Equilibria) -> None:
    assert found.model
    free = len(found.variables) - len(found.model.totals)
    if not 1 <= free <= 2 and len(found.variables) != 3:
        raise SympatryError(f"a phase portrait cannot show {free} dimensions", "Plot a time course, or a scan.")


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
    for kind, (fill, face) in _FILLS.items():
        points = [
            view.project(x)
            for x, e in zip(view.points, found, strict=True)
            if kind == ("saddle" if e.saddle else e.stability)
        ]
        if points := [point for point in points if np.isfinite(point).all()]:
            marks = {
                "fillstyle": fill,
                "markerfacecolor": face,
                "markerfacecoloralt": "white",
                "markeredgecolor": "black",
            }
            axes.plot(*np.transpose(points), "o", markersize=7, clip_on=False, zorder=5, label=kind, **marks)
    if view.is_simplex:
        axes.plot(*_TRIANGLE[:, [0, 1, 2, 0]], color="black", lw=0.8)
        for x, corner, shift in zip(found.variables, _TRIANGLE.T, ((-12, -8), (12, -8), (0, 12)), strict=True):
            axes.annotate(label(x), corner, shift, textcoords="offset points", ha="center", va="center")
        axes.set(aspect="equal", xlim=(-0.06, 1.06), ylim=(-0.06, 0.93))
        axes.set_axis_off()
    style.legend(axes)
    return axes


class _View:
    """A map between states and the coordinates of the figure."""

    def __init__(self, steady: Steady, found: Equilibria) -> None:
        self.steady, self.variables = steady, found.variables
        self.points = np.array([[float(x) for x in e.point.values()] for e in found]).reshape(-1, steady.size)
        self.saddles = [x for x, e in zip(self.points, found, strict=True) if e.saddle]
        self.sources = [
            x for x, e in zip(self.points, found, strict=True) if any(z.real > 0 and z.imag for z in e.eigenvalues)
        ]
        self.dimensions = steady.size - steady.totals
        with np.errstate(all="ignore"):
            totals = steady.table(np.zeros(steady.size))[steady.size :]
        weights, values = totals[:, 1:], -totals[:, 0]
        self.is_simplex = steady.size == 3 and self.dimensions >= 2 and bool((weights > 0).all())
        self.weights = weights[0] if steady.totals else np.ones(steady.size)
        self.shown = _independent(weights, steady.size)
        if self.is_simplex:
            system, right = (
                np.vstack([_TRIANGLE, np.ones(3)]) * self.weights / (values[0] if steady.totals else 1),
                [1.0],
            )
        else:
            system, right = np.vstack([np.eye(steady.size)[self.shown], weights]), list(values)
        self._inverse, self._right = np.linalg.inv(system), np.array(right)
        self._forward = system[: min(self.dimensions, 2)]
        known = checks.numbers(steady.model)
        self.start = np.array([float(known.get(x, np.nan)) for x in self.variables])

    def state(self, z: Array) -> Array:
        return np.tensordot(self._inverse, np.concatenate([z, np.multiply.outer(self._right, np.ones(z.shape[1:]))]), 1)

    def project(self, x: Array) -> Array:
        z = self._forward @ (
            x / np.where((total := self.weights @ x) > 0, total, np.nan) if self.dimensions == 3 else x
        )
        return np.append(z, 0) if self.dimensions == 1 else z

    def rates(self, x: Array) -> Array:
        return self.steady.functions.rates_at(0.0, x, self.steady.parameters(x))

    def velocity(self, x: Array) -> Array:
        return np.tensordot(self._forward, self.rates(x), 1)

    def inside(self, x: Array) -> Any:
        return (x[self.steady.functions.non_negative] >= -1e-9).all(axis=0) & (self.steady.margin(x) >= -1e-9)

    def box(self) -> Array:
        if self.is_simplex:
            return np.array([[0, 1], [0, 0.75**0.5]])
        seen = np.vstack([self.points, np.nan_to_num(self.start), 0 * self.weights])[:, self.shown]
        reach = 1e3 * (np.abs(seen).max() or 1)
        starts = (
            [self.start, *(x + 1e-5 * reach * self._inverse[:, 0] for x in self.sources)]
            if self.dimensions == 2
            else []
        )
        for path in (self.orbit(x, 1, reach)[self.shown] for x in starts if np.isfinite(x).all()):
            seen = (
                np.vstack([seen, *np.quantile(path, [0.01, 0.99], axis=1)])
                if np.abs(path).max() < 0.9 * reach
                else seen
            )
        low, high = seen.min(axis=0), seen.max(axis=0)
        room = np.where(high > low, 0.25 * (high - low), max((high - low).max(), 1.0))
        return np.transpose([np.where(self.steady.functions.non_negative[self.shown], 0, low - room), high + room])

    def orbit(self, x: Array, direction: int, reach: float) -> Array:
        """Some tens of characteristic times, or until it leaves."""
        steady = self.steady
        speeds = np.abs([steady.eigenvalues(p, steady.table(p)) for p in (*self.points, x)]).ravel()
        speeds = speeds[speeds > 1e-6 * speeds.max(initial=0)]
        until = min(40 / speeds.min(), 300 / np.median(speeds)) if len(speeds) else 100.0

        def leaves(t: float, y: Array) -> float:
            return min(
                reach - np.abs(y).max(), steady.margin(y) + 1e-6, *(y[steady.functions.non_negative] + 1e-6 * reach)
            )

        leaves.terminal = True  # type: ignore[attr-defined]
        found = solve_ivp(
            lambda t, y: direction * self.rates(y), (0, until), x, "LSODA", events=leaves, rtol=1e-8, atol=1e-14 * reach
        )
        return found.y


def _independent(weights: Array, size: int) -> list[int]:
    shown: list[int] = []
    for x in range(size):
        if np.linalg.matrix_rank(np.vstack([weights, np.eye(size)[[*shown, x]]])) > len(weights) + len(shown):
            shown.append(x)
    return shown


def _line(view: _View, axes: Any) -> None:
    ((low, high),) = view.box()
    z = np.linspace(low, high, 4 * _GRID)
    x = view.state(z[None])
    rate, name = np.where(view.inside(x), view.velocity(x)[0], np.nan), view.variables[view.shown[0]]
    axes.axhline(0, color="0.6", lw=0.8)
    axes.plot(z, rate, color=colour(0))
    axes.set(xlabel=label(name), ylabel=label(f"{name}'"))
    axes.margins(x=0)


def _plane(view: _View, axes: Any) -> None:
    from matplotlib.lines import Line2D

    box, steady = view.box(), view.steady
    z = np.array(np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in box)))
    x = view.state(z)
    outside = ~view.inside(x)
    flow = (np.ma.masked_invalid(np.ma.masked_where(outside, part)) for part in view.velocity(x))
    axes.streamplot(*z, *flow, color="0.75", linewidth=0.6, density=1.0, arrowsize=0.7, zorder=1)
    growth = steady.table(x)[: steady.size, 0]
    for k in range(steady.size) if view.is_simplex else view.shown:
        values = np.ma.masked_invalid(np.ma.masked_where(outside, growth[k]))
        if values.min() < 0 < values.max():
            axes.contour(*z, values, [0], colors=colour(k), linewidths=1.3, linestyles=style.DASHES[1:][k % 3])
            axes.add_line(
                Line2D(
                    [],
                    [],
                    color=colour(k),
                    ls=style.DASHES[1:][k % 3],
                    label=label(f"{view.variables[k]}'")[:-1] + " = 0$",
                )
            )
    for count, orbit in enumerate(_separatrices(view, float(np.abs(x[:, ~outside]).max(initial=1)))):
        axes.plot(*view.project(orbit), color="black", lw=0.9, label=None if count else "separatrix")
    if not view.is_simplex:
        axes.set(
            xlim=box[0],
            ylim=box[1],
            xlabel=label(view.variables[view.shown[0]]),
            ylabel=label(view.variables[view.shown[1]]),
        )


def _separatrices(view: _View, reach: float) -> Iterator[Array]:
    for saddle in view.saddles:
        table = view.steady.table(saddle)
        basis = view.steady.basis(table)
        values, vectors = np.linalg.eig(basis.T @ view.steady.jacobian(saddle, table) @ basis)
        for value, vector in zip(values.real, (basis @ vectors.real).T, strict=True):
            for side in (1e-6, -1e-6):
                start = saddle + side * reach * np.where(np.abs(vector) > 1e-12, vector, 0)
                if view.inside(start):
                    yield view.orbit(start, 1 if value > 0 else -1, 1.5 * reach)


def _shares(view: _View, axes: Any) -> None:
    """Three variables without a total: orbits, as shares of their sum."""
    size = np.nanmax([*view.points.sum(axis=1), view.start.sum(), 1e-9])
    starts = [view.start] if np.isfinite(view.start).all() else size * np.random.default_rng(0).dirichlet([2, 2, 2], 6)
    for count, start in enumerate(starts):
        path = view.project(view.orbit(start, 1, 1e3 * size))
        axes.plot(*path, color=colour(0), lw=0.8, label=None if count else "orbit, in shares")
        axes.plot(*path[:, 0], ".", color=colour(0))
