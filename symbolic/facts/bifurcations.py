"""Hopf points and branch points, as conditions on the quantities at an equilibrium."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.matrices import components
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.stability.quantities import bits, symbol
from sympatry.symbolic.structure.faces import Support, face
from sympatry.symbolic.structure.jacobians import dependents, on_face, plain_jacobian
from sympatry.symbolic.structure.system import System

Comparisons = list[tuple[sp.Symbol, str]]  # of quantities with zero

LYAPUNOV = symbol("lyapunov")


class NoFaceError(TooLargeError):
    """The boundary is not invariant, so what is absent has no growth rate of its own."""


def hopf(system: System) -> Comparisons | None:
    """That one simple pair is on the axis, and the rest on the left (Liu 1994). None if it never is."""
    size = len(system.variables) - len(system.totals)
    if size < 2:
        return None
    earlier = [(symbol("hurwitz", order), ">") for order in range(1, size - 1)]
    return [(symbol("hurwitz", size - 1), "=="), (symbol("coefficient", size), ">"), *earlier]


def branchings(
    facts: Facts, resident: Support, support: Support
) -> Iterator[tuple[Comparisons, sp.Symbol]]:
    """The ways in which a branch with `support` can leave an equilibrium with the smaller `resident`.

    Each comes with the quantity that is positive if that branch is backward.
    """
    system = facts.system
    if not facts.equilibria(resident) and not facts.postponed(resident):
        return
    invader = [x for x in support if x not in resident]
    is_non_negative = all(system.problem.variables[x] in system.problem.positive for x in invader)
    are_invariant = _is_invariant(system, resident) and _is_invariant(system, support)
    if not (is_non_negative and are_invariant and set(dependents(system, resident)) <= {*resident}):
        raise NoFaceError
    for pivot in _pivots(system, resident, invader):
        about = (bits(support), pivot)
        # Zero is a simple eigenvalue, and every invader has a share in its eigenvector.
        conditions = [(symbol("minor", *about), "!="), (symbol("excess", *about), "==")]
        conditions += [(symbol("share", *about, x), ">") for x in invader]
        yield conditions, symbol("bend", *about)


def _is_invariant(system: System, face: Support) -> bool:
    absent = (x for x in system.variables if x not in face)
    return all(on_face(system, system.rates[x], face).is_zero() for x in absent)


def _pivots(system: System, resident: Support, invader: list[int]) -> list[int]:
    """Invaders of which one must have a part in both eigenvectors, if all of them are to appear.

    It is in a group that no other feeds. Any one of that group will do if no link in it can vanish.
    """
    jacobian = plain_jacobian(system, resident)
    matrix = [[jacobian[x][y] for y in invader] for x in invader]
    present = system.region.given(face(system, resident), [])
    links = (entry for i, row in enumerate(matrix) for j, entry in enumerate(row) if i != j)
    if not all(link.is_zero() or present.signs_of(link) == sg.POSITIVE for link in links):
        return invader
    pivots = []
    for group in components(matrix):
        inflows = (matrix[i][j] for i in group for j in range(len(invader)) if j not in group)
        if all(inflow.is_zero() for inflow in inflows):
            pivots.append(invader[group[-1]])
    return pivots
