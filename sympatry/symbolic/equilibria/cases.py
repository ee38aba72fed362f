"""Equations that are partly solved, and the steps that take them further."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import Guarded
from sympatry.symbolic.algebra.polynomials import Factor, Poly, factors, substituted
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.constraints import Constraints
from sympatry.symbolic.logic.formulas import Formula, Sign


@dataclass(frozen=True)
class Case:
    """One case of an elimination. A step raises `Contradiction` if it shows the case to be empty.

    Attributes
    ----------
    equations
        The polynomials that must still be made zero.
    known
        The signs that hold in this case.
    chain
        The generators that are solved for, each in terms of those solved after it.
    apart
        The condition that keeps this case disjoint from the others.
    pivots
        Factors that were taken not to be zero only to divide by them. They can be forgotten if the
        final formula solves the equations without them.
    special
        The polynomials in the parameters that are zero in this case.
    sides
        The sign of the switching function of each kink.
    """

    equations: tuple[Poly, ...]
    known: Constraints
    chain: tuple[tuple[int, Ratio], ...] = ()
    apart: Formula = fm.TRUE
    pivots: tuple[Factor, ...] = ()
    special: tuple[Factor, ...] = ()
    sides: tuple[tuple[sp.Expr, int], ...] = ()

    def replacing(self, old: Poly, *new: Poly) -> Case:
        """With the equations `new`, which may be none, in place of `old`."""
        others = [equation for equation in self.equations if equation != old]
        return replace(self, equations=(*others, *new))

    def without_zero(self, part: Factor, *, apart: bool) -> Case:
        """The case in which `part` is not zero. With `apart`, another case has its zeros."""
        case = replace(self, known=self.known.requiring(part, sg.NON_ZERO))
        if apart:
            return case.only_if(Sign(part, sg.NON_ZERO))
        return case.dividing_by([part])

    def only_if(self, condition: Formula) -> Case:
        return replace(self, apart=self.apart & condition)

    def dividing_by(self, parts: Iterable[Factor]) -> Case:
        distinct = dict.fromkeys((*self.pivots, *parts))
        return replace(self, pivots=tuple(distinct))

    def solved(self, solutions: Sequence[tuple[int, Guarded]], used: Sequence[Poly]) -> Case:
        """Put in what the equations `used` give.

        The caller has split off the case that a divisor is zero.
        """
        case = self
        values = []
        for index, solution in solutions:
            value, divisors = solution.split()
            assert not any(self.known.signs(part) & sg.ZERO for part in divisors)
            case = case.dividing_by(divisors)
            values.append((index, value))
        return case.with_values(values, used)

    def with_values(self, values: Sequence[tuple[int, Ratio]], used: Sequence[Poly] = ()) -> Case:
        """Put values in for generators, and drop the equations `used`, which they satisfy."""
        known = self.known
        equations = [equation for equation in self.equations if equation not in used]
        for index, value in values:
            known = known.substituted(index, value)
            equations = [substituted(equation, index, *value.parts) for equation in equations]
        return replace(self, equations=tuple(equations), known=known, chain=(*self.chain, *values))

    def doubtful(self, poly: Poly) -> list[Factor]:
        """The factors of `poly` that may be zero, the small ones first."""
        parts = [part for part in factors(poly) if self.known.signs(part) & sg.ZERO]
        return sorted(parts, key=lambda part: part.size)

    def point(self) -> dict[int, Ratio]:
        """Each generator of the chain in terms of those outside it, by back substitution."""
        point: dict[int, Ratio] = {}
        for index, value in reversed(self.chain):
            point[index] = value.at(point)
        return dict(sorted(point.items()))
