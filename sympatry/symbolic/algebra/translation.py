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
from sympatry.symbolic.algebra.extension import Extension
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, ring
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import Constants


class UnknownPartError(TooLargeError):
    """A formula has an irrational part for which the ring has no generator."""


def irrational_parts(formula: sp.Basic) -> list[sp.Expr]:
    """The outermost parts that are no sums, products or whole powers of symbols and fractions."""
    if formula.is_Rational or formula.is_Symbol:
        return []
    if formula.is_Pow and formula.exp.is_Integer:
        return irrational_parts(formula.base)
    is_condition = not isinstance(formula, sp.Expr)
    if formula.is_Add or formula.is_Mul or is_condition:
        parts = []
        for argument in formula.args:
            parts += irrational_parts(argument)
        return parts
    return [formula]


class Translator:
    """A ring with generators for `symbols`, the irrational parts of `formulas`, and `spare` more.

    Attributes
    ----------
    meanings
        What each generator stands for. If a root of a `positive` symbol occurs, the generator in
        that symbol's place stands for the root.
    irrational, spare
        The numbers of the generators of those two kinds.
    constants
        The generators that stand for numbers, and the polynomials of the algebraic ones.
    """

    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        formulas: Iterable[sp.Basic],
        spare: int,
        positive: set[sp.Symbol],
        states: Sequence[sp.Symbol] = (),
    ) -> None:
        parts = []
        for formula in formulas:
            parts += irrational_parts(formula)
        extension = Extension(list(dict.fromkeys(parts)), positive, states)
        self._extension = extension

        of_symbols = [extension.generator_of.get(symbol, symbol) for symbol in symbols]
        adjoined = [generator for generator in extension.meaning if generator not in of_symbols]
        generators = of_symbols + adjoined
        self._generators = generators
        self._index = {generator: index for index, generator in enumerate(generators)}
        self.irrational = list(range(len(of_symbols), len(generators)))
        self.spare = list(range(len(generators), len(generators) + spare))

        self.meanings: list[sp.Expr] = [extension.meaning.get(g, g) for g in generators]
        self.meanings += [sp.Dummy(f"h{i}") for i in range(spare)]
        self.ring = ring(max(1, len(self.meanings)))
        self._ratios: dict[sp.Basic, Ratio] = {}

        numbers = {i: meaning for i, meaning in enumerate(self.meanings) if meaning.is_number}
        relations = {}
        for generator, relation in extension.relations.items():
            relations[self._index[generator]] = self.ratio(relation).top
        self.constants = Constants(numbers, relations)

    def index(self, symbol: sp.Symbol) -> int:
        """The number of the generator in this symbol's place."""
        return self._index[self._extension.generator_of.get(symbol, symbol)]

    def stand_in(self, index: int) -> sp.Symbol:
        """A symbol that `ratio` reads as this generator."""
        return self._generators[index]

    @property
    def parts(self) -> list[sp.Expr]:
        """The irrational parts that the ring can express."""
        return [part for part in self._extension.rewritten if not part.is_Symbol]

    def has(self, part: sp.Expr) -> bool:
        """Whether the ring can express this irrational part."""
        return part in self._extension.rewritten

    def ratio(self, expression: sp.Expr) -> Ratio:
        """`expression`, wherever it has a value.

        The caller answers for that: see `language.definedness`.
        """
        if expression not in self._ratios:
            # Uncharged, or the count of work would depend on what was translated before.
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
        if expression in self._extension.rewritten:
            return self.ratio(self._extension.rewritten[expression])
        if expression.is_Symbol:
            return Ratio(self.ring.gen(self._index[expression]))
        return self._combined(expression, self.ratio)

    def _combined(self, expression: sp.Expr, translate: Callable[[sp.Expr], Ratio]) -> Ratio:
        """A sum, a product or a whole power, from its arguments."""
        if not (
            expression.is_Add
            or expression.is_Mul
            or (expression.is_Pow and expression.exp.is_Integer)
        ):
            raise UnknownPartError(expression)
        if expression.is_Pow:
            whole_power = translate(expression.base) ** abs(int(expression.exp))
            if expression.exp > 0:
                return whole_power
            reciprocal = divided(self.ring.constant(1), whole_power)
            return reciprocal.because("the expression divides by it too")
        operation = add if expression.is_Add else mul
        return reduce(operation, map(translate, expression.args))

    def expression(self, poly: Poly) -> sp.Expr:
        """`poly`, expanded."""
        terms = []
        for exponents, coefficient in poly.terms():
            powers = [self.meanings[i] ** int(k) for i, k in enumerate(exponents) if k]
            terms.append(sp.Mul(rational(coefficient), *powers))
        return sp.Add(*terms)


def rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def rational_gcd(numbers: Sequence[sp.Rational]) -> sp.Rational:
    """The largest fraction of which each number is a whole multiple.

    SymPy's `gcd_list` stops once it has reached 1, and so gives 1 for [1, 1, 1/2].
    """
    numerator = math.gcd(*(number.p for number in numbers))
    denominator = math.lcm(*(number.q for number in numbers))
    return sp.Rational(numerator, denominator)
