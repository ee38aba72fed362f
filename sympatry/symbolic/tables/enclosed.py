"""The equilibria of a model of frequencies that is too large for elimination, each in a proved box.

Subdivision shows that there are none but in a few tiny boxes, and balls that each of those has just
one. That needs every equilibrium to be hyperbolic: no eigenvalue may be on the imaginary axis.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import mpmath
import sympy as sp
from flint import acb, acb_mat, arb, arb_mat, ctx

from sympatry.symbolic.algebra import balls, krawczyk
from sympatry.symbolic.algebra.exact import to_mpf
from sympatry.symbolic.algebra.krawczyk import Square
from sympatry.symbolic.facts.points import stability_of
from sympatry.symbolic.logic.proofs import NotShown, require
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure.frequencies import Frequencies, frequencies
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.tables import scope
from sympatry.symbolic.tables.lists import Equilibria, Equilibrium

_FLOAT_DIGITS = 60  # at least, as for the other coordinates that have no exact form
_LARGEST_DENOMINATOR = 10**12  # of a coordinate that is tried as a fraction


def equilibria(model: Model, digits: int, seconds: float, large: bool) -> Equilibria | None:
    """None unless the model is of this kind, is `large` or not as asked, and the proof succeeds."""
    end = time.monotonic() + seconds
    model = settings.at_its_values(model)
    if model.discrete or model.delays or model.diffusion or len(model.totals) != 1:
        return None
    problem = pose(model, {p: v for p, v in checks.numbers(model).items() if p in model.parameters})
    system = frequencies(model, problem)
    if system is None or system.is_large != large:
        return None

    shown = max(digits, _FLOAT_DIGITS)
    # A zero has half the working bits, and a coordinate may be far smaller than 1.
    bits = 4 * math.ceil(shown * math.log2(10))
    with suppress(NotShown, ZeroDivisionError, balls.UnsettledError), ctx.workprec(bits):
        search = _Search(system, problem, shown)
        points = [search.equilibrium(zero) for zero in search.zeros(end)]
        points.sort(key=search.position)
        values = settings.numbers(model, settings.needed_parameters(model))
        searched = scope.searched(problem, [])
        listed = model.variables, values, tuple(points)
        return Equilibria(*listed, (), True, (), digits, model, _searched=searched)
    return None


class _Search:
    def __init__(self, system: Frequencies, problem: Problem, digits: int) -> None:
        self.system = system
        self.problem = problem
        self.digits = digits
        self.count = len(system.most)  # of variables
        self.polynomials = system.in_balls()
        self.everything = range(len(system.unknowns))

    def zeros(self, end: float) -> list[list[arb]]:
        """Balls around every equilibrium. A variable that is absent is exactly zero."""
        from sympatry.symbolic.algebra import boxes  # which loads NumPy

        low, high = self._first_box()
        starts = boxes.candidates(self.polynomials, low, high, lambda: time.monotonic() < end)
        if starts is None:
            raise NotShown("there are too many boxes")
        sides = [arb(b - a) * boxes.NARROW for a, b in zip(low, high, strict=True)]

        def is_near(zero: Sequence[arb], start: Any) -> bool:
            return all(abs(x - y) < side for x, y, side in zip(zero, start, sides, strict=True))

        zeros: list[list[arb]] = []
        for start in starts.tolist():
            if any(is_near(zero, start) for zero in zeros):
                continue
            zero = self._refined([arb(x) for x in start])
            # So this zero is the only one in the box of any start that is near it.
            is_alone = self._square(zero, self.everything).has_no_other(
                zero, [3 * s for s in sides]
            )
            require(is_near(zero, start) and is_alone, "a box may have another equilibrium")
            zeros.append(zero)
        return [zero for zero in zeros if not any(x < 0 for x in zero[: self.count])]

    def _first_box(self) -> tuple[list[float], list[float]]:
        """The bounds of the variables, and those that follow for each name."""
        ranges = [arb(0).union(balls.enclose(most)) for most in self.system.most]
        for definition in self.polynomials[self.count : -1]:
            padded = [*ranges, *[arb(0)] * (len(self.everything) - len(ranges))]
            ranges.append(krawczyk.value(definition, padded))
        low = [math.nextafter(float(ball.lower()), -math.inf) for ball in ranges]
        high = [math.nextafter(float(ball.upper()), math.inf) for ball in ranges]
        is_moderate = (1e-30 < b - a < 1e30 for a, b in zip(low, high, strict=True))
        require(all(is_moderate), "floating point cannot hold the bounds")
        return [0.0] * self.count + low[self.count :], high

    def _square(self, z: Sequence[arb], moving: Sequence[int]) -> Square:
        """The total stands in for the rate of the largest variable, which follows from the others."""
        largest = self._largest(z)
        return Square([self.polynomials[-1 if k == largest else k] for k in moving], moving)

    def _largest(self, z: Sequence[arb]) -> int:
        return max(range(self.count), key=lambda k: float(z[k]))

    def _refined(self, start: list[arb]) -> list[arb]:
        zero = self._zero_near(start, self.everything)
        absent = [k for k in self.everything if zero[k].contains(0) and self._may_vanish(k, zero)]
        # Their equations hold wherever they are zero, so the others make a system of their own.
        for k in absent:
            vanishes = (any(monomial[j] for j in absent) for monomial in self.polynomials[k])
            require(all(vanishes), "a variable cannot be told from zero")
        on_face = [arb(0) if k in absent else x for k, x in enumerate(zero)]
        present = [k for k in self.everything if k not in absent]
        return self._zero_near(on_face, present)

    def _zero_near(self, start: list[arb], moving: Sequence[int]) -> list[arb]:
        if (zero := self._square(start, moving).zero_near(start)) is None:
            raise NotShown("Newton's method does not settle")
        return zero

    def _may_vanish(self, k: int, zero: Sequence[arb]) -> bool:
        """A name may also be zero by chance, as a difference is. It is then treated as any number."""
        zeros = [j for j in self.everything if zero[j].contains(0)]
        is_made_of_zeros = all(any(monomial[j] for j in zeros) for monomial in self.polynomials[k])
        return k < self.count or is_made_of_zeros

    def equilibrium(self, zero: list[arb]) -> Equilibrium:
        variables = self.problem.variables
        support = [k for k in range(self.count) if not zero[k].is_zero()]
        bits = self.digits * math.log2(10)
        require(all(zero[k].rel_accuracy_bits() > bits for k in support), "a variable is too small")
        eigenvalues: Any = self._eigenvalues(zero)
        with mpmath.workprec(math.ceil(bits)):
            numbers = [mpmath.mpc(to_mpf(z.real), to_mpf(z.imag)) for z in eigenvalues]
        sides = {balls.strict_sign(z.real) or 0 for z in eigenvalues}
        return Equilibrium(
            support=tuple(variables[k] for k in support),
            point=Named(zip(variables, self._coordinates(zero, support), strict=True)),
            eigenvalues=tuple(sorted(numbers, key=lambda z: (-float(z.real), -float(z.imag)))),
            stability=stability_of(sides),
            saddle={-1, 1} <= sides,
            _values=self.problem.values,
        )

    def _coordinates(self, zero: list[arb], support: list[int]) -> list[sp.Expr]:
        """They are exact at a vertex, and where fractions in the balls solve the equations."""
        if len(support) == 1:
            return [most * int(k in support) for k, most in enumerate(self.system.most)]
        floats = [sp.Float(to_mpf(x), self.digits) if not x.is_zero() else sp.S.Zero for x in zero]
        exact = [sp.Rational(x).limit_denominator(_LARGEST_DENOMINATOR) for x in floats]
        if all(x.overlaps(balls.enclose(guess)) for x, guess in zip(zero, exact, strict=True)):
            residuals = []
            for terms in self.system.equations:
                residuals.append(sum(c * math.prod(map(pow, exact, m)) for m, c in terms.items()))
            if not any(map(sp.expand, residuals)):
                return exact[: self.count]
        return floats[: self.count]

    def _eigenvalues(self, zero: list[arb]) -> list[acb]:
        """Those of the Jacobian with the names, and one variable, written in the other variables."""
        free = [k for k in range(self.count) if k != self._largest(zero)]
        bound = [k for k in self.everything if k not in free]
        whole = self._square(zero, self.everything).jacobian(zero)

        def block(rows: list[int], columns: list[int]) -> arb_mat:
            return arb_mat([[whole[i, j] for j in columns] for i in rows])

        followed = block(bound, bound).solve(block(bound, free))
        jacobian = block(free, free) - block(free, bound) * followed
        found = acb_mat(jacobian).eig(multiple=True, nonstop=True)
        accuracy = arb(10) ** -self.digits
        is_settled = (z.rad() < accuracy * abs(z.real) for z in found)
        require(all(is_settled), "an eigenvalue may be on the imaginary axis")
        # An imaginary part whose ball holds zero is zero to all the digits that are given.
        return [acb(z.real) if z.imag.contains(0) else z for z in found]

    def position(self, point: Equilibrium) -> tuple[Any, ...]:
        support = [self.problem.variables.index(x) for x in point.support]
        return len(support), support, [float(x) for x in point.point.values()]
