"""Tell the real roots of a polynomial apart by sign conditions, each of which at most one root meets.

By Thom's lemma the points at which the derivatives have given signs form an interval, on which the
polynomial is monotone. Descartes' rule of signs often shows that fewer conditions will do.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree
from sympatry.symbolic.algebra.ratios import Ratio, solved
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.region import QUICK, Region

_LONGEST_LADDER = 7  # past it, the cells would be too many


@dataclass(frozen=True)
class Cell:
    """The root of `polynomial` at which `select` holds. It is there exactly where `present` holds, if known.

    `side` is the sign of the derivative at a root of a quadratic, and so of the square root in its formula.
    With `pieces`, the cell holds every root at which `select` holds, and each piece selects one of them.
    """

    index: int
    polynomial: Poly
    select: Formula
    present: Formula | None
    side: int = 0
    pieces: tuple[Formula, ...] | None = None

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
    if order <= 12 and (only := _only_root(index, polynomial, region, bounds)):
        return [only]
    variable = polynomial.context().gen(index)
    within, ladder = fm.sign_is(variable, sg.POSITIVE), [polynomial.derivative(index)]
    if order > 3 and within in bounds:
        ladder = _term_killing(polynomial, index, region)
    else:
        within = fm.TRUE
        while degree(ladder[-1], index) > 0:
            ladder.append(ladder[-1].derivative(index))
    if len(ladder) > _LONGEST_LADDER:
        return [Cell(index, polynomial, within, None, pieces=())]
    lead, found = coefficients([polynomial, *ladder][-1], index)[-1], []
    for sign, turn in zip(sg.STRICT, (1, -1), strict=True):
        if (case := region.sign_is(lead, sign)) != fm.FALSE:
            # At a root, the first of the ladder has the sign of the plain derivative.
            steps = [turn * q for q in [polynomial.derivative(index), *ladder[1:]][: len(ladder) - 1]]
            selects = _selections(steps, region)
            present = _cubic_roots(turn * polynomial, index, region) if order == 3 else [None] * len(selects)
            found += [
                Cell(index, polynomial, case & within & select, there and case & there)
                for select, there in zip(selects, present, strict=True)
            ]
    return found


def _quadratic(index: int, polynomial: Poly, region: Region, flat_side: int) -> list[Cell]:
    if degree(polynomial, index) == 1:
        return [Cell(index, polynomial, fm.TRUE, fm.TRUE)]
    c, b, a = coefficients(polynomial, index)
    found = []
    for side in (-1, 1):
        zero = sg.ZERO if side == flat_side else 0
        select = fm.sign_is(polynomial.derivative(index), sg.of_number(side) | zero)
        found.append(Cell(index, polynomial, select, region.sign_is(b * b - 4 * a * c, sg.POSITIVE | zero), side))
    return found[::-1] if region.signs_of(a) == sg.NEGATIVE else found


def _cubic_roots(polynomial: Poly, index: int, region: Region) -> list[Formula | None]:
    """When a cubic that rises in the end has a root left of its inflection, one where it falls, and one right."""
    d, c, b, a = coefficients(polynomial, index)
    discriminant, at_inflection = polynomial.discriminant(index), 2 * b**3 - 9 * a * b * c + 27 * a**2 * d

    def known(value: Poly, signs: sg.Signs) -> Formula:
        return fm.sign_is(value, signs, region.evident)

    three = known(discriminant, sg.POSITIVE)
    on_it = known(at_inflection, sg.ZERO) & known(discriminant, sg.NEGATIVE)
    return [
        three | known(at_inflection, sg.POSITIVE),
        known(discriminant, sg.NON_NEGATIVE),
        three | known(at_inflection, sg.NEGATIVE) | on_it,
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
        terms = [c for c in coefficients(Ratio(polynomial).substituted(index, value).top, index) if not c.is_zero()]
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
    while len(ladder) <= _LONGEST_LADDER + 1:
        terms = {m: region.signs_of(c) for m, c in enumerate(coefficients(ladder[-1], index)) if not c.is_zero()}
        if len(terms) == 1 or set(terms.values()) in ({sg.POSITIVE}, {sg.NEGATIVE}):
            break
        first = next(iter(terms.values()))
        m = next(m for m, signs in terms.items() if signs != first or signs not in sg.STRICT)
        ladder.append(variable * ladder[-1].derivative(index) - m * ladder[-1])
    return ladder[1:]


def _selections(steps: Sequence[Poly], region: Region) -> list[Formula]:
    """Intervals that cover the line. Each of `steps` has the sign of the slope of the one before it; the last rises."""

    def halves(step: Poly, lower: sg.Signs = sg.NON_POSITIVE) -> list[Formula]:
        return [fm.sign_is(step, signs, region.evident) for signs in (lower, sg.ANY ^ lower)]

    if len(steps) < 2:
        return halves(steps[0]) if steps else [fm.TRUE]
    # The last but one falls and then rises, so where it is not positive is one interval.
    (low, high), (left, right) = halves(steps[-2]), halves(steps[-1], sg.NEGATIVE)
    return [fm.all_of(parts) for parts in product([high & left, low, high & right], *map(halves, steps[:-2]))]
