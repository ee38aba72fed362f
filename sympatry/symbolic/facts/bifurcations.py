"""Hopf points and branch points, as conditions on the quantities at an equilibrium."""

from __future__ import annotations

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Invasion:
    """The quantities at a resident equilibrium, for a branch on which the invader `pivot` appears.

    Where `minor` is not zero, all other equations can be solved in terms of that invader's density
    s. Its own is then excess·s + bend·s²/2 + cubic·s³/6 + … = 0, so there is just one branch.
    """

    support: Support
    invaders: tuple[int, ...]
    pivot: int
    reaches_all: bool  # if not, the branch stays in a smaller invariant face

    def quantity(self, name: str, *numbers: int) -> sp.Symbol:
        return symbol(name, bits(self.support), self.pivot, *numbers)

    def at_threshold(self, shares: str) -> Comparisons:
        """Zero is a simple eigenvalue, and each invader's share of its eigenvector is `shares` 0."""
        conditions = [(self.quantity("minor"), "!="), (self.quantity("excess"), "==")]
        return conditions + [(self.quantity("share", x), shares) for x in self.invaders]


def invasions(facts: Facts, resident: Support, support: Support) -> list[Invasion]:
    """The ways in which a branch with `support` may leave an equilibrium with the smaller `resident`."""
    system = facts.system
    if not facts.equilibria(resident) and not facts.postponed(resident):
        return []
    invaders = [x for x in support if x not in resident]
    is_non_negative = all(system.problem.variables[x] in system.problem.positive for x in invaders)
    are_invariant = _is_invariant(system, resident) and _is_invariant(system, support)
    if not (is_non_negative and are_invariant and set(dependents(system, resident)) <= {*resident}):
        raise NoFaceError
    return [
        Invasion(support, tuple(invaders), x, _reached(system, (*resident, x)) == {*support})
        for x in _pivots(system, resident, invaders)
    ]


def never_exists(facts: Facts, support: Support) -> bool:
    """Whether no values of the parameters give this support an equilibrium, and so a branch."""
    if facts.system.is_numeric or not facts.has_short_form(support):
        return False
    return not facts.equilibria(support) and not facts.postponed(support)


def _reached(system: System, start: Support) -> set[int]:
    """The smallest invariant face that has these variables."""
    present = set(start)
    while fed := {
        x
        for x in system.variables
        if x not in present and not on_face(system, system.rates[x], sorted(present)).is_zero()
    }:
        present |= fed
    return present


def _is_invariant(system: System, face: Support) -> bool:
    absent = (x for x in system.variables if x not in face)
    return all(on_face(system, system.rates[x], face).is_zero() for x in absent)


def _pivots(system: System, resident: Support, invader: list[int]) -> list[int]:
    """Invaders of which one has a part in both eigenvectors of a simple leading eigenvalue.

    It is in the group that has the eigenvalue. Any one of a group will do if no link can vanish.
    """
    jacobian = plain_jacobian(system, resident)
    matrix = [[jacobian[x][y] for y in invader] for x in invader]
    present = system.region.given(face(system, resident), [])
    links = (entry for i, row in enumerate(matrix) for j, entry in enumerate(row) if i != j)
    if not all(link.is_zero() or present.signs_of(link) == sg.POSITIVE for link in links):
        return invader
    return [invader[group[-1]] for group in components(matrix)]
