"""Decide sign conditions by changing variables until the signs of coefficients tell.

An equation is solved for a generator that occurs linearly. So is an inequality: v > L becomes
v = L + u, and 0 < v < U becomes v = U·u/(1 + u), with u > 0. Each step maps the solutions one to
one, so a contradiction after it is a proof, and any positive values at the end give a solution.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

from flint import fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.division import divided, solved
from sympatry.symbolic.algebra.polynomials import Factor, Poly, Ring, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic.constraints import Constraints, Contradiction
from sympatry.symbolic.logic.points import Point, random_value

_MOST_TERMS = 3000  # in all the conditions of a case; a further substitution would take too long
_SPREADS = (1, 2, 4, 8)  # of a sample's values, in powers of two
_WORK_OF_A_VALUE = 0.002  # that is drawn
_WORK_OF_A_TERM = 0.002  # that is evaluated
_WORK_OF_AN_OPTION = 0.12  # that is weighed


@dataclass(frozen=True)
class Case:
    """Constraints, and the changes of variable that led to them."""

    constraints: Constraints
    steps: tuple[tuple[int, Ratio], ...] = ()

    def requiring(self, value: Poly | Factor, signs: sg.Signs) -> Case:
        return Case(self.constraints.requiring(value, signs), self.steps)

    def without(self, part: Factor) -> Case:
        return Case(self.constraints.without(part), self.steps)

    def changed(self, index: int, value: Ratio, new_range: sg.Signs | None = None) -> Case:
        constraints = self.constraints.substituted(index, value, new_range)
        return Case(constraints, (*self.steps, (index, value)))

    def original(self, point: Point) -> Point:
        """A solution of this case, in the first variables."""
        versions = [list(values) for values in point.versions]
        for values in versions:
            for index, value in reversed(self.steps):
                values[index] = value(values)
        return Point(*versions)

    def sample(self, ring: Ring, draw: random.Random, tries: int) -> Point | None:
        """A random solution, in the first variables, if one of `tries` points is one."""
        checks = self.constraints.unsettled()
        # A random point does not fall on an equation.
        if any(signs == sg.ZERO for _, signs in checks):
            return None
        ranges = [self.constraints.ranges.get(index, sg.ANY) for index in range(ring.nvars())]
        for _ in range(tries):
            work.spend(_WORK_OF_A_VALUE * len(ranges))
            spread = draw.choice(_SPREADS)
            values = [random_value(signs, draw, spread) for signs in ranges]
            if all(sg.of_number(_value(parts, values)) & signs for parts, signs in checks):
                return self.original(Point(values))
        return None


def _value(parts: tuple[tuple[Factor, int], ...], values: list[fmpq]) -> fmpq:
    result = fmpq(1)
    for part, exponent in parts:
        work.spend(_WORK_OF_A_VALUE + _WORK_OF_A_TERM * len(part.poly))
        result *= part.poly(*values) ** exponent
    return result


# The cases that replace one case. Each is made only when its turn comes, and may prove
# contradictory.
Move = list[Callable[[], Case]]


class _Kind(IntEnum):
    """The kinds of step, in order of choice. Those that split a case in two come last."""

    EQUATION = 0
    BOUND = 1
    BOUND_OF_UNKNOWN_SIGN = 2
    EQUATION_WITH_UNKNOWN_SLOPE = 3
    BOUND_WITH_UNKNOWN_SLOPE = 4


class Search:
    """Splits a case into cases in which nothing is linear any more.

    `variant` varies the choices, which matter: one order may find a proof that another misses.
    """

    def __init__(self, ring: Ring, variant: int = 0, *, inequalities: bool = True) -> None:
        self.ring = ring
        self.variant = variant
        self.inequalities = inequalities
        self.draw = random.Random(variant)

    def steps(
        self, root: Constraints, most: int, until: float = float("inf")
    ) -> Iterator[Case | None]:
        """Cases that together have the solutions of `root`, and None after each move between them.

        After `most` moves, or once the count of work reaches `until`, the rest come as they are.
        """
        stack: Move = [lambda: Case(root)]
        while stack:
            try:
                case = stack.pop()()
            except Contradiction:
                continue
            move = self._move(case) if most > 0 and work.done() < until else None
            most -= 1
            if move is None:
                yield case
            else:
                stack += reversed(move)
                yield None

    def leaves(self, root: Constraints, most: int, effort: float) -> Iterator[Case]:
        """The cases alone."""
        return filter(None, self.steps(root, most, work.done() + effort))

    def _move(self, case: Case) -> Move | None:
        state = case.constraints
        conditions = state.open()
        if sum(len(part.poly) for part in conditions) > _MOST_TERMS:
            return None
        solvable = set(state.equations(self.ring.gens()))
        if self.inequalities:
            solvable |= {part for part, signs in conditions.items() if signs != sg.NON_ZERO}
        best = self._cheapest(state, conditions, solvable)
        # If a split is due anyway, one that also takes a product apart is worth more.
        if state.products and (best is None or best[0][0] > _Kind.BOUND):
            shortest, _ = min(state.products, key=lambda product: len(product[0]))
            return _split(case, min((part for part, _ in shortest), key=lambda part: part.size))
        if best is None:
            return None
        _, part, index = best
        if state.signs(part) == sg.ZERO:
            return _solve_equation(case, part, index)
        return self._solve_inequality(case, part, index)

    def _cheapest(
        self, state: Constraints, conditions: dict[Factor, sg.Signs], solvable: set[Factor]
    ) -> tuple[tuple[_Kind, float], Factor, int] | None:
        """The step of least cost: a factor, and the generator to solve it for."""
        uses: Counter[int] = Counter()
        for part in conditions:
            uses.update(part.degrees)
        options: list[tuple[tuple[_Kind, float], int, Factor, int]] = []
        for part in sorted(solvable, key=lambda part: part.key):
            best_kind = _Kind.EQUATION if state.signs(part) == sg.ZERO else _Kind.BOUND
            for index, order in part.degrees.items():
                if order == 1:
                    growth: float = len(part.poly) * (1 + uses[index] - (part in conditions))
                    if self.variant:
                        growth *= self.draw.lognormvariate(0, 1)
                    options.append(((best_kind, growth), len(options), part, index))
        work.spend(_WORK_OF_AN_OPTION * (1 + len(options)))

        # The true cost needs factors, so it is found only while a lower bound leaves hope.
        weighed: list[tuple[tuple[_Kind, float], int, Factor, int]] = []
        for least, position, part, index in sorted(options):
            if weighed and least > min(weighed)[0]:
                break
            weighed.append((self._cost(state, part, index, least[1]), position, part, index))
        if not weighed:
            return None
        cost, _, part, index = min(weighed)
        return cost, part, index

    def _cost(
        self, state: Constraints, part: Factor, index: int, growth: float
    ) -> tuple[_Kind, float]:
        """The kind of step that solves `part` for a generator, and how much it makes the rest grow."""
        constant, slope = part.coefficients(index)
        direction = state.signs_of(slope)
        signs = state.signs(part)
        if signs == sg.ZERO:
            kind = _Kind.EQUATION_WITH_UNKNOWN_SLOPE if direction & sg.ZERO else _Kind.EQUATION
            return kind, growth * len(slope)
        if direction not in sg.STRICT:
            return _Kind.BOUND_WITH_UNKNOWN_SLOPE, growth
        own = state.ranges.get(index, sg.ANY)
        if own == sg.ANY:
            return _Kind.BOUND, growth
        wanted = signs & sg.NON_ZERO
        # A bound from both sides brings in a denominator, which lengthens everything.
        if sg.times(sg.times(direction, wanted), own & sg.NON_ZERO) != sg.POSITIVE:
            return _Kind.BOUND, 4 * growth
        may_hold_at_zero = sg.times(state.signs_of(constant), wanted) & sg.POSITIVE
        return (_Kind.BOUND_OF_UNKNOWN_SIGN if may_hold_at_zero else _Kind.BOUND), growth

    def _solve_inequality(self, case: Case, part: Factor, index: int) -> Move:
        state = case.constraints
        signs = state.signs(part)
        if signs not in sg.STRICT:
            return _split(case, part)
        constant, slope = part.coefficients(index)
        if signs == sg.NEGATIVE:
            constant, slope = -constant, -slope

        # From here on the condition is slope·v + constant > 0.
        v = self.ring.gen(index)
        direction = state.signs_of(slope)
        if direction == sg.ZERO:
            return [lambda: case.without(part).requiring(constant, sg.POSITIVE)]
        if direction not in sg.STRICT:
            return _split(case, _of_unknown_sign(state, slope))
        own = state.ranges.get(index, sg.ANY)
        if own not in (sg.ANY, *sg.STRICT):
            return _split(case, factors(v)[0])
        if own == sg.NEGATIVE:
            return [lambda: case.changed(index, Ratio(-v), sg.POSITIVE)]

        # From here on the slope has a strict sign, and v is positive or free.
        bound = solved(part.poly, index).because("the slope has a strict sign")
        offset = state.signs_of(constant)
        if own == sg.ANY or (direction == sg.POSITIVE and not offset & sg.POSITIVE):
            # The bound is all that restricts v.
            beyond = bound + divided(v, slope).because("the slope has a strict sign")
            return [lambda: case.without(part).changed(index, beyond, sg.POSITIVE)]
        if direction == sg.NEGATIVE:
            # v lies between zero and the bound.
            between = bound * divided(v, 1 + v).because("the new v is positive")
            return [
                lambda: (
                    case.requiring(constant, sg.POSITIVE)
                    .without(part)
                    .changed(index, between, sg.POSITIVE)
                )
            ]
        if not offset & sg.NEGATIVE:
            # No term is negative, so the condition holds by itself.
            return [lambda: case.without(part)]
        return _split(case, _of_unknown_sign(state, constant))


def _solve_equation(case: Case, part: Factor, index: int) -> Move:
    constant, slope = part.coefficients(index)
    value = solved(part.poly, index).throughout(case.constraints.signs)
    if value is not None:
        return [lambda: case.without(part).changed(index, value)]
    return [
        lambda: case.requiring(slope, sg.NON_ZERO),
        lambda: case.without(part).requiring(slope, sg.ZERO).requiring(constant, sg.ZERO),
    ]


def _of_unknown_sign(state: Constraints, poly: Poly) -> Factor:
    return next(part for part in factors(poly) if state.signs(part) not in sg.SINGLE)


def _split(case: Case, part: Factor) -> Move:
    """One case for each sign that `part` may have."""
    possible = case.constraints.signs(part)
    return [partial(case.requiring, part, signs) for signs in sg.SINGLE if signs & possible]
