"""Tell the real roots of a polynomial apart by sign conditions, each of which at most one root meets.

By Thom's lemma the points at which the derivatives have given signs form an interval, on which the
polynomial is monotone. Descartes' rule of signs often shows that fewer conditions will do.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree
from sympatry.symbolic.algebra.ratios import Ratio, solved
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic import signs as sg
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.region import QUICK, Region


@dataclass(frozen=True)
class Cell:
    """The root of `polynomial` at which `select` holds. It is there exactly where `present` holds, if known.

    `side` is the sign of the derivative at a root of a quadratic, and so of the square root in its formula.
    """

    index: int
    polynomial: Poly
    select: Formula
    present: Formula | None
    side: int = 0

    @property
    def condition(self) -> Formula:
        return fm.all_of([fm.sign_is(self.polynomial, sg.ZERO), self.select])


def cells(index: int, polynomial: Poly, region: Region, wanted: Formula, flat_side: int) -> list[Cell]:
    """Cells that hold every root at which `wanted` holds, where the leading coefficient is not zero.

    A double root goes to a cell whose derivative has the sign `flat_side`, where there is a choice.
    """
    order = degree(polynomial, index)
    if order <= 2:
        return _quadratic(index, polynomial, region, flat_side)
    bounds = [part for part in fm.conjuncts(wanted) if _is_bound(part, index, region)]
    if only := _only_root(index, polynomial, region, bounds):
        return [only]
    if order == 3:
        return _cubic(index, polynomial, region)
    variable = polynomial.context().gen(index)
    positive = fm.sign_is(variable, sg.POSITIVE)
    if positive in bounds:
        return _ladder(index, polynomial, region, positive, _term_killing(polynomial, index, region))
    derivatives = [polynomial]
    while degree(derivatives[-1], index) > 0:
        derivatives.append(derivatives[-1].derivative(index))
    return _ladder(index, polynomial, region, fm.TRUE, derivatives[1:])


def _quadratic(index: int, polynomial: Poly, region: Region, flat_side: int) -> list[Cell]:
    if degree(polynomial, index) == 1:
        return [Cell(index, polynomial, fm.TRUE, fm.TRUE)]
    c, b, a = coefficients(polynomial, index)
    found = []
    for side in (-1, 1):
        zero = sg.ZERO if side == flat_side else 0
        select = fm.sign_is(polynomial.derivative(index), sg.of_number(side) | zero)
        found.append(
            Cell(index, polynomial, select, region.sign_is(b * b - 4 * a * c, sg.POSITIVE | zero), side)
        )
    return found[::-1] if region.signs_of(a) == sg.NEGATIVE else found


def _cubic(index: int, polynomial: Poly, region: Region) -> list[Cell]:
    """With three roots, one falls between two that rise. A lone root lies left or right of the inflection."""
    d, c, b, a = coefficients(polynomial, index)
    slope = Ratio(polynomial.derivative(index), a)
    bend = slope.derivative(index)
    discriminant = 18 * a * b * c * d - 4 * b**3 * d + b**2 * c**2 - 4 * a * c**3 - 27 * a**2 * d**2
    at_inflection = Ratio(2 * b**3 - 9 * a * b * c + 27 * a**2 * d, a**3)

    def known(value: Poly | Ratio, signs: sg.Signs) -> Formula:
        return fm.sign_is(value, signs, region.evident)

    rising, three = known(slope, sg.POSITIVE), known(discriminant, sg.POSITIVE)
    right = fm.all_of([known(at_inflection, sg.ZERO), known(discriminant, sg.NEGATIVE)])
    return [
        Cell(index, polynomial, select, present)
        for select, present in (
            (rising & known(bend, sg.NEGATIVE), three | known(at_inflection, sg.POSITIVE)),
            (known(slope, sg.NON_POSITIVE), known(discriminant, sg.NON_NEGATIVE)),
            (rising & known(bend, sg.NON_NEGATIVE), three | known(at_inflection, sg.NEGATIVE) | right),
        )
    ]


def _is_bound(part: Formula, index: int, region: Region) -> bool:
    return (
        isinstance(part, Sign)
        and part.signs in sg.STRICT
        and part.factor.degrees.get(index) == 1
        and region.signs_of(part.factor.coefficients(index)[1]) in sg.STRICT
    )


def _only_root(index: int, polynomial: Poly, region: Region, bounds: Sequence[Formula]) -> Cell | None:
    """A cell for the root between two of `bounds`, if the signs of the coefficients change at most once."""
    u = Ratio(polynomial.context().gen(index))
    ends: dict[bool, list[tuple[Formula, Ratio]]] = {True: [], False: []}
    for bound in bounds:
        assert isinstance(bound, Sign)
        is_lower = region.signs_of(bound.factor.coefficients(index)[1]) == bound.signs
        ends[is_lower].append((bound, solved(bound.factor.poly, index)))
    intervals = [(bound, lower + u, fm.TRUE) for bound, lower in ends[True]]
    intervals += [
        (below & above, (lower + upper * u) / (u + 1), region.sign_is(upper - lower, sg.POSITIVE))
        for (below, lower), (above, upper) in product(ends[True], ends[False])
    ]
    for select, value, is_open in intervals:
        terms = [
            c for c in coefficients(Ratio(polynomial).substituted(index, value).top, index) if not c.is_zero()
        ]
        if region.excludes(is_open & _changes(terms, region, 2), 2 * QUICK):
            return Cell(index, polynomial, select, is_open & _changes(terms, region, 1))
    return None


def _changes(terms: Sequence[Poly], region: Region, count: int) -> Formula:
    """The signs of `terms` change at least `count` times."""
    signed = [[fm.sign_is(term, sign, region.evident) for sign in sg.STRICT] for term in terms]
    return fm.some_of(
        fm.all_of(options[(first + k) % 2] for k, options in enumerate(chosen))
        for chosen in combinations(signed, count + 1)
        for first in (0, 1)
    )


def _term_killing(polynomial: Poly, index: int, region: Region) -> list[Poly]:
    """Each is t^(m+1)·(t^-m·Q)′ of the Q before it, which loses the term t^m, until the rest have one sign."""
    variable, ladder = polynomial.context().gen(index), [polynomial]
    while True:
        terms = {
            m: region.signs_of(c) for m, c in enumerate(coefficients(ladder[-1], index)) if not c.is_zero()
        }
        if len(terms) == 1 or set(terms.values()) in ({sg.POSITIVE}, {sg.NEGATIVE}):
            return ladder[1:]
        first = next(iter(terms.values()))
        m = next(m for m, signs in terms.items() if signs != first or signs not in sg.STRICT)
        ladder.append(variable * ladder[-1].derivative(index) - m * ladder[-1])


def _ladder(index: int, polynomial: Poly, region: Region, within: Formula, ladder: list[Poly]) -> list[Cell]:
    """Each of `ladder` has the sign of the slope of the one before it, and the last keeps its sign."""
    lead = coefficients(ladder[-1], index)[-1] if ladder else polynomial
    # At a root, the first has the sign of the plain derivative.
    steps = [Ratio(q, lead) for q in [polynomial.derivative(index), *ladder[1:]][: len(ladder) - 1]]

    def selections(steps: list[Ratio], sides: tuple[sg.Signs, ...]) -> Iterator[Formula]:
        for signs in product(*([sides] * len(steps))):
            yield fm.all_of(fm.sign_is(step, s, region.evident) for step, s in zip(steps, signs, strict=True))

    halves = (sg.NON_POSITIVE, sg.POSITIVE)
    if len(steps) < 2:
        tops = list(selections(steps, halves))
    else:  # the last but one falls and then rises, so where it is not positive is one interval
        low, high = selections(steps[-2:-1], halves)
        left, right = selections(steps[-1:], halves)
        tops = [high & left, low, high & right]
    selects = [within & rest & top for top in tops for rest in selections(steps[:-2], halves)]
    return [Cell(index, polynomial, select, None) for select in selects]
