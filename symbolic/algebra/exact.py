"""A point whose coordinates are exact real numbers: its signs, its digits, and its SymPy form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import mpmath
import sympy as sp
from flint import arb, ctx, fmpq_poly

from sympatry.symbolic.algebra import balls
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, coefficients, degree, factors, generators
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import Constants, Field, RealRoot, real_roots, univariate
from sympatry.symbolic.algebra.translation import Translator

_FLOAT_DIGITS = 60


def fields(levels: Sequence[tuple[int, Poly]], base: Field) -> Iterator[Field]:
    """One field for each real solution of a triangular system."""
    if not levels:
        yield base
        return
    for root in RealRoot.all_of(levels[0][1], levels[0][0], base):
        yield from fields(levels[1:], root)


@dataclass(frozen=True, eq=False)
class ExactPoint:
    """`coordinates` are ratios in the generators of `numbers`, which are coordinates themselves."""

    numbers: Field
    coordinates: Mapping[int, Ratio]
    _signs: dict[Factor, sg.Signs] = field(default_factory=dict)
    _balls: dict[int, dict[int, arb]] = field(default_factory=dict)

    def is_defined(self) -> bool:
        return all(self.numbers.sign(value.bottom) for value in self.coordinates.values())

    def balls(self) -> dict[int, arb]:
        if ctx.prec not in self._balls:
            known = self.numbers.balls()
            self._balls[ctx.prec] = {**known, **{i: _ball(v, known) for i, v in self.coordinates.items()}}
        return self._balls[ctx.prec]

    def sign(self, part: Factor) -> sg.Signs:
        if part not in self._signs:
            with ctx.workprec(128):
                sign = balls.strict_sign(balls.evaluate(part.poly, self.balls()))
            if sign is None:
                value = Ratio(part.poly).at(self.coordinates)
                sign = self.numbers.sign(value.top) * self.numbers.sign(value.bottom)
            self._signs[part] = sg.of_number(sign)
        return self._signs[part]

    def ball(self, value: Ratio, bits: int) -> arb:
        """A ball with this relative accuracy, or an exact zero."""
        if any(self.sign(part) == sg.ZERO for part in factors(value.top)) or value.is_zero():
            return arb(0)

        def attempt() -> arb | None:
            ball = _ball(value, self.balls())
            return ball if ball.rel_accuracy_bits() >= bits else None

        return balls.refine(attempt, 2 * bits)

    def number(self, value: Ratio, translator: Translator) -> sp.Expr:
        """`value` in radicals if square roots will do, or else as a `CRootOf`.

        A root of a longer polynomial with transcendental coefficients has no form in SymPy, and is a Float.
        """
        value = value.at(self.coordinates)
        if not value.generators:
            return translator.expression(value.top)
        tower, constants = _tower(self.numbers)
        needed = set(value.generators)
        for root in tower:
            needed |= set(generators(root.polynomial)) if root.index in needed else set()
        tower = [root for root in tower if root.index in needed]
        used = needed & constants.values.keys()
        if all(degree(root.polynomial, root.index) <= 2 for root in tower) and (used or len(tower) > 1):
            return self._in_radicals(value, tower, translator)
        if used <= constants.relations.keys():
            relations = [(root.index, root.polynomial) for root in tower] + [*constants.relations.items()]
            polynomial = _eliminated(value, relations, translator.spare[0])
            if polynomial != 0:
                return self._root_of(polynomial, value)
        return sp.Float(to_mpf(self.ball(value, 4 * _FLOAT_DIGITS)), _FLOAT_DIGITS)

    def _in_radicals(self, value: Ratio, tower: Sequence[RealRoot], translator: Translator) -> sp.Expr:
        roots: dict[sp.Expr, sp.Expr] = {}

        def written(poly: Poly) -> sp.Expr:
            return translator.expression(poly).xreplace(roots)

        for root in reversed(tower):
            c, b, *rest = coefficients(root.polynomial, root.index)
            if rest:
                side = root.sign(root.polynomial.derivative(root.index))
                radical = sp.sqrt(sp.expand(written(b * b - 4 * rest[0] * c)))
                solution = (side * radical - written(b)) / written(2 * rest[0])
            else:
                solution = -written(c) / written(b)
            roots[translator.meanings[root.index]] = solution
        return sp.factor_terms(sp.expand(written(value.top))) / sp.factor_terms(sp.expand(written(value.bottom)))

    def _root_of(self, polynomial: fmpq_poly, value: Ratio) -> sp.Expr:
        parts = [part for part, _ in polynomial.factor()[1]]

        def attempt() -> tuple[fmpq_poly, int] | None:
            ball = _ball(value, self.balls())
            met = [(p, k) for p in parts for k, root in enumerate(real_roots(p)) if root.overlaps(ball)]
            return met[0] if len(met) == 1 else None

        part, rank = balls.refine(attempt)
        whole = [int(c) for c in part.numer().coeffs()]
        whole = [c if whole[-1] > 0 else -c for c in whole]
        if len(whole) == 2:
            return sp.Rational(-whole[0], whole[1])
        if len(whole) == 3:
            c, b, a = whole
            return sp.Rational(-b, 2 * a) + (2 * rank - 1) * sp.sqrt(b * b - 4 * a * c) / (2 * a)
        return root_of(whole, rank)


def root_of(coefficients: Sequence[int], rank: int) -> sp.CRootOf:
    """A real root of an irreducible polynomial. `CRootOf` itself would factor it and isolate its roots again."""
    return sp.CRootOf._new(sp.PurePoly(list(reversed(coefficients)), sp.Symbol("x")), rank)


def reduce_root(root: sp.CRootOf) -> tuple[Any, ...]:
    """How to pickle a root so that it is as quick to read back."""
    return root_of, ([int(c) for c in reversed(root.poly.all_coeffs())], root.index)


def approximate(number: sp.Expr, digits: int) -> mpmath.mpf:
    """An exact coordinate to this many digits."""
    if number == 0 or number.is_Float:
        return mpmath.mp.make_mpf(sp.Float(number)._mpf_)

    def attempt() -> arb | None:
        ball = balls.enclose(number)
        return ball if ball.rel_accuracy_bits() > 4 * digits + 8 else None

    return to_mpf(balls.refine(attempt, 8 * digits + 16))


def to_mpf(ball: arb) -> mpmath.mpf:
    """The middle of a ball, with all its bits."""
    mantissa, exponent = ball.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def _ball(value: Ratio, known: Mapping[int, arb]) -> arb:
    return balls.evaluate(value.top, known) / balls.evaluate(value.bottom, known)


def _tower(numbers: Field) -> tuple[list[RealRoot], Constants]:
    """The roots from the last one down, and the constants below them."""
    tower = []
    while isinstance(numbers, RealRoot):
        tower.append(numbers)
        numbers = numbers.base
    return tower, numbers


def _eliminated(value: Ratio, relations: Sequence[tuple[int, Poly]], unknown: int) -> fmpq_poly:
    """A polynomial of which `value` is a root."""
    poly = value.bottom * value.top.context().gen(unknown) - value.top
    for index, relation in relations:
        if degree(poly, index) > 0:
            poly = poly.resultant(relation, index)
    return univariate(poly, unknown)
