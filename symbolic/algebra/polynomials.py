"""Polynomials over the rationals, in numbered generators, and their irreducible factors."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from sympatry.symbolic.algebra import work

Poly: TypeAlias = fmpq_mpoly
Ring: TypeAlias = fmpq_mpoly_ctx

# No product is formed whose factors have more than this many pairs of terms: it bounds time and memory.
MAX_PAIRS = 4_000_000
_CACHE_CHARACTERS = 20_000_000

# Units of work, fitted to the times that the models in examples/ take. They include Python's share.
_WORK_OF_A_CALL = 0.02
_WORK_OF_A_PAIR = 0.00005  # of terms, in a product
_WORK_OF_A_TERM = 0.01  # in a polynomial that is factored


class TooLargeError(ArithmeticError):
    """An expression would grow past the limit."""


def ring(size: int) -> Ring:
    return fmpq_mpoly_ctx.get(("v", size), "lex")


def times(left: Poly, right: Poly) -> Poly:
    pairs = len(left) * len(right)
    if pairs > MAX_PAIRS:
        raise TooLargeError
    work.spend(_WORK_OF_A_CALL + _WORK_OF_A_PAIR * pairs)
    return left * right


def power(base: Poly, exponent: int) -> Poly:
    if exponent < 2 or len(base) < 2:
        return base**exponent
    half = power(base, exponent // 2)
    return times(times(half, half), base) if exponent % 2 else times(half, half)


def product(polys: Iterable[Poly], one: Poly) -> Poly:
    for poly in polys:
        one = times(one, poly)
    return one


def generators(poly: Poly) -> list[int]:
    return [index for index, exponent in enumerate(poly.degrees()) if exponent > 0]


def degree(poly: Poly, index: int) -> int:
    return int(poly.degrees()[index])


def coefficients(poly: Poly, index: int) -> list[Poly]:
    """The coefficients of the powers of one generator, the constant first."""
    generator = poly.context().gen(index)
    result = []
    while not poly.is_zero():
        result.append(poly.subs({index: 0}))
        poly = (poly - result[-1]) / generator
    return result


def in_powers(parts: Iterable[Any], generator: Poly) -> Poly:
    """The polynomial with these coefficients, the constant first."""
    return sum((part * generator**k for k, part in enumerate(parts)), generator * 0)


def substituted(poly: Poly, index: int, top: Poly, bottom: Poly) -> Poly:
    """`poly` at top/bottom, times bottom to the degree of `poly` in that generator."""
    parts = coefficients(poly, index)
    if len(parts) < 2:
        return poly
    # Horner's rule, with one more factor of `bottom` on each lower coefficient.
    result = parts[-1]
    scale = bottom
    for part in reversed(parts[:-1]):
        result = times(result, top) + times(part, scale)
        scale = times(scale, bottom)
    return result


def remainder(poly: Poly, divisor: Poly, index: int) -> Poly:
    """The pseudo-remainder in one generator: `poly`, times a power of the leading coefficient, reduced."""
    order = degree(divisor, index)
    lead = coefficients(divisor, index)[-1]
    generator = poly.context().gen(index)
    while (excess := degree(poly, index) - order) >= 0:
        top = coefficients(poly, index)[-1]
        shared = top.gcd(lead)
        poly = times(poly, lead / shared) - times(top / shared * generator**excess, divisor)
    return poly


def size(poly: Poly) -> int:
    """About the number of symbols that it takes to write `poly` out."""
    if len(poly) > 200:
        return len(poly) * (1 + int(poly.total_degree()))
    return sum(max(1, len(exponents) - exponents.count(0)) for exponents in poly.monoms())


@dataclass(frozen=True)
class Factor:
    """An irreducible polynomial with a positive leading coefficient. Unlike a `Poly`, it can be a key."""

    key: tuple[int, str]
    poly: Poly = field(compare=False, repr=False)

    @cached_property
    def degrees(self) -> dict[int, int]:
        return {index: int(exponent) for index, exponent in enumerate(self.poly.degrees()) if exponent > 0}

    @cached_property
    def size(self) -> int:
        return size(self.poly)

    @cached_property
    def generator(self) -> int | None:
        """The generator's number, if the factor is nothing more."""
        return next(iter(self.degrees)) if len(self.poly) == 1 else None

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """Room for what others work out about this factor."""
        return {}

    def coefficients(self, index: int) -> list[Poly]:
        if index not in self.memo:
            self.memo[index] = coefficients(self.poly, index)
        return self.memo[index]


Factored = tuple[fmpq, tuple[tuple[Factor, int], ...]]


class _Factoring:
    """`factor(poly)`: a constant, and irreducible factors with exponents. Recent answers are kept."""

    def __init__(self) -> None:
        self.known: dict[tuple[int, str], Factored] = {}
        self.weight = 0

    def __call__(self, poly: Poly) -> Factored:
        if poly.is_constant():
            return (fmpq(0) if poly.is_zero() else poly.leading_coefficient()), ()
        work.spend(_WORK_OF_A_CALL + _WORK_OF_A_TERM * len(poly))
        key = _key(poly)
        if key not in self.known:
            if self.weight > _CACHE_CHARACTERS:
                self.known, self.weight = {}, 0
            self.weight += len(key[1]) + 500
            unit, parts = poly.factor()
            self.known[key] = unit, tuple((self._interned(part), int(exponent)) for part, exponent in parts)
        return self.known[key]

    def _interned(self, poly: Poly) -> Factor:
        key = _key(poly)
        return self.known.setdefault(key, (fmpq(1), ((Factor(key, poly), 1),)))[1][0][0]


def _key(poly: Poly) -> tuple[int, str]:
    return poly.context().nvars(), poly.str()


factor = _Factoring()


def factors(*polys: Poly) -> list[Factor]:
    """The distinct irreducible factors."""
    return list(dict.fromkeys(part for poly in polys for part, _ in factor(poly)[1]))
