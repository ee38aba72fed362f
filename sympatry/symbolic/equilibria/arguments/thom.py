"""Tell any real roots apart by the signs of derivatives. This argument always applies.

By Thom's lemma (Coste and Roy 1988), the points at which the derivatives have given signs form an
interval, on which the polynomial is monotone. For positive roots, weighted derivatives that each
lose one term do the same, and there are fewer of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree
from sympatry.symbolic.equilibria.cells import Cell, RootQuestion
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import Proved, Step
from sympatry.symbolic.logic.region import Region

_MOST_DERIVATIVES = 7  # each doubles the number of cells


def prove(question: RootQuestion) -> Proved[list[Cell]]:
    index = question.index
    polynomial = question.polynomial
    within = fm.sign_is(polynomial.context().gen(index), sg.POSITIVE)
    if question.degree > 3 and within in question.bounds:
        derivatives = _weighted_derivatives(polynomial, index, question.region)
    else:
        within = fm.TRUE
        derivatives = _derivatives(polynomial, index)

    if len(derivatives) > _MOST_DERIVATIVES:
        step = Step("all roots", "the roots are taken together", {"polynomial": polynomial})
        return Proved(
            [Cell(index, polynomial, within, None, pieces=())], "all roots together", (step,)
        )
    named = {
        f"derivative {order}": derivative for order, derivative in enumerate(derivatives, start=1)
    }
    step = Step(
        "Thom encoding",
        "the signs of the derivatives tell the roots apart",
        {"polynomial": polynomial, **named},
        source="Coste and Roy 1988",
    )
    return Proved(_cells(question, derivatives, within), "Thom's lemma", (step,))


def _cells(question: RootQuestion, derivatives: list[Poly], within: Formula) -> list[Cell]:
    index = question.index
    polynomial = question.polynomial
    region = question.region
    # The last derivative has one sign, that of its leading coefficient.
    lead = coefficients([polynomial, *derivatives][-1], index)[-1]
    # At a root, the first weighted derivative has the sign of the plain one.
    changing = [polynomial.derivative(index), *derivatives[1:]][: len(derivatives) - 1]
    found = []
    for sign, turn in ((sg.POSITIVE, 1), (sg.NEGATIVE, -1)):
        case = region.sign_is(lead, sign)
        if case == fm.FALSE:
            continue
        selects = _intervals([turn * derivative for derivative in changing], region)
        present = (
            _cubic_roots(turn * polynomial, index, region)
            if question.degree == 3
            else [None] * len(selects)
        )
        for select, there in zip(selects, present, strict=True):
            found.append(Cell(index, polynomial, case & within & select, there and case & there))
    return found


def _derivatives(polynomial: Poly, index: int) -> list[Poly]:
    found = [polynomial.derivative(index)]
    while degree(found[-1], index) > 0:
        found.append(found[-1].derivative(index))
    return found


def _weighted_derivatives(polynomial: Poly, index: int, region: Region) -> list[Poly]:
    """Each is t^(m+1)·(t^-m·Q)′ of the Q before it, which loses the term t^m, until the rest have one sign."""
    t = polynomial.context().gen(index)
    found = [polynomial]
    while len(found) <= _MOST_DERIVATIVES + 1:
        last = found[-1]
        terms = {
            m: region.signs_of(c)
            for m, c in enumerate(coefficients(last, index))
            if not c.is_zero()
        }
        if len(terms) == 1 or set(terms.values()) in ({sg.POSITIVE}, {sg.NEGATIVE}):
            break
        lowest = next(iter(terms.values()))
        m = next(m for m, signs in terms.items() if signs != lowest or signs not in sg.STRICT)
        found.append(t * last.derivative(index) - m * last)
    return found[1:]


def _intervals(derivatives: Sequence[Poly], region: Region) -> list[Formula]:
    """Intervals that cover the line. Each derivative has the sign of the slope of the one before; the last rises."""

    def halves(derivative: Poly, lower: sg.Signs = sg.NON_POSITIVE) -> list[Formula]:
        return [fm.sign_is(derivative, signs, region.evident) for signs in (lower, sg.ANY ^ lower)]

    if len(derivatives) < 2:
        return halves(derivatives[0]) if derivatives else [fm.TRUE]
    # The last but one falls and then rises, so where it is not positive is one interval.
    low, high = halves(derivatives[-2])
    left, right = halves(derivatives[-1], sg.NEGATIVE)
    thirds = [high & left, low, high & right]
    return [fm.all_of(parts) for parts in product(thirds, *map(halves, derivatives[:-2]))]


def _cubic_roots(polynomial: Poly, index: int, region: Region) -> list[Formula | None]:
    """When a cubic that rises in the end has a root left of its inflection, one where it falls, and one right."""
    d, c, b, a = coefficients(polynomial, index)
    discriminant = polynomial.discriminant(index)
    at_inflection = 2 * b**3 - 9 * a * b * c + 27 * a**2 * d  # the cubic's value there, times 27·a²

    def known(value: Poly, signs: sg.Signs) -> Formula:
        return fm.sign_is(value, signs, region.evident)

    three_roots = known(discriminant, sg.POSITIVE)
    on_inflection = known(at_inflection, sg.ZERO) & known(discriminant, sg.NEGATIVE)
    return [
        three_roots | known(at_inflection, sg.POSITIVE),
        known(discriminant, sg.NON_NEGATIVE),
        three_roots | known(at_inflection, sg.NEGATIVE) | on_inflection,
    ]
