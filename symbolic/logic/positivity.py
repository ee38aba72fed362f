"""Decide sign conditions by changing variables until the signs of coefficients tell.

An equation is solved for a generator that occurs linearly. So is an inequality: v > L becomes v = L + u, and
0 < v < U becomes v = U·u/(1 + u), with u > 0. Each step maps the solutions one to one, so a contradiction
after it is a proof, and any positive values at the end give a solution.
"""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from flint import fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, Ring, factors
from sympatry.symbolic.algebra.ratios import Ratio, solved
from sympatry.symbolic.logic.constraints import Constraints, Contradiction
from sympatry.symbolic.logic.points import Point, random_value

_MOST_TERMS = 3000
_MOMENT = 0.03


@dataclass(frozen=True)
class Case:
    """Constraints, and the changes of variable that led to them."""

    constraints: Constraints
    steps: tuple[tuple[int, Ratio], ...] = ()

    def requiring(self, value: Poly | Factor, signs: sg.Signs) -> Case:
        return Case(self.constraints.requiring(value, signs), self.steps)

    def changed(self, part: Factor | None, index: int, value: Ratio, new_range: sg.Signs | None = None) -> Case:
        rest = self.constraints if part is None else self.constraints.without(part)
        return Case(rest.substituted(index, value, new_range), (*self.steps, (index, value)))

    def original(self, point: Point) -> Point:
        """A solution of this case, in the first variables."""
        versions = [list(values) for values in point.versions]
        for values in versions:
            for index, value in reversed(self.steps):
                values[index] = value(values)
        return Point(*versions)

    def sample(self, ring: Ring, draw: random.Random, tries: int) -> Point | None:
        state = self.constraints
        checks = [(((part, 1),), signs) for part, signs in state.open().items()] + state.products
        if any(signs == sg.ZERO for _, signs in checks):
            return None
        for _ in range(tries):
            spread = draw.choice((1, 2, 4, 8))
            values = [random_value(state.ranges.get(i, sg.ANY), draw, spread) for i in range(ring.nvars())]
            if all(sg.of_number(_value(parts, values)) & signs for parts, signs in checks):
                return self.original(Point(values))
        return None


def _value(parts: tuple[tuple[Factor, int], ...], values: list[fmpq]) -> fmpq:
    result = fmpq(1)
    for part, exponent in parts:
        result *= part.poly(*values) ** exponent
    return result


Move = list[Callable[[], Case]]


