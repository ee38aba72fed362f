"""What `scan` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from sympatry.numeric.functions import Array
from sympatry.symbolic.presentation.report import Layout, Report


@dataclass(frozen=True)
class Bifurcation:
    """A Hopf point also has its angular `frequency`, its first Lyapunov `coefficient`, and its `criticality`."""

    kind: Literal["fold", "branch", "hopf"]
    parameters: Mapping[sp.Symbol, float]
    point: Mapping[sp.Symbol, float]
    criticality: str | None = None
    frequency: float | None = None
    coefficient: float | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria. The entries of `parameters` and `states`, `stability` and `eigenvalues` run along it.

    `ends` says why it stops at its first and at its last point.
    """

    support: tuple[sp.Symbol, ...]
    parameters: Mapping[sp.Symbol, Array]
    states: Mapping[sp.Symbol, Array]
    stability: Any
    eigenvalues: Any
    ends: tuple[str, str]


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """Limit cycles from the Hopf point `start`: their periods, ranges, and largest Floquet multipliers."""

    start: Bifurcation
    parameters: Mapping[sp.Symbol, Array]
    period: Array
    min: Mapping[sp.Symbol, Array]
    max: Mapping[sp.Symbol, Array]
    multiplier: Any
    stability: Any
    end: str


@dataclass(frozen=True, repr=False, eq=False)
class Diagram(Report):
    """With `complete`, the exact layer gave a point on every branch; otherwise many starts did, and may miss one."""

    parameter: sp.Symbol
    bounds: tuple[float, float]
    variables: tuple[sp.Symbol, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    branches: tuple[Branch, ...]
    bifurcations: tuple[Bifurcation, ...]
    cycles: tuple[CycleBranch, ...]
    complete: bool
    notes: tuple[str, ...]

    @staticmethod
    def _layout() -> Layout:
        from sympatry.numeric.render import diagram

        return diagram


@dataclass(frozen=True, repr=False, eq=False)
class RegimeMap(Report):
    """`regimes[labels[i, j]]` lists the supports of the stable equilibria at `axes[0][i]`, `axes[1][j]`.

    `boundaries` has the two ends of each short piece of the borders between regimes. With `complete`, the regimes
    come from the proved table, and otherwise from many starts.
    """

    parameters: tuple[sp.Symbol, sp.Symbol]
    axes: tuple[Array, Array]
    values: Mapping[sp.Symbol, sp.Expr]
    regimes: tuple[tuple[tuple[sp.Symbol, ...], ...], ...]
    labels: Any
    boundaries: Array
    complete: bool

    @staticmethod
    def _layout() -> Layout:
        from sympatry.numeric.render import regimes

        return regimes
