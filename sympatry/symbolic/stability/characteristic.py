"""The characteristic polynomial of a family, in factors, and in whichever coordinates keep it short."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import blocks, characteristic_polynomial
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, coefficients, factor
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.families import Family
from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.structure.jacobians import Rows
from sympatry.symbolic.structure.system import System

Monic = tuple[Ratio, ...]  # the coefficients after the leading 1

# Sizes up to which the coordinates are put in, so that conditions are in the parameters alone.
LONGEST_SUBSTITUTED = 1500  # a factor of degree two, or the whole polynomial
_LONGEST_OF_HIGH_DEGREE = 60  # a factor whose Hurwitz minors will be much longer still
_LONGEST_SPECIAL_POINT = 40  # a special case is a footnote, and gets little effort
_LARGEST_BLOCK = 4000  # its entries' sizes times its order


@dataclass(frozen=True)
class Characteristic:
    """Each factor as often as it occurs. With `in_own_coordinates`, they mention the equilibrium's coordinates."""

    factors: list[Monic]
    in_own_coordinates: bool

    def step(self) -> Step:
        rests_on: dict[str, object] = {}
        for number, monic in enumerate(self.factors, start=1):
            for k, value in enumerate(monic, start=1):
                rests_on[f"factor {number}, coefficient {k}"] = value
        return Step("characteristic polynomial", "it is the product of these factors", rests_on)


def characteristic(family: Family, own: Rows, plain: Rows) -> Characteristic:
    """Of one block of the Jacobian, which is given as the equations simplify it, and as it is."""
    system = family.system
    substituted = _with_coordinates_put_in(family, own)
    if substituted is not None and all(map(_is_short, substituted)):
        return Characteristic(substituted, in_own_coordinates=False)

    best = list(factored(system, own))
    if _highest_degree(best) > 2:
        # Using the equations may have hidden a factor.
        best = min(best, list(factored(system, plain)), key=_highest_degree)
    if substituted is not None and _size(substituted) <= LONGEST_SUBSTITUTED:
        splits_further = len(substituted) > len(best)
        if splits_further or _size(substituted) < 2 * _size(best):
            return Characteristic(substituted, in_own_coordinates=False)
    return Characteristic(best, in_own_coordinates=True)


def _with_coordinates_put_in(family: Family, matrix: Rows) -> list[Monic] | None:
    substituted = at_the_point(family, matrix)
    try:
        return None if substituted is None else list(factored(family.system, substituted))
    except TooLargeError:
        return None


def at_the_point(family: Family, matrix: Rows) -> Rows | None:
    """The matrix in the parameters alone; None if it has no short form in them."""
    point = family.branch.point
    held = {index for row in matrix for entry in row for index in entry.generators}
    used = {x: value for x, value in point.items() if x in held}
    roots = family.branch.implicit
    if roots & held or any(roots & value.generators for value in used.values()):
        return None
    if (
        family.branch.special
        and sum(value.size for value in point.values()) > _LONGEST_SPECIAL_POINT
    ):
        return None
    try:
        substituted = [[entry.at(used) for entry in row] for row in matrix]
    except TooLargeError:
        return None
    is_short = (
        sum(entry.size for row in substituted for entry in row) * len(matrix) < _LARGEST_BLOCK
    )
    return substituted if is_short else None


def factored(system: System, matrix: Rows) -> Iterator[Monic]:
    for block in blocks(matrix):
        whole = characteristic_polynomial(block, system.ring.gen(system.eigenvalue))
        for part, multiplicity in factor(whole)[1]:
            if system.eigenvalue not in part.degrees:
                continue
            yield from [_monic(system, part.coefficients(system.eigenvalue))] * multiplicity


def unfactored(system: System, matrix: Rows) -> Monic:
    whole = characteristic_polynomial(matrix, system.ring.gen(system.eigenvalue))
    return _monic(system, coefficients(whole, system.eigenvalue))


def _monic(system: System, ascending: Sequence[Poly]) -> Monic:
    *lower, lead = map(system.constants.reduce, ascending)
    reason = "the leading coefficient divides a product of the entries' denominators"
    return tuple(divided(coefficient, lead).because(reason) for coefficient in reversed(lower))


def _is_short(monic: Monic) -> bool:
    if len(monic) == 1:
        return True
    return _size([monic]) <= (LONGEST_SUBSTITUTED if len(monic) == 2 else _LONGEST_OF_HIGH_DEGREE)


def _size(factors: Sequence[Monic]) -> int:
    return sum(coefficient.size for monic in factors for coefficient in monic)


def _highest_degree(factors: Sequence[Monic]) -> int:
    return max(map(len, factors), default=0)
