"""The kinds of dynamics: what an equilibrium is in each, and where its spectrum must lie."""

from __future__ import annotations

from enum import Enum

import sympy as sp


class Kind(Enum):
    """Each value is what messages call a model of that kind.

    | Kind  | Equations             | An equilibrium | is stable if                                   |
    |-------|-----------------------|----------------|------------------------------------------------|
    | FLOW  | x′ = f(x)             | f(x) = 0       | each eigenvalue of J has Re λ < 0              |
    | MAP   | x(t + 1) = f(x)       | f(x) = x       | each multiplier, an eigenvalue of J, has |λ| < 1 |
    | DELAY | x′ = f(x, x(t − τ))   | f(x, x) = 0    | each root of det(λ − A − B·e^(−λτ)) has Re λ < 0 |
    """

    FLOW = "a system of ordinary differential equations"
    MAP = "a map in discrete time"
    DELAY = "a delay equation"

    def left_side(self, x: sp.Symbol) -> sp.Symbol:
        """What stands to the left of the equation for x."""
        return sp.Symbol(f"{x.name}(t+1)" if self is Kind.MAP else f"{x.name}'")

    def change(self, x: sp.Symbol, right_side: sp.Expr) -> sp.Expr:
        """By how much x changes in a unit of time. It is zero at an equilibrium."""
        return right_side - x if self is Kind.MAP else right_side
