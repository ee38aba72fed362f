"""What `scan` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from sympatry.numeric.functions import Array
from sympatry.symbolic.presentation.report import Layout, Report


@dataclass(frozen=True)
class Bifurcation:
    """A point of a branch at which an eigenvalue crosses the imaginary axis.

    For a map, a multiplier crosses the unit circle.

    Attributes
    ----------
    kind
        `"fold"`, `"branch"` where two branches meet, or `"hopf"`; for a map, `"flip"` or
        `"neimark-sacker"` in place of the last. In two parameters, `"cusp"`,
        `"bogdanov-takens"`, `"bautin"`, `"fold-hopf"` or `"double-hopf"`.
    parameters
        The value of each parameter that varies.
    point
        The value of each variable.
    criticality
        `"supercritical"`, `"subcritical"` or `"degenerate"` at a Hopf point, and at a flip or a
        Neimark-Sacker point of a fixed point; otherwise None.
    frequency
        At a Hopf point, the angular frequency. For a map, the angle of the critical multiplier,
        which is π at a flip. Otherwise None.
    coefficient
        The first Lyapunov coefficient, for an eigenvector of unit length, which is negative where
        the `criticality` is supercritical; otherwise None.
    period
        For a map, 1 at a fixed point, or the period of the cycle that bifurcates; otherwise None.
    """

    kind: str
    parameters: Mapping[sp.Symbol, float]
    point: Mapping[sp.Symbol, float]
    criticality: str | None = None
    frequency: float | None = None
    coefficient: float | None = None
    period: int | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria. The first axis of each array runs along it.

    Attributes
    ----------
    support
        The variables that are not zero all along it.
    parameters
        The values of the parameter that varies.
    states
        The values of each variable.
    stability
        `"stable"`, `"unstable"` or `"marginal"`, at each point.
    eigenvalues
        A row for each point, without the zeros of conserved totals. For a map they are the
        multipliers, and for a delay equation the rightmost roots, filled up with NaN.
    ends
        Why it stops at its first point, and at its last.
    """

    support: tuple[sp.Symbol, ...]
    parameters: Mapping[sp.Symbol, Array]
    states: Mapping[sp.Symbol, Array]
    stability: Any
    eigenvalues: Any
    ends: tuple[str, str]


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """A family of limit cycles, or of the cycles of a map. Each array runs along it.

    Attributes
    ----------
    start
        The Hopf point or the flip at which it is born.
    parameters
        The values of the parameter that varies.
    period
        The period of each cycle.
    min
        The least value of each variable on each cycle.
    max
        The greatest value of each variable on each cycle.
    multiplier
        The Floquet multiplier of largest modulus, apart from the trivial one.
    stability
        `"stable"` or `"unstable"`, for each cycle.
    end
        Why the family was followed no further.
    bifurcations
        Its points of the kinds `"fold-of-cycles"` and `"period-doubling"`. The `point` of each has
        the greatest value of each variable on that cycle. For a map they have the kinds of a fixed
        point's, and the `point` is that of the cycle at which the first variable is greatest.
    """

    start: Bifurcation
    parameters: Mapping[sp.Symbol, Array]
    period: Array
    min: Mapping[sp.Symbol, Array]
    max: Mapping[sp.Symbol, Array]
    multiplier: Any
    stability: Any
    end: str
    bifurcations: tuple[Bifurcation, ...] = ()


@dataclass(frozen=True, eq=False)
class OrbitDiagram:
    """Where one orbit of a map ends up, for each value of the parameter.

    Attributes
    ----------
    parameters
        The values of the parameter that varies.
    states
        For each variable, a row of successive values after the transient; NaN if the orbit
        overflows or has no value.
    lyapunov
        The largest Lyapunov exponent of each orbit, per step. It is positive in chaos, and NaN
        where floating point cannot give it.
    """

    parameters: Mapping[sp.Symbol, Array]
    states: Mapping[sp.Symbol, Array]
    lyapunov: Array


@dataclass(frozen=True, repr=False, eq=False)
class Diagram(Report):
    """A bifurcation diagram, as `scan` gives it for one parameter.

    Attributes
    ----------
    parameter
        The parameter that varies.
    bounds
        The lower and the upper end of its range.
    variables
        The model's variables.
    values
        The values of the other parameters.
    branches
        The curves of equilibria in the model's domain.
    bifurcations
        The folds, branch points and Hopf points, in order of the parameter. For a map, those of its
        cycles are among them.
    cycles
        The families of limit cycles that Hopf points give rise to, or of a map's cycles from flips.
    complete
        Whether exact analysis gave a point on every branch. Otherwise Newton's method looked from
        many starts, and may have missed one.
    notes
        Sentences on what the diagram leaves out.
    orbits
        For a map, the orbit diagram with its Lyapunov exponent; otherwise None.
    """

    parameter: sp.Symbol
    bounds: tuple[float, float]
    variables: tuple[sp.Symbol, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    branches: tuple[Branch, ...]
    bifurcations: tuple[Bifurcation, ...]
    cycles: tuple[CycleBranch, ...]
    complete: bool
    notes: tuple[str, ...]
    orbits: OrbitDiagram | None = None
    _has_delays: bool = False

    @staticmethod
    def _layout() -> Layout:
        from sympatry.numeric.render import diagram

        return diagram


@dataclass(frozen=True, eq=False)
class BifurcationCurve:
    """A curve of bifurcations in two parameters. Each array runs along it.

    Attributes
    ----------
    kind
        `"fold"`, `"branch"` or `"hopf"`.
    support
        The variables that are not zero along it.
    parameters
        The values of the two parameters.
    states
        The values of each variable.
    """

    kind: str
    support: tuple[sp.Symbol, ...]
    parameters: Mapping[sp.Symbol, Array]
    states: Mapping[sp.Symbol, Array]


@dataclass(frozen=True, repr=False, eq=False)
class RegimeMap(Report):
    """Which equilibria are stable where, as `scan` gives it for two parameters.

    Attributes
    ----------
    parameters
        The two parameters that vary.
    axes
        The values of each on the grid.
    values
        The values of the other parameters.
    regimes
        Each regime, as the supports of the equilibria that are stable in it.
    labels
        `regimes[labels[i, j]]` is the regime at `axes[0][i]` and `axes[1][j]`.
    boundaries
        The two ends of each short piece of the borders between regimes.
    complete
        Whether the regimes come from the proved table, and not from Newton's method.
    curves
        The curves of folds, branch points and Hopf points, of stable and unstable equilibria alike.
    bifurcations
        The points of codimension two on them.
    """

    parameters: tuple[sp.Symbol, sp.Symbol]
    axes: tuple[Array, Array]
    values: Mapping[sp.Symbol, sp.Expr]
    regimes: tuple[tuple[tuple[sp.Symbol, ...], ...], ...]
    labels: Any
    boundaries: Array
    complete: bool
    curves: tuple[BifurcationCurve, ...] = ()
    bifurcations: tuple[Bifurcation, ...] = ()

    @staticmethod
    def _layout() -> Layout:
        from sympatry.numeric.render import regimes

        return regimes
