"""The Jacobian at an equilibrium, simplified by the equations that hold there."""

from __future__ import annotations

from sympatry.symbolic.algebra.polynomials import factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.structure.jacobians import Rows, gradient, on_face
from sympatry.symbolic.structure.system import System


def simplified_jacobian(system: System, branch: Branch) -> Rows:
    """Where a rate is u·w and w vanishes, its gradient is u·∇w. This is the form that papers print."""
    rows = []
    for rate in system.rates:
        vanishing = next((part.poly for part in factors(rate.top) if branch.vanishes(part.poly)), rate.top)
        cofactor = Ratio(rate.top / vanishing) if not rate.is_zero() else rate
        outside = on_face(system, cofactor, branch.support)
        row = [outside * entry for entry in gradient(system, rate.with_top(vanishing), branch.support)]
        rows.append([entry * 0 if branch.vanishes(entry.top) else entry for entry in row])
    return rows
