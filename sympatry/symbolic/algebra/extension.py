"""Choose the generators to adjoin to a polynomial ring, so that it can express irrational parts.

A generator for each part would lose what relates them, such as √6 = √2·√3 or exp(2a) = exp(a)².
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from operator import mul

import sympy as sp

# exp(100*a) as a power of exp(a) would give polynomials of too high a degree.
_HIGHEST_MULTIPLE = 8
# Beside functions of the state, a root of a higher order is known by its bounds alone.
_HIGHEST_ORDER = 3


class Extension:
    """New generators for `parts`, in which the symbols that are `positive` may have roots.

    `states` are the symbols that are variables.

    Attributes
    ----------
    rewritten
        Each part as a rational function of the symbols and the new generators.
    meaning
        What each new generator stands for.
    relations
        The minimal polynomial of each generator that is an algebraic number.
    generator_of
        For a symbol under a root, the generator that replaces it: with g = √a, a is g².
    """

    def __init__(
        self, parts: Sequence[sp.Expr], positive: set[sp.Symbol], states: Collection[sp.Symbol] = ()
    ) -> None:
        self.rewritten: dict[sp.Expr, sp.Expr] = {}
        self.meaning: dict[sp.Symbol, sp.Expr] = {}
        self.relations: dict[sp.Symbol, sp.Expr] = {}
        self.generator_of: dict[sp.Symbol, sp.Symbol] = {}

        functions = [part for part in parts if not part.free_symbols.isdisjoint(states)]
        algebraic = [part for part in parts if part.is_number and part.is_algebraic]
        if functions:
            # An exponent such as 0.37 would give a field of the degree 100 for each prime.
            algebraic = [part for part in algebraic if _is_a_low_root(part)]
        if all(_is_radical(part) and part.base.is_Rational for part in algebraic):
            self._adjoin_radicals(algebraic)
        else:
            self._adjoin_primitive_element(algebraic)
        roots_of_symbols = [part for part in parts if _is_radical(part) and part.base in positive]
        self._adjoin_radicals(roots_of_symbols)
        self._adjoin_functions(functions)
        for part in parts:
            if part not in self.rewritten:
                self.rewritten[part] = self._as_power(part, positive)

    def _generator(self, meaning: sp.Expr) -> sp.Symbol:
        """The generator with this meaning, which is made if there is none yet."""
        for generator, known in self.meaning.items():
            if known == meaning:
                return generator
        generator = sp.Dummy()
        self.meaning[generator] = meaning
        return generator

    def _adjoin_functions(self, parts: Sequence[sp.Expr]) -> None:
        """A function of the state keeps its own form, unless it is a whole power of another."""
        for part in sorted(parts, key=lambda part: abs(part.as_base_exp()[1].as_coeff_Mul()[0])):
            base, exponent = part.as_base_exp()
            for generator, meaning in self.meaning.items():
                multiple = exponent / meaning.as_base_exp()[1]
                is_small = multiple.is_Integer and abs(multiple) <= _HIGHEST_MULTIPLE
                if meaning.as_base_exp()[0] == base and is_small and (base == sp.E or multiple > 0):
                    self.rewritten[part] = generator**multiple
                    break
            else:
                self.rewritten[part] = self._generator(part)

    def _as_power(self, part: sp.Expr, positive: set[sp.Symbol]) -> sp.Expr:
        """exp(-2*a) is a power of exp(a), and N^(a + 1) a multiple of N^a.

        The laws of exponents need a positive base: (-2)^(2*n) is real at n = 3/2, but (-2)^n is
        not, and 0^(n - 1) has a value at n = 2, but 0^n/0 has none. A fraction as exponent is safe
        too, since the power then has a value only where its root has.
        """
        base, exponent = part.as_base_exp()
        with_signs = {symbol: sp.Dummy(positive=True) for symbol in base.free_symbols & positive}
        if not exponent.is_Rational and not base.xreplace(with_signs).is_positive:
            return self._generator(part)

        # The exponent is shift + rest. A whole shift is split off if base^shift is in the ring.
        shift, rest = exponent.as_coeff_Add()
        base_is_in_ring = base.is_Rational or base.is_Symbol
        if not (shift.is_Integer and rest != 0 and base_is_in_ring):
            shift = sp.S.Zero
            rest = exponent

        coefficient, _ = rest.as_coeff_Mul(rational=True)
        multiple = sp.numer(coefficient)
        if abs(multiple) > _HIGHEST_MULTIPLE:
            multiple = sp.sign(multiple)
        generator = self._generator(base ** (rest / multiple))
        return generator**multiple * base**shift

    def _adjoin_radicals(self, parts: Sequence[sp.Expr]) -> None:
        """Adjoin one root of each prime or symbol under these radicals.

        Roots of distinct primes are independent (Besicovitch 1940), as are those of symbols.
        """
        powers = {part: _prime_powers(part) for part in parts}
        # The root of a base must be of an order that serves each of its exponents.
        orders: dict[sp.Expr, int] = {}
        for exponents in powers.values():
            for base, exponent in exponents.items():
                orders[base] = math.lcm(orders.get(base, 1), exponent.q)

        roots = {}
        for base, order in orders.items():
            root = base if order == 1 else self._generator(base ** sp.Rational(1, order))
            roots[base] = root
            if base.is_Symbol:
                self.generator_of[base] = root
                self.rewritten[base] = root**order
            elif order > 1:
                self.relations[root] = root**order - base

        for part, exponents in powers.items():
            factors = [roots[base] ** (k * orders[base]) for base, k in exponents.items()]
            self.rewritten[part] = sp.Mul(*factors)

    def _adjoin_primitive_element(self, parts: Sequence[sp.Expr]) -> None:
        """Adjoin one algebraic number, in which each of `parts` is a polynomial."""
        polynomial, weights, forms = sp.primitive_element(parts, sp.Dummy(), ex=True, polys=True)
        generator = self._generator(sp.Add(*map(mul, weights, parts)))
        self.relations[generator] = polynomial.monic().as_expr(generator)
        for part, form in zip(parts, forms, strict=True):
            self.rewritten[part] = sp.Poly(form, generator, domain=sp.QQ).as_expr()


def _is_radical(part: sp.Expr) -> bool:
    return bool(part.is_Pow and part.exp.is_Rational)


def _is_a_low_root(part: sp.Expr) -> bool:
    return _is_radical(part) and part.base.is_Rational and part.exp.q <= _HIGHEST_ORDER


def _prime_powers(radical: sp.Expr) -> dict[sp.Expr, sp.Rational]:
    """The exponent of each prime in a root of a fraction, or of the symbol in a root of one."""
    if radical.base.is_Symbol:
        return {radical.base: radical.exp}
    multiplicities = sp.factorrat(radical.base)
    return {sp.Integer(prime): k * radical.exp for prime, k in multiplicities.items()}
