"""`hopf`, `supercritical`, `subcritical` and `backward`, as conditions at an equilibrium."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.matrices import components
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.stability.quantities import bits, symbol
from sympatry.symbolic.structure.faces import Support, face
from sympatry.symbolic.structure.jacobians import dependents, on_face, plain_jacobian
from sympatry.symbolic.structure.system import System


class NoFaceError(TooLargeError):
    """The boundary is not invariant, so what is absent has no growth rate of its own."""


def spelt_out(facts: Facts, claim: Claim) -> Claim:
    """The same claim, in comparisons of the quantities at an equilibrium."""
    assert claim.support is not None
    if claim.kind == "backward":
        return Claim("or", claim.text, tuple(_branches_off(facts, claim.support)))
    # One simple pair is on the axis, and the rest on the left, exactly if the last Hurwitz minor
    # but one is zero, and the earlier ones and the last coefficient are positive (Liu 1994).
    size = len(facts.system.variables) - len(facts.system.totals)
    if size < 2:
        return Claim("or", claim.text)
    parts = [_is(symbol("hurwitz", size - 1), "=="), _is(symbol("coefficient", size), ">")]
    parts += [_is(symbol("hurwitz", order), ">") for order in range(1, size - 1)]
    if claim.kind != "hopf":
        parts.append(_is(symbol("lyapunov"), "<" if claim.kind == "supercritical" else ">"))
    return _somewhere(claim.support, parts)


def _is(quantity: sp.Symbol, operator: str) -> Claim:
    return Claim("compare", difference=quantity, operator=operator)


def _somewhere(support: Support, parts: list[Claim]) -> Claim:
    """There is an equilibrium with this support at which all of these hold."""
    return ~Claim("at", parts=(~Claim("and", parts=tuple(parts)),), support=support)


def _branches_off(facts: Facts, support: Support) -> Iterator[Claim]:
    """For each smaller support: a branch with this one leaves it backwards."""
    system = facts.system
    for resident in (other for other in facts.supports if set(other) < set(support)):
        if not facts.equilibria(resident) and not facts.postponed(resident):
            continue
        invader = [x for x in support if x not in resident]
        is_non_negative = all(
            system.problem.variables[x] in system.problem.positive for x in invader
        )
        if not (
            is_non_negative and _is_invariant(system, resident) and _is_invariant(system, support)
        ):
            raise NoFaceError
        if not set(dependents(system, resident)) <= set(resident):
            raise NoFaceError
        for pivot in _pivots(system, resident, invader):
            about = (bits(support), pivot)
            parts = [_is(symbol("minor", *about), "!="), _is(symbol("excess", *about), "==")]
            parts += [_is(symbol("share", *about, x), ">") for x in invader]
            yield _somewhere(resident, [*parts, _is(symbol("bend", *about), ">")])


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
