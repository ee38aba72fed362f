"""The Jacobian at an equilibrium, simplified by the equations that hold there."""

from __future__ import annotations

from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.structure.jacobians import Rows, gradient, on_face
from sympatry.symbolic.structure.system import System


def simplified_jacobian(system: System, branch: Branch) -> Rows:
    """The Jacobian on a branch, in its coordinates.

    Where a rate is u·w and w vanishes, its gradient is u·∇w. This is the form that papers print.
    """
    rows = []
    for rate in system.rates:
        part = branch.vanishing_factor(system, rate.top)
        vanishing = rate.top if part is None else part.poly
        cofactor = rate if rate.is_zero() else Ratio(rate.top / vanishing)
        u = on_face(system, cofactor, branch.support)
        # The denominator goes with w, so that w is often the rate per head.
        w = rate.with_top(vanishing)
        row = [u * slope for slope in gradient(system, w, branch.support)]
        # An entry may itself be zero by the equations of the branch.
        rows.append([entry * 0 if branch.vanishes(entry.top) else entry for entry in row])
    return rows
