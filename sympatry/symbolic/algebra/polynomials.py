"""Polynomials over the rationals, in numbered generators, and their irreducible factors."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.factoring import irreducible_factors

Poly: TypeAlias = fmpq_mpoly
Ring: TypeAlias = fmpq_mpoly_ctx

# No product is formed of more pairs of terms than this, which bounds time and memory.
MAX_PAIRS = 4_000_000
# `size` estimates a polynomial with more terms, since it would take long to look at each.
_MOST_TERMS_COUNTED = 200
# Taking off one coefficient after another goes through all terms each time, but does so in C.
_HIGHEST_DEGREE_PEELED = 40

# The memory of kept factorisations is counted in characters, and emptied past some tens of MB.
_CACHE_CHARACTERS = 20_000_000
_CHARACTERS_OF_AN_ENTRY = 500  # for its Python objects, beside its text

# Units of work, fitted to the times that the models in examples/ take. They include Python's share.
_WORK_OF_A_CALL = 0.02
_WORK_OF_A_PAIR = 0.00005  # of terms, in a product
_WORK_OF_A_TERM = 0.01  # in a polynomial that is factored
_TERMS_FACTORED_AT_SPEED = 1000  # in a longer one, the work for each term grows with their number


class TooLargeError(ArithmeticError):
    """An expression would grow past the limit."""


def ring(size: int) -> Ring:
    """The polynomials in this many generators, in lexicographic order."""
    return fmpq_mpoly_ctx.get(("v", size), "lex")


def times(left: Poly, right: Poly) -> Poly:
    """The product, counted as work, or a `TooLargeError`. The operator `*` has neither guard."""
    pairs = len(left) * len(right)
    if pairs > MAX_PAIRS:
        raise TooLargeError
    work.spend(_WORK_OF_A_CALL + _WORK_OF_A_PAIR * pairs)
    return left * right


def power(base: Poly, exponent: int) -> Poly:
    """The power by repeated squaring, guarded as `times` is."""
    if exponent < 2 or len(base) < 2:
        return base**exponent
    half = power(base, exponent // 2)
    square = times(half, half)
    return times(square, base) if exponent % 2 else square


def product(polys: Iterable[Poly], one: Poly) -> Poly:
    """The product, guarded as `times` is. `one` is the ring's 1, for the empty product."""
    result = one
    for poly in polys:
        result = times(result, poly)
    return result


def generators(poly: Poly) -> list[int]:
    """The numbers of the generators that occur in it."""
    return [index for index, exponent in enumerate(poly.degrees()) if exponent > 0]


def degree(poly: Poly, index: int) -> int:
    """The degree in one generator. That of the zero polynomial is −1."""
    return int(poly.degrees()[index])


def coefficients(poly: Poly, index: int) -> list[Poly]:
    """The coefficients of the powers of one generator, the constant first."""
    if degree(poly, index) > _HIGHEST_DEGREE_PEELED:
        return _coefficients_by_terms(poly, index)
    generator = poly.context().gen(index)
    result = []
    while not poly.is_zero():
        constant = poly.subs({index: 0})
        result.append(constant)
        poly = (poly - constant) / generator
    return result


def _coefficients_by_terms(poly: Poly, index: int) -> list[Poly]:
    groups: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(degree(poly, index) + 1)]
    for exponents, coefficient in poly.terms():
        groups[exponents[index]][(*exponents[:index], 0, *exponents[index + 1 :])] = coefficient
    return [poly.context().from_dict(terms) for terms in groups]


def in_powers(parts: Iterable[Any], generator: Poly) -> Poly:
    """The polynomial with these coefficients, the constant first."""
    result = generator * 0
    for exponent, coefficient in enumerate(parts):
        result = result + coefficient * generator**exponent
    return result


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
    """The pseudo-remainder in one generator.

    So that no fraction arises, `poly` is multiplied at each step by the leading coefficient of
    `divisor`, or by as much of it as is needed.
    """
    order = degree(divisor, index)
    lead = coefficients(divisor, index)[-1]
    generator = poly.context().gen(index)
    while (excess := degree(poly, index) - order) >= 0:
        own_lead = coefficients(poly, index)[-1]
        shared = own_lead.gcd(lead)
        quotient_term = own_lead / shared * generator**excess
        poly = times(poly, lead / shared) - times(quotient_term, divisor)
    return poly


def size(poly: Poly) -> int:
    """About the number of symbols that it takes to write `poly` out."""
    if len(poly) > _MOST_TERMS_COUNTED:
        return len(poly) * (1 + int(poly.total_degree()))
    # Each symbol is a "v" in the text, which FLINT gives ten times as fast as the exponents.
    has_a_constant = len(poly) > 0 and not any(poly.monomial(len(poly) - 1))
    return poly.str().count("v") + has_a_constant


@dataclass(frozen=True)
class Factor:
    """An irreducible polynomial with a positive leading coefficient.

    Unlike a `Poly`, it can be a key of a dict.
    """

    key: tuple[int, str]
    poly: Poly = field(compare=False, repr=False)

    def __hash__(self) -> int:
        """That of the text alone, which Python keeps. Factors are keys in the prover's innermost loops."""
        return hash(self.key[1])

    @cached_property
    def degrees(self) -> dict[int, int]:
        """The degree in each generator that occurs, by its number."""
        degrees = enumerate(self.poly.degrees())
        return {index: int(exponent) for index, exponent in degrees if exponent > 0}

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
    """`factor(poly)`: a constant, and irreducible factors with exponents.

    Recent answers are kept. The work is charged whether or not the answer was at hand.
    """

    def __init__(self) -> None:
        self.known: dict[tuple[int, str], Factored] = {}
        self.characters = 0

    def __call__(self, poly: Poly) -> Factored:
        if poly.is_constant():
            unit = fmpq(0) if poly.is_zero() else poly.leading_coefficient()
            return unit, ()
        slowing = max(1.0, len(poly) / _TERMS_FACTORED_AT_SPEED)
        work.spend(_WORK_OF_A_CALL + _WORK_OF_A_TERM * len(poly) * slowing)
        key = _key(poly)
        if key not in self.known:
            self._make_room(key)
            unit, parts = irreducible_factors(poly)
            powers = tuple((self._interned(part), exponent) for part, exponent in parts)
            self.known[key] = unit, powers
        return self.known[key]

    def _make_room(self, key: tuple[int, str]) -> None:
        if self.characters > _CACHE_CHARACTERS:
            self.known = {}
            self.characters = 0
        _, text = key
        self.characters += len(text) + _CHARACTERS_OF_AN_ENTRY

    def _interned(self, poly: Poly) -> Factor:
        """The one `Factor` for an irreducible polynomial, so that all who meet it share a memo."""
        key = _key(poly)
        if key not in self.known:
            self.known[key] = fmpq(1), ((Factor(key, poly), 1),)
        _, ((part, _),) = self.known[key]
        return part


def _key(poly: Poly) -> tuple[int, str]:
    return poly.context().nvars(), poly.str()


factor = _Factoring()


def factors(*polys: Poly) -> list[Factor]:
    """The distinct irreducible factors."""
    found: dict[Factor, None] = {}  # a set that keeps its order
    for poly in polys:
        _, powers = factor(poly)
        for part, _ in powers:
            found[part] = None
    return list(found)
