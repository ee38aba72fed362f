"""Where a root of a quadratic exists, by the signs that the quadratic has on the boundary.

With two species, the interior equilibria often lie on their face exactly where x is between 0 and
the value x* that it has alone. Whether a root is in that interval shows in the signs of the
polynomial and of its slope at the two ends, and the first of those decide the invasions.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, TooLargeError, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.cells import Cell
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.learning import cost_of
from sympatry.symbolic.logic.proofs import NotShown, require
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.logic.samples import at_roots
from sympatry.symbolic.logic.shortening import shorten

_EFFORT = 2 * QUICK
_SAMPLES = 24


@dataclass(frozen=True, eq=False)
class Between:
    """The equilibrium exists exactly where both conditions hold.

    The second mentions the generator `star`, which is the coordinate of `resident`.
    """

    resident: SymbolicEquilibrium
    star: int
    resident_exists: Formula
    condition: Formula


def between(facts: Facts, equilibrium: SymbolicEquilibrium) -> Between | None:
    """For an equilibrium of two variables whose condition of existence still mentions its root."""

    def find() -> Between | None:
        if facts.system.functions:
            return None
        cells = equilibrium.family.cells
        is_a_square_root = len(cells) == 1 and bool(cells[0].side) and not equilibrium.branch.free
        is_general = len(equilibrium.branch.support) == 2 and not equilibrium.branch.special
        if not is_a_square_root or not is_general or equilibrium.existence is not None:
            return None
        alone = (cells[0].index,)
        if alone not in facts.supports or not facts.has_short_form(alone):
            return None
        with suppress(NotShown, TooLargeError):
            for resident in facts.equilibria(alone):
                with suppress(NotShown):
                    return by_the_resident(equilibrium, resident)
        return None

    return facts.kept(("between", equilibrium), find)


def by_the_resident(equilibrium: SymbolicEquilibrium, resident: SymbolicEquilibrium) -> Between:
    """Or `NotShown`."""
    family = equilibrium.family
    (cell,) = family.cells
    star = family.system.spare[0]
    x = Ratio(family.system.ring.gen(cell.index))
    x_star = Ratio(family.system.ring.gen(star))
    has_a_square_root = any(own.side for own in resident.family.cells)
    if not has_a_square_root or resident.existence is None:
        raise NotShown("the resident is no square root that is known to exist")

    parts = fm.conjuncts(family.exists)
    has_the_root = fm.all_of(part for part in parts if cell.index not in fm.mentioned(part))
    on_face = fm.all_of(part for part in parts if cell.index in fm.mentioned(part))
    rooted = family.rooted.given(has_the_root)
    require(rooted.excludes(on_face & ~resident.existence, _EFFORT), "it may lack the resident")

    # The resident's root, under another name, since both are values of the same variable.
    (own,) = resident.family.cells
    renaming = {cell.index: x_star}
    polynomial = Ratio(own.polynomial).at(renaming).top
    lies_on_its_face = fm.composed(resident.family.system.domain, resident.branch.point)
    is_star = fm.composed(own.condition & lies_on_its_face, renaming) & resident.existence

    def with_star(region: Region) -> Region:
        return region.given(is_star, at_roots(region.samples[: 2 * _SAMPLES], star, polynomial))

    both = with_star(rooted)
    inside = fm.sign_is(x, sg.POSITIVE) & fm.sign_is(x_star - x, sg.POSITIVE)
    require(both.excludes(on_face & ~inside, _EFFORT), "it may lie outside the interval")
    require(both.excludes(inside & ~on_face, _EFFORT), "the interval may leave the face")

    region = with_star(family.base.given(has_the_root, rooted.samples))
    require(region.signs_of(x_star) == sg.POSITIVE, "the interval may be empty")
    region.draw_samples(_SAMPLES)
    at_the_ends = _root_is_between(cell, x_star, region)
    short = shorten(at_the_ends, region, _invasions(resident, renaming), _EFFORT)
    return Between(resident, star, resident.existence, has_the_root & short)


def _root_is_between(cell: Cell, end: Ratio, region: Region) -> Formula:
    """The root of `cell`, which is real, lies strictly between 0 and `end`, which is positive."""
    # With this sign, the polynomial falls through the root.
    poly = -cell.side * cell.polynomial
    slope = poly.derivative(cell.index)

    def sign_at(function: Poly, point: Ratio, signs: sg.Signs) -> Formula:
        return fm.sign_is(Ratio(function).substituted(cell.index, point), signs, region.evident)

    start = end * 0
    starts_above = sign_at(poly, start, sg.POSITIVE)
    ends_below = sign_at(poly, end, sg.NEGATIVE)
    # With the vertex in the interval, the root is on one side of it, and only that end matters.
    has_a_peak = sign_at(slope, start, sg.POSITIVE) & sign_at(slope, end, sg.NEGATIVE)
    has_a_trough = sign_at(slope, start, sg.NEGATIVE) & sign_at(slope, end, sg.POSITIVE)
    return (starts_above & ends_below) | (has_a_peak & ends_below) | (has_a_trough & starts_above)


def _invasions(resident: SymbolicEquilibrium, renaming: dict[int, Ratio]) -> dict[Factor, float]:
    """The factors in the resident's condition of stability. They cost little, since a reader has met them."""
    hints: dict[Factor, float] = {}
    for part in fm.atoms(resident.has("stable")):
        for renamed in factors(Ratio(part.poly).at(renaming).top):
            hints[renamed] = min(cost_of(renamed), 1)
    return hints
