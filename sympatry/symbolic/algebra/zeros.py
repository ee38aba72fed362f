"""Every zero of a square system of smooth equations at which no unknown is zero, with a proof.

The whole space is cut into boxes. Most are shown to hold no zero, by the ranges of the equations.
Far out and near the axes, that is because some terms outweigh the others, which proves that the
zeros lie in a bounded region. The rest are shown to hold exactly one, by the test of Krawczyk (1969).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import product

import sympy as sp
from flint import arb, arb_mat, ctx

from sympatry.symbolic.algebra import balls, work
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.algebra.intervals import Box, Empty, Interval, Ranges, iv
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.powers import put_in

Sides = tuple[tuple[float, float], ...]  # the ends of a box, for each unknown

_MOST_BOXES = 6000
_WORK_OF_A_BOX = 0.3
# The first cut is at no round number, since a zero on a cut is in two boxes.
_FIRST_CUT = 1.1371
_FARTHEST = 1e100
_NARROWEST = 1e-13  # relative to the size of the unknown
_INFLATION = 0.55  # the radius of the ball that is tested, over the width of its box
_FORMULAS_KEPT = 4096
_MOST_TERMS = 60  # of an equation whose terms are weighed against each other
_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.atan, sp.sinh, sp.cosh, sp.tanh)  # on the real line


class NotIsolatedError(TooLargeError):
    """The zeros could not all be found. Its text says why."""


class Equations:
    """`bounds` are formulas that are positive wherever a zero is of interest."""

    def __init__(
        self, formulas: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], bounds: Sequence[sp.Expr]
    ) -> None:
        self.formulas = formulas
        self.unknowns = unknowns
        self.bounds = bounds
        self.slopes = [[derivative(formula, x) for x in unknowns] for formula in formulas]

    def zeros(self, signed: Sequence[sp.Symbol]) -> list[list[arb]]:
        """Disjoint boxes with one zero each. Unknowns are positive, unless they are `signed`."""
        half_lines = [
            [(0.0, math.inf), (-math.inf, 0.0)][: 1 + (x in signed)] for x in self.unknowns
        ]
        waiting: list[Sides] = list(product(*half_lines))
        found: list[list[arb]] = []
        for _ in range(_MOST_BOXES):
            if not waiting:
                return found
            work.spend(_WORK_OF_A_BOX)
            sides = waiting.pop()
            if self._has_no_zero(sides) or self._is_settled(sides, found):
                continue
            waiting += _halves(sides)
        raise NotIsolatedError(_why_not(waiting[-1]))

    # Boxes without a zero

    def _has_no_zero(self, sides: Sides) -> bool:
        box = {x: iv.mpf(side) for x, side in zip(self.unknowns, sides, strict=True)}
        ranges = Ranges(box)
        try:
            if any(ranges(bound).b <= 0 for bound in self.bounds):
                return True
            if any(0 not in ranges(formula) for formula in self.formulas):
                return True
        except Empty:
            return True
        if not any(map(_is_improper, sides)):
            return False
        for row, formula in enumerate(self.formulas):
            with suppress(Empty):
                if self._is_outweighed(formula, box, ranges) or self._leaves_zero(row, box):
                    return True
        return False

    def _leaves_zero(self, row: int, box: Box) -> bool:
        """Whether an equation is zero where an unknown is, and strictly monotone in that unknown."""
        if not _is_continuous(self.formulas[row], box):
            return False
        for column, x in enumerate(self.unknowns):
            if 0 in box[x] and _is_zero_with(self.formulas[row], x):
                slope = Ranges(box)(self.slopes[row][column])
                if 0 not in slope:
                    return True
        return False

    def _is_outweighed(self, formula: sp.Expr, box: Box, ranges: Ranges) -> bool:
        """Whether the terms of one sign together exceed all the others, throughout the box."""
        terms = sp.Add.make_args(formula)
        signs = [_sign(term, box, ranges) for term in terms[:_MOST_TERMS]]
        for side in (1, -1) if len(terms) <= _MOST_TERMS else ():
            # Each other term takes a share of the term that outweighs it most.
            shares = {term: iv.mpf(0) for term, s in zip(terms, signs, strict=True) if s == side}
            for term in (term for term in terms if shares and term not in shares):
                ratios = {heavy: self._largest(_ratio(term, heavy), box) for heavy in shares}
                heaviest = min(ratios, key=lambda heavy: float(ratios[heavy]))
                shares[heaviest] += ratios[heaviest]
            if shares and all(share.b < 1 for share in shares.values()):
                return True
        return False

    def _largest(self, ratio: sp.Expr, box: Box) -> Interval:
        """A bound on |ratio|. If that falls towards an improper end, it is largest at the other."""
        narrowed = dict(box)
        for x in ratio.free_symbols if _is_continuous(ratio, box) else ():
            low, high = abs(box[x]).a, abs(box[x]).b
            if (low == 0) == (high == iv.inf):
                continue
            elasticity = Ranges(box)(_elasticity(ratio, x))
            if elasticity.a >= 0 if low == 0 else elasticity.b <= 0:
                end = high if low == 0 else low
                narrowed[x] = end if box[x].a >= 0 else -end
        return abs(Ranges(narrowed)(ratio)).b

    # Boxes with one zero

    def _is_settled(self, sides: Sides, found: list[list[arb]]) -> bool:
        """Whether a slightly larger box has no zero, or has just one, which is then in `found`."""
        if any(map(_is_improper, sides)):
            return False
        box = [arb((low + high) / 2, _INFLATION * (high - low)) for low, high in sides]
        if any(side.contains(0) for side in box):
            return False
        with ctx.workprec(balls.START_BITS):
            image = self._krawczyk(box)
            if image is None:
                return False
            if not all(a.overlaps(b) for a, b in zip(box, image, strict=True)):
                return True
            if not all(a.contains_interior(b) for a, b in zip(box, image, strict=True)):
                return False
            zero = self.refined(box)
            # Two tight balls that meet lie in one box, which has only one zero.
            for other in found:
                if all(a.overlaps(b) for a, b in zip(zero, other, strict=True)):
                    return all(a.contains(b) for a, b in zip(box, other, strict=True))
            found.append(zero)
            return True

    def _krawczyk(self, box: Sequence[arb]) -> list[arb] | None:
        """A box that holds each zero of `box`. If it is inside `box`, there is exactly one."""
        centre = [side.mid() for side in box]
        at_centre = dict(zip(self.unknowns, centre, strict=True))
        in_box = dict(zip(self.unknowns, box, strict=True))
        values = arb_mat([[balls.enclose(formula, at_centre)] for formula in self.formulas])
        slopes = arb_mat([[balls.enclose(slope, in_box) for slope in row] for row in self.slopes])
        # The slope of log x has a value at a negative x, though the function has none.
        throughout = [balls.enclose(formula, in_box) for formula in self.formulas]
        if not all(ball.is_finite() for ball in (*throughout, *slopes.entries())):
            return None
        try:
            inverse = slopes.mid().inv().mid()
        except ZeroDivisionError:
            return None
        offsets = arb_mat([[side - side.mid()] for side in box])
        size = len(box)
        identity = arb_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])
        steps = (identity - inverse * slopes) * offsets - inverse * values
        return [middle + step for middle, step in zip(centre, steps.entries(), strict=True)]

    def refined(self, box: Sequence[arb]) -> list[arb]:
        """A box with the same one zero, as small as the working precision allows."""
        best = list(box)
        while (image := self._krawczyk(best)) is not None:
            image = [a.intersection(b) for a, b in zip(best, image, strict=True)]
            if not any(b.rad() < a.rad() * 0.99 for a, b in zip(best, image, strict=True)):
                break
            best = image
        return best


def _is_continuous(formula: sp.Expr, box: Box) -> bool:
    """Whether no divisor is zero, and no root or logarithm is of a negative number, inside the box."""
    ranges = Ranges(box)
    for part in formula.atoms(sp.Pow, sp.Function):
        if not part.free_symbols or isinstance(part, _ENTIRE):
            continue
        if not part.is_Pow and not isinstance(part, sp.log):
            return False
        if part.is_Pow and part.exp.is_Integer and part.exp > 0:
            continue
        base = part.args[0]
        sign = _sign(base, box, ranges)
        if sign != 1 and not (sign == -1 and part.is_Pow and part.exp.is_Integer):
            return False
    return True


def _sign(term: sp.Expr, box: Box, ranges: Ranges) -> int:
    """1 or −1 if the term has that sign and is never zero, though it may tend to zero; else 0."""
    if term.is_Mul:
        return math.prod(_sign(factor, box, ranges) for factor in term.args)
    if isinstance(term, sp.exp):
        return 1
    if term.is_Pow:
        base = _sign(term.base, box, ranges)
        return base ** abs(int(term.exp)) if term.exp.is_Integer else max(base, 0)
    value = ranges(term)
    if term in box:
        return 1 if value.a >= 0 else -1
    if 0 not in value:
        return 1 if value.a > 0 else -1
    signs = {_sign(part, box, ranges) for part in term.args} if term.is_Add else set()
    return signs.pop() if len(signs) == 1 else 0


@lru_cache(_FORMULAS_KEPT)
def _ratio(term: sp.Expr, other: sp.Expr) -> sp.Expr:
    return sp.powsimp(term / other, combine="exp")


@lru_cache(_FORMULAS_KEPT)
def _elasticity(ratio: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """x·(log |ratio|)′, factor by factor."""
    terms = []
    for factor in sp.Mul.make_args(ratio):
        base, exponent = factor.as_base_exp()
        if base == sp.E:
            terms.append(x * derivative(exponent, x))
        elif not exponent.has(x):
            terms.append(exponent * sp.factor_terms(x * derivative(base, x)) / base)
        else:
            terms.append(x * derivative(factor, x) / factor)
    return sp.Add(*terms)


@lru_cache(_FORMULAS_KEPT)
def _is_zero_with(formula: sp.Expr, x: sp.Symbol) -> bool:
    return bool(put_in(formula, {x: sp.S.Zero}) == 0)


def _is_improper(side: tuple[float, float]) -> bool:
    return 0 in side or math.inf in map(abs, side)


def _halves(sides: Sides) -> Iterator[Sides]:
    """The box is cut across the side that spans the most orders of magnitude."""

    def span(position: int) -> float:
        low, high = sorted(map(abs, sides[position]))
        if not _is_improper((low, high)):
            return math.log(high / low)
        # The further out an improper side is, the less is gained by cutting it again.
        depth = math.log(low) if low else -math.log(high)
        return math.inf if depth == -math.inf else 4 / (1 + max(depth, 0))

    position = max(range(len(sides)), key=span)
    low, high = sorted(map(abs, sides[position]))
    if high == math.inf:
        cut = max(4 * low, low * low) if low else _FIRST_CUT
    elif low == 0:
        cut = min(high / 4, high * high)
    else:
        cut = math.sqrt(low) * math.sqrt(high)
    if not 1 / _FARTHEST < cut < _FARTHEST or span(position) < _NARROWEST:
        raise NotIsolatedError(_why_not(sides))
    sign = 1 if sides[position][0] >= 0 else -1
    for ends in ((low, cut), (cut, high)):
        first, last = sorted(sign * end for end in ends)
        yield (*sides[:position], (first, last), *sides[position + 1 :])


def _why_not(sides: Sides) -> str:
    if any(math.inf in map(abs, side) for side in sides):
        return "no bounded region was proved to hold them"
    if any(map(_is_improper, sides)):
        return "they could not be told from the boundary"
    return "one is degenerate, or they are not isolated"