class Search:
    """Splits a case into cases in which nothing is linear any more.

    `variant` varies the choices, which matter: one order may find a proof that another misses.
    """

    def __init__(self, ring: Ring, variant: int = 0, *, inequalities: bool = True) -> None:
        self.ring, self.variant, self.inequalities = ring, variant, inequalities
        self.draw = random.Random(variant)

    def leaves(self, root: Constraints, most: int, deadline: float) -> Iterator[Case]:
        """Cases that together have the solutions of `root`. After `most` moves, the rest come as they are.

        So they do past `deadline`, though a moment is always allowed.
        """
        deadline = max(deadline, time.monotonic() + _MOMENT)
        stack: Move = [lambda: Case(root)]
        while stack:
            try:
                case = stack.pop()()
            except Contradiction:
                continue
            move = self._move(case) if most > 0 and time.monotonic() < deadline else None
            most -= 1
            if move is None:
                yield case
            else:
                stack += reversed(move)

    def _move(self, case: Case) -> Move | None:
        state = case.constraints
        conditions = state.open()
        if sum(len(part.poly) for part in conditions) > _MOST_TERMS:
            return None
        options = [
            (self._cost(case, conditions, part, index), part, index)
            for part in {*state.equations(self.ring.gens())} | (conditions.keys() if self.inequalities else set())
            if conditions.get(part) != sg.NON_ZERO
            for index, order in part.degrees.items()
            if order == 1
        ]
        best = min(options, key=lambda option: (option[0], option[1].key, option[2]), default=None)
        if state.products and (best is None or best[0][0] > 1):
            parts = min(state.products, key=lambda product: len(product[0]))[0]
            return _split(case, min((part for part, _ in parts), key=lambda part: part.size))
        return None if best is None else self._solve(case, *best[1:])

    def _cost(self, case: Case, conditions: dict[Factor, sg.Signs], part: Factor, index: int) -> tuple[int, float]:
        """First the kind of step, with those that split the case last; then how much it makes things grow."""
        state = case.constraints
        constant, slope = part.coefficients(index)
        growth: float = len(part.poly) * (1 + sum(other.degrees.get(index, 0) for other in conditions if other != part))
        growth *= self.draw.lognormvariate(0, 1) if self.variant else 1
        direction, signs, own = state.signs_of(slope), state.signs(part), state.ranges.get(index, sg.ANY)
        if signs == sg.ZERO:
            return (3 if direction & sg.ZERO else 0), growth * len(slope)
        if direction not in sg.STRICT:
            return 4, growth
        if own == sg.ANY:
            return 1, growth
        if sg.times(sg.times(direction, signs & sg.NON_ZERO), own & sg.NON_ZERO) != sg.POSITIVE:
            return 1, 4 * growth
        bound = sg.times(state.signs_of(constant), signs & sg.NON_ZERO)
        return (2 if bound & sg.POSITIVE else 1), growth

    def _solve(self, case: Case, part: Factor, index: int) -> Move:
        state, v = case.constraints, self.ring.gen(index)
        constant, slope = part.coefficients(index)
        signs, own = state.signs(part), state.ranges.get(index, sg.ANY)
        if signs == sg.ZERO:
            if not state.signs_of(slope) & sg.ZERO:
                return [lambda: case.changed(part, index, solved(part.poly, index))]
            flat = Case(state.without(part), case.steps)
            return [
                lambda: case.requiring(slope, sg.NON_ZERO),
                lambda: flat.requiring(slope, sg.ZERO).requiring(constant, sg.ZERO),
            ]
        if signs not in sg.STRICT:
            return _split(case, part)
        # From here on the condition is slope·v + constant > 0.
        constant, slope = (constant, slope) if signs == sg.POSITIVE else (-constant, -slope)
        direction, offset = state.signs_of(slope), state.signs_of(constant)
        if direction == sg.ZERO:
            return [lambda: Case(state.without(part), case.steps).requiring(constant, sg.POSITIVE)]
        if direction not in sg.STRICT:
            return _split(case, self._unsigned(state, slope))
        if own not in (sg.ANY, *sg.STRICT):
            return _split(case, factors(v)[0])
        if own == sg.NEGATIVE:
            return [lambda: case.changed(None, index, Ratio(-v), sg.POSITIVE)]
        bound = solved(part.poly, index)
        if own == sg.ANY or (direction == sg.POSITIVE and not offset & sg.POSITIVE):
            step = Ratio(v, slope)
            return [lambda: case.changed(part, index, bound + step, sg.POSITIVE)]
        if direction == sg.NEGATIVE:
            share = Ratio(v, 1 + v)
            return [lambda: case.requiring(constant, sg.POSITIVE).changed(part, index, bound * share, sg.POSITIVE)]
        if not offset & sg.NEGATIVE:
            return [lambda: Case(state.without(part), case.steps)]
        return _split(case, self._unsigned(state, constant))

    @staticmethod
    def _unsigned(state: Constraints, poly: Poly) -> Factor:
        return next(part for part in factors(poly) if state.signs(part) not in sg.SINGLE)


def _split(case: Case, part: Factor) -> Move:
    def branch(signs: sg.Signs) -> Callable[[], Case]:
        return lambda: case.requiring(part, signs)

    return [branch(signs) for signs in sg.SINGLE if signs & case.constraints.signs(part)]
