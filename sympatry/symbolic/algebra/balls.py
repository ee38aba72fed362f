"""Ball arithmetic: numbers with a proved error bound.

A ball is a midpoint and a radius, and the true number lies within it (Arb; Johansson 2017). A
question is asked at rising precision until the balls are small enough to settle it. Balls can show
that a number is not zero, but hardly ever that it is.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpz_poly

from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError

T = TypeVar("T")

# Two machine words: cheap, and enough for nearly every sign.
START_BITS = 128
# About 40,000 digits. A number whose sign is still open there is most likely zero.
MAX_BITS = 1 << 17
# With so steep a rise, the attempts that failed cost little beside the last one.
_GROWTH = 4


class UnsettledError(TooLargeError):
    """Balls could not settle a question, as with an identity between transcendental numbers."""


def precisions(start: int = START_BITS, stop: int = MAX_BITS) -> Iterator[int]:
    """Rising precisions in bits, none above `stop`."""
    bits = start
    while bits <= stop:
        yield bits
        bits *= _GROWTH


def refine(attempt: Callable[[], T | None], start: int = START_BITS, stop: int = MAX_BITS) -> T:
    """The first answer other than None that `attempt` gives as the working precision rises."""
    # However high the start, the precision may rise twice.
    stop = max(stop, start * _GROWTH**2)
    for bits in precisions(start, stop):
        with ctx.workprec(bits):
            answer = attempt()
        if answer is not None:
            return answer
    raise UnsettledError


def strict_sign(ball: arb) -> int | None:
    """1 or -1, or None if the ball contains zero."""
    if ball > 0:
        return 1
    if ball < 0:
        return -1
    return None


def evaluate(poly: Poly, values: Mapping[int, arb]) -> arb:
    """A ball around `poly`, given a ball for each generator that it holds."""
    total = arb(0)
    for exponents, coefficient in poly.terms():
        term = arb(coefficient)
        for index, exponent in enumerate(exponents):
            if exponent:
                term *= values[index] ** exponent
        total += term
    return total


def enclose(number: sp.Expr, values: Mapping[sp.Symbol, arb] | None = None) -> arb:
    """A ball around a real SymPy number, or around a formula at `values`, at the working precision."""
    if values and number.is_Symbol:
        return values[number]
    if number.is_Rational:
        return arb(number.p) / number.q
    if number == sp.pi:
        return arb.pi()
    if number == sp.E:
        return arb.const_e()
    if isinstance(number, sp.CRootOf):
        return _enclose_root(number)

    arguments = [enclose(argument, values) for argument in number.args]
    if number.is_Add:
        return sum(arguments, arb(0))
    if number.is_Mul:
        product = arb(1)
        for argument in arguments:
            product *= argument
        return product
    if number.is_Pow:
        base, exponent = arguments
        # A whole power is defined for a negative base too.
        return base ** int(number.exp) if number.exp.is_Integer else base**exponent
    if isinstance(number, sp.factorial):
        return (arguments[0] + 1).gamma()
    # Arb and SymPy have the same names for exp, log, sin and the like.
    function = type(number).__name__
    if len(arguments) == 1 and hasattr(arb, function):
        return getattr(arguments[0], function)()
    raise UnsettledError


def _enclose_root(number: sp.CRootOf) -> arb:
    """FLINT, like SymPy, lists the real roots in rising order."""
    polynomial = fmpz_poly([int(c) for c in reversed(number.poly.all_coeffs())])
    real_roots = [root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero()]
    return real_roots[number.index]


def isolate(coefficients: Sequence[arb]) -> list[acb] | None:
    """Disjoint balls, one around each root of a square-free polynomial; None if too imprecise.

    The constant coefficient comes first.
    """
    if len(coefficients) == 2:
        constant, slope = coefficients
        root = acb(-constant / slope)
        return [root] if root.is_finite() else None
    # The coefficients are inexact, so the roots are asked for to half of their bits only.
    tolerance = arb(2) ** -(ctx.prec // 2)
    try:
        return list(acb_poly(list(coefficients)).roots(tol=tolerance, maxprec=2 * ctx.prec))
    except ValueError:
        return None


def on_mirror(roots: Sequence[acb], mirror: Callable[[acb], acb]) -> list[bool] | None:
    """Which roots lie exactly on a line, given that the set of roots is symmetric about it.

    `mirror` reflects in the line, so the image of a root is a root. If the image of a ball meets
    that ball and no other, its root is its own image. If it misses that ball, the root is off the
    line. Otherwise the balls are too wide to tell, and the result is None.
    """
    on_line = []
    for position, root in enumerate(roots):
        image = mirror(root)
        met = [k for k, other in enumerate(roots) if image.overlaps(other)]
        meets_itself = position in met
        if meets_itself and len(met) > 1:
            return None
        on_line.append(meets_itself)
    return on_line
