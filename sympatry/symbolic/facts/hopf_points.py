"""The criticality of the Hopf points along an equilibrium that depends on one parameter alone.

Those points are among the finitely many zeros of a Hurwitz minor. At each of them the Lyapunov
coefficient is a number, whose sign balls can give, however long its formula would be.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from flint import ctx, fmpq

from sympatry.symbolic.algebra import balls
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.exact import ExactPoint
from sympatry.symbolic.algebra.polynomials import factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import RealRoot
from sympatry.symbolic.equilibria.families import Family
from sympatry.symbolic.facts.points import ExactEquilibrium
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.stability.quantities import symbol


def lone_parameter(family: Family) -> int | None:
    """The one generator on which the rates and the explicit coordinates depend, if there is one."""
    system = family.system
    branch = family.branch
    if family.cells or branch.unsolved or branch.free or branch.special or system.constants.values:
        return None
    values = [*(system.rates[x] for x in system.variables), *branch.point.values()]
    others = {index for value in values for index in value.generators} - {*system.variables}
    return others.pop() if len(others) == 1 else None


class HopfPoints:
    """`minor` is the last Hurwitz minor but one, which must not be zero throughout."""

    def __init__(self, family: Family, parameter: int, minor: Ratio) -> None:
        system = family.system
        self._parameter = system.ring.gen(parameter)
        allowed = family.region.evident(system.generator(parameter))
        poles = factors(*(system.rates[x].bottom for x in system.variables))
        roots = RealRoot.all_of(minor.top, parameter, system.constants)
        self._points = []
        for root in _in_order(roots, parameter):
            exact = ExactPoint(root, family.branch.point)
            if not (exact.is_defined() and exact.sign(system.generator(parameter)) & allowed):
                continue
            if all(exact.sign(pole) != sg.ZERO for pole in poles):
                self._points.append(ExactEquilibrium(system, family.branch.support, exact))
        self._index = parameter

    def where_lyapunov_is(self, operator: str) -> Formula:
        """A condition that is right at the Hopf points, and means nothing elsewhere."""
        truths = [point.compared(symbol("lyapunov"), operator) for point in self._points]
        cuts = [self._between(low, high) for low, high in pairwise(self._points)]
        above = [fm.TRUE, *(self._side(cut, sg.POSITIVE) for cut in cuts)]
        below = [*(self._side(cut, sg.NEGATIVE) for cut in cuts), fm.TRUE]
        stretches = zip(truths, above, below, strict=False)
        return fm.some_of(start & end for truth, start, end in stretches if truth)

    def _side(self, cut: fmpq, signs: sg.Signs) -> Formula:
        return fm.sign_is(self._parameter * cut.q - cut.p, signs)

    def _between(self, low: ExactEquilibrium, high: ExactEquilibrium) -> fmpq:
        """A decimal with few digits, strictly between their values of the parameter."""

        def attempt() -> fmpq | None:
            start, end = (point.exact.balls()[self._index] for point in (low, high))
            mantissa, exponent = start.upper().man_exp()
            for digits in range(ctx.prec):
                next_above = (mantissa * fmpq(2) ** exponent * 10**digits).floor() + 1
                if start < (cut := fmpq(next_above, 10**digits)) < end:
                    return cut
            return None

        return balls.refine(attempt)


def _in_order(roots: Sequence[RealRoot], index: int) -> list[RealRoot]:
    def attempt() -> list[RealRoot] | None:
        ordered = sorted(roots, key=lambda root: root.balls()[index].mid())
        is_apart = all(a.balls()[index] < b.balls()[index] for a, b in pairwise(ordered))
        return ordered if is_apart else None

    return balls.refine(attempt)
