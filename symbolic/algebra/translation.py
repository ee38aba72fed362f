"""Between SymPy expressions and FLINT polynomials.

Whatever is not rational, such as `log(a)` or `6^(1/4)`, becomes a generator of its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce
from operator import add, mul

import sympy as sp
from flint import fmpq

from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import Poly, ring
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import Constants

_HIGHEST_MULTIPLE = 8  # exp(100*a) as a power of exp(a) would give polynomials of too high a degree


def irrational_parts(formula: sp.Basic) -> list[sp.Expr]:
    """The outermost parts of `formula` that are not sums, products or whole powers of symbols and fractions."""
    if formula.is_Rational or formula.is_Symbol:
        return []
    if formula.is_Pow and formula.exp.is_Integer:
        return irrational_parts(formula.base)
    if formula.is_Add or formula.is_Mul or not isinstance(formula, sp.Expr):
        return [part for argument in formula.args for part in irrational_parts(argument)]
    return [formula]


class Translator:
    """A ring whose generators are `symbols`, then the irrational parts of `formulas`, then `spare` more."""

    def __init__(
        self, symbols: Sequence[sp.Symbol], formulas: Iterable[sp.Basic], spare: int, positive: set[sp.Symbol]
    ) -> None:
        parts = list(dict.fromkeys(part for formula in formulas for part in irrational_parts(formula)))
        self._plan = _Plan(parts, positive)
        own = [self._plan.generator_of.get(symbol, symbol) for symbol in symbols]
        generators = [*own, *(g for g in self._plan.meaning if g not in own)]
        self._index = {generator: i for i, generator in enumerate(generators)}
        self.meanings: list[sp.Expr] = [self._plan.meaning.get(g, g) for g in generators]
        self.irrational = list(range(len(own), len(generators)))
        self._generators = generators
        self.spare = list(range(len(generators), len(generators) + spare))
        self.meanings += [sp.Dummy(f"h{i}") for i in range(spare)]
        self.ring = ring(max(1, len(self.meanings)))
        self._ratios: dict[sp.Basic, Ratio] = {}
        self.constants = Constants(
            {i: meaning for i, meaning in enumerate(self.meanings) if meaning.is_number},
            {self._index[g]: self.ratio(relation).top for g, relation in self._plan.relations.items()},
        )

    def index(self, symbol: sp.Symbol) -> int:
        return self._index[self._plan.generator_of.get(symbol, symbol)]

    def stand_in(self, index: int) -> sp.Symbol:
        """A symbol that `ratio` reads as this generator."""
        return self._generators[index]

    def has(self, part: sp.Expr) -> bool:
        return part in self._plan.rewritten

    def ratio(self, expression: sp.Expr) -> Ratio:
        """`expression`, wherever it has a value. The caller answers for that: see `language.definedness`."""
        if expression not in self._ratios:
            with work.apart():
                self._ratios[expression] = self._ratio(expression)
        return self._ratios[expression]

    def ratio_given(self, expression: sp.Expr, given: Mapping[sp.Symbol, Ratio]) -> Ratio:
        """The same, where some symbols are no generators, but stand for ratios."""
        if expression in given:
            return given[expression]
        if expression.free_symbols.isdisjoint(given):
            return self.ratio(expression)
        return self._combined(expression, partial(self.ratio_given, given=given))

    def _ratio(self, expression: sp.Expr) -> Ratio:
        if expression.is_Rational:
            return Ratio(self.ring.constant(fmpq(expression.p, expression.q)))
        if expression in self._plan.rewritten:
            return self.ratio(self._plan.rewritten[expression])
        if expression.is_Symbol:
            return Ratio(self.ring.gen(self._index[expression]))
        return self._combined(expression, self.ratio)

    def _combined(self, expression: sp.Expr, translate: Callable[[sp.Expr], Ratio]) -> Ratio:
        """A sum, a product or a whole power, from its arguments."""
        if expression.is_Pow:
            whole_power = translate(expression.base) ** abs(int(expression.exp))
            if expression.exp > 0:
                return whole_power
            return divided(self.ring.constant(1), whole_power).because("the expression divides by it too")
        return reduce(add if expression.is_Add else mul, map(translate, expression.args))

    def expression(self, poly: Poly) -> sp.Expr:
        """`poly`, expanded."""
        return sp.Add(
            *(
                sp.Mul(rational(c), *(self.meanings[i] ** int(e) for i, e in enumerate(exponents) if e))
                for exponents, c in poly.terms()
            )
        )


def rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def rational_gcd(numbers: Sequence[sp.Rational]) -> sp.Rational:
    """The largest fraction of which each number is a whole multiple.

    SymPy's `gcd_list` stops once it has reached 1, and so gives 1 for [1, 1, 1/2].
    """
    numerator = math.gcd(*(number.p for number in numbers))
    denominator = math.lcm(*(number.q for number in numbers))
    return sp.Rational(numerator, denominator)


class _Plan:
    """How each irrational part is rewritten in new generators, so that few relations between them are lost."""

    def __init__(self, parts: Sequence[sp.Expr], positive: set[sp.Symbol]) -> None:
        self.rewritten: dict[sp.Expr, sp.Expr] = {}
        self.meaning: dict[sp.Symbol, sp.Expr] = {}
        self.relations: dict[sp.Symbol, sp.Expr] = {}
        self.generator_of: dict[sp.Symbol, sp.Symbol] = {}
        algebraic = [part for part in parts if part.is_number and part.is_algebraic]
        if all(_is_radical(part) and part.base.is_Rational for part in algebraic):
            self._radicals(algebraic)
        else:
            self._primitive_element(algebraic)
        self._radicals([part for part in parts if _is_radical(part) and part.base in positive])
        for part in parts:
            if part not in self.rewritten:
                self.rewritten[part] = self._power(part, positive)

    def _new(self, meaning: sp.Expr) -> sp.Symbol:
        known = next((g for g, old in self.meaning.items() if old == meaning), None)
        generator = sp.Dummy() if known is None else known
        self.meaning[generator] = meaning
        return generator

    def _power(self, part: sp.Expr, positive: set[sp.Symbol]) -> sp.Expr:
        """exp(-2*a) is a power of exp(a), and N^(a + 1) a multiple of N^a.

        The laws of exponents need a positive base: (-2)^(2*n) is real at n = 3/2, but (-2)^n is not,
        and 0^(n - 1) has a value at n = 2, but 0^n/0 has none. A fraction as exponent is safe too, since
        the power then has a value only where its root has.
        """
        base, exponent = part.as_base_exp()
        signed = base.xreplace({symbol: sp.Dummy(positive=True) for symbol in base.free_symbols & positive})
        if not exponent.is_Rational and not signed.is_positive:
            return self._new(part)
        shift, rest = exponent.as_coeff_Add()
        if not (shift.is_Integer and rest != 0 and (base.is_Rational or base.is_Symbol)):
            shift, rest = sp.S.Zero, exponent
        multiple = sp.numer(rest.as_coeff_Mul(rational=True)[0])
        if abs(multiple) > _HIGHEST_MULTIPLE:
            multiple = sp.sign(multiple)
        return self._new(base ** (rest / multiple)) ** multiple * base**shift

    def _radicals(self, parts: Sequence[sp.Expr]) -> None:
        """Roots of distinct primes are independent (Besicovitch 1940), as are roots of distinct symbols."""
        powers = {
            part: {part.base: part.exp}
            if part.base.is_Symbol
            else {sp.Integer(p): k * part.exp for p, k in sp.factorrat(part.base).items()}
            for part in parts
        }
        orders: dict[sp.Expr, int] = {}
        for exponents in powers.values():
            for base, exponent in exponents.items():
                orders[base] = math.lcm(orders.get(base, 1), exponent.q)
        roots = {base: base if q == 1 else self._new(base ** sp.Rational(1, q)) for base, q in orders.items()}
        for base, root in roots.items():
            if base.is_Symbol:
                self.generator_of[base], self.rewritten[base] = root, root ** orders[base]
            elif orders[base] > 1:
                self.relations[root] = root ** orders[base] - base
        for part, exponents in powers.items():
            self.rewritten[part] = sp.Mul(*(roots[base] ** (e * orders[base]) for base, e in exponents.items()))

    def _primitive_element(self, parts: Sequence[sp.Expr]) -> None:
        unknown = sp.Dummy()
        polynomial, weights, forms = sp.primitive_element(parts, unknown, ex=True, polys=True)
        generator = self._new(sp.Add(*map(mul, weights, parts)))
        self.relations[generator] = polynomial.monic().as_expr(generator)
        for part, form in zip(parts, forms, strict=True):
            self.rewritten[part] = sp.Poly(form, generator, domain=sp.QQ).as_expr()


def _is_radical(part: sp.Expr) -> bool:
    return bool(part.is_Pow and part.exp.is_Rational)
