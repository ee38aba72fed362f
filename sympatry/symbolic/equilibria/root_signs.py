"""A condition on a root, as a condition on the coefficients of its polynomial."""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, factors, remainder
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.cells import Cell
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.learning import cost_of, length
from sympatry.symbolic.logic.prover import PATIENT, QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.logic.shortening import learn

OWN_COORDINATES = 25  # what a condition in the coordinates costs, over one in the parameters
_COST_OF_A_NAME = 8  # a discriminant is printed by its name
_LONGEST_CANDIDATE = 60  # a longer factor would read no better than the root
_LONGEST_NAMED = 1000
_LARGEST_RESULTANT = 2000  # by the product of the numbers of terms and the degree


def free_of_root(formula: Formula, region: Region, cell: Cell) -> Formula | None:
    """A short form without the root, if one can be proved.

    A factor in a root changes sign only where its resultant with the root's polynomial does, so the
    factors of those resultants are the candidates.
    """
    if cell.pieces is not None:
        return None
    derived = coefficients(cell.polynomial, cell.index)
    for part in fm.atoms(formula):
        if (
            0
            < len(part.poly) * len(cell.polynomial) * part.degrees.get(cell.index, 0)
            <= _LARGEST_RESULTANT
        ):
            derived.append(cell.polynomial.resultant(part.poly, cell.index))
            derived += _rational_and_radical_parts(part.poly, cell)
    candidates = [part for part in fm.atoms(formula) if cell.index not in part.degrees]
    candidates += [part for part in factors(*derived) if part.size <= _LONGEST_CANDIDATE]
    costs = {part: cost_of(part) for part in candidates}
    costs |= {
        part: min(cost_of(part), _COST_OF_A_NAME) for part in fm.atoms(cell.present or fm.TRUE)
    }
    # A root passes through zero where the constant term does. That is a threshold, and has a name
    # too.
    costs |= {
        part: min(cost_of(part), _COST_OF_A_NAME)
        for part in factors(derived[0])
        if part.size <= _LONGEST_NAMED
    }
    uses_of_root = sum(cell.index in literal.factor.degrees for literal in fm.literals(formula))
    limit = length(formula, {}) + OWN_COORDINATES * uses_of_root
    # A form without the root is found soon, or else is too long to be of use.
    return learn(formula, region, costs, limit, 2 * QUICK, most_work=PATIENT)


def _rational_and_radical_parts(poly: Poly, cell: Cell) -> list[Poly]:
    """For a quadratic, `poly` is a multiple of u + v·sqrt(discriminant) at the root: these are u and v."""
    rest = coefficients(remainder(poly, cell.polynomial, cell.index), cell.index)
    if len(rest) != 2 or not cell.side:
        return []
    _, b, a = coefficients(cell.polynomial, cell.index)
    return [2 * a * rest[0] - b * rest[1], rest[1]]


def without_square_root(formula: Formula, cell: Cell, spare: int, known: sg.Knowledge) -> Formula:
    """`formula` at the root of a quadratic, where that is real, by virtual substitution (Weispfenning 1997)."""
    c, b, a = coefficients(cell.polynomial, cell.index)
    discriminant = b * b - 4 * a * c
    radical = a.context().gen(spare)
    root = divided(cell.side * radical - b, 2 * a).because(
        "the leading coefficient is not zero where the root exists"
    )

    def sign(poly: Poly, signs: sg.Signs) -> Formula:
        return fm.sign_is(poly, signs, known)

    def is_positive(u: Poly, v: Poly) -> Formula:
        """u + v·sqrt(Δ) > 0, which turns on which of the two terms is the larger."""
        norm = u * u - v * v * discriminant
        u_is_positive = sign(u, sg.POSITIVE)
        u_wins = u_is_positive & sign(norm, sg.POSITIVE)
        return u_wins | (sign(v, sg.POSITIVE) & (u_is_positive | sign(norm, sg.NEGATIVE)))

    def change(literal: Sign) -> Formula:
        if cell.index not in literal.factor.degrees:
            return literal
        value = Ratio(literal.factor.poly).substituted(cell.index, root)
        reduced = remainder(value.top * value.bottom, radical**2 - discriminant, spare)
        u, v = (coefficients(reduced, spare) + [a * 0] * 2)[:2]
        strict = {sg.POSITIVE: is_positive(u, v), sg.NEGATIVE: is_positive(-u, -v)}
        if literal.signs & sg.ZERO:
            return fm.all_of(~case for signs, case in strict.items() if not signs & literal.signs)
        return fm.some_of(case for signs, case in strict.items() if signs & literal.signs)

    return fm.rebuilt(formula, change)
