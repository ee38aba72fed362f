"""At most one root between two bounds, by Descartes' rule of signs.

A change of variable maps the interval to u > 0. The number of roots there is at most the number of
changes of sign in the coefficients, and has its parity. So with at most one change, there is a root
exactly if there is one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided, solved
from sympatry.symbolic.algebra.polynomials import Poly, coefficients
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.cells import Cell, RootQuestion
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region

_HIGHEST_DEGREE = 12  # the condition for two changes has a case for each three coefficients


def prove(question: RootQuestion) -> Proved[list[Cell]]:
    if question.degree > _HIGHEST_DEGREE:
        raise NotShown("the degree is too high")
    index = question.index
    region = question.region
    for select, root, is_not_empty in _intervals(question):
        mapped = Ratio(question.polynomial).substituted(index, root).top
        terms = [term for term in coefficients(mapped, index) if not term.is_zero()]
        if region.excludes(is_not_empty & _changes(terms, region, 2), 2 * QUICK):
            cell = Cell(
                index, question.polynomial, select, is_not_empty & _changes(terms, region, 1)
            )
            step = Step(
                "rule of signs",
                "the coefficients of the mapped polynomial change sign at most once",
                {
                    "polynomial": question.polynomial,
                    "interval": select,
                    "map": root,
                    "mapped polynomial": mapped,
                },
                source="Descartes 1637",
            )
            return Proved([cell], "Descartes' rule of signs", (step,))
    raise NotShown("the signs of the coefficients may change twice")


def _intervals(question: RootQuestion) -> Iterator[tuple[Formula, Ratio, Formula]]:
    """For each interval that the bounds give: its condition, its points in terms of u > 0, and when it has any."""
    index = question.index
    u = Ratio(question.polynomial.context().gen(index))
    lower_bounds: list[tuple[Formula, Ratio]] = []
    upper_bounds: list[tuple[Formula, Ratio]] = []
    for bound in question.bounds:
        end = solved(bound.factor.poly, index).because("a bound has a slope of strict sign")
        is_lower = question.region.signs_of(bound.factor.coefficients(index)[1]) == bound.signs
        (lower_bounds if is_lower else upper_bounds).append((bound, end))
    for below, lower in lower_bounds:
        yield below, lower + u, fm.TRUE
    for (below, lower), (above, upper) in product(lower_bounds, upper_bounds):
        between = divided(lower + upper * u, u + 1).because("u is positive")
        yield below & above, between, question.region.sign_is(upper - lower, sg.POSITIVE)


def _changes(terms: Sequence[Poly], region: Region, count: int) -> Formula:
    """The signs of `terms` change at least `count` times: some count + 1 of them alternate."""
    signed = [[fm.sign_is(term, sign, region.evident) for sign in sg.STRICT] for term in terms]
    cases = []
    for chosen in combinations(signed, count + 1):
        for first in (0, 1):
            cases.append(fm.all_of(options[(first + k) % 2] for k, options in enumerate(chosen)))
    return fm.some_of(cases)
