"""Ball arithmetic: numbers with a proved error bound, at a precision that rises until it settles the question."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpz_poly

from sympatry.symbolic.algebra.polynomials import Poly

T = TypeVar("T")

MAX_BITS = 1 << 17


class UnsettledError(ArithmeticError):
    """Balls could not settle a question. An identity between transcendental numbers has this effect."""


def precisions(start: int = 128, stop: int = MAX_BITS) -> Iterator[int]:
    while start <= stop:
        yield start
        start *= 4


def refine(attempt: Callable[[], T | None], start: int = 128) -> T:
    """The first answer that `attempt` gives as the working precision rises."""
    for bits in precisions(start, max(MAX_BITS, 16 * start)):
        with ctx.workprec(bits):
            answer = attempt()
        if answer is not None:
            return answer
    raise UnsettledError


def strict_sign(ball: arb) -> int | None:
    return 1 if ball > 0 else -1 if ball < 0 else None


def evaluate(poly: Poly, values: Mapping[int, arb]) -> arb:
    total = arb(0)
    for exponents, coefficient in poly.terms():
        term = arb(coefficient)
        for index, exponent in enumerate(exponents):
            if exponent:
                term *= values[index] ** exponent
        total += term
    return total


def enclose(number: sp.Expr) -> arb:
    """A ball around a real SymPy number, at the working precision."""
    if number.is_Rational:
        return arb(number.p) / number.q
    if number in (sp.pi, sp.E):
        return arb.pi() if number == sp.pi else arb.const_e()
    if isinstance(number, sp.CRootOf):
        roots = fmpz_poly([int(c) for c in reversed(number.poly.all_coeffs())]).complex_roots()
        return [root.real for root, _ in roots if root.imag.is_zero()][number.index]
    parts = [enclose(part) for part in number.args]
    if number.is_Add:
        return sum(parts, arb(0))
    if number.is_Mul:
        result = arb(1)
        for part in parts:
            result *= part
        return result
    if number.is_Pow:
        return parts[0] ** (int(number.exp) if number.exp.is_Integer else parts[1])
    if isinstance(number, sp.factorial):
        return (parts[0] + 1).gamma()
    if len(parts) == 1 and hasattr(arb, name := type(number).__name__):
        return getattr(parts[0], name)()
    raise UnsettledError


def isolate(coefficients: Sequence[arb]) -> list[acb] | None:
    """Disjoint balls, one around each root of a polynomial with no repeated root; None if too imprecise."""
    if len(coefficients) == 2:
        root = acb(-coefficients[0] / coefficients[1])
        return [root] if root.is_finite() else None
    try:
        return list(acb_poly(list(coefficients)).roots(tol=arb(2) ** -(ctx.prec // 2), maxprec=2 * ctx.prec))
    except ValueError:
        return None


def on_mirror(roots: Sequence[acb], mirror: Callable[[acb], acb]) -> list[bool] | None:
    """Which roots lie exactly on a mirror line, given that the set of roots is symmetric about it.

    The image of a root is a root. If the image of a ball meets that ball and no other, its root is its own image.
    """
    result = []
    for i, root in enumerate(roots):
        met = [j for j, other in enumerate(roots) if mirror(root).overlaps(other)]
        if i in met and len(met) > 1:
            return None
        result.append(i in met)
    return result
